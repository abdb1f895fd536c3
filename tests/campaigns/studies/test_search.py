import numpy as np
import pytest
import tomli_w

from seatrial.campaigns import InputError, check, design, run
from seatrial.campaigns.config.files import load
from seatrial.campaigns.studies.schema import Range, load_study
from seatrial.campaigns.studies.screening import Theory, layouts
from seatrial.campaigns.studies.space import Space
from seatrial.campaigns.studies.trials import trial
from seatrial.synthetic import surf

GAIN = "instrument.sounder.effects.gain.factor"
RATE, EVERY = "instrument.sounder.rate", "instrument.sounder.burst_interval"
ONE_METRE = {"hm0": 1.0, "tp": 7, "weight": 1}


@pytest.fixture
def study(beach):
    """A perfect sounder, whose only error is the gain that the study plants."""
    beach["instrument"][0] |= {"bursts": 1, "rate": 2, "effects": {"enabled": False, "gain": True}}
    return {
        "campaign": beach,
        "seeds": 3,
        "draw_errors": False,
        "search": {"confirm": 3},
        "quantity": [{"name": "sounder.hm0", "within_percent": 5, "long_run": False}],
    }


def space_of(study):
    return Space(*load_study(study))


def test_the_values_of_a_range():
    assert Range(min=0.2, max=0.6, step=0.2).values() == (0.2, 0.4, 0.6)
    assert Range(min=1, max=64).values() == (1, 2, 4, 8, 16, 32, 64)
    assert Range(min=1, max=1.6).values() == (1, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6)
    assert Range(min=0.2, max=3).values([0.1, 0.3, 1, 2, 4]) == (0.3, 1, 2)


def test_the_winner_is_confirmed_on_other_seeds_and_runs(study, tmp_path):
    study["vary"] = {RATE: {"min": 0.25, "max": 4}, GAIN: [1.02]}
    study["search"] |= {"candidates": 2, "rounds": 1}
    stages = set()
    found = design(study, tmp_path / "out", progress=lambda stage, *_: stages.add(stage))
    # A sea of 7 s has 1% of its variance above 0.46 Hz, so theory refuses what aliases it.
    assert found.best == {RATE: 1, GAIN: 1.02} and len(stages) == 3
    assert int(found.results.attrs["seed"]) == study["campaign"]["seed"] + 3
    assert found.results.bias.item() == pytest.approx(2, abs=0.1)
    written = tmp_path / "out" / "recommended.toml"
    assert load(written) == load(found.campaign)
    assert run(written, False).raw["sounder"].sizes["time"] == 256

    missed = design(study, tmp_path / "out", overrides={f"vary.{GAIN}": [1.2]})
    assert missed.best is None and not written.exists()
    assert (tmp_path / "out" / "nearest.toml").is_file()
    assert "What limits it most is sounder: gain (bias +20%" in " ".join(missed.sheet.verdict)


def test_a_later_round_looks_beside_the_best(study):
    study["vary"] = {GAIN: {"min": 0.9, "max": 1.5, "step": 0.1}}
    study["search"] |= {"candidates": 2}
    assert design(study, False).best == {GAIN: 1}


def test_a_climate_gives_the_share_of_the_time(study):
    """A gain of 1.1 keeps 0.4 m within 0.06 m, and never 1 m."""
    seas = [ONE_METRE, {"hm0": 0.4, "tp": 7, "weight": 3}]
    study |= {"set": {GAIN: 1.1}, "budget": "none", "climate": {"sea": seas, "share": 0.8}}
    study["quantity"] = [{"name": "sounder.hm0", "within": 0.07, "long_run": False}]
    found = design(study, False)
    assert found.results.share_met.item() == pytest.approx(0.75, abs=0.02) and found.best is None
    assert "Most is lost with sea = {hm0 = 1, tp = 7}" in " ".join(found.sheet.verdict)


def test_the_tide_is_met_at_levels_of_equal_time(study):
    study["campaign"]["tide"] = {"amplitude": 1.0}
    space = space_of(study | {"climate": {"sea": [ONE_METRE]}})
    for condition, level in zip(space.conditions, (0.866, 0, -0.866), strict=True):
        (found,) = (
            e
            for e in trial(space.to_simulate({}, condition)).estimates
            if e.quantity == "mean_depth"
        )
        assert found.truth == pytest.approx(4 + level, abs=0.01) and condition.weight == 1 / 3


def test_a_buoy_is_sorted_into_classes(study, tmp_path):
    """Three hours with m0 = 1/16 m² at 0.1 Hz, and one with four times that at 0.08 Hz."""
    rows = ["0.00 3.125 0.00"] * 3 + ["12.5 0.00 0.00"]
    lines = [f"2020 01 01 0{hour} 00 0.00 {row}" for hour, row in enumerate(rows)]
    (tmp_path / "buoy.txt").write_text("\n".join(["#YY MM DD hh mm .06 .08 .10 .12", *lines]))
    (tmp_path / "study.toml").write_text(tomli_w.dumps(study | {"climate": {"files": "buoy.txt"}}))
    found = [(each.sea, each.weight) for each in space_of(tmp_path / "study.toml").conditions]
    assert found == [({"hm0": 1, "tp": 10}, 0.75), ({"hm0": 2, "tp": 12.5}, 0.25)]


def test_bursts_come_as_often_as_the_battery_allows(study):
    """24 Wh at 1 W last ten days if it runs a tenth of the time."""
    study["campaign"]["instrument"][0]["endurance"] = {"days": 10, "battery_wh": 24, "power_w": 1}
    climatic = study | {"climate": {"sea": [ONE_METRE]}, "vary": {EVERY: [200, 1800, 3600, 7200]}}
    found = design(climatic, False)
    assert found.best == {EVERY: 3600} and not check(found.campaign, False).warnings

    listed = study | {"vary": {EVERY: [600, 1280]}, "budget": "none"}
    for plan in (listed, listed | {"search": None}):
        short = design(plan, False)
        assert short.best is None
        assert "endurance: the battery of sounder lasts 5 of 10 days" in str(short.sheet.verdict)


def test_two_gauges_go_a_quarter_of_a_wavelength_apart(study):
    """Waves of 2 s are 4.36 m long in 0.6 m."""
    sea = {"kind": "regular", "height": 0.05, "period": 2}
    study["campaign"] |= {
        "site": {"depth": 0.6},
        "sea": sea,
        "instrument": [{"kind": "wave_gauges"}],
    }
    key = "instrument.wave_gauges.x"
    study["vary"] = {key: {"count": 2, "min": 0, "max": 2, "step": 0.01}}
    study["quantity"] = [{"name": "wave_gauges.reflection"}]
    (best, *_), _ = layouts(Theory(space_of(study)), key)
    assert np.diff(best) == pytest.approx(4.36 / 4, abs=0.01)


def test_loggers_gather_where_the_waves_change_and_share_one_sea(study, monkeypatch):
    """Nothing happens over the first 60 m, which are level."""
    logger = {"kind": "pressure", "name": "p", "rate": 2, "burst_duration": 100}
    site = {"profile": [[0, 3], [60, 3], [120, 0], [140, -1]]}
    study["campaign"] |= {"duration": 100, "site": site, "instrument": [logger], "seed": 77}
    study["vary"] = {"instrument.p.x": {"count": 3, "min": 0, "max": 130}}
    study["vary"]["instrument.p.height"] = [0.05, 0.1]
    study["quantity"] = [{"name": "p.hm0", "within_percent": 50, "long_run": False}]
    solved, solve = [], surf.solve
    monkeypatch.setattr(surf, "solve", lambda *a, **k: solved.append(1) or solve(*a, **k))
    found = design(study, False, workers=1)
    x = [each["x"] for each in found.campaign["instrument"]]
    assert len(x) == 3 and 60 < x[1] < x[2] < 120
    assert found.results["quantity"].values.tolist() == ["p1.hm0", "p2.hm0", "p3.hm0"]
    assert len(solved) == 6  # one for each seed


def test_a_candidate_gets_the_numbers_of_a_full_trial(beach):
    beach["instrument"] = [{"kind": "adv", "height": 0.5, "rate": 2, "bursts": 1}]
    wanted = ["undertow", "hm0_infragravity", "wave_direction"]
    full, brief = (
        [e.value for e in trial(beach, wanted=some).estimates if e.quantity in wanted]
        for some in ((), wanted)
    )
    assert full == brief and len(full) == 3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"vary": {RATE: {"min": 4, "max": 2}}}, "max must be above min"),
        ({"vary": {RATE: {"min": 1}}}, "max"),
        ({"vary": {RATE: {"min": 1, "max": 2, "stp": 1}}}, "did you mean 'step'"),
        ({"vary": {RATE: {"min": 1, "max": 2, "step": 1e-9}}}, "raise step"),
        ({"vary": {RATE: {"min": -3, "max": -1}}}, "rate.*must be above 0"),
        ({"vary": {RATE: {"min": 1, "max": 2}}, "cost": {RATE: [1]}}, "not a range"),
        ({"vary": {"site.depth": {"count": 2, "min": 3, "max": 5}}}, "a count is for"),
        ({"vary": {RATE: {"count": 4, "min": 1, "max": 2, "step": 1}}}, "do not fit"),
        ({"climate": {}}, "give either"),
        ({"climate": {"sea": [{"hm0": 1, "tp": 7}]}}, "needs a `weight`"),
        ({"climate": {"sea": [ONE_METRE | {"hs": 1}]}}, "unknown key 'hs'"),
        ({"climate": {"files": "nowhere.txt"}}, "nowhere.txt"),
        ({"climate": {"sea": [ONE_METRE]}, "across": {"sea.tp": [5]}}, "sets sea.tp"),
        ({"climate": {"sea": [ONE_METRE]}, "quantity": [{"name": "sounder.hm0"}]}, "state a need"),
        ({"limits": {"trials": 5}}, "up to 9 trials"),
    ],
)
def test_a_bad_search_is_refused_before_any_work(study, tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        design(study | change, tmp_path / "out")
    assert not (tmp_path / "out").exists()
