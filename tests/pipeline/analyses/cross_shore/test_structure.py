"""Transmission past a structure, from records made by hand and from simulated flumes."""

import numpy as np
import pytest
import xarray as xr

import seatrial as st
from seatrial.campaigns.studies.schema import load_study
from seatrial.campaigns.studies.screening import Theory, layouts
from seatrial.campaigns.studies.space import Space
from seatrial.campaigns.studies.trials import trial
from seatrial.theory import group_speed, wavenumber

X = np.array([5, 5.3, 5.8, 12, 12.3, 12.8])
SITE = {"depth": 0.5, "density": 1000, "structure": [8, 9]}
BEACH = {"structure_reflection": 0.4, "structure_transmission": 0.6, "short_wave_reflection": 0.3}


def analysed(x=X, frequency=(0.6,), beach=0.3, transmission=0.6, behind=0.5):
    """Waves with an Hm0 of 0.08 m, of which the structure reflects 40%."""
    frequency, x = np.array(frequency), np.array(x)
    time, depth = np.arange(2000 if len(frequency) > 1 else 200) / 10, np.where(x < 8, 0.5, behind)
    phase = np.random.default_rng(0).uniform(0, 2 * np.pi, len(frequency))
    turn, rows = 2 * np.pi * np.outer(time, frequency) + phase, []
    for at, h in zip(x, depth, strict=True):
        ahead, back = (1, 0.4) if at < 8 else (transmission, transmission * beach)
        kx = wavenumber(frequency, h) * at
        rows.append((ahead * np.cos(turn - kx) + back * np.cos(turn + kx + 1)).sum(axis=-1))
    surface = 0.08 / np.sqrt(8 * len(frequency)) * np.array(rows)
    record = xr.Dataset({"elevation": (("gauge", "time"), surface, {"units": "m"})}, {"time": time})
    outcome = st.analyse(record, st.WaveGauges(x=list(x), depth=list(depth)), site=SITE)
    failed = {check.id for check in outcome.checks if check.status == "fail"}
    return outcome.results["wave_gauges"].to_dataset().isel(burst=0), failed


@pytest.mark.parametrize("frequency", [[0.6], np.arange(90, 150) / 200], ids=["regular", "random"])
@pytest.mark.parametrize("x", [X, X[[0, 2, 3, 5]], np.r_[0.3, X]], ids=["3+3", "2+2", "1+3+3"])
def test_the_far_beach_is_separated(x, frequency):
    found, failed = analysed(x, frequency)
    expected = {"reflection": 0.4, "transmission": 0.6, "beach_reflection": 0.3}
    for name, value in (expected | {"energy_loss": 0.48}).items():
        assert found[name] == pytest.approx(value, abs=0.01)
    assert found["transmitted_hm0"] == pytest.approx(0.048, rel=0.01)
    assert not failed


def test_shallower_water_behind_carries_less_energy():
    found, _ = analysed(behind=0.2)
    slower = group_speed(0.6, 0.2) / group_speed(0.6, 0.5)
    assert found["energy_loss"] == pytest.approx(1 - 0.16 - 0.36 * slower, abs=0.01)


def test_one_gauge_on_a_side_is_not_enough_to_separate_waves():
    found, _ = analysed(X[:4], beach=0)
    assert found["transmission"] == pytest.approx(0.6, abs=0.01)
    assert "includes what the far beach returns" in found["transmission_problem"].item()
    found, _ = analysed(X[2:])
    assert found["transmitted_hm0"] == pytest.approx(0.048, rel=0.01)
    assert np.isnan(found["transmission"])
    assert "needs the incident waves" in found["transmission_problem"].item()


def test_calm_water_behind_a_wall_is_no_fault():
    found, failed = analysed(transmission=0)
    assert found["transmission"] == 0 and not failed
    assert found["energy_loss"] == pytest.approx(0.84, abs=0.01)


@pytest.mark.parametrize(
    ("keys", "check"), [({"transmission": 1.2}, "structure_energy"), ({"beach": 0.7}, "far_beach")]
)
def test_its_checks_can_fail(keys, check):
    assert analysed(**keys)[1] == {check}


def test_the_simulated_structure_stands_the_waves_as_planted():
    length = float(2 * np.pi / wavenumber(0.5, 0.5))
    gauges = st.WaveGauges(x=[8 - length / 4, 8, 20 - length / 4, 20], effects=False)
    sea, beach = st.Regular(height=0.1, period=2), BEACH | {"reflector_x": 20}
    _, truth = st.measure(gauges, site=SITE, sea=sea, beach=beach, duration=20)
    heights = np.sqrt(8) * truth["elevation"].std("time").values
    assert heights == pytest.approx([0.06, 0.14, 0.06 * 0.7, 0.06 * 1.3], rel=0.001)


def estimates(duration=200, **tables):
    gauges = {"kind": "wave_gauges", "x": list(X), "rate": 10, "burst_duration": duration}
    done = trial({"name": "flume", "duration": duration, "instrument": [gauges]} | tables)
    return {each.quantity: each for each in done.estimates}


def test_each_result_has_its_truth():
    found = estimates(site=SITE, sea={"hm0": 0.06, "tp": 1.6}, beach=BEACH)
    planted = {"reflection": 0.4, "transmission": 0.6, "beach_reflection": 0.3}
    for name, value in (planted | {"energy_loss": 0.48, "transmitted_hm0": 0.036}).items():
        assert found[name].truth == pytest.approx(value, rel=0.01)
        assert found[name].low < found[name].truth < found[name].high
        assert found[name].value == pytest.approx(value, rel=0.05)


def test_a_search_puts_gauges_on_both_sides(tmp_path):
    study = load_study("breakwater")[0]
    five = study.vary["instrument.gauges.x"].model_copy(update={"count": 5})
    space = Space(study.model_copy(update={"vary": {"instrument.gauges.x": five}}), tmp_path)
    for x in np.array(layouts(Theory(space), "instrument.gauges.x")[0]):
        assert sorted([np.sum(x <= 19), np.sum(x >= 22)]) == [2, 3]


def test_a_step_in_the_nonlinear_sea_has_no_planted_reflection():
    site = {"profile": [[0, 0.5], [8, 0.5], [9, 0.2], [16, 0.2]], "structure": [8, 9]}
    sea = st.Regular(height=0.015, period=2.5)
    raw, truth = st.measure(st.WaveGauges(x=list(X)), site=site, sea=sea, duration=25)
    assert np.isnan(truth.attrs["reflection"])
    back = truth["reflected_elevation"][0]
    true = float(back.std() / (truth["elevation"][0] - back).std())
    assert true > 0.1
    assert st.process(raw)["reflection"].item() == pytest.approx(true, abs=0.02)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"beach": {}}, "give beach.structure_reflection"),
        ({"beach": BEACH | {"structure_reflection": 0.9}}, "would make energy"),
        ({"beach": BEACH | {"reflector_x": 8.5}}, "must lie behind"),
        ({"site": SITE | {"structure": [5.5, 9]}}, "x = 5.8 m is inside"),
        ({"site": SITE | {"structure": [9, 8]}}, "x increasing shoreward"),
        ({"site": {"depth": 0.5}}, "needs site.structure"),
    ],
)
def test_a_structure_that_cannot_be_simulated_is_refused(tables, message):
    with pytest.raises(st.InputError, match=message):
        estimates(**{"site": SITE, "sea": {"hm0": 0.05, "tp": 2}, "beach": BEACH} | tables)
