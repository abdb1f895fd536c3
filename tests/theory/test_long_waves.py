import numpy as np
import pytest
import scipy

from seatrial.theory import group_speed, phase_speed, wavenumber
from seatrial.theory.long_waves import forced_long_wave, shoaling_exponent

CARRIER, GROUP, SLOPE = 3.2 / (2 * np.pi), 0.8 / (2 * np.pi), 0.025


def slope_lag_factor(frequency, depth):
    """f(kh) of Appendix A. Far from resonance the phase lag is −slope·f/(Kh), with K = Δω/c_g."""
    q = wavenumber(frequency, depth) * depth
    t = np.tanh(q)
    sech2 = 1 - t**2
    g1 = (t + q * sech2) ** 2 / (4 * q * t)
    g2 = sech2 * (1 - q * t)
    g3 = t + 2 * q * sech2
    g4 = -q / (2 * t) * sech2 * (t**3 + 2 * t * sech2 + q * sech2**2)
    return -(2 + g2 + 4 * ((g1 - g2) / (1 - g1) - g4 / g3)) / (2 * (1 - g1))


def plane(depth, model, slope=SLOPE):
    return forced_long_wave(1e-4, CARRIER, GROUP, -np.asarray(depth) / slope, depth, model)


def test_matches_reference(reference):
    for row in reference["long_wave_aer"]:
        depth = [row["start_depth"], row["depth"]]
        evolved, local = plane(depth, "aer"), plane(depth, "ler")
        ratio = evolved.amplitude[1] / local.amplitude[1]
        assert ratio == pytest.approx(row["amplitude_over_ler"], 1e-3)
        assert evolved.phase_lag[1] / np.pi == pytest.approx(row["lag_over_pi"], 1e-3)
        assert slope_lag_factor(CARRIER, row["depth"]) == pytest.approx(row["f_of_kh"], 1e-4)


def test_evolution_stays_near_the_exact_response_and_equilibrium_does_not():
    depth = np.concatenate([[6], np.linspace(2, 0.1, 39)])
    exact, evolved = plane(depth, "elr"), plane(depth, "aer")
    assert evolved.amplitude == pytest.approx(exact.amplitude, 0.04)
    assert evolved.phase_lag == pytest.approx(exact.phase_lag, abs=0.04 * np.pi)
    assert plane(depth, "ler").amplitude[-1] / exact.amplitude[-1] == pytest.approx(6, abs=0.5)


def test_exact_response_is_the_hankel_solution():
    h = np.linspace(3, 0.1, 20001)
    x, speed = -h / SLOPE, group_speed(CARRIER, h)
    running = lambda y: scipy.integrate.cumulative_trapezoid(y, x, initial=0)  # noqa: E731
    carrier = np.exp(1j * running(0.8 / speed))
    stress = -9.81 * (2 * speed / phase_speed(CARRIER, h) - 0.5) * 1e-4 * speed[0] / speed * carrier
    source = np.gradient(np.gradient(stress, x, edge_order=2), x, edge_order=2)
    z = 2 * 0.8 * np.sqrt(h / 9.81) / SLOPE
    first, second = scipy.special.hankel1(0, z), scipy.special.hankel2(0, z)
    scale = np.pi / (2j * 9.81 * SLOPE)
    particular = scale * (second * running(first * source) - first * running(second * source))

    found = plane(h, "elr")
    rest = -found.amplitude * np.exp(1j * found.phase_lag) * carrier - particular
    free = np.column_stack([first, second])
    misfit = rest - free @ np.linalg.lstsq(free, rest)[0]
    assert np.abs(misfit).max() < 1e-3 * found.amplitude.max()


def test_corrected_equilibrium_has_the_lag_of_the_appendix():
    depth = np.linspace(3, 1, 5)
    expected = (
        -1e-3 * slope_lag_factor(CARRIER, depth) * group_speed(CARRIER, depth) / (0.8 * depth)
    )
    assert plane(depth, "lerc", 1e-3).phase_lag == pytest.approx(expected, 1e-3)


@pytest.mark.parametrize("model", ["ler", "lerc", "aer", "elr"])
def test_a_flat_bed_gives_the_bound_wave_of_longuet_higgins_and_stewart(model):
    speed = group_speed(CARRIER, 0.7)
    bound = 9.81e-4 * (2 * speed / phase_speed(CARRIER, 0.7) - 0.5) / (9.81 * 0.7 - speed**2)
    wave = forced_long_wave([1e-4] * 3, CARRIER, GROUP, [0, 7, 40], 0.7, model)
    assert wave.amplitude == pytest.approx(bound, 1e-3)
    assert wave.phase_lag == pytest.approx(0, abs=1e-3)


def test_shoaling_exponents():
    depth = np.geomspace(2, 0.002, 200)
    assert shoaling_exponent(depth**-0.25, depth) == pytest.approx(0.25)
    assert shoaling_exponent(plane(depth, "ler").amplitude, depth)[-1] == pytest.approx(2.5, 0.01)
    assert shoaling_exponent(plane(depth, "aer").amplitude, depth)[-1] < 1.5
    assert np.isnan(shoaling_exponent([1, 2], [3, 3])).all()
    with pytest.raises(ValueError, match="ler, lerc, aer, elr"):
        plane(depth, "exact")
