import numpy as np
import pytest
from scipy.special import ellipe, ellipk

from seatrial.pipeline.kernels.pressure import surface_from_pressure, velocity_per_head
from seatrial.records.errors import InputError
from seatrial.theory import pressure_transfer, velocity_transfer

TIME = np.arange(8192) / 8


def test_a_wave_on_a_rising_tide_is_restored():
    wave, tide = 0.5 * np.cos(2 * np.pi * 0.17 * TIME + 1), 2e-4 * (TIME - TIME.mean())
    head = 9.5 + tide + wave * pressure_transfer(0.17, 0.5, 10).real
    surface = surface_from_pressure(head, 8, 0.5)
    assert surface.depth == pytest.approx(10, 1e-4)
    assert surface.elevation[160:-160] == pytest.approx((wave + tide)[160:-160], abs=5e-3)


@pytest.mark.parametrize("cutoff", [None, 4.0])
def test_noise_is_amplified_no_more_than_the_recorded_gain(cutoff):
    head = 10 + np.random.default_rng(0).normal(0, 1e-3, TIME.size)
    surface = surface_from_pressure(head, 8, 0, cutoff=cutoff)
    assert surface.gain == pytest.approx(10)
    assert pressure_transfer(surface.cutoff, 0, 10) == pytest.approx(0.1, 1e-3)
    assert surface.elevation.std() < 0.0101
    dropped = surface_from_pressure(head, 8, 0, cutoff=cutoff, above_cutoff="drop")
    assert dropped.elevation.std() < 0.0015


@pytest.mark.parametrize("head", [[1, np.nan, 1], [-1, -1, -1]])
def test_gaps_and_a_dry_sensor_are_refused(head):
    with pytest.raises(InputError):
        surface_from_pressure(head, 8, 0.1)


def test_velocity_per_head_is_the_ratio_of_the_two_transfers():
    f = np.array([0.05, 0.2, 0.4])
    expected = velocity_transfer(f, 0.2, 6)[0] / pressure_transfer(f, 0.9, 6)
    assert velocity_per_head(f, 6, 0.9, 0.2) == pytest.approx(expected)


def test_oceanlyz_bursts(field_data):
    pressure = np.loadtxt(field_data / "oceanlyz-pressure" / "waterpressure_5burst.csv")
    found = [surface_from_pressure(p / 9810, 10, 0.05, cutoff=0.5) for p in pressure.reshape(5, -1)]
    assert [s.depth for s in found] == pytest.approx([1.049, 1.077, 1.107, 1.131, 1.154], 0.01)
    heights = [4 * s.elevation.std() for s in found]
    assert heights == pytest.approx([0.316, 0.330, 0.346, 0.345, 0.361], 0.03)


def test_the_harmonics_of_a_cnoidal_wave_are_not_taken_as_free():
    """They all travel at the one speed of Korteweg and de Vries's solution."""
    depth, height, m = 2.0, 1.2, 0.9995
    whole, second = ellipk(m), ellipe(m)
    length = 4 * whole * depth * np.sqrt(m * depth / (3 * height))
    speed = np.sqrt(9.81 * depth) * (1 + height / depth / m * (1 - m / 2 - 1.5 * second / whole))
    n = np.arange(1, 25)[:, None]
    nome = np.exp(-np.pi * ellipk(1 - m) / whole)
    terms = 2 * height * np.pi**2 / (m * whole**2) * n * nome**n / (1 - nome ** (2 * n))
    terms = terms * np.cos(2 * np.pi * n * speed / length * TIME)
    surface = terms.sum(axis=0)
    head = depth + np.sum(terms / np.cosh(2 * np.pi * n * depth / length), axis=0)
    free, bound = (surface_from_pressure(head, 8, 0, bound_harmonics=b) for b in (False, True))
    assert np.ptp(surface) == pytest.approx(height, 0.01)
    assert free.elevation.std() > 1.05 * surface.std()
    assert bound.elevation.std() == pytest.approx(surface.std(), 0.03)
