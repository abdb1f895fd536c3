"""The solver against closed forms, to none of which its constants were fitted."""

import numpy as np
import pytest
from scipy.optimize import brentq

from seatrial.synthetic import surf

G = 9.81
IDEAL = surf.Physics(friction=0, background=0)


def wave(omega, depth):
    """Wavenumber and group speed of linear theory."""
    k = brentq(lambda k: G * k * np.tanh(k * depth) - omega**2, 1e-4, 1e3)
    return k, omega / k / 2 * (1 + 2 * k * depth / np.sinh(2 * k * depth))


def omega_of(kh):
    return np.sqrt(G * kh * np.tanh(kh))


def regular(x, depth, omega, amplitude, kept, end="open", peak=None, solving=None, **options):
    """The solution, and the complex amplitude of a series at a harmonic of omega."""
    period = 2 * np.pi / omega
    frequency = (peak or omega) / (2 * np.pi)
    plan = surf.plan(x, depth, frequency, 2 * amplitude, 10 * period, end, physics=IDEAL, **options)
    start = -period * np.ceil(plan.spin_up / period)
    series = amplitude * np.cos(2 * np.pi * np.arange(32 * round(20 - start / period)) / 32)
    sea = surf.synthetic_sea(plan, series, 32 / period, start, keep_variance=False)
    solution = surf.solve(plan, sea, kept, **solving or {})
    times = np.arange(320) / 32 * period
    return solution, times, lambda series, n=1: series @ np.exp(-1j * n * omega * times) / 160


def speed_error(kh, **options):
    x = np.linspace(1, 3, 17) * 2 * np.pi / kh
    solution, times, line = regular([0, x[-1]], [1, 1], omega_of(kh), 1e-4, x, **options)
    phase = np.unwrap(np.angle(line(solution.elevation(times, x))))
    return kh / -np.polyfit(x, phase, 1)[0] - 1


@pytest.mark.parametrize("kh", [0.3, 1, 2.4, 3, 4.9])
def test_small_waves_have_the_speed_of_linear_theory(kh):
    assert abs(speed_error(kh)) < 0.01


def test_the_error_falls_with_the_square_of_the_cell():
    coarse, middle, fine = (speed_error(0.5, cells_per_wavelength=n) for n in (20, 40, 80))
    assert np.log2((coarse - middle) / (middle - fine)) == pytest.approx(2, abs=0.2)


def test_shoaling_keeps_the_energy_flux():
    omega, x = omega_of(2), np.linspace(0, 36, 7)
    solution, times, line = regular([0, 36, 40], [1, 0.1, 0.1], omega, 1e-5, x)
    speeds = np.array([wave(omega, depth)[1] for depth in 1 - x / 40])
    expected = 1e-5 * np.sqrt(speeds[0] / speeds)
    assert abs(line(solution.elevation(times, x))) == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("kh", [0.3, 1, 2, 2.5, 3])
def test_a_sensor_reads_linear_theory_at_any_height(kh):
    omega, a, z, x = omega_of(kh), 1e-4, np.array([0.02, 0.25, 0.5, 0.9]), 4 * np.pi / kh
    solution, times, line = regular([0, 1.5 * x], [1, 1], omega, a, [x])
    eta = line(solution.elevation(times, x))
    u, w = line(solution.velocity(times, x, z))
    assert abs(eta) == pytest.approx(a, rel=0.02)
    head = line(solution.head(times, x, z))
    assert head / eta == pytest.approx(np.cosh(kh * z) / np.cosh(kh), rel=0.02)
    assert u / eta == pytest.approx(omega * np.cosh(kh * z) / np.sinh(kh), rel=0.02)
    assert w / eta == pytest.approx(1j * omega * np.sinh(kh * z) / np.sinh(kh), rel=0.02)


def test_so_it_does_in_the_tail_of_the_spectrum():
    """Two layers alone would give less than half of this pressure."""
    solution, times, line = regular([0, 12], [1, 1], omega_of(3), 1e-4, [5], peak=omega_of(1.5))
    assert solution.plan.layers == 2
    ratio = line(solution.head(times, 5, 0)) / line(solution.elevation(times, 5))
    assert ratio == pytest.approx(1 / np.cosh(3), rel=0.05)


def test_water_follows_a_sloping_bed():
    omega, slope, z = omega_of(0.3), 0.05, 0.1
    solution, times, line = regular([0, 14, 20], [1, 0.3, 0.3], omega, 1e-4, [10])
    (u, _), (w, raised) = line(solution.velocity(times, 10, [0, z]))
    assert w / u == pytest.approx(slope, rel=0.02)
    # Under long waves, w goes straight from the bed's value to the surface's.
    surface = 1j * omega * line(solution.elevation(times, 10))[0]
    assert raised == pytest.approx(w + (surface - w) * z / 0.5, rel=0.03)


def second_harmonic(kh):
    """Along a flume: that of the surface over Stokes's, and that of the bed's velocity over a²."""
    x = np.linspace(1, 5, 25) * 2 * np.pi / kh
    solution, times, line = regular([0, x[-1]], [1, 1], omega_of(kh), 0.01, x)
    eta, u = solution.elevation(times, x), solution.free_stream(times, x)
    stokes = kh / 4 * np.cosh(kh) * (2 + np.cosh(2 * kh)) / np.sinh(kh) ** 3
    return line(eta, 2) / line(eta) ** 2 / stokes, line(u, 2) / line(eta) ** 2


@pytest.mark.parametrize("kh", [0.6, 1])
def test_the_second_harmonic_is_that_of_stokes(kh):
    """A wrong one would beat along the flume with the free wave that made up the difference."""
    surface, second = second_harmonic(kh)
    assert np.mean(surface) == pytest.approx(1, rel=0.05)
    assert surface == pytest.approx(1, rel=0.2)
    # A bound harmonic is felt at the bed, where a free one of its frequency would not be.
    bed = 3 * omega_of(kh) * kh / (4 * np.sinh(kh) ** 4)
    assert np.mean(second) == pytest.approx(bed, rel=0.15)


def test_its_error_in_deeper_water_falls_with_the_square_of_the_layer(monkeypatch):
    """Two layers, which the plan chooses at this kh, are 7% short."""
    two = abs(1 - second_harmonic(1.5)[0].mean())
    monkeypatch.setattr(surf.planning, "_TWO_LAYERS_KH", 0)
    three = abs(1 - second_harmonic(1.5)[0].mean())
    assert three < 0.05
    assert np.log(two / three) / np.log(3 / 2) == pytest.approx(2, abs=0.2)


def solitary(x, depth, height, duration, kept, end, **options):
    """Its crest enters at time 0, in water 1 m deep."""
    speed, k = np.sqrt(G * (1 + height)), np.sqrt(0.75 * height / (1 + height))
    plan = surf.plan(x, depth, k * speed / 4, height, duration, end, physics=IDEAL, **options)
    times = (np.arange(plan.steps) + 0.5) * plan.time_step - plan.spin_up
    eta, at_face = (
        height / np.cosh(np.clip(k * (place - speed * times), -50, 50)) ** 2
        for place in (0, plan.faces[0])
    )
    sea = surf.Incident(eta, np.tile(speed * at_face / plan.layers, (plan.layers, 1)))
    return surf.solve(plan, sea, kept)


def test_a_solitary_wave_keeps_its_height_and_speed():
    times = np.arange(0, 30, 0.005)
    eta = solitary([0, 90], [1, 1], 0.2, 30, [30, 80], "open").elevation(times, [30, 80])
    first, second = eta.max(axis=1)
    assert first == pytest.approx(0.2, rel=0.05) and second == pytest.approx(first, rel=0.02)
    speed = 50 / np.diff(times[eta.argmax(axis=1)])
    assert speed == pytest.approx(np.sqrt(G * (1 + first)), rel=0.005)


def test_a_solitary_wave_runs_up_as_synolakis_found():
    height, run = 0.0185, 19.85
    x = 40 + run * (1 + np.linspace(0, 0.12, 121))
    profile = [0, 40, 40 + 1.2 * run], [1, 1, -0.2]
    solution = solitary(*profile, height, 40, x, "beach", cells_per_wavelength=160)
    wet = solution.depth(np.arange(0, 40, 0.05), x).any(axis=1)
    expected = 2.831 * np.sqrt(run) * height**1.25
    assert -solution.still_depth(x[wet][-1]) == pytest.approx(expected, rel=0.1)


def test_still_water_stays_still_over_a_bar():
    x, times = np.linspace(0, 85, 18), np.linspace(0, 50, 30)
    plan = surf.plan([0, 40, 50, 60, 100], [4, 2, 0.5, 2, -1], 0.2, 0.5, 50)
    solution = surf.solve(plan, surf.synthetic_sea(plan, np.zeros(100), 2), x)
    assert np.abs(solution.velocity(times, x, 0.01)).max() < 1e-10
    assert np.abs(solution.elevation(times, x)).max() < 1e-6


def test_no_water_is_lost_in_breaking_or_in_the_swash():
    plan = surf.plan([0, 40, 50, 60, 100], [4, 2, 0.8, 2, -1], 0.2, 1.2, 100)
    times = (np.arange(plan.steps) + 0.5) * plan.time_step - plan.spin_up
    flux = np.where(times < -10, 3.5 * np.sin(0.4 * np.pi * (times + plan.spin_up)) + 0.02, 0)
    sea = surf.Incident(0 * flux, np.array([flux, flux]) / 2)
    means = surf.solve(plan, sea, [0], absorption=0).means
    gained = (means.level + np.minimum(plan.depth, 0)) @ np.diff(plan.faces)
    assert means.breaking.any()
    assert gained == pytest.approx(flux.sum() * plan.time_step, rel=1e-9)


def incoming_and_outgoing(kh, end, **options):
    x = np.linspace(1, 2, 20) * 2 * np.pi / kh
    solution, times, line = regular([0, 3.2 * x[0]], [1, 1], omega_of(kh), 1e-4, x, end, **options)
    both = np.exp(1j * kh * np.outer(x, [-1, 1]))
    return np.abs(np.linalg.lstsq(both, line(solution.elevation(times, x)))[0]) / 1e-4


@pytest.mark.parametrize("kh", [0.3, 2])
@pytest.mark.parametrize(
    ("end", "reflection", "expected"), [("open", 1, 0), ("wall", 1, 1), ("wall", 0.4, 0.4)]
)
def test_each_end_returns_its_share_and_the_boundary_absorbs_it(kh, end, reflection, expected):
    found = incoming_and_outgoing(kh, end, reflection=reflection)
    assert found == pytest.approx([1, expected], abs=0.04)


def test_long_waves_leave_by_an_open_end_too():
    x = np.linspace(0, 60, 20)
    solution, times, line = regular([0, 60], [1, 1], omega_of(0.1), 1e-4, x, peak=omega_of(1))
    assert abs(line(solution.elevation(times, x))) == pytest.approx(1e-4, rel=0.03)
