"""An analysis runs on what was measured, whichever instrument measured it."""

import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from seatrial.campaigns import design, run, score
from seatrial.campaigns.extending import kinds
from seatrial.pipeline.analyses import register
from seatrial.records.quantities import QUANTITIES


def campaign(*instruments, depth=5.0, duration=512, **sea):
    return {
        "duration": duration,
        "site": {"depth": depth},
        "sea": {"hm0": 0.6, "tp": 8.0} | sea,
        "turbulence": {"max_frequency": 2},
        "instrument": [{"rate": 4, "burst_duration": duration} | each for each in instruments],
    }


def statuses(outcome, words):
    return [check.status for check in outcome.checks if words in check.name]


@pytest.mark.parametrize("kind", ["adv", "pressure"])
@pytest.mark.parametrize(("period", "status"), [(4.0, "fail"), (10.0, "pass")])
def test_every_pressure_port_gets_the_check_of_its_cut_off(kind, period, status):
    outcome = run(campaign({"kind": kind, "height": 0.3}, depth=12.0, tp=period), False)
    assert statuses(outcome, "below the cut-off") == [status]


@pytest.mark.parametrize(("error", "status"), [(0.0, "pass"), (0.5, "fail")])
def test_an_adv_checks_its_depth_against_the_survey(error, status):
    tables = campaign({"kind": "adv", "height": 0.3}) | {"bed": {"depth_error": error}}
    assert statuses(run(tables, False), "matches the survey") == [status]


@pytest.mark.parametrize("surface", ["pressure", "sounder"])
def test_a_current_meter_finds_the_direction_with_any_surface_record(surface):
    outcome = run(campaign({"kind": "bass"}, {"kind": surface}, direction_deg=-25), False)
    joint = outcome.results[f"bass_{surface}"]
    assert joint["wave_direction"].item() == pytest.approx(-25, abs=2)
    assert joint["velocity_ratio"].item() == pytest.approx(1, abs=0.1)
    assert outcome.passed


@pytest.mark.parametrize(("apart", "held"), [(10, {"velocity_ratio"}), (80, set())])
def test_a_distant_surface_is_not_taken_for_the_meters_own(apart, held):
    results = run(campaign({"kind": "bass"}, {"kind": "pressure", "x": apart}), False).results
    names = set(results["bass_pressure"].data_vars) if "bass_pressure" in results else set()
    assert names & {"velocity_ratio", "wave_direction"} == held


def test_a_profiler_takes_its_surface_from_a_pressure_sensor():
    cells = {"bin_size": 0.03, "vertical_top": 0.3, "below_bed": 0.03}
    outcome = run(campaign({"kind": "cdp", "rate": 10} | cells, {"kind": "pressure"}), False)
    assert outcome.results["cdp_pressure"]["stream_correlation"].item() > 0.95
    assert "fail" not in statuses(outcome, "cdp with pressure")


def test_an_ldv_takes_its_free_stream_from_an_adv():
    laser = {"kind": "ldv", "rate": 25, "heights": [0.16], "effects": False}
    outcome = run(campaign(laser, {"kind": "adv", "height": 0.2, "rate": 8}), False)
    gain = outcome.results["ldv_adv"]["interval_gain"].isel(axis=0).item()
    assert gain == pytest.approx(1, abs=0.05)
    assert statuses(outcome, "an axis agrees with the ADV") != []


def test_results_have_the_units_of_the_table():
    tables = campaign({"kind": "adv", "height": 0.3, "x": [0, 5, 12]})
    results = run(tables, False).results["adv"]
    rows = kinds()["adv"].truth.quantities
    offered = {name for name, row in rows.items() if "regular waves" not in row.long_name}
    # There is no structure, and no datum.
    offered -= {"transmission", "transmitted_hm0", "energy_loss", "beach_reflection", "water_level"}
    assert len(offered) > 30
    assert {name: results[name].units for name in offered} == {
        name: QUANTITIES[name].units for name in offered
    }


def test_design_and_score_take_whatever_the_analyses_give():
    tables = campaign({"kind": "adv", "height": 0.5}, direction_deg=20, spread_deg=10)
    names = ("wave_direction", "tm02", "hm0_infragravity", "orbital_velocity")
    study = {
        "campaign": tables,
        "seeds": 3,
        "budget": "none",
        "vary": {"instrument.adv.height": [0.5]},
        "quantity": [{"name": f"adv.{name}"} for name in names],
    }
    truth = design(study, False).results["truth"].mean("seed").squeeze().values
    assert truth[0] == pytest.approx(20, abs=2)
    assert truth[1] == pytest.approx(8 / 1.25, rel=0.1)  # JONSWAP's Tp/Tm02 is about 1.25
    assert truth[2] < 0.05

    def turned(record, setup):
        return {"wave_direction": 20 + 360, "tm02": 3.0}

    mine, built_in = sorted(score(tables, turned, sweep=False).cards, key=lambda c: -c.overall)
    assert mine.errors["wave_direction"].rms < 3 and mine.errors["tm02"].relative > 0.4
    assert built_in.errors["wave_direction"].rms < 1
    assert built_in.errors["orbital_velocity"].relative < 0.03


@pytest.fixture
def fresh_kinds():
    """A kind keeps the analyses that it found when it was first used."""

    def forget():
        for kind in kinds().values():
            vars(kind).pop("processor", None), vars(kind).pop("truth", None)

    forget()
    yield
    forget()


def test_the_manuals_analysis_is_one_module_and_one_registration(monkeypatch, fresh_kinds):
    page = (Path(__file__).parents[3] / "docs/architecture.md").read_text("utf-8")
    module = {"__name__": "crests", "__package__": "seatrial.pipeline.analyses"}
    exec(re.search(r"```text\n(# pipeline/analyses/crests.*?)```", page, re.S)[1], module)
    monkeypatch.setattr(register, "ANALYSES", [*register.ANALYSES, module["ANALYSIS"]])
    sensors = {"kind": "sounder", "effects": False}, {"kind": "wave_gauges", "x": [0, 3]}
    tables = campaign(*sensors, duration=128)
    tables["sea"] = {"kind": "regular", "height": 0.1, "period": 8.0}

    results = run(tables, False).results
    assert results["sounder"]["crest"].item() == pytest.approx(0.05, rel=0.05)
    assert results["wave_gauges"]["crest"].dims == ("burst", "gauge")
    (card,) = score(tables, instrument="sounder", sweep=False).cards
    assert card.errors["crest"].relative < 0.05
    study = {"campaign": tables, "seeds": 3, "budget": "none", "vary": {"site.depth": [5.0]}}
    found = design(study | {"quantity": [{"name": "sounder.crest", "within": 0.01}]}, False)
    assert found.results["truth"].mean().item() == pytest.approx(0.05, rel=0.05)


BEACH = {
    "duration": 2400,
    "state_duration": 2400,
    "site": {"profile": [[0, 8.0], [420, -0.4]]},
    "sea": {"hm0": 1.0, "tp": 10.0},
    "beach": {"model": "linear"},
}
X = [20.0, 70.0, 120.0, 170.0, 220.0, 260.0]


def loggers(**changes):
    rates, every = [2, 2, 4, 2, 2, 2], []
    for number, (x, rate) in enumerate(zip(X, rates, strict=True), 1):
        logger = {"name": f"p{number}", "kind": "pressure", "x": x, "height": 0.2, "rate": rate}
        every.append(logger | {"burst_duration": 2400} | changes.get(f"p{number}", {}))
    return every[::-1]


def test_separate_loggers_find_what_a_row_of_gauges_finds():
    gauges = {"kind": "wave_gauges", "x": X, "rate": 2, "burst_duration": 2400, "effects": False}
    row = run(BEACH | {"instrument": [gauges]}, False).results["wave_gauges"]
    # One starts late, and one cuts its record into bursts.
    schedules = {"p2": {"first_burst": 7.3, "burst_duration": 2390}, "p4": {"burst_duration": 600}}
    outcome = run(BEACH | {"instrument": loggers(**schedules)}, False)
    array = outcome.results["cross_shore"]
    assert array["sensor"].values.tolist() == [f"p{n}" for n in range(1, 7)]
    for name in ("short_hm0", "long_hm0", "incoming_hm0", "outgoing_hm0"):
        assert array[name].count() > 3
        np.testing.assert_allclose(array[name], row[name], rtol=0.1)
    assert statuses(outcome, "cross shore: groups travel") == ["pass"]
    assert outcome.passed


def test_a_logger_with_a_wrong_clock_fails_the_rows_check():
    late = {"p3": {"effects": {"clock": {"offset": 2.0}}}}
    outcome = run(BEACH | {"instrument": loggers(**late)}, False)
    assert statuses(outcome, "cross shore: waves pass each gauge") == ["fail"]


def test_a_dead_logger_leaves_a_gap_in_the_row():
    dead = {"p3": {"effects": {"dropouts": {"share": 0.9}}}}
    array = run(BEACH | {"instrument": loggers(**dead)}, False).results["cross_shore"]
    assert array["short_hm0"].isnull().values.tolist() == [[False, False, True, *[False] * 3]]


def test_separate_advs_form_a_row_with_a_logger(tmp_path):
    advs = [{"name": f"v{x}", "kind": "adv", "height": 0.4, "x": x} for x in (-12, 0)]
    outcome = run(campaign(*advs, {"kind": "pressure", "x": 9}), tmp_path / "out", workers=1)
    array = xr.load_dataset(outcome.folder / "results.nc", group="cross_shore")
    assert array["x"].values.tolist() == [-12, 0, 9]
    np.testing.assert_allclose(array["short_hm0"], 0.6, rtol=0.15)
    assert array["reflection"].item() < 0.1 and outcome.passed
