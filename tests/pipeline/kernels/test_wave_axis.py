import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seatrial.pipeline.kernels.direction import (
    frequency_moments,
    principal_axis,
    separation_transfer,
)


@given(st.floats(-89, 89))
def test_axis_and_spread_of_a_normal_fan(direction):
    angle = np.radians(direction + np.random.default_rng(0).normal(0, 18, 20000))
    u, v = np.cos(angle), np.sin(angle)
    axis = principal_axis(u @ u, v @ v, u @ v)
    assert (axis.direction, axis.spread) == pytest.approx((direction, 18), abs=0.4)


def test_moments_of_a_flat_band_on_an_uneven_grid():
    frequency = np.geomspace(0.1, 0.3, 200)
    assert frequency_moments(frequency, np.ones(200)) == pytest.approx((0.2, 1 / 12), 1e-3)


def test_a_sensor_down_wave_lags_and_an_alongshore_axis_lags_less():
    long_crested = separation_transfer(0.14, (0.7, 0), 60, 0, 0)
    assert long_crested == pytest.approx(np.exp(-0.049j))
    angle = np.radians(np.random.default_rng(0).normal(20, 18, 200000))
    expected = np.average(np.exp(-0.098j * np.cos(angle)), weights=np.sin(angle) ** 2)
    assert separation_transfer(0.14, (0.7, 0), 20, 18, 90) == pytest.approx(expected, 3e-4)
