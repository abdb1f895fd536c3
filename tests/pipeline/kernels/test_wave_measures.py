"""Zero crossings, mean periods, bands and direction, against closed forms and repeated seas."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seatrial.pipeline import individual_waves, orbits
from seatrial.pipeline.kernels.direction import folded, mean_direction
from seatrial.pipeline.kernels.wave_statistics import surface_statistics

SIZE, RATE = 4096, 2.0
TIME = np.arange(SIZE) / RATE
FREQUENCY = np.fft.rfftfreq(SIZE, 1 / RATE)
FLAT = (FREQUENCY >= 0.05) & (FREQUENCY < 0.2)  # a spectrum of 1 m²/Hz


def lines(count, seed=0):
    """Fourier lines of `count` Gaussian seas with that spectrum."""
    parts = np.random.default_rng(seed).standard_normal((2, count, len(FREQUENCY)))
    return (parts[0] + 1j * parts[1]) * FLAT * np.sqrt(FREQUENCY[1]) * SIZE / 2


def covers(values, intervals, truth):
    """Whether 95% intervals hold the truth about as often as they should, in 200 draws."""
    return 0.89 <= np.mean(np.abs(values - truth) <= intervals) <= 0.995


def test_a_coarsely_sampled_sinusoid_has_its_height_and_period():
    waves = individual_waves(0.5 * np.sin(2 * np.pi * TIME / 4.3), RATE)
    assert waves.height == pytest.approx(1, rel=0.01)
    assert waves.period == pytest.approx(4.3, rel=0.005)
    assert len(waves.height) == int((TIME[-1] - 4.3 / 2) / 4.3)


def test_noise_at_the_crossings_makes_no_waves():
    time = np.arange(20_000) / 200
    noisy = np.sin(time) + np.random.default_rng(0).normal(0, 0.005, len(time))
    assert individual_waves(noisy, 200).period == pytest.approx(2 * np.pi, rel=0.01)


def test_heights_of_the_highest_third():
    heights = np.tile([1.0, 2, 3], 10)
    record = np.outer(heights / 2, -np.sin(np.arange(40) * np.pi / 20)).ravel()
    third, rms, period, _ = individual_waves(np.r_[0.1, record, -0.1], 4).statistics().value
    assert (third, rms, period) == pytest.approx((3, np.sqrt(14 / 3), 10), rel=0.01)


def test_the_energy_period_does_not_depend_on_the_segments():
    sea = np.sin(2 * np.pi * TIME / 14) + np.sin(2 * np.pi * TIME / 5)
    found = surface_statistics(sea, RATE, 96, 0.75, None, (0.004, 0.04, 0.1))
    assert found["te"] == pytest.approx((14 + 5) / 2, rel=0.005)


def test_the_highest_wave_has_an_interval_that_holds_its_mean():
    found = surface_statistics(np.fft.irfft(lines(200)), RATE, 512, 0.75, None, (0.004, 0.04, 0.1))
    for name in ("h_max", "waves"):
        assert covers(found[name], found[f"{name}_ci"], found[name].mean()), name


def test_the_intervals_of_bands_and_periods_hold_the_truth():
    seas = np.fft.irfft(lines(200))
    found = surface_statistics(seas, RATE, 512, 0.75, None, (0.004, 0.04, 0.1))
    tm02 = np.sqrt(3 * 0.15 / (0.2**3 - 0.05**3))
    truths = {
        "hm0_swell": 4 * np.sqrt(0.05),
        "hm0_sea": 4 * np.sqrt(0.1),
        "tm01": 1 / 0.125,
        "tm02": tm02,
        "te": np.log(4) / 0.15,
        "t_zero": tm02,  # Rice's rate of crossings
        "h_third": found["h_third"].mean(),
    }
    for name, truth in truths.items():
        assert covers(found[name], found[f"{name}_ci"], truth), name


@pytest.mark.parametrize("wave", [np.sin, np.cos])
def test_swell_does_not_leak_into_the_infragravity_band(wave):
    swell = wave(2 * np.pi * TIME * 200.5 / TIME[-1])  # its ends do not meet
    found = surface_statistics(swell, RATE, 512, 0.75, None, (0.004, 0.04, 0.2))
    assert found["hm0_swell"] == pytest.approx(np.sqrt(8), rel=1e-3)
    fourier = np.abs(np.fft.rfft(swell))[(FREQUENCY >= 0.004) & (FREQUENCY < 0.04)] / SIZE
    assert found["hm0_infragravity"] < 4 * np.sqrt(2 * np.sum(fourier**2)) / 5


def test_a_band_that_a_short_record_cannot_see_has_no_height():
    wave = np.sin(TIME[:64])
    found = surface_statistics(wave, RATE, 16, 0.75, None, (0.004, 0.04, 0.1))
    assert np.isnan(found["hm0_infragravity"])


@settings(max_examples=20)
@given(st.floats(-180, 180))
def test_long_crested_waves_from_any_direction(degrees):
    eta, angle = np.fft.irfft(lines(1)[0]), np.radians(degrees)
    found = orbits(2 * eta * np.cos(angle), 2 * eta * np.sin(angle), eta, RATE, (0.05, 0.2), gain=3)
    assert folded(found.direction.value - degrees) == pytest.approx(0, abs=1e-6)
    assert found.direction.ci < 1e-6
    assert found.spread.value == pytest.approx(0, abs=1e-3)
    assert abs(found.correlation.value) == pytest.approx(1)
    assert found.variance_ratio.value == pytest.approx(9 / 4)
    assert found.rms.value == pytest.approx(2 * eta.std(), rel=0.01)


def test_a_spread_sea_about_180_degrees():
    """Two independent trains, 20° either side, have m₁ = cos 20°."""
    first, second = np.fft.irfft(lines(200, 1)), np.fft.irfft(lines(200, 2))
    cos, sin = np.cos(np.radians(20)), np.sin(np.radians(20))
    found = [
        orbits(-cos * (a + b), sin * (a - b), a + b, RATE, (0.05, 0.2))
        for a, b in zip(first, second, strict=True)
    ]
    directions, intervals = np.transpose([each.direction for each in found])
    assert covers(folded(directions - 180), intervals, 0)
    spread = np.mean([each.spread.value for each in found])
    assert spread == pytest.approx(np.degrees(np.sqrt(2 * (1 - cos))), rel=0.03)


def test_directions_either_side_of_north_average_to_north():
    assert mean_direction([359, 1, np.nan]) == pytest.approx(0, abs=1e-9)
    assert abs(mean_direction([89, -89], turn=180)) == pytest.approx(90)
    assert np.isnan(mean_direction([0, 180]))
