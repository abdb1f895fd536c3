import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seatrial import theory
from seatrial.theory.boundary_layer import layer_profiles
from seatrial.theory.orbital import sum_coupling

TWO_DEGREES = np.tan(np.radians(2))
LAYER = {"z0": 0.00036, "friction_velocity": 0.049}


def test_wavenumber_matches_reference(reference):
    for row in reference["wavenumber"]:
        assert theory.wavenumber(row["frequency"], row["depth"]) == pytest.approx(row["k"], 1e-5)


@given(st.floats(1e-6, 100), st.floats(1e-3, 1e4))
def test_wavenumber_solves_the_dispersion_relation(frequency, depth):
    k = theory.wavenumber(frequency, depth)
    assert 9.81 * k * np.tanh(k * depth) == pytest.approx((2 * np.pi * frequency) ** 2, 1e-14, 0)


def test_group_speed_is_the_derivative_of_frequency():
    f = np.array([0.01, 0.12, 1.0])
    dk = theory.wavenumber(f + 1e-6, 3.7) - theory.wavenumber(f - 1e-6, 3.7)
    assert theory.group_speed(f, 3.7) == pytest.approx(2 * np.pi * 2e-6 / dk, 1e-7)


def test_transfer_matches_reference(reference):
    for row in reference["velocity_transfer"]:
        arguments = {key: value for key, value in row.items() if key[:2] not in ("u_", "w_")}
        for name, value in zip("uw", theory.velocity_transfer(**arguments), strict=True):
            expected = row[f"{name}_gain"] * np.exp(1j * np.radians(row[f"{name}_phase_deg"]))
            assert value == pytest.approx(expected, 1e-4), row


def test_friction_velocity_matches_reference(reference):
    for row in reference["friction_velocity"]:
        arguments = {key: value for key, value in row.items() if key != "friction_velocity"}
        assert theory.wave_friction_velocity(**arguments) == pytest.approx(
            row["friction_velocity"], 1e-4
        )


def test_published_roughness_is_nikuradses():
    assert theory.wave_friction_velocity(0.59, 0.12, 0.0108 / 30) == pytest.approx(0.052, abs=5e-4)
    assert theory.wave_friction_velocity(0.59, 0.12, 0.0108) == pytest.approx(0.096, abs=5e-4)


@pytest.mark.parametrize("layer", [{}, LAYER])
def test_zero_frequency_and_deep_water_are_ordinary(layer):
    f, z = np.array([[0.0], [15.0], [100.0]]), np.array([0.0, 0.1, 3.7])
    u, w = theory.velocity_transfer(f, z, 3.7, TWO_DEGREES, **layer)
    assert np.isfinite([u, w, theory.pressure_transfer(f, z, 3.7, TWO_DEGREES)]).all()
    assert abs(w[1, 2]) == pytest.approx(2 * np.pi * 15, 1e-3)


def test_long_wave_limit():
    u, w = theory.velocity_transfer(0, 1.0, 4.0)
    assert (u, w) == pytest.approx((np.sqrt(9.81 / 4), 0))
    assert theory.slope_parameter(0, 4.0, 0.03) == np.inf


def test_flow_follows_the_bed_and_the_surface():
    f = np.linspace(0.05, 0.5, 10)
    u, w = theory.velocity_transfer(f, 0, 3.67, 0.02)
    assert w == pytest.approx(0.02 * u, rel=0.03)  # equal to first order in slope
    assert theory.velocity_transfer(f, 3.67, 3.67, 0.02)[1] == pytest.approx(2j * np.pi * f)


def test_layer_balances_momentum():
    zeta, step = np.array([0.02, 0.3, 2.0]), 1e-6
    defect = layer_profiles(zeta, np.array(0.01), 2)[0]
    above, below = (layer_profiles(zeta + d, np.array(0.01), 2)[1] for d in (step, -step))
    assert (above - below) / (2 * step) == pytest.approx(-1j * defect, 1e-6)


def test_published_features_at_queensland_beach():
    sloping, _ = theory.velocity_transfer(0.12, 0.1, 3.67, TWO_DEGREES, **LAYER)
    flat, _ = theory.velocity_transfer(0.12, 0.1, 3.67, 0, **LAYER)
    assert np.angle(sloping / flat, deg=True) == pytest.approx(2, abs=0.5)

    f = np.linspace(0.05, 0.4, 71)
    _, low = theory.velocity_transfer(f, 0.1, 3.67, TWO_DEGREES, **LAYER)
    _, high = theory.velocity_transfer(f, 0.2, 3.67, TWO_DEGREES, **LAYER)
    assert np.angle(low[0], deg=True) == pytest.approx(10, abs=1)
    assert (np.diff(np.angle(low)) > 0).all()
    # The maximum at 20 cm is broad: its top is at 0.28 Hz, where the paper reads about 0.25.
    assert abs(high[40]) == pytest.approx(abs(high).max(), 0.02)
    assert abs(high[40]) > max(abs(high[0]), abs(high[-1]))
    assert abs(low[40]) < abs(low[0])

    z = np.linspace(0.001, 0.3, 300)
    u, w = theory.velocity_transfer(0.12, z, 3.67, TWO_DEGREES, **LAYER)
    stress = (1.1 / 4) ** 2 * (u * w.conj()).real
    assert 5e-3 < stress.max() < 7e-3
    assert z[np.argmax(stress)] < 2 * 0.4 * 0.049 / (2 * np.pi * 0.12)


@pytest.mark.parametrize("depth", [2.0, 3.7, 20.0])
def test_bound_harmonic_is_stokess(depth):
    omega, k, z = 2 * np.pi * 0.12, theory.wavenumber(0.12, depth), 0.4
    q = k * depth
    elevation = k / 4 * np.cosh(q) * (2 + np.cosh(2 * q)) / np.sinh(q) ** 3
    speed = 0.75 * omega * k / np.sinh(q) ** 4
    assert sum_coupling(0.12, 0.12, depth).elevation == pytest.approx(elevation)
    u, w = theory.bound_velocity_transfer(0.12, 0.12, z, depth)
    assert u * elevation == pytest.approx(speed * np.cosh(2 * k * z))
    assert w * elevation == pytest.approx(1j * speed * np.sinh(2 * k * z))


def test_deep_water_pair_has_the_classical_coupling():
    k1, k2 = (2 * np.pi * np.array([0.2, 0.3])) ** 2 / 9.81
    assert 2 * sum_coupling(0.2, 0.3, 1000).elevation == pytest.approx((k1 + k2) / 2)


def test_forced_and_free_harmonics_agree_near_the_bed():
    forced, _ = theory.bound_velocity_transfer(0.12, 0.12, 0.1, 3.67, TWO_DEGREES, **LAYER)
    free, _ = theory.velocity_transfer(0.24, 0.1, 3.67, TWO_DEGREES, **LAYER)
    assert forced == pytest.approx(free, rel=0.02)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"depth": 0}, "depth must be positive"),
        ({"frequency": -1}, "frequency must not be negative"),
        ({"height": -0.1}, "height must not be negative"),
        ({"z0": 0.001}, "both z0 and friction_velocity"),
    ],
)
def test_impossible_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        theory.velocity_transfer(**{"frequency": 0.1, "height": 0.1, "depth": 3, **arguments})


def test_many_heights_at_once_give_what_each_gives_alone():
    """Large arrays take their Bessel functions from a table, and single values from scipy."""
    heights, layer = np.geomspace(2e-5, 3, 200), (3.7, 0.03, 1e-5, 0.04)
    alone = np.transpose([theory.velocity_transfer(0.12, z, *layer) for z in heights])
    assert np.array(theory.velocity_transfer(0.12, heights, *layer)) == pytest.approx(
        alone, rel=1e-9
    )
