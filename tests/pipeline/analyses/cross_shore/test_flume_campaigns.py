"""Simulated flumes, from the campaign file to the report."""

import numpy as np
import pytest
import xarray as xr

from seatrial.campaigns import run, simulate
from seatrial.campaigns.config.files import load
from seatrial.campaigns.simulation.flow import flow_of
from seatrial.records.errors import InputError

SHORT = {"duration": 750, "instrument.gauges.burst_duration": 750, "instrument.gauges.rate": 10}


def results_of(outcome):
    return xr.load_datatree(outcome.folder / "results.nc")["gauges"].ds.isel(burst=0)


def small_flume(duration=300, **changes):
    gauges = {"name": "gauges", "kind": "wave_gauges", "x": [1, 1.3, 1.8, 2.6], "rate": 10}
    return {
        "name": "flume",
        "duration": duration,
        "site": {"profile": [[0, 0.5], [5, 0.5], [15, 0]]},
        "sea": {"hm0": 0.05, "tp": 1.6},
        "beach": {"model": "linear"},
        "instrument": [gauges | {"burst_duration": duration}],
    } | changes


@pytest.fixture(scope="module")
def case_1c(tmp_path_factory):
    return run("boers-1c", tmp_path_factory.mktemp("1c") / "out", overrides=SHORT, workers=1)


def test_1c_shows_what_janssen_and_others_saw(case_1c):
    row = results_of(case_1c)
    assert case_1c.passed
    assert row["group_speed_ratio"] == pytest.approx(1, abs=0.1)
    assert row["outgoing_speed_ratio"] == pytest.approx(1, abs=0.05)
    assert row["lag_growth"] > row["lag_growth_ci"]
    assert row["offshore_correlation"] < 0 < row["inshore_correlation"]
    assert row["signal_period"] == pytest.approx(245.441, abs=0.5)
    # At 10 Hz a bore's front takes two samples, but whole bores are not runs of spikes.
    assert row["flagged"].sel(reason="too_few_valid") == 0
    report = (case_1c.folder / "report.html").read_text("utf-8")
    for title in ("Wave groups", "Long waves and their groups", "Models of the forced long wave"):
        assert title in report


def test_1c_recovers_the_planted_delays_of_its_runs(case_1c):
    truth = xr.load_dataset(case_1c.folder / "truth/gauges/00000.nc")
    assert truth["run_delay"].std() > 0.05
    assert results_of(case_1c)["run_delay"].values == pytest.approx(truth["run_delay"], abs=0.002)


def test_1c_against_the_measurements_of_boers(field_data, case_1c):
    row = results_of(case_1c)
    short, long = (
        np.loadtxt(field_data / f"boers-1c/obs_1c_Hs_{band}.csv", delimiter=",", skiprows=1).T
        for band in ("short", "infragravity")
    )
    for name, (x, measured, *_), limit in (("short_hm0", short, 0.1), ("incoming_hm0", long, 0.2)):
        error = np.interp(x, row["x"], row[name]) / measured - 1
        assert np.sqrt(np.mean(error**2)) < limit


def test_1b_loses_its_groups_sooner_than_1c(case_1c, tmp_path):
    fewer = SHORT | {"instrument.gauges.x": load("boers-1b").instrument[0].x[::3]}
    steep = run("boers-1b", tmp_path / "out", overrides=fewer, workers=1, report=False)
    assert steep.passed
    assert results_of(steep)["group_reach"] < results_of(case_1c)["group_reach"]


def test_a_planted_reflection_is_recovered(tmp_path):
    planted = 0.8
    campaign = small_flume(600, beach={"short_wave_reflection": planted})
    outcome = run(campaign, tmp_path / "out", workers=1)
    assert outcome.passed
    assert results_of(outcome)["reflection"] == pytest.approx(planted, abs=0.02)
    assert xr.load_dataset(outcome.folder / "truth/gauges/00000.nc").reflection == planted


def test_a_tide_does_not_open_the_end_of_a_beach():
    def surface(**changes):
        return flow_of(load(small_flume(**changes), {})).elevation(np.arange(300.0), [1, 14])

    flooded = surface(tide={"amplitude": 0.05, "period": 1e9}) - 0.05
    deeper = surface(site={"profile": [[0, 0.55], [5, 0.55], [16, 0]]})
    assert flooded == pytest.approx(deeper, abs=2e-4)


def test_maps_of_several_bursts_are_kept_and_averaged(tmp_path):
    campaign = small_flume(duration=600)
    campaign["instrument"][0]["burst_duration"] = 300
    outcome = run(campaign, tmp_path / "out", workers=1)
    results = xr.load_datatree(outcome.folder / "results.nc")["gauges"].ds.sel(lag=0)
    each = results["local_correlation"]
    assert each.values == pytest.approx(results["zero_lag_correlation"].values, abs=1e-3)
    assert results["interval_local_correlation"][0].values == pytest.approx(each.mean("burst"))


def test_a_record_enters_at_the_first_point(tmp_path):
    time = np.arange(3000) / 10
    record = 0.01 * np.cos(4 * time) + 0.006 * np.cos(4.7 * time + 1)
    np.savetxt(tmp_path / "sea.txt", record)
    source = {"files": [str(tmp_path / "sea.txt")], "units": "m", "rate": 10}
    campaign = small_flume(sea={"kind": "record", "source": source})
    campaign["site"] = {"profile": [[-2, 0.5], [5, 0.5]]}
    campaign["instrument"][0]["x"] = [-2]
    folder = simulate(campaign, tmp_path / "out", workers=1).folder
    surface = xr.load_dataset(folder / "truth/gauges/00000.nc")["elevation"].values[0]
    assert np.std(surface - record) < 0.02 * record.std()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"site": {"profile": [[2, 0.5], [15, 0]]}}, "off site.profile"),
        ({"site": {"profile": [[0, -0.5], [15, 0]]}}, "depth is positive downward"),
        ({"site": {"depth": 0.5}, "beach": {"model": "nonlinear"}}, "needs site.profile"),
        ({"sea": {"hm0": 0.05, "tp": 1.6, "skewness": 0.3}}, "remove sea.skewness"),
        ({"instrument": [{"kind": "cdp", "burst_duration": 60}]}, "velocities are not simulated"),
    ],
)
def test_what_a_profile_cannot_simulate_is_refused(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        simulate(small_flume(**changes), tmp_path / "out", workers=1)
