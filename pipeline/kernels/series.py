"""Basic operations on evenly sampled series: runs, quantiles, tapers, the trend and the tide.

Time is the last axis. "Tide" stands for all that moves the level more slowly than the longest
waves, which includes seiches and a sensor's drift.
"""

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any, TypeVar

import numpy as np
import scipy

from ...theory.base import Array

LOWEST_WAVES = 0.004  # Hz
QUARTILE = 0.6745  # the median size of a standard normal variate
_MARGIN = 0.8  # of the lowest waves' frequency, above which nothing is touched
_NEGLIGIBLE = 0.002  # share of the waves' variance that may stay in
_SHORT = 16  # slow half-cycles, below which a record barely tells tide from waves
_STANDS_OUT = 8.0  # times what the waves themselves could put into a term
_LONGEST_CACHED = 2**17  # samples

Values = Any  # an array or a number; a DataArray where a user's input was one
T = TypeVar("T")


def cached_by_size(function: Callable[..., T]) -> Callable[..., T]:
    """Remember the latest results of function(size, ...), unless they are very large.

    Most bursts have one size, and so share their tapers. Callers must not change a result.
    """
    cached = lru_cache(maxsize=16)(function)

    @wraps(function)
    def lookup(size: int, *arguments: Any) -> T:
        if size > _LONGEST_CACHED:
            return function(size, *arguments)
        return cached(size, *arguments)

    return lookup


def keeps_last_result(function: Callable[..., T]) -> Callable[..., T]:
    """Do not compute function(series, ...) again if it is given the same values as last time.

    One step of the cleaning often hands a series unchanged to the next. Callers must not change
    a result.
    """
    last: list[tuple[Array, tuple[Any, ...], T]] = []

    @wraps(function)
    def lookup(series: Array, *arguments: Any) -> T:
        for values, given, result in last[:]:
            if given == (series.dtype, *arguments) and np.array_equal(values, series):
                return result
        result = function(series, *arguments)
        if series.size <= _LONGEST_CACHED:
            last[:] = [(series.copy(), (series.dtype, *arguments), result)]
        return result

    return lookup


@cached_by_size
def hann(size: int) -> Array:
    """Return a symmetric Hann window."""
    return np.hanning(size)


@cached_by_size
def tukey(size: int, share: float, symmetric: bool) -> Array:
    """Return a window that tapers this `share` of a series, half at each end."""
    return np.asarray(scipy.signal.windows.tukey(size, share, symmetric))


def runs_of(mask: Array) -> tuple[Array, Array]:
    """Return the start and length of each run of true values in a one-dimensional mask."""
    padded = np.concatenate([[False], mask, [False]])
    edges = np.flatnonzero(padded[1:] != padded[:-1])
    return edges[::2], edges[1::2] - edges[::2]


def run_lengths(mask: Array) -> Array:
    """Return, for each true value of `mask` in order, the length of the run that holds it."""
    _, lengths = runs_of(mask)
    return np.repeat(lengths, lengths)


def cells(series: Array, width: int) -> Array:
    """Cut a series into (cell, sample). The last cell overlaps the one before, if it must."""
    extra = len(series) % width
    if extra:
        series = np.concatenate([series[:-extra], series[-width:]])
    return series.reshape(-1, width)


def share_of(mask: Array) -> Array:
    """Return the mean of each row of (channel, time). NumPy counts far faster without an axis."""
    return np.array([np.count_nonzero(row) for row in mask]) / mask.shape[-1]


def finite(series: Array) -> Array:
    """Return the finite values of one series, which is the series itself if all of them are."""
    valid = np.isfinite(series)
    return series if valid.all() else series[valid]


def median(values: Array) -> Array:
    """Return the median along the last axis, faster than NumPy does. There must be no NaN."""
    ordered, size = np.sort(values), values.shape[-1]
    return (ordered[..., (size - 1) // 2] + ordered[..., size // 2]) / 2


def quantiles(values: Array, *shares: float) -> list[Array]:
    """Return quantiles along the last axis, faster than NumPy does. There must be no NaN."""
    ordered, last = np.sort(values), values.shape[-1] - 1
    found = []
    for share in shares:
        place = np.float64(share * last)
        below, above = ordered[..., int(place)], ordered[..., min(int(place) + 1, last)]
        found.append(below + (above - below) * (place % 1))
    return found


def detrended(values: Array) -> Array:
    """Return `values` less their straight line. Unlike scipy's, it lets a channel be NaN."""
    ramp, fit = _ramp(values.shape[-1], values.dtype)
    centred = values - values.mean(axis=-1, keepdims=True)
    centred -= (centred @ fit)[..., None] * ramp
    return centred


@cached_by_size
def _ramp(size: int, dtype: Any) -> tuple[Array, Array]:
    """A line from −1 to 1, and the weights that give its factor in a series."""
    ramp = np.linspace(-1, 1, size, dtype=dtype)
    return ramp, ramp / (ramp @ ramp)


def without_tide(values: Array, rate: float, lowest: float = LOWEST_WAVES) -> Array:
    """Return `values` less their `slow_curve`. The mean stays."""
    return values - slow_curve(values, rate, lowest)


def slow_curve(values: Array, rate: float, lowest: float = LOWEST_WAVES) -> Array:
    """Return the slow variation of (..., time) about its mean, below `lowest` (Hz).

    It is zero where a straight line would do, as every estimator removes that itself, and in a
    series with a NaN. Otherwise it is the least-squares fit of a parabola and as few cosines as
    will serve. The parabola carries the slope through the ends, where cosines alone would ring.
    """
    size = values.shape[-1]
    most = int(2 * _MARGIN * lowest * size / rate)  # half-cycles in the record
    curves = np.zeros(values.shape, np.result_type(values, np.float32))
    if not 1 <= most < size // 4:
        return curves
    for row, curve in zip(values.reshape(-1, size), curves.reshape(-1, size), strict=True):
        if not np.isfinite(row).all():
            continue
        series = np.asarray(row, float)
        fit = _fit_slow_curve(series, most)
        if fit is not None and most < _SHORT:
            wave = _fit_long_wave(series, lowest / rate)
            if wave is not None:
                fit = _fit_slow_curve(series - wave, most)
        if fit is not None:
            curve[:] = fit
    return curves


@cached_by_size
def _parabola_terms(size: int, most: int) -> tuple[Array, Array, Array]:
    """The cosine terms of a line and of a parabola, their `_sums_onward` of squares, and 1/n²."""
    ramp = np.linspace(-1, 1, size)
    # One is odd and the other even, so any run of their terms is orthogonal.
    shapes = scipy.fft.dct([ramp, ramp**2], norm="ortho")[:, 1:]
    return shapes, _sums_onward(shapes, shapes, most), 1 / np.arange(1.0, size) ** 2


def _sums_onward(first: Array, second: Array, most: int) -> Array:
    """The sums of first × second from each of the terms 0 to `most` up to the last one."""
    sums = first[..., : most + 1] * second[..., : most + 1]
    sums[..., most] = np.vecdot(first[..., most:], second[..., most:])
    return sums[..., ::-1].cumsum(axis=-1)[..., ::-1]


@keeps_last_result
def _fit_slow_curve(series: Array, most: int) -> Array | None:
    """A parabola and up to `most` cosines; None if not even the parabola is needed."""
    shapes, norms, inverse_square = _parabola_terms(len(series), most)
    spectrum = scipy.fft.dct(series, norm="ortho")
    terms = spectrum[1:]
    # Column n has the line and parabola that fit best beside n cosines.
    factors = _sums_onward(shapes, terms, most) / norms
    line, parabola = factors**2 * norms
    explained = line + parabola
    # The variance that the parabola explains, and then what each cosine adds.
    gains = np.concatenate([parabola[:1], terms[:most] ** 2 + explained[1:] - explained[:-1]])

    waves = (terms[most:] - factors[:, most] @ shapes[:, most:]) ** 2
    negligible = _NEGLIGIBLE * waves.sum() / (most + 1)
    if gains.max() <= negligible:
        return None
    # A wave that the record cuts short leaks into slow terms as the inverse square of distance.
    method = "direct" if most < 256 else "fft"
    leak = scipy.signal.correlate(inverse_square, waves, "valid", method)[::-1]
    by_chance = _STANDS_OUT * (leak + median(waves[: most + 8]))
    needed = np.flatnonzero(gains > by_chance + negligible)
    if not len(needed):
        return None

    cosines = min(int(needed[-1]) + 1, most)
    spectrum[0], terms[cosines:] = 0, factors[:, cosines] @ shapes[:, cosines:]
    return np.asarray(scipy.fft.idct(spectrum, norm="ortho"))


def _fit_long_wave(series: Array, lowest: float) -> Array | None:
    """The slow sinusoid that fits best, if it is a wave: from `lowest` cycles a sample up.

    In a record of only a few such waves, the curve could follow them too.
    """
    width, frequencies, sinusoids, inverses = _slow_sinusoids(len(series), lowest)
    level = series[: len(series) // width * width].reshape(-1, width).mean(axis=1)
    level -= level.mean()
    factors = inverses @ level
    best = np.argmax(np.vecdot(factors, level @ sinusoids))
    if frequencies[best] <= 0.9 * lowest:
        return None
    phase = 2 * np.pi * frequencies[best] * np.arange(len(series))
    return np.asarray(factors[best, 0] * np.cos(phase) + factors[best, 1] * np.sin(phase))


@cached_by_size
def _slow_sinusoids(size: int, lowest: float) -> tuple[int, Array, Array, Array]:
    """The width of a block, trial frequencies, their (cos, sin) by block, and the inverses."""
    width = max(size // 128, 1)
    time = np.arange(size // width) * width + (width - 1) / 2
    frequencies = lowest * np.linspace(0.2, 2, 46)
    phase = 2 * np.pi * np.outer(frequencies, time)
    sinusoids = np.stack([np.cos(phase), np.sin(phase)], axis=-1)
    # Over under two such waves a tide is straight, and a parabola would compete with the wave.
    trend = np.linalg.qr(np.vander(time / size - 0.5, 3 if lowest * size > 2 else 2))[0]
    sinusoids -= trend @ (trend.T @ sinusoids)
    return width, frequencies, sinusoids, np.linalg.pinv(sinusoids)
