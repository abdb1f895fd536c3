import numpy as np
import pytest

from seatrial import theory


def test_stress_matches_reference(reference):
    for row in reference["wave_shear_stress"]:
        arguments = {key: value for key, value in row.items() if key != "uw"}
        assert theory.wave_shear_stress(**arguments) == pytest.approx(row["uw"], 1e-4)


@pytest.mark.parametrize("q", [0.01, 0.5, 1.15, 1.25, 3.0])
def test_slope_term_at_the_bed_and_surface(q):
    omega = np.sqrt(9.81 * q / 5 * np.tanh(q))
    bed, surface = theory.wave_shear_stress(omega / 2 / np.pi, [0, 5], 5, 0.3, slope=0.02)
    assert bed == pytest.approx(0.02 * (0.3 * omega / np.sinh(q)) ** 2 / 2)
    assert surface / bed == pytest.approx((1 - q * np.tanh(q)) / (1 + 2 * q / np.sinh(2 * q)) ** 2)
    assert (surface > 0) == (q < 1.2)


def test_shallow_limit_and_deep_water():
    bed, surface = theory.wave_shear_stress(0, [0, 3], 3, 0.5, slope=0.03)
    assert surface / bed == pytest.approx(0.25)
    assert theory.wave_shear_stress(15, 3, 3, 0.5, 0.03, 0.05, 1) == 0


def test_stress_agrees_with_the_orbital_velocities():
    z = np.linspace(0, 3, 7)
    u, w = theory.velocity_transfer(0.1, z, 3, 0.001)
    expected = 0.5**2 / 2 * (u * w.conj()).real
    assert theory.wave_shear_stress(0.1, z, 3, 0.5, 0.001) == pytest.approx(expected, 1e-4)


def test_friction_is_negative_and_breaking_is_linear():
    z = np.linspace(0, 3, 7)
    assert (theory.wave_shear_stress([[0.05], [0.3]], z, 3, 0.5, friction_factor=0.05) < 0).all()
    breaking = theory.wave_shear_stress(0.1, z, 3, 0.5, breaker=1)
    assert breaking[-1] > 0
    assert breaking == pytest.approx(breaking[-1] * z / 3)


def test_dissipation_gives_the_shallow_water_surface_stress():
    # Deigaard & Fredsøe's limits, as quoted by Zou, Bowen & Hay: ∓D/(2ρc).
    scale = 2 * 1025 * np.sqrt(9.81 * 3)
    assert theory.wave_shear_stress(0.001, 3, 3, 0.5, friction_factor=0.05) == pytest.approx(
        -theory.friction_dissipation(0.001, 3, 0.5, 0.05) / scale, 1e-3
    )
    assert theory.wave_shear_stress(0.001, 3, 3, 0.5, breaker=1) == pytest.approx(
        theory.breaking_dissipation(0.001, 3, 0.5) / scale, 1e-3
    )


def test_breaking_height_limits():
    assert theory.breaking_height(0, 2, gamma=0.6) == pytest.approx(1.2)
    assert theory.breaking_height(1, 100) / (9.81 / (2 * np.pi)) == pytest.approx(0.14, abs=0.001)


def test_blocking_gives_the_published_value_and_changes_sign():
    _, _, w = theory.sphere_blocking([-0.15, 0.15], 0.3, 0.15, 0.85)
    assert w == pytest.approx([-0.0065, 0.0065], abs=5e-5)


def test_no_flow_crosses_the_bed_or_the_sphere():
    assert theory.sphere_blocking(0.2, 0, 0.15, 0.85, y=0.1)[2] == pytest.approx(0)
    x, y, z = 0.15 * np.array([2, 1, 2]) / 3
    u, v, w = theory.sphere_blocking(x, 100 + z, 0.15, 100, y)
    assert (1 + u) * x + v * y + w * z == pytest.approx(0, abs=1e-9)
    with pytest.raises(ValueError, match="inside the sphere"):
        theory.sphere_blocking(0.1, 0.85, 0.15, 0.85)
