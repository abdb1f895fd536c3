"""Stations across a shelf."""

import numpy as np
import pytest
import xarray as xr

from seatrial.campaigns import replay, run
from seatrial.campaigns.config.files import load
from seatrial.campaigns.simulation.flow import flow_of
from seatrial.pipeline.analyses.shelf import transect
from seatrial.theory import shoaled_amplitude

SHORT = {"duration": 3600, "state_duration": 3600}
X = np.array([0.0, 20e3, 40e3])
DEPTH = np.array([30.0, 20.0, 10.0])


def shelf_of(outcome):
    return outcome.results["shelf"].ds.isel(interval=0)


def test_carolina_recovers_its_friction_and_shows_the_observed_heights(tmp_path):
    outcome = run("carolina-shelf", tmp_path / "out", overrides=SHORT, workers=1)
    shelf = shelf_of(outcome)
    assert {check.status for check in outcome.checks} == {"pass"}
    planted = xr.load_dataset(outcome.folder / "truth/A/00000.nc").friction_constant
    assert planted == pytest.approx(0.08 * 0.8)
    assert abs(shelf["friction_constant"] - planted) < shelf["friction_constant_ci"] < 0.02
    observed = [float(row["reference (m)"]) for row in outcome.tables["shelf"]]
    assert observed == [2.37, 1.38, 1.26, 1.40]
    assert shelf["hm0"].sel(station="A") < 0.7 * 1.4  # the model misses the rise seen there
    assert "set-up begins" in transect(shelf.expand_dims("interval"), None).caption


def test_on_a_gentle_shelf_waves_reach_the_shore_unbroken(tmp_path):
    outcome = run("gentle-shelf", tmp_path / "out", overrides=SHORT, workers=1)
    shelf = shelf_of(outcome)
    assert outcome.passed
    assert shelf["breaking_depth"] == 0
    assert (np.diff(shelf["hm0"] / shelf["depth"]) < 0).all()


@pytest.mark.parametrize(("name", "set_up"), [("gentle-shelf", False), ("carolina-shelf", True)])
def test_only_waves_that_break_raise_the_level(name, set_up):
    flow = flow_of(load(name, {"duration": 900}))
    level = flow.elevation(np.arange(900.0), [-1000, -100, -10, 0]).mean(axis=-1)
    assert level.max() > 1e-3 if set_up else level.max() < 1e-5


def replayed(folder, friction=0.064, gains=(1, 1, 1), x=X):
    """Narrow swell from the one-frequency law; a random sea loses 1.33 times as fast."""
    frequency = np.fft.rfftfreq(14400, 1)
    random = np.random.default_rng(2)
    lines = np.exp(-(((frequency - 0.07) / 0.012) ** 2) + 2j * np.pi * random.random((3, 7201)))
    series = np.fft.irfft(lines)
    amplitude = shoaled_amplitude(0.5, 0.07, X, DEPTH, ripple_constant=1.329 * friction)
    series *= (amplitude * gains / np.sqrt(2) / series.std(axis=1))[:, None]
    instruments = []
    for n, values in enumerate(series):
        np.savetxt(folder / f"{n}.txt", values, "%.4f")
        source = {"files": [str(folder / f"{n}.txt")], "units": "m", "rate": 1}
        place = {"x": float(x[n]), "depth": float(DEPTH[n])}
        instruments.append({"name": f"s{n}", "kind": "sounder", "source": source} | place)
    return replay({"name": "shelf", "instrument": instruments[::-1]}, False, workers=1)


def test_recorded_stations_give_the_friction(tmp_path):
    outcome = replayed(tmp_path)
    assert [c.status for c in outcome.checks if c.name.startswith("shelf")] == ["pass"] * 3
    assert shelf_of(outcome)["friction_constant"] == pytest.approx(0.064, 0.03)
    assert np.isnan(shelf_of(outcome)["breaking_depth"])  # no survey goes on to the shore


@pytest.mark.parametrize(
    ("fault", "caught"),
    [
        ({"friction": 0.005, "gains": (1, 1, 1.5)}, "gains no energy flux"),
        ({"gains": (1, 0.7, 1)}, "one friction constant"),
        ({"friction": 0.5}, "no more than ripples"),
    ],
)
def test_a_planted_fault_is_caught(tmp_path, fault, caught):
    checks = replayed(tmp_path, **fault).checks
    assert [check.status for check in checks if caught in check.name] == ["fail"]


def test_neighbouring_instruments_are_not_a_shelf(tmp_path):
    assert "shelf" not in replayed(tmp_path, x=[0, 5, 10]).tables
