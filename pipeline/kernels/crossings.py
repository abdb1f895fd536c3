"""Individual waves, from one downward zero crossing to the next."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...theory.base import Array, ratio, real
from .jackknife import Estimate, jackknife
from .uncertainty import REPLICATES

_ORDER = 8  # of the differences that keep the noise and lose the waves
_WIDEST_DEAD_BAND = 0.04  # standard deviations of the surface


class Waves(NamedTuple):
    """The height (m) and period (s) of each whole wave, in order."""

    height: Array
    period: Array

    def statistics(self) -> Estimate:
        """H⅓, Hrms, the mean period and T⅓. Intervals need three waves in each of eight blocks."""

        def of(keep: Array) -> Array:
            height, period = self.height[keep], self.period[keep]
            highest = np.argsort(height)[-round(len(height) / 3) :]
            rms = np.sqrt(np.mean(height**2))
            return np.array([height[highest].mean(), rms, period.mean(), period[highest].mean()])

        count, unknown = len(self.height), np.full(4, np.nan)
        if count < 3 * REPLICATES:
            return Estimate(of(np.ones(count, bool)) if count >= 3 else unknown, unknown)
        return jackknife(of, count, count)


def individual_waves(elevation: ArrayLike, rate: float) -> Waves:
    """Cut one series about zero into waves. Crests and troughs are refined by a parabola."""
    x = real(elevation)
    # The surface must get clear of its noise, or each slow crossing would make several waves.
    noise = np.abs(np.diff(x, _ORDER)).sum() / len(x) / math.sqrt(math.comb(2 * _ORDER, _ORDER))
    clear = np.flatnonzero(np.abs(x) > min(5 * noise, _WIDEST_DEAD_BAND * x.std()))
    below = clear[1:][np.diff(np.sign(x[clear])) < 0]
    if len(below) < 2:
        return Waves(np.empty(0), np.empty(0))
    falls = np.flatnonzero((x[:-1] > 0) & (x[1:] <= 0))
    falls = falls[np.searchsorted(falls, below) - 1]
    times = (falls + x[falls] / (x[falls] - x[falls + 1])) / rate

    before, at, after = x[:-2], x[1:-1], x[2:]
    turning = (at - before) * (at - after) > 0
    peaks = x.copy()
    peaks[1:-1] -= turning * ratio((after - before) ** 2, 8 * (before - 2 * at + after), 0.0)
    crest, trough = (
        extreme.reduceat(peaks, falls + 1)[:-1] for extreme in (np.maximum, np.minimum)
    )
    return Waves(crest - trough, np.diff(times))
