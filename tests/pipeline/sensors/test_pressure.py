"""The pressure sensor, from files or a simulated sea to results."""

import numpy as np
import pytest
import xarray as xr
from scipy.optimize import brentq

from seatrial.campaigns import replay, run
from seatrial.records.errors import InputError

WEIGHT = 1025 * 9.81
TIME = np.arange(2048) / 4
WAVE = 0.5 * np.cos(2 * np.pi * TIME / 8)


def head(depth=10.0, height=0.5):
    k = brentq(lambda k: 9.81 * k * np.tanh(k * depth) - (2 * np.pi / 8) ** 2, 1e-3, 10)
    return depth - height + WAVE * np.cosh(k * height) / np.cosh(k * depth)


def results(outcome):
    return xr.load_dataset(outcome.folder / "results.nc", group="pressure")


def failed(outcome):
    return [check.name for check in outcome.checks if check.status == "fail"]


@pytest.fixture
def replayed(tmp_path):
    def go(values, units, source=None, **setup):
        np.savetxt(tmp_path / "p.txt", values)
        source = {"files": str(tmp_path / "p.txt"), "units": units, "rate": 4} | (source or {})
        instrument = {"kind": "pressure", "height": 0.5, "source": source} | setup
        return replay({"name": "p", "instrument": [instrument]}, tmp_path / "out", workers=1)

    return go


@pytest.mark.parametrize(
    ("values", "units", "setup"),
    [
        (WEIGHT * head(), "Pa", {}),
        ((WEIGHT * head() + 101325) / 1e4, "dbar", {"depth": 10}),
        (head(), "m", {"quantity": "gauge"}),
        (10 + WAVE, "m", {"quantity": "surface"}),
    ],
    ids=["gauge", "absolute", "head", "surface"],
)
def test_every_form_of_one_record_gives_the_same_depth_and_waves(replayed, values, units, setup):
    found = results(replayed(values, units, **setup))
    assert found.mean_depth.item() == pytest.approx(10, abs=1e-3)
    assert found.hm0.item() == pytest.approx(np.sqrt(2), rel=0.005)


def test_doubtful_pressure_is_refused(replayed):
    with pytest.raises(InputError, match=r"20\.1 m as gauge pressure, and 10 m as absolute"):
        replayed(WEIGHT * head() + 101325, "Pa")
    with pytest.raises(InputError, match="needs a `quantity`"):
        replayed(head(), "m")


def test_a_burst_in_air_gives_no_number_and_the_rest_go_on(replayed):
    air = np.random.default_rng(0).normal(0, 5, 2048)
    found = results(replayed(np.r_[air, WEIGHT * head()], "Pa", {"burst_samples": 2048}))
    assert np.isnan(found.hm0[0])
    assert "out of the water" in found.set_aside.values[0]
    assert found.hm0[1] == pytest.approx(np.sqrt(2), rel=0.005)


def simulated(folder, sea=None, **setup):
    campaign = {
        "name": "p",
        "duration": 600,
        "site": {"depth": 6},
        "sea": sea or {"hm0": 0.8, "tp": 9},
        "instrument": [{"kind": "pressure", "rate": 4, "burst_duration": 600} | setup],
    }
    return run(campaign, folder, workers=1)


def test_a_simulated_sea_comes_back_with_its_cutoff(tmp_path):
    outcome = simulated(tmp_path / "out")
    found = results(outcome)
    assert not failed(outcome)
    assert found.hm0.item() == pytest.approx(0.8, rel=0.02)
    assert found.mean_depth.item() == pytest.approx(6, abs=0.01)
    # cosh kh = 10 at kh = 2.993.
    assert found.cutoff.item() == pytest.approx(0.351, abs=0.002)


def test_a_wrong_zero_and_waves_too_short_to_feel_fail_their_checks(tmp_path):
    outcome = simulated(
        tmp_path / "out", {"hm0": 0.3, "tp": 2.5}, effects={"drift": {"offset": 5000}}
    )
    assert failed(outcome) == [
        "pressure: mean depth matches the survey",
        "pressure: the wave height is larger than its interval",
        "pressure: the spectral peak is below the cut-off",
        "pressure: little of the sea lies above the cut-off",
    ]


def test_oceanlyz_depths_and_heights(field_data, tmp_path):
    source = {
        "files": str(field_data / "oceanlyz-pressure" / "waterpressure_5burst.csv"),
        "units": "Pa",
        "rate": 10,
        "burst_samples": 10240,
    }
    instrument = {
        "kind": "pressure",
        "height": 0.05,
        "source": source,
        "processing": {"cutoff": 0.5, "band": [0.05, 5]},
    }
    campaign = {"name": "oceanlyz", "site": {"density": 1000}, "instrument": [instrument]}
    found = results(replay(campaign, tmp_path / "out", workers=1))
    assert found.mean_depth.values == pytest.approx([1.049, 1.077, 1.107, 1.131, 1.154], rel=0.01)
    assert found.hm0.values == pytest.approx([0.316, 0.330, 0.346, 0.345, 0.361], rel=0.03)
    assert (found.cutoff == 0.5).all()


def test_at_2_hz_a_spike_no_larger_than_the_waves_steps_is_found(replayed):
    slow = head()[::2] + np.random.default_rng(0).normal(0, 2e-4, 1024)
    slow[[301, 700]] += [0.15, -0.1]
    outcome = replayed(WEIGHT * slow, "Pa", {"rate": 2})
    cleaned = xr.load_dataset(outcome.folder / "processed/pressure/00000.nc")
    assert list(np.flatnonzero(cleaned.elevation_flag != 1)) == [301, 700]
