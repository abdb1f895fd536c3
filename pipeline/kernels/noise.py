"""Find the white noise in a record of the surface, and the frequency at which it hides the waves.

Such noise adds little to the variance, but it fills the high frequencies. So it shortens the mean
periods, and it makes false zero crossings.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy

from ...theory.base import Array
from .series import QUARTILE, median

_FEWEST_SAMPLES = 128
_ORDER = 8  # of the differences that keep the noise and lose the waves
_TAIL_FALL = 3.0  # of an aliased f⁻⁴ tail, from the third quarter of the frequencies to the last
_FLAT = 1.6  # the most by which the density may fall there, for the last quarter to be noise
_BAND = 1.15  # ratio of the edges of the bands in which waves are sought
_CLEAR = 1.5  # times the noise, for a wide band to hold waves
_HARMLESS = 0.01  # share of the second moment that may be noise


class Noise(NamedTuple):
    """A series without the frequencies that hold only noise, and the noise that is left in it."""

    waves: Array
    density: float = 0.0  # m²/Hz
    top: float = np.inf  # Hz, the highest frequency in `waves`

    def variance(self, low: float, high: float) -> float:
        """The variance of the noise that is left between two frequencies (Hz)."""
        return self.density * max(min(high, self.top) - low, 0) if self.density else 0.0


def white_noise(series: Array, rate: float) -> Noise:
    """Measure the noise near the Nyquist frequency, and drop the frequencies that it hides.

    Nothing is done if the noise does no harm, or cannot be told from the waves' own tail.
    """
    size = len(series)
    if size < _FEWEST_SAMPLES or not np.isfinite(series).all():
        return Noise(series)
    terms = scipy.fft.dct(series, norm="ortho")
    power = terms**2  # for white noise, its variance
    below, floor = power[size // 2 : 3 * size // 4].mean(), power[3 * size // 4 :].mean()
    if not below < _FLAT * floor:
        return Noise(series)
    variance = floor - max(below - floor, 0) / (_TAIL_FALL - 1)
    second = np.arange(size, dtype=float) ** 2
    if variance * second.sum() < _HARMLESS * (power @ second):
        return Noise(series)
    # Bores and sharp crests reach those frequencies too, but only now and then.
    usual = (median(np.abs(np.diff(series, _ORDER))) / QUARTILE) ** 2
    if usual / math.comb(2 * _ORDER, _ORDER) < floor / 2:
        return Noise(series)

    edges = np.unique(np.geomspace(1, size, round(math.log(size, _BAND))).round().astype(int))
    count = np.diff(edges)
    chance = 1 + 4.5 * np.sqrt(2 / count) + 12 / count  # noise passes it in one band of 10⁵
    clear = np.add.reduceat(power, edges[:-1]) / count > floor * np.maximum(chance, _CLEAR)
    if not clear.any():
        return Noise(series)
    stop = edges[1:][clear][-1]
    terms[stop:] = 0
    waves = scipy.fft.idct(terms, norm="ortho")
    return Noise(waves, float(2 * variance / rate), float(stop * rate / (2 * size)))
