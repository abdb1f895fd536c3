import numpy as np
import pytest

from seatrial.pipeline.analyses.boundary_layer.comparison import match_wave
from seatrial.pipeline.analyses.boundary_layer.statistics import stations_in_bed
from seatrial.pipeline.sensors.ldv import (
    at_the_limit,
    false_share,
    motionless_share,
    outliers,
)


@pytest.mark.parametrize("share", [0, 0.2, 1])
def test_motionless_share_ignores_water_passing_through_zero(share):
    rng = np.random.default_rng(0)
    velocity = rng.normal(0, np.where(rng.random(20000) < share, 0.001, 0.04))
    assert motionless_share(velocity, 0.005) == pytest.approx(share, abs=0.02)


def test_a_silent_station_under_the_bed_is_in_it():
    height, motionless = np.array([[4, 0.5, 1, 2], [0, np.nan, 0.95, 0.2]])
    assert stations_in_bed(height, motionless).tolist() == [0, 1, 1, 0]
    assert not stations_in_bed(np.array([1.0, 2.0]), np.array([0.1, 0])).any()


TIME = np.cumsum(np.random.default_rng(1).exponential(0.25, 4000))
FLOWS = {
    "waves that fill the range": 0.48 * np.sin(TIME),
    "weak waves": 0.1 + 0.05 * np.sin(TIME),
    "unresolved turbulence": np.random.default_rng(2).normal(0.1, 0.03, TIME.size),
}


@pytest.mark.parametrize("flow", FLOWS)
@pytest.mark.parametrize("share", [0, 0.3, 1])
def test_false_returns_are_counted_whatever_the_flow(flow, share):
    rng = np.random.default_rng(0)
    noise = rng.uniform(-0.48, 0.48, TIME.size)
    velocity = np.where(rng.random(TIME.size) < share, noise, FLOWS[flow])
    velocity[:2] = np.nan, 9.0
    assert 0.7 * share <= false_share(TIME, velocity) <= 2.2 * share + 0.02


def test_a_limit_is_told_from_the_crests_of_a_rounded_wave():
    wave = np.round(0.6 * np.sin(TIME), 2)
    assert not at_the_limit(wave).any()
    assert (at_the_limit(wave.clip(-0.48, 0.48)) == (np.abs(wave) >= 0.48)).all()


def test_outliers_are_found_where_most_samples_are_equal():
    velocity = np.r_[np.full(70, 1.0), np.tile([0.99, 1.01], 15), 2.0, np.nan]
    assert np.flatnonzero(outliers(velocity, 6)).tolist() == [100]


@pytest.mark.parametrize("gain", [1 / 3, 1, 3])
@pytest.mark.parametrize("share", [0, 0.3, 1])
def test_a_wave_is_recovered_from_noise_with_its_gain(gain, share):
    rng = np.random.default_rng(0)
    reference = 0.1 * np.exp(0.7j * np.arange(0, 90, 0.05))
    flow = gain * (0.02 + (np.exp(0.3j) * reference).real + rng.normal(0, 0.02, reference.size))
    noise = rng.uniform(-0.48, 0.48, flow.size)
    match = match_wave(np.where(rng.random(flow.size) < share, flow, noise), reference)
    if share == 0:
        assert match.evidence < 25
    else:
        assert match.evidence > 100
        assert match.response == pytest.approx(gain * np.exp(0.3j), 0.08)
        assert match.signal.mean() == pytest.approx(share, abs=0.05)
