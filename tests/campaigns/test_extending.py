"""Users' stages, effects and instruments."""

import functools
import pickle
import shutil
import sys
import tomllib
from typing import Literal

import numpy as np
import pytest
import xarray as xr

from seatrial.campaigns import InputError, replay, run, score, simulate
from seatrial.campaigns import extending as kit
from seatrial.campaigns.config.files import load
from seatrial.campaigns.kinds import kinds
from seatrial.campaigns.studies.trials import trial
from seatrial.pipeline import find_spikes

STAGE = "instrument.1.processing."


def results(outcome, group="sounder"):
    return xr.load_dataset(outcome.folder / "results.nc", group=group)


def test_the_example_replaces_stages_and_adds_an_effect(examples, tmp_path):
    outcome = run(examples / "stages.toml", tmp_path, workers=1)
    # H1/3 is a few per cent below Hm0, which is 0.8 m.
    assert results(outcome).interval_h_third.item() == pytest.approx(0.77, abs=0.06)
    (card,) = score(tmp_path, sweep=False, workers=1).cards
    fish = card.faults["user_fish"]
    assert fish.hits == fish.planted > 10


def test_an_edited_function_is_never_taken_from_the_ledger(beach, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    beach["instrument"][0] |= {
        "bursts": 1,
        "processing": {"analyse": "mine:level"},
        "effects": {"enabled": False, "user": {"lift": {"function": "mine.py:lift"}}},
    }
    (tmp_path / "mine.py").write_text(
        "from pathlib import Path\n"
        "def lift(values, time, rng): return values + float(Path('lift').read_text())\n"
        "def level(record, setup): return {'level': 1 * record.elevation.mean()}\n"
    )
    for lift in (1, 2):  # not the function, but what it reads
        (tmp_path / "lift").write_text(str(lift))
        assert results(run(beach, "out", workers=1)).level == pytest.approx(lift, abs=0.02)
    (tmp_path / "mine.py").write_text((tmp_path / "mine.py").read_text().replace("1 *", "3 *"))
    monkeypatch.chdir(tmp_path.parent)
    assert results(replay(tmp_path / "out", workers=1)).level == pytest.approx(6, abs=0.06)


def test_nor_is_one_that_bears_a_name_of_ours(beach, tmp_path):
    beach["instrument"][0]["bursts"] = 1
    counts = []
    for every in (100, 200):

        @functools.wraps(find_spikes)
        def despike(series, rate, every=every):
            return np.arange(len(series)) % every == 50

        outcome = run(beach, tmp_path, overrides={STAGE + "despike": despike}, workers=1)
        counts.append(results(outcome).flagged.sel(reason="spike").item())
    assert counts == [10, 5]
    with pytest.raises(InputError, match="was passed from Python"):
        replay(tmp_path)


def test_a_worker_can_load_a_function_from_its_file(examples):
    stage = load(examples / "stages.toml").instrument[0].processing.despike
    sent = pickle.dumps(stage)
    del sys.modules[stage.function.__module__]
    assert np.flatnonzero(pickle.loads(sent)(np.eye(20)[7], 8)).tolist() == [7]


def test_each_stage_of_the_profiler_can_be_replaced_or_switched_off(tripod):
    def card(**stages):
        overrides = {STAGE + name: stage for name, stage in ({"analyse": False} | stages).items()}
        return score(tripod, overrides=overrides, sweep=False, workers=1).cards[0]

    def unwrap(series, limit):
        known = np.isfinite(series)
        series[known] = np.unwrap(series[known], period=2 * limit)
        return series - 2 * limit * np.round(np.nanmean(series) / (2 * limit))

    def transform(vertical, inclined, angle):
        return (np.cos(angle) * vertical[: len(inclined)] - inclined) / np.sin(angle), vertical

    tripod["instrument"][0]["effects"] = {"spikes": False}
    usual = card()
    assert usual.errors.keys() == {"u", "w"} and usual.errors["u"].relative < 0.05
    assert card(unwrap=False).errors["u"].relative > 0.5
    assert card(unwrap=unwrap).errors["u"].relative < 0.05
    assert card(fill_gaps=False).errors["w"].answered < 0.2
    assert card(fill_gaps=lambda series, rate: np.full(len(series), 5.0)).errors["w"].rms > 0.1
    assert card(screen=lambda correlation, level: correlation > 0).errors["w"].answered == 0
    assert card(find_bed=False).errors["u"] == usual.errors["u"]
    assert card(find_bed=lambda distance, level: 0.71).errors["w"].answered == 0.7
    flipped = card(transform=transform)
    assert (
        flipped.errors["u"] == usual.errors["u"] and "w has the wrong sign" in flipped.findings[0]
    )


def test_the_correction_for_depth_can_be_replaced_or_switched_off(beach):
    beach["instrument"] = [{"kind": "pressure", "rate": 2, "bursts": 1}]

    def hm0(stage):
        return trial(beach, {STAGE + "correct_depth": stage}).estimates[0].value

    assert hm0(lambda head, rate, height: 2 * head) == pytest.approx(2 * hm0(False))
    assert hm0(False) < 0.9 * hm0(True)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        (STAGE + "despike", "no", 'true, false or "module:function"'),
        (STAGE + "despike", "nowhere.py:f", "cannot read .*nowhere.py"),
        (STAGE + "despike", lambda series, rate: series, r"true and false of shape \(1024,\)"),
        (STAGE + "fill_gaps", lambda series, rate: None, "must return numbers"),
        (STAGE + "despike", lambda series, rate: 1 / 0, "raised ZeroDivisionError at test_ext"),
        (STAGE + "analyse", lambda record, setup: 3, "numbers by name"),
        (STAGE + "analyse", lambda record, setup: {"time": 3}, "a name that results.nc needs"),
        (
            "instrument.1.effects.user.a",
            {"function": len, "before": "nois"},
            "did you mean 'noise'",
        ),
        ("instrument.1.effects.user.a", {"function": lambda v, t, rng: v[0]}, r"shape \(1, 1024\)"),
    ],
)
def test_a_faulty_function_stops_the_run_and_says_why(beach, tmp_path, key, value, message):
    beach["instrument"][0]["bursts"] = 1
    with pytest.raises(InputError, match=message):
        run(beach, tmp_path, overrides={key: value}, workers=1)


@pytest.fixture
def installed(examples, tmp_path, monkeypatch):
    """The example's package, laid out as pip would, with a broken plug-in beside it."""
    project = tomllib.loads((examples / "wave_buoy" / "pyproject.toml").read_text("utf-8"))
    ((group, points),) = project["project"]["entry-points"].items()
    info = tmp_path / "site" / "wave_buoy-0.1.0.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Name: wave-buoy\nVersion: 0.1.0\n")
    lines = [f"{name} = {value}" for name, value in (points | {"broken": "lost:KIND"}).items()]
    (info / "entry_points.txt").write_text("\n".join([f"[{group}]", *lines]))
    shutil.copy(examples / "wave_buoy" / "wave_buoy.py", info.parent)
    monkeypatch.syspath_prepend(info.parent)
    kinds.cache_clear()
    yield examples / "wave_buoy" / "buoy.toml"
    kinds.cache_clear()


def test_an_instrument_from_another_package(installed, tmp_path):
    outcome = run(installed, tmp_path / "out", workers=1)
    assert outcome.passed
    assert results(outcome, "buoy").interval_hm0.item() == pytest.approx(1, abs=0.06)
    score(outcome.folder, sweep=False, workers=1).require(elevation=0.05, hm0=0.01)
    assert not simulate(installed, outcome.folder, workers=1).notes  # nothing was taken over
    with pytest.raises(InputError, match="loading the instrument broken from lost:KIND"):
        load(installed, {"instrument.1.kind": "broken"})


def test_an_instrument_with_its_own_analysis_and_yardstick(beach, monkeypatch):
    class VaneSetup(kit.Setup):
        kind: Literal["vane"] = "vane"

    class VaneEffects(kit.Effects):
        gain: kit.Gain = kit.Gain(factor=1.1)

    class Vane(VaneSetup, kit.Emulator):
        effects: VaneEffects = VaneEffects()

        def emulate(self, scene):
            time = self.stamps(scene.burst)
            true = kit.Signal(scene.flow.velocity(time, 0, 0, 1.0)[0], self.rate)
            signals = (self.effects.apply(true, scene, "gain"), true)
            return kit.Emulated(
                *(kit.make_record(time, {"u": ("time", s.values[0])}) for s in signals)
            )

    def clean(record, context):
        return kit.make_record(
            record.time, kit.Flagged.of(record.u.values[None]).variables("sway", None)
        )

    def conclude(bursts, context):
        question = kit.Question("it sways", "m s-1", "common sense")
        return kit.Findings(bursts, [question.agrees(bursts.spread.mean(), 0, 0, 0.01)])

    analysis = kit.Analysis(
        lambda b, context: xr.Dataset({"spread": b.record.sway.std()}), conclude
    )
    yardstick = kit.Yardstick(
        lambda raw, truth, context: {"sway": truth.u.values, "spread": truth.u.values.std()},
        lambda raw, cleaned, summary, context: {"sway": cleaned.sway, "spread": summary.spread},
        {"spread": kit.Quantity("m s-1")},
        {"sway": kit.Series("m s-1")},
    )
    kind = kit.Kind(VaneSetup, Vane, kit.Processor(("u",), clean, analysis), yardstick)
    monkeypatch.setitem(kinds()._loaded, "vane", kind)
    beach["instrument"] = [{"kind": "vane", "rate": 2, "bursts": 1}]

    found = trial(beach)
    assert [check.status for check in found.checks] == ["pass", "fail"]
    assert found.estimates[0].value / found.estimates[0].truth == pytest.approx(1.1)
    assert score(beach, workers=1).cards[0].findings[0].startswith("sway is 1.1 times the truth")
