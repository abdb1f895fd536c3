"""Steep waves and long waves are sound data: nothing is cut from them, or taken for a limit."""

import numpy as np
import pytest
from scipy.special import ellipj, ellipk

from seatrial.pipeline.kernels.cleaning import cut_off_above
from seatrial.pipeline.kernels.series import without_tide
from seatrial.pipeline.kernels.steadiness import moving, running

RATE = 50


def cnoidal(phase, steepness):
    m = 1 - 10 ** (-12 * steepness)
    return ellipj(2 * ellipk(m) * ((phase + 0.5) % 1 - 0.5), m)[2] ** 2


def bore(phase, steepness):
    """Harmonics that fall geometrically, and lean forward."""
    turn = np.exp(2j * np.pi * phase)
    return (np.exp(1.1j) * turn / (1 - 0.9 * steepness * turn)).real


@pytest.mark.parametrize("shape", [cnoidal, bore])
@pytest.mark.parametrize("step", [1e-4, 1e-2])
def test_steep_regular_waves_are_whole_and_within_range(shape, step):
    rng = np.random.default_rng(0)
    for steepness in np.linspace(0.2, 1, 17):
        waves = shape(np.arange(4000) / rng.uniform(60, 200) + rng.random(), steepness)
        waves = step * np.rint((waves / np.ptp(waves) + rng.normal(0, 1e-4, 4000)) / step)
        assert running(waves, RATE).part == slice(0, 4000), steepness
        assert not (moving(waves) | cut_off_above(waves) | cut_off_above(-waves)).any(), steepness
        if step < 1e-3:  # the top twentieth of a gentle wave spans only two of the coarse steps
            assert cut_off_above(np.minimum(waves, np.quantile(waves, 0.95))).any(), steepness


@pytest.mark.parametrize("phase", np.arange(6) / 6)
def test_a_short_burst_keeps_the_longest_wave_and_loses_a_seiche(phase):
    time = np.arange(0, 300, 0.5)
    swell, long_wave, seiche = (0.2 * np.sin(2 * np.pi * (time / T + phase)) for T in (9, 250, 700))
    assert without_tide(swell + long_wave, 2) == pytest.approx(swell + long_wave, abs=0.01)
    left = without_tide(swell + seiche, 2)
    left -= np.polyval(np.polyfit(time, left, 1), time)
    assert left.std() == pytest.approx(swell.std(), rel=0.01)
