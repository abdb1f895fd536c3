"""Tide, seiche and drift: whatever moves the level more slowly than the longest waves."""

import numpy as np
import scipy

from ...theory.base import Array

LOWEST_WAVES = 0.004  # Hz
_MARGIN = 0.8  # of the lowest waves' frequency, above which nothing is touched
_NEGLIGIBLE = 0.002  # share of the waves' variance that may stay in
_SHORT = 16  # slow half-cycles, below which a record barely tells tide from waves
_STANDS_OUT = 8.0  # times what the waves themselves could put into a term


def slow_curve(values: Array, rate: float, lowest: float = LOWEST_WAVES) -> Array:
    """The slow variation of (..., time) about its mean, below `lowest` (Hz).

    It is zero where a straight line would do, as every estimator removes that itself, and in a
    series with a NaN. Otherwise it is the least-squares fit of a parabola and as few cosines as
    will serve. The parabola carries the slope through the ends, where cosines alone would ring.
    """
    size = values.shape[-1]
    most = int(2 * _MARGIN * lowest * size / rate)  # half-cycles in the record
    curve = np.zeros(values.shape, np.result_type(values, np.float32))
    if not 1 <= most < size // 4:
        return curve
    ramp = np.linspace(-1, 1, size)
    # One is odd and the other even, so any run of their terms is orthogonal.
    shapes = scipy.fft.dct([ramp, ramp**2], norm="ortho")[:, 1:]
    for channel in np.ndindex(values.shape[:-1]):
        series = values[channel].astype(float)
        if np.isfinite(series).all():
            curve[channel] = _fitted(series, shapes, most)
            if most < _SHORT and curve[channel].any():
                curve[channel] = _fitted(series - _long_wave(series, lowest / rate), shapes, most)
    return curve


def without_tide(values: Array, rate: float, lowest: float = LOWEST_WAVES) -> Array:
    """Less its `slow_curve`. The mean stays."""
    return values - slow_curve(values, rate, lowest)


def _fitted(series: Array, shapes: Array, most: int) -> Array:
    terms = scipy.fft.dct(series, norm="ortho")[1:]
    if (cosines := _cosines_needed(terms, shapes, most)) is None:
        return np.zeros(len(series))
    terms[cosines:] -= _unexplained(terms[cosines:], shapes[:, cosines:])
    return np.asarray(scipy.fft.idct(np.r_[0, terms], norm="ortho"))


def _long_wave(series: Array, lowest: float) -> Array:
    """The slow sinusoid that fits best, if it is a wave: from `lowest` cycles a sample up.

    In a record of only a few such waves, the curve could follow them too.
    """
    time, width = np.arange(len(series)), max(len(series) // 128, 1)
    when, level = (v[: len(v) // width * width].reshape(-1, width).mean(1) for v in (time, series))
    # Over under two such waves a tide is straight, and a parabola would compete with the wave.
    trend, fits = np.vander(when / len(series) - 0.5, 3 if lowest * len(series) > 2 else 2), []
    for frequency in lowest * np.linspace(0.2, 2, 46):
        phase = 2 * np.pi * frequency * when
        design = np.column_stack([np.cos(phase), np.sin(phase), trend])
        terms = np.linalg.lstsq(design, level)[0]
        fits.append((np.sum((design @ terms - level) ** 2), frequency, *terms[:2]))
    _, frequency, cosine, sine = min(fits)
    phase = 2 * np.pi * frequency * time
    return np.asarray((cosine * np.cos(phase) + sine * np.sin(phase)) * (frequency > 0.9 * lowest))


def _unexplained(terms: Array, shapes: Array) -> Array:
    return terms - (shapes @ terms / np.sum(shapes**2, axis=1)) @ shapes


def _cosines_needed(terms: Array, shapes: Array, most: int) -> int | None:
    """How many the fit needs beside the parabola; None if it needs not even that."""

    def from_each(values: Array) -> Array:
        return np.cumsum(values[..., ::-1], axis=-1)[..., ::-1][..., : most + 1]

    fitted = from_each(shapes * terms) ** 2 / from_each(shapes**2)
    left = from_each(terms**2) - fitted.sum(axis=0)
    gains = np.r_[fitted[1, 0], -np.diff(left)]  # of the parabola, and then of each cosine

    waves = _unexplained(terms[most:], shapes[:, most:]) ** 2
    # A wave that the record cuts short leaks into slow terms as the inverse square of distance.
    spread = 1 / np.arange(1.0, len(terms) + 1) ** 2
    leak = scipy.signal.correlate(spread, waves, "valid")[::-1]
    by_chance = _STANDS_OUT * (leak + np.median(waves[: most + 8]))
    needed = np.flatnonzero(gains > by_chance + _NEGLIGIBLE * waves.sum() / (most + 1))
    return min(int(needed[-1]) + 1, most) if len(needed) else None
