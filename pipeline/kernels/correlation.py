"""Correlation against lag, and the ridges that it forms along a row of gauges."""

from typing import NamedTuple

import numpy as np
import scipy

from ...theory.base import Array

REPEATS = 0.9  # the autocorrelation at which a signal is taken to have started again


class Ridge(NamedTuple):
    lag: Array  # s
    correlation: Array


class Correlation(NamedTuple):
    lag: Array  # s
    value: Array  # with lag along the last axis

    def highest(self) -> Ridge:
        """The highest crest of each row, between samples."""
        return self._crest(self.value, self.value)

    def trough_nearest(self) -> Ridge:
        """The negative minimum of each row that is nearest to zero lag, between samples."""
        preference = np.where(self.value < 0, -np.abs(self.lag), -np.inf)
        found, depth = self._crest(-self.value, preference)
        return Ridge(found, -depth)

    def _crest(self, value: Array, preference: Array) -> Ridge:
        """The vertex of a parabola through the preferred local maximum; NaN if there is none."""
        before, here, after = value[..., :-2], value[..., 1:-1], value[..., 2:]
        score = np.where((here > before) & (here >= after), preference[..., 1:-1], -np.inf)
        index = score.argmax(axis=-1)[..., None]
        a, b, c, best = (
            np.take_along_axis(v, index, axis=-1)[..., 0] for v in (before, here, after, score)
        )
        offset = (a - c) / np.where(np.isfinite(best), 2 * (a - 2 * b + c), np.nan)
        lag = self.lag[index[..., 0] + 1] + offset * (self.lag[1] - self.lag[0])
        return Ridge(lag, b - (a - c) * offset / 4)


def correlate(
    first: Array, second: Array, rate: float, longest: float, keep: Array | None = None
) -> Correlation:
    """⟨first(t)·second(t + τ)⟩/(σ·σ) for |τ| up to `longest` (s): at τ > 0 `second` is behind.

    Time is the last axis and the others broadcast. `keep` marks the times t to average over.
    """
    size = first.shape[-1]
    reach = int(np.clip(np.ceil(longest * rate), 1, size - 1))
    steps, length = np.arange(-reach, reach + 1), scipy.fft.next_fast_len(size + reach, real=True)
    weight = np.ones(size) if keep is None else keep.astype(float)

    def lagged(left: Array, right: Array) -> Array:
        product = scipy.fft.rfft(left, length).conj() * scipy.fft.rfft(right, length)
        return scipy.fft.irfft(product, length)[..., steps]

    first, second = (v - v.mean(axis=-1, keepdims=True) for v in (first, second))
    # Each lag has its own variances. Otherwise the ends of the record would pull a broad crest.
    energy = lagged(weight * first**2, np.ones(size)) * lagged(weight, second**2)
    scale = np.sqrt(np.where(energy > 0, energy, np.nan))
    return Correlation(steps / rate, lagged(weight * first, second) / scale)


def speed_ratio(lag: Array, travel: Array) -> float:
    """A ridge's speed over the speed that gave the `travel` times; NaN from under two gauges."""
    known = np.isfinite(lag)
    if known.sum() < 2:
        return np.nan
    slowness = np.polyfit(travel[known], lag[known], 1)[0]
    return float(1 / slowness) if slowness else np.inf


def distinct_duration(series: Array, rate: float) -> float:
    """The time (s) after which `series` repeats, as a board's signal may, or else its length."""
    duration = series.size / rate
    lag, value = correlate(series, series, rate, 0.75 * duration)
    lag, value = lag[lag > 0], value[lag > 0]
    crests = scipy.signal.find_peaks(np.nan_to_num(value), height=REPEATS)[0]
    return float(lag[crests[0]]) if crests.size else duration
