import numpy as np
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st

from seatrial.theory.boundary_layer import (
    apparent_roughness,
    grant_madsen,
    mean_current,
    ripple_roughness,
    wave_profile,
)

# Trowbridge & Agrawal (1995): u∞, ω, z0, u*cw, δcw, u*c.
GLIMPSES = [
    (0.158, 0.69, 0.00044, 0.0231, 0.0268, 0.0099),
    (0.3551, 1.00, 0.00029, 0.0429, 0.0344, 0.0180),
]


def test_grant_madsen_matches_reference(reference):
    for row in reference["grant_madsen"]:
        layer = grant_madsen(row["orbital_velocity"], row["frequency"], row["z0"])
        assert layer.friction_velocity == pytest.approx(row["friction_velocity"], 1e-4)
        assert layer.thickness == pytest.approx(row["thickness"], 1e-4)


@pytest.mark.parametrize(("speed", "omega", "z0", "friction", "thickness", "current"), GLIMPSES)
def test_published_glimpses(speed, omega, z0, friction, thickness, current):
    layer = grant_madsen(speed, omega / (2 * np.pi), z0)
    assert layer == pytest.approx((friction, thickness), 0.01)
    assert apparent_roughness(current, z0, layer) == pytest.approx(0.005, 0.15)


@given(st.floats(1e-4, 5), st.floats(0.01, 5), st.floats(1e-7, 0.1))
def test_friction_velocity_solves_the_kelvin_form(speed, frequency, z0):
    layer = grant_madsen(speed, frequency, z0)
    modulus = abs(scipy.special.kelvin(2 * np.sqrt(2 * z0 / layer.thickness))[1])
    assert layer.friction_velocity == pytest.approx(0.2 * speed / modulus, 1e-6)


def test_arguments_broadcast_and_calm_water_has_no_layer():
    layer = grant_madsen([[0.0], [0.3], [np.nan]], [0.1, 0.2], 3e-4)
    assert layer.thickness.shape == (3, 2)
    assert (layer.thickness[0] == 0).all()
    assert np.isnan(layer.thickness[2]).all()


def test_profile_is_the_kelvin_form_and_stops_at_the_bed():
    z, scale = np.geomspace(5e-4, 0.2, 20), 0.4 * 0.0231 / 0.69
    kelvin = scipy.special.kelvin(2 * np.sqrt(np.append(z, 4.4e-4) / scale))[1]
    profile = wave_profile(z, 0.69 / (2 * np.pi), 4.4e-4, 0.0231)
    assert profile == pytest.approx(1 - kelvin[:-1] / kelvin[-1], abs=1e-7)
    assert (wave_profile([-0.01, 0, 4.4e-4], 0.1, 4.4e-4, 0.0231) == 0).all()


def test_current_carries_one_stress_through_both_eddy_viscosities():
    layer = grant_madsen(0.158, 0.11, 4.4e-4)
    z = np.array([0.005, 0.1])
    above, below = (mean_current(z + dz, -0.01, 4.4e-4, layer) for dz in (1e-7, -1e-7))
    viscosity = 0.4 * z * [layer.friction_velocity, 0.01]
    assert viscosity * (above - below) / 2e-7 == pytest.approx(-(0.01**2), 1e-6)
    outer = -0.01 / 0.4 * np.log(0.1 / apparent_roughness(-0.01, 4.4e-4, layer))
    assert above[1] == pytest.approx(outer, 1e-5)


def test_without_waves_the_current_is_logarithmic():
    calm = grant_madsen(0, 0.1, 1e-3)
    assert mean_current([0, 1.0], 0.02, 1e-3, calm) == pytest.approx([0, 0.05 * np.log(1e3)])
    assert apparent_roughness(0.02, 1e-3, calm) == pytest.approx(1e-3)


def test_ripples_of_the_published_size_give_the_published_roughness():
    assert ripple_roughness([0.007, 0.005], 0.1) == pytest.approx([0.00044, 0.00029], 0.15)
