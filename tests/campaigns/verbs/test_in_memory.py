import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from seatrial.campaigns import InputError, check, design, experiment, replay, run, simulate


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    """What the working folder and the temporary folder hold."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tmp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "tmp"))
    return lambda: {p: p.is_file() and p.read_bytes() for p in tmp_path.rglob("*")}


@pytest.fixture
def recorded():
    time = np.r_[np.arange(256), 7200 + np.arange(256)] / 2
    waves = np.outer(np.cos(np.pi * time / 2), [0.005, 0.006])
    np.savetxt("g.txt", np.c_[1709294400 + time, waves])
    source = {"files": "g.txt", "time": 1, "units": "m"}
    gauges = {"name": "a row", "kind": "wave_gauges", "x": [0, 30], "depth": [2, 0.5]}
    return {"instrument": [gauges | {"source": source}]}


def assert_alike(held, written):
    assert held.folder is None
    assert (held.checks, held.skipped) == (written.checks, written.skipped)
    assert held.tables == written.tables
    with xr.open_datatree(written.folder / "results.nc") as results:
        xr.testing.assert_identical(held.results, results)
        xr.testing.assert_identical(written.results, results)
    assert list(held.cleaned) == list(held.raw)
    for part in ("raw", "cleaned", "truth"):
        ours, theirs = getattr(held, part), getattr(written, part)
        assert list(ours) == list(theirs)
        for name in ours:
            xr.testing.assert_identical(ours[name], theirs[name])


def test_a_run_in_memory_is_the_run_in_a_folder_and_leaves_nothing(beach, files):
    beach["duration"] = 600
    beach["instrument"].append(beach["instrument"][0] | {"kind": "adv", "height": 1})
    before = files()
    held = run(beach, False)
    assert set(held.raw["adv"].burst.values) == {0, 1} and list(held.truth) == ["sounder", "adv"]
    assert held.results["sounder"].hm0.values == pytest.approx(0.8, rel=0.25)
    assert files() == before
    written = run(beach)
    assert written.folder == Path("beach-output").absolute()
    assert_alike(held, written)
    assert_alike(pickle.loads(pickle.dumps(held)), pickle.loads(pickle.dumps(written)))

    before = files()
    assert_alike(replay("beach-output", False), written)
    assert files() == before


def test_recorded_files_and_their_twin_in_memory(recorded, files):
    before = files()
    held = replay(recorded, False, twin=True)
    assert held.results["twin"].time[1] == np.datetime64("2024-03-01T13:00")
    assert held.figures["twin: Measured and simulated"].axes
    assert list(held.raw) == ["a row"] and not held.truth
    assert files() == before
    assert_alike(held, replay(recorded, "out", twin=True, report=False))


def test_too_much_for_memory_is_refused(beach, recorded):
    simulate(beach, "out")
    for verb, source, limit in ((replay, "out", 1e-6), (replay, recorded, 1e-6), (run, beach, 0.3)):
        longer = {"duration": 3e6} if verb is run else {}
        with pytest.raises(InputError, match="Give an `output` folder"):
            verb(source, False, overrides={"limits.memory_gb": limit} | longer)


def test_a_simulation_has_records_but_no_results_and_cannot_export_to_nowhere(beach):
    outcome = simulate(beach, False)
    assert outcome.truth["sounder"].sizes["time"] == 4 * 256 * 4
    with pytest.raises(InputError, match="not processed"):
        _ = outcome.results
    with pytest.raises(KeyError, match=r"there are \['sounder'\]"):
        outcome.raw["adv"]
    with pytest.raises(InputError, match="needs an `output`"):
        simulate(beach, False, export="csv")


def test_an_outcome_never_gives_a_later_runs_numbers(beach):
    beach["duration"] = 300
    first = run(beach, "out")
    kept = first.results["sounder"].hm0.item()
    second, third = run(beach, "out", seed=4), run(beach, "out", seed=5)
    assert first.results["sounder"].hm0.item() == kept != third.results["sounder"].hm0.item()
    for read in (lambda: second.results, lambda: second.raw["sounder"]):
        with pytest.raises(InputError, match="replaced or removed"):
            read()


def test_a_study_and_a_preflight_without_folders(beach, files, monkeypatch):
    beach["duration"] = 300
    study = {"campaign": beach, "seeds": 3, "budget": "none", "quantity": [{"name": "sounder.hm0"}]}
    before = files()
    held, preflight = design(study, False, workers=1), check(beach, False)
    assert held.folder is preflight.folder is None
    monkeypatch.setattr(experiment, "_IN_MEMORY", 0)  # as if they were large
    xr.testing.assert_identical(design(study, False, workers=1).results, held.results)
    assert files() == before
    xr.testing.assert_identical(design(study, "study", workers=1).results, held.results)
    assert preflight.table.equals(check(beach, "check").table)


def test_work_without_figures_does_not_import_matplotlib(beach, tmp_path):
    code = f"from seatrial.campaigns import run; run({beach}, 'out', report=False)"
    check = "import sys; sys.exit('matplotlib' in sys.modules)"
    subprocess.run([sys.executable, "-c", f"{code}; {check}"], cwd=tmp_path, check=True)
