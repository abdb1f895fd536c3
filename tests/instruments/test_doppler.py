"""The statistical estimator, held to the one that generates every pulse."""

import numpy as np
import pytest
import scipy

from seatrial.instruments import doppler

DRAWS, PAIRS = 40_000, 9


def estimates(coherence, snr_db, phase=0.4, static_db=None, pairs=PAIRS):
    power = np.array([[10 ** (snr_db / 10)]])
    static = 0 * power if static_db is None else power * 10 ** (static_db / 10)
    echo = doppler.Echo(np.full((1, DRAWS), phase), np.full((1, DRAWS), coherence), power, static)
    rng = np.random.default_rng(0)
    return [f(echo, pairs, rng) for f in (doppler.statistical_estimate, doppler.pulse_estimate)]


def spread(estimate, phase=0.4):
    return scipy.stats.iqr(doppler.wrapped(estimate.phase - phase, np.pi), scale="normal")


def test_pulses_have_the_variance_of_miller_and_rochwarger():
    """For many pairs of an echo whose correlation is ρ^lag, and no receiver noise."""
    rho, pairs = 0.9, 200
    _, pulse = estimates(rho, 80, pairs=pairs)
    assert pulse.phase.mean() == pytest.approx(0.4, abs=1e-3)
    assert pulse.phase.var() == pytest.approx((1 - rho**2) / (2 * pairs * rho**2), rel=0.08)


@pytest.mark.parametrize("snr_db", [10, 27])
@pytest.mark.parametrize("coherence", [0.6, 0.8, 0.95, 0.995])
def test_noise_against_correlation_is_that_of_the_pulses(coherence, snr_db):
    fast, pulse = estimates(coherence, snr_db)
    assert spread(fast) == pytest.approx(spread(pulse), rel=0.1)
    assert fast.correlation.mean() == pytest.approx(pulse.correlation.mean(), abs=0.03)


def test_noise_grows_as_correlation_falls():
    for which in zip(*(estimates(rho, 27) for rho in (0.995, 0.95, 0.8, 0.6)), strict=True):
        assert np.all(np.diff([spread(estimate) for estimate in which]) > 0)


@pytest.mark.parametrize("static_db", [0, 10])
@pytest.mark.parametrize("phase", [0.3, 1.0, 2.0])
def test_bed_echo_bias_is_that_of_the_pulses(phase, static_db):
    fast, pulse = (e.phase.mean() for e in estimates(0.97, 27, phase, static_db))
    assert 0 < pulse < 0.55 * phase
    assert fast == pytest.approx(pulse, abs=0.05 * phase)
