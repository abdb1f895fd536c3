"""Code that a campaign names runs only when the work needs it, and never in silence."""

import shutil

import pytest
import tomli_w

from seatrial.campaigns import InputError, check, design, new, replay, run, score, simulate

CODE = """
from pathlib import Path
Path(__file__).with_suffix(".ran").touch()
def same(values, time, rng): return values
def none(series, rate): return series > 99
"""
SWEEP = {"sea.hm0": [0.5]}


@pytest.fixture
def file(beach, tmp_path):
    for name in ("effect", "stage"):
        (tmp_path / f"{name}.py").write_text(CODE)
    beach["instrument"][0] |= {
        "bursts": 1,
        "effects": {"user": {"same": {"function": "effect.py:same"}}},
        "processing": {"despike": "stage:none"},
    }
    (tmp_path / "beach.toml").write_text(tomli_w.dumps(beach))
    return tmp_path / "beach.toml"


def ran(file):
    return {path.stem for path in file.parent.rglob("*.ran")}


def study(file):
    return {"campaign": str(file), "seeds": 3, "quantity": [{"name": "sounder.hm0"}]}


def test_none_runs_without_work_that_needs_it(file, tmp_path, caplog):
    new(tmp_path / "copy", file)
    check(file, False)
    off = {"instrument.1.effects.user.same.enabled": False}
    simulate(file, False, overrides=off, run_code=False)
    refused = {
        "unknown key": lambda: run(file, False, overrides={"sea.hmo": 1}),
        "over the limit of 1e-09": lambda: run(file, overrides={"limits.disk_gb": 1e-9}),
        "did not make it": lambda: run(file, tmp_path),
        "at least 1": lambda: run(file, False, workers=0),
        "names no recorded files": lambda: replay(file),
        "unknown instrument": lambda: score(file, "stage.py:none", instrument="adv"),
        "trials": lambda: design(study(file), False, overrides={"limits.trials": 4}),
    }
    for message, verb in refused.items():
        with pytest.raises(InputError, match=message):
            verb()
    assert not ran(file) and "Running" not in caplog.text


def test_each_verb_announces_and_runs_only_its_part(file, tmp_path, caplog):
    out = simulate(file, tmp_path / "out").folder
    assert ran(file) == {"effect"}
    assert caplog.messages == [f"Running the code {tmp_path / 'effect.py'}:same"]
    (tmp_path / "effect.py").unlink()
    replay(out)
    score(out, sweep=False)
    assert caplog.messages[1:] == 2 * [f"Running the code {tmp_path / 'stage.py'}:none"]


def test_it_can_be_refused(file, tmp_path):
    for verb, given in [(run, file), (simulate, file), (score, file), (design, study(file))]:
        with pytest.raises(InputError, match=r"effect\.py:same.*--no-code|stage\.py.*--no-code"):
            verb(given, output=tmp_path / "out", run_code=False)
    assert not ran(file) and not (tmp_path / "out").exists()
    out = simulate(file, tmp_path / "out").folder
    with pytest.raises(InputError, match="--no-code"):
        replay(out, run_code=False)
    built_in = {"instrument.1.processing.despike": True}
    with pytest.raises(InputError, match=r"effect\.py:same"):
        score(out, sweep=SWEEP, overrides=built_in, run_code=False)
    assert replay(out, overrides=built_in, run_code=False).checks and ran(file) == {"effect"}


def test_the_truths_campaign_brings_no_code(file, tmp_path):
    out = simulate(file, tmp_path / "out").folder
    (tmp_path / "hidden.py").write_text(CODE)
    truth = out / "truth/campaign.toml"
    text = truth.read_text("utf-8").replace("effect.py", "hidden.py")
    truth.write_text(text.replace("stage.py", "hidden.py"), "utf-8")
    assert score(out, sweep=SWEEP).cards and ran(file) == {"effect", "stage"}


def test_nor_does_the_campaign_of_an_unfinished_swap(file, beach, tmp_path):
    beach["instrument"][0] |= {"effects": True, "processing": {}}
    out = simulate(beach, tmp_path / "out").folder
    (out / ".seatrial-ready").mkdir()
    (out / ".seatrial-ready/absent.json").write_text("[]")
    shutil.copy(file, out / ".seatrial-ready/campaign.toml")
    shutil.copy(tmp_path / "stage.py", out)
    with pytest.raises(InputError, match="names code to run"):
        replay(out)
    assert not ran(file)
