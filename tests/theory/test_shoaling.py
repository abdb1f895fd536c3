import numpy as np
import pytest
import scipy

from seatrial.theory import group_speed, phase_speed, shoaling, wavenumber
from seatrial.theory.transect import travel_time


def test_set_down_matches_reference_and_limits(reference):
    for row in reference["set_down"]:
        level = shoaling.set_down(row["amplitude"], row["frequency"], row["depth"])
        assert level == pytest.approx(row["level"], 1e-5)
    assert shoaling.set_down(0.2, [0, 20], 2) == pytest.approx([-(0.2**2) / 8, 0])


def test_ripple_shoaling_matches_reference(reference):
    for row in reference["ripple_shoaling"]:
        depth = np.array([row["start_depth"], row["depth"]])
        amplitude = shoaling.shoaled_amplitude(
            row["start_amplitude"],
            row["frequency"],
            -depth / row["slope"],
            depth,
            ripple_constant=row["P"],
            density_ratio=row["density_ratio"],
        )
        assert amplitude[-1] == pytest.approx(row["amplitude"], 1e-4)


def test_published_shelf_numbers():
    number = shoaling.ripple_friction_number(0.65, 20, 1.3e-3, 0.08, 0.8)
    assert number == pytest.approx(3.2)
    # The paper's rise in a/h of 1.6 is reached at the shoreline; at 12 m it is only 1.20.
    y = np.array([1e-9, 0.6])
    assert shoaling.ripple_shoaling(y, number) / y == pytest.approx([1.5625, 1.205], abs=0.03)
    assert shoaling.unbroken_slope(0.21, 1) == pytest.approx(6.7e-3, abs=1e-4)


@pytest.mark.parametrize(
    ("law", "power", "threshold"),
    [
        (shoaling.ripple_shoaling, 0, 1),  # amplitude
        (shoaling.ripple_shoaling, 0.5, 3),  # the root of set-down
        (shoaling.ripple_shoaling, 1, 5),  # a/h
        (shoaling.layer_shoaling, 0, 1),
        (shoaling.layer_shoaling, 1, 5),
    ],
)
def test_thresholds(law, power, threshold):
    y = np.linspace(1, 0.05, 2000)
    assert np.all(np.diff(law(y, 1.02 * threshold) / y**power) < 0)
    assert np.any(np.diff(law(y, 0.98 * threshold) / y**power) > 0)


def test_closed_laws_are_the_shallow_limit_of_the_energy_balance():
    depth, slope, f = np.linspace(2, 0.2, 7), 1e-3, 0.002
    number = 0.8 * 2 * np.pi * f * 0.5 / (slope * np.sqrt(9.81 * 2))  # eq. 6.7
    found = shoaling.shoaled_amplitude(0.1, f, -depth / slope, depth, 0.5, density_ratio=0.8)
    assert found == pytest.approx(0.1 * shoaling.layer_shoaling(depth / 2, number), 1e-3)
    number = shoaling.ripple_friction_number(0.1, 2, slope)
    found = shoaling.shoaled_amplitude(0.1, f, -depth / slope, depth, ripple_constant=0.08)
    assert found == pytest.approx(0.1 * shoaling.ripple_shoaling(depth / 2, number), 1e-3)
    assert shoaling.ripple_shoaling(1 / 16, 0) == pytest.approx(2)


def test_set_down_closes_the_momentum_balance_over_a_rough_barred_bed():
    x = np.linspace(0, 8000, 4001)
    h = 20 - 1.5e-3 * x + 2 * np.sin(x / 700)
    a = shoaling.shoaled_amplitude(0.8, 0.1, x, h, 0.01, 0.08, 0.8)
    thickness = 0.01 + shoaling.ripple_layer_thickness(a, 0.1, h)
    stress = shoaling.layer_dissipation(a, 0.1, h, thickness, 0.8) / phase_speed(0.1, h)  # eq. 5.3
    force = np.gradient(shoaling.radiation_stress(a, 0.1, h), x, edge_order=2) + stress
    rise = scipy.integrate.cumulative_trapezoid(-force / (1025 * 9.81 * h), x, initial=0)
    level = shoaling.set_down(a, 0.1, h)
    assert rise == pytest.approx(level - level[0], abs=1e-6)


def test_the_layers_loss_matches_the_stress_of_its_drift_on_the_bed():
    a, f, h, delta, ratio = 0.5, 0.1, 10, 0.02, 0.8
    speed = ratio * a * 2 * np.pi * f / np.sinh(wavenumber(f, h) * h)
    z, c = 1e-7 / delta, phase_speed(f, h)
    drift = speed**2 / (4 * c) * (5 - 8 * np.exp(-z) * np.cos(z) + 3 * np.exp(-2 * z))  # eq. 5.2
    viscous = 1025 / ratio * np.pi * f * delta**2 * drift / 1e-7
    assert shoaling.layer_dissipation(a, f, h, delta, ratio) / c == pytest.approx(viscous, 1e-4)


def test_travel_time():
    assert travel_time([0, 90], [1, 0.1])[1] == pytest.approx(
        200 * (1 - 0.1**0.5) / 9.81**0.5, 1e-5
    )
    assert travel_time([0, 10], 2, 0.5)[1] == pytest.approx(10 / group_speed(0.5, 2))
    with pytest.raises(ValueError, match="increase shoreward"):
        travel_time([1, 0], [1, 2])
