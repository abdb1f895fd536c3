"""Intervals of results that a few waves make, against distributions that are known exactly."""

import numpy as np
import pytest
import scipy

from seatrial.pipeline.kernels.direction import orbital_motion
from seatrial.pipeline.kernels.phase import rms_without_noise
from seatrial.pipeline.kernels.uncertainty import Estimate, uneven_factor, upper_reach


@pytest.mark.parametrize("power", [1, 2])
def test_the_upper_reach_is_the_end_of_the_chi_square_interval(power):
    dof, value = 12, 0.3
    first_order = Estimate(value, 1.96 * value * power / np.sqrt(2 * dof))
    upper = value * (dof / scipy.stats.chi2.ppf(0.025, dof)) ** (power / 2)
    assert upper_reach(first_order, power).ci == pytest.approx(upper - value)


def test_the_upper_reach_of_what_is_exact_unknown_or_zero():
    found = upper_reach(Estimate(np.array([1.0, 1.0, np.nan, 0.0]), np.array([0, np.nan, 1, 0.2])))
    np.testing.assert_allclose(found.ci, [0, np.nan, np.nan, 0.2], atol=1e-4)


def test_a_narrow_peak_has_fewer_degrees_of_freedom():
    peak = np.zeros(80)
    peak[20:24] = 1
    t = scipy.stats.t.ppf
    assert uneven_factor(peak) == pytest.approx(t(0.975, 4) / t(0.975, 7))
    assert uneven_factor(np.ones(80)) == uneven_factor(np.zeros(80) + 3) == pytest.approx(1)


def test_white_noise_is_left_out_of_the_turbulent_rms():
    rng, size = np.random.default_rng(0), 2**16
    frequency = np.fft.rfftfreq(16 * size, 1 / 16)  # sampled at points, so the tail is aliased
    lines = (
        rng.normal(size=(len(frequency), 2)) @ [1, 1j] * (1 + (frequency / 0.01) ** 2) ** (-5 / 12)
    )
    eddies = np.fft.irfft(lines)[::16]
    found = rms_without_noise(eddies / eddies.std() + 2 * rng.normal(size=size))
    assert abs(found.value - 1) < found.ci < 0.15


def test_white_noise_is_left_out_of_the_minor_axis():
    rng, time = np.random.default_rng(0), np.arange(2**14) / 4
    waves = np.outer([1, 0], np.cos(np.pi * time / 4)) + np.outer(
        [0, 0.2], np.cos(np.pi * time / 8)
    )
    flow = waves + 0.2 * rng.normal(size=waves.shape)
    plain, clean = (orbital_motion(flow, 4, (0.04, 0.6), denoise).axis for denoise in (False, True))
    assert plain.minor / plain.major > 0.055
    assert clean.minor / clean.major == pytest.approx(0.2**2, rel=0.05)
