"""Whatever goes wrong, earlier output survives."""

import errno
import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from seatrial.campaigns import InputError, replay, run, simulate


def contents(folder):
    files = (p for p in folder.rglob("*") if p.is_file())
    visible = (p for p in files if not p.relative_to(folder).parts[0].startswith("."))
    return {p.relative_to(folder): p.read_bytes() for p in visible}


@pytest.fixture
def out(beach, tmp_path):
    return run(beach, tmp_path / "out").folder


def test_run_is_simulate_then_replay(beach, out, tmp_path):
    simulate(beach, tmp_path / "steps")
    assert not (tmp_path / "steps" / "results.nc").exists()
    replay(tmp_path / "steps")
    assert contents(tmp_path / "steps") == contents(out)


def test_the_written_campaign_repeats_the_run(out, tmp_path):
    assert contents(run(out / "campaign.toml", tmp_path / "again").folder) == contents(out)


def test_another_instrument_changes_no_number(beach, out, tmp_path):
    beach["instrument"].insert(0, beach["instrument"][0] | {"name": "first", "x": 3})
    more, before = contents(run(beach, tmp_path / "more").folder), contents(out)
    records = [path for path in before if path.parent.name == "sounder"]
    assert len(records) == 12 and all(more[path] == before[path] for path in records)


def test_a_folder_that_is_not_ours_is_left_alone(beach, tmp_path):
    (tmp_path / "results.nc").write_text("a thesis")
    with pytest.raises(InputError, match="seatrial did not make it"):
        run(beach, tmp_path)
    assert [p.name for p in tmp_path.iterdir()] == ["results.nc"]


def test_a_users_own_files_in_our_folder_stay(beach, out):
    (out / "notes.txt").write_text("mine")
    run(beach, out, seed=4)
    assert (out / "notes.txt").read_text() == "mine"


def test_an_unreadable_record_harms_no_earlier_output(out, tmp_path):
    before = contents(out)
    (tmp_path / "eta.txt").write_bytes(bytes(range(256)))
    source = {"files": str(tmp_path / "eta.txt"), "units": "m", "rate": 4}
    with pytest.raises(InputError, match=r"eta\.txt"):
        replay({"instrument": [{"kind": "sounder", "source": source}]}, out)
    assert contents(out) == before


def test_a_full_disk_harms_no_earlier_output(beach, out, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = contents(out)
    monkeypatch.setattr("seatrial.campaigns.verbs.writing.write_results", full)
    with pytest.raises(InputError, match=r"No space left.*Earlier results are intact"):
        run(beach, out, seed=4)
    assert contents(out) == before


def test_a_file_held_open_as_on_windows_harms_no_earlier_output(beach, out, monkeypatch):
    before, rename = contents(out), Path.rename

    def refusing(path, target):
        if path == out / "results.nc":
            raise PermissionError(errno.EACCES, "in use by another process", str(path))
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", refusing)
    with pytest.raises(InputError, match="in use by another process"):
        run(beach, out, seed=4)
    assert contents(out) == before


@pytest.mark.parametrize("renames", [1, 4, 12])
def test_a_swap_that_is_cut_short_is_completed(beach, out, tmp_path, monkeypatch, renames):
    wanted, rename, left = (
        contents(run(beach, tmp_path / "b", seed=4).folder),
        Path.rename,
        [renames],
    )

    def dying(path, target):
        left[0] -= 1
        if left[0] < 0:
            raise KeyboardInterrupt
        return rename(path, target)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "rename", dying)
        run(beach, out, seed=4)
    assert contents(replay(out).folder) == wanted


def test_a_second_run_into_a_busy_folder_is_refused(beach, out, tmp_path):
    refusals = []

    def intrude(stage, done, total):
        if done == 1:
            with pytest.raises(InputError, match="another run is writing") as refusal:
                run(beach, out, seed=5)
            refusals.append(refusal)

    run(beach, out, seed=4, progress=intrude)
    assert refusals and contents(out) == contents(run(beach, tmp_path / "alone", seed=4).folder)


@pytest.mark.parametrize("damage", ["cut", "junk", "lost"])
def test_a_corrupt_burst_is_named_and_skipped(out, damage):
    before, path = (
        xr.load_dataset(out / "results.nc", group="sounder"),
        out / "raw/sounder/00002.nc",
    )
    data = path.read_bytes()
    path.unlink()
    if damage != "lost":
        path.write_bytes(data[: len(data) // 2] if damage == "cut" else b"junk" * 99)
    outcome = replay(out)
    assert len(outcome.skipped) == 1 and "00002.nc" in outcome.skipped[0] and not outcome.passed
    assert json.loads((out / "validation.json").read_text())["skipped"] == outcome.skipped
    after = xr.load_dataset(out / "results.nc", group="sounder")
    np.testing.assert_array_equal(after.hm0, before.hm0.where(before.burst != 2))


def test_a_replay_cannot_change_what_shaped_the_records(out):
    with pytest.raises(InputError, match="shaped the records"):
        replay(out, overrides={"sea.hm0": 2})


@pytest.mark.figures
def test_names_stay_text_and_stay_inside_the_folder(beach, tmp_path, monkeypatch):
    monkeypatch.undo()  # figures must take such names too
    monkeypatch.chdir(tmp_path)
    name = r"../<script>alert(1)</script> $\frac{$ {{7*7}} [red]"
    beach |= {"name": name, "description": name, "interval": [{"name": name}]}
    beach["instrument"][0]["name"] = name
    outcome = run(beach)
    assert list(tmp_path.iterdir()) == [outcome.folder]
    assert len(list(outcome.folder.glob("raw/*/*.nc"))) == 4
    page = (outcome.folder / "report.html").read_text("utf-8")
    assert "<script>alert" not in page and r"&lt;/script&gt; $\frac{$ {{7*7}} [red]" in page
    assert "<img" in page


@pytest.mark.parametrize("edit", ['units = "cm"', 'units = "m"\nmissing = [0.0]'])
def test_an_edit_to_how_the_files_are_read_is_never_ignored(tmp_path, edit):
    np.savetxt(tmp_path / "eta.txt", np.sin(np.arange(1024) / 5))
    source = {"files": str(tmp_path / "eta.txt"), "units": "m", "rate": 4}
    out = replay({"instrument": [{"kind": "sounder", "source": source}]}, tmp_path / "out").folder
    assert replay(out).passed
    file = out / "campaign.toml"
    file.write_text(file.read_text("utf-8").replace('units = "m"', edit), "utf-8")
    with pytest.raises(InputError, match=r"sounder\.source\.(units|missing) has changed"):
        replay(out)
    replay(file, out)
    assert replay(out).passed
