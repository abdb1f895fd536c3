"""A run redoes what a change affects, and nothing else."""

import os
import re
import shutil
from functools import partial

import numpy as np
import pytest

from seatrial import campaigns
from seatrial.pipeline.engine.cache import code_version

run, replay = (partial(verb, report=False) for verb in (campaigns.run, campaigns.replay))


def kept(outcome):
    """The numbers of records, cleanings and analyses taken over."""
    note = " ".join(outcome.notes)
    stages = ("simulated|readings", "cleaned", "burst analyses")
    found = (re.search(rf"(\d+) of \d+ (?:{stage})", note) for stage in stages)
    return tuple(int(match[1]) if match else 0 for match in found)


def same(first, second):
    files = [
        "results.nc",
        "validation.json",
        *(p.relative_to(second) for p in second.glob("*/*/*.nc")),
    ]
    return all((first / file).read_bytes() == (second / file).read_bytes() for file in files)


@pytest.fixture(scope="module")
def before(tmp_path_factory):
    return tmp_path_factory.mktemp("reuse") / "before"


@pytest.mark.parametrize(
    "change, expected",
    [
        ({}, (8, 8, 8)),
        ({"description": "more words"}, (8, 8, 8)),
        ({"seed": 4}, (0, 0, 0)),
        ({"instrument.b.effects.noise.std": 0.01}, (4, 4, 0)),  # it measures the depth for all
        ({"instrument.b.processing.band": [0.1, 0.3]}, (8, 4, 4)),
        ({"interval.late.sea.hm0": 0.5}, (4, 4, 4)),
        ({"interval.late.duration": 1200}, (8, 8, 8)),
        ({"tide.amplitude": 0.1}, (0, 0, 0)),
        ({"site.depth_uncertainty": 0.001, "bed.depth_error": 0.1}, (0, 0, 0)),
    ],
    ids=str,
)
def test_a_changed_setting_redoes_what_it_affects(beach, tmp_path, before, change, expected):
    beach["instrument"].append(beach["instrument"][0] | {"name": "b"})
    beach["interval"] = [{"name": name, "duration": 600} for name in ("early", "late")]
    if not before.exists():
        run(beach, before)
    shutil.copytree(before, tmp_path / "out")
    outcome = run(beach, tmp_path / "out", overrides=change)
    assert kept(outcome) == expected
    if any(expected):
        assert same(outcome.folder, run(beach, tmp_path / "fresh", overrides=change).folder)


def test_a_burst_that_a_late_clock_takes_into_a_changed_sea_is_redone(beach, tmp_path):
    beach["instrument"][0]["effects"] = {"clock": {"offset": -30}}
    beach["interval"] = [{"name": name, "duration": 600} for name in ("early", "late")]
    run(beach, tmp_path / "out")
    assert kept(run(beach, tmp_path / "out", overrides={"interval.late.sea.hm0": 0.5}))[0] == 1


def test_an_input_file_that_changes_with_its_size_and_date_intact_is_read_again(tmp_path):
    file, wave = tmp_path / "eta.txt", np.sin(np.arange(2048) / 5)
    source = {"files": str(file), "units": "m", "rate": 4, "burst_samples": 512}
    campaign = {"instrument": [{"kind": "sounder", "source": source}]}
    np.savetxt(file, wave, "%+.4f")
    replay(campaign, tmp_path / "out")
    assert kept(replay(campaign, tmp_path / "out")) == (1, 4, 4)
    before = file.stat()
    np.savetxt(file, wave * np.repeat([1, 1, 0.5, 1], 512), "%+.4f")
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert kept(replay(campaign, tmp_path / "out")) == (0, 3, 3)
    assert same(tmp_path / "out", replay(campaign, tmp_path / "fresh").folder)


def test_another_version_redoes_everything(beach, tmp_path, monkeypatch):
    run(beach, tmp_path / "out")
    monkeypatch.setattr("seatrial.pipeline.engine.cache.seatrial_version", lambda: "99")
    code_version.cache_clear()
    try:
        assert kept(run(beach, tmp_path / "out")) == (0, 0, 0)
    finally:
        code_version.cache_clear()


def test_damaged_work_is_not_taken_over(beach, tmp_path):
    out = run(beach, tmp_path / "out").folder
    (out / "raw/sounder/00001.nc").write_bytes(b"junk")
    (out / "processed/sounder/00002.nc").unlink()
    next(out.glob(".*/summarised/sounder/00003.json")).write_text("{")
    assert kept(run(beach, out)) == (3, 3, 3)
    assert same(out, run(beach, tmp_path / "fresh").folder)
