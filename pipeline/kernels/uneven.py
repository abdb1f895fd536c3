"""Statistics of samples that arrive at uneven times, as a laser-Doppler velocimeter's do."""

from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ...records.errors import InputError
from ...theory.base import Array, real

# A Poisson stream leaves a gap of this many mean intervals once in 22,000 samples.
LONGEST_INTERVAL = 10.0


class SlottedCorrelation(NamedTuple):
    """A covariance function, which is NaN in slots that no pair of samples fell in."""

    lag: Array  # s
    covariance: Array
    coefficient: Array  # each slot normalised by the variance of its own pairs


def arrival_weights(time: ArrayLike) -> Array:
    """Weights with a sum of 1 that undo the bias of more samples arriving in faster flow.

    Each sample stands for the time halfway to its neighbours, so nothing is assumed of the cause.
    Samples must be dense beside the flow's time scale. Long silences count as dropouts.
    """
    time = real(time)
    gaps = np.diff(time)
    if not np.all(gaps >= 0):
        raise InputError(f"time runs backward or is missing at sample {np.argmin(gaps >= 0) + 2}")
    if not np.any(gaps > 0):
        return np.full(time.shape, 1 / max(time.size, 1))
    # The second pass takes the mean without the dropouts themselves.
    for _ in range(2):
        gaps = np.minimum(gaps, LONGEST_INTERVAL * gaps.mean())
    weights = np.append(gaps[0], gaps) + np.append(gaps, gaps[-1])
    return weights / weights.sum()


def weighted_moments(values: ArrayLike, weights: ArrayLike) -> tuple[float, float]:
    """The weighted mean and standard deviation."""
    mean = np.average(real(values), weights=real(weights))
    return float(mean), float(np.average((real(values) - mean) ** 2, weights=real(weights)) ** 0.5)


def slot_numbers(slot: float, max_lag: float) -> Array:
    """Each lag of a slotted correlation, in slots."""
    if not 0 < slot <= max_lag:
        raise InputError("slot must be positive and no longer than max_lag, both in seconds")
    reach = round(max_lag / slot)
    return np.arange(-reach, reach + 1)


def slotted_correlation(
    time: ArrayLike,
    values: ArrayLike,
    slot: float,
    max_lag: float,
    weights: ArrayLike | None = None,
    other: tuple[ArrayLike, ArrayLike] | None = None,
) -> SlottedCorrelation:
    """⟨x(t)·y(t + τ)⟩ from every pair of samples, gathered in slots of lag `slot` (s) wide.

    y is `other` = (time, values), so the peak is at τ > 0 when x leads. Without it y is x, and
    products of a sample with itself are left out, which removes white noise. NaN is skipped.
    """
    lags = slot_numbers(slot, max_lag)
    series = [_finite(time, values, weights)]
    series.append(series[0] if other is None else _finite(*other, None))
    start = min(t.min() for t, _, _ in series)
    slots = [np.rint((t - start) / slot).astype(int) for t, _, _ in series]
    size = scipy.fft.next_fast_len(int(max(s.max() for s in slots) + lags[-1]) + 1)
    (_, x, wx), (_, y, wy) = series

    def pair_sums(first: Array, second: Array) -> Array:
        # Rounding the times to slots lets an FFT form all the pairs at once.
        a, b = (
            scipy.fft.rfft(np.bincount(s, term, size))
            for s, term in zip(slots, (first, second), strict=True)
        )
        sums = scipy.fft.irfft(a.conj() * b, size)[lags]
        return sums - (lags == 0) * (first @ second) if other is None else sums

    pairs, products = pair_sums(wx, wy), pair_sums(wx * x, wy * y)
    pairs = np.where(pairs > 1e-9 * wx.mean() * wy.mean() * x.size, pairs, np.nan)
    scale = pair_sums(wx * x**2, wy) * pair_sums(wx, wy * y**2)
    scale = np.where(np.isfinite(pairs) & (scale > 0), scale, np.nan)
    return SlottedCorrelation(lags * slot, products / pairs, products / np.sqrt(scale))


def slotted_spectrum(correlation: SlottedCorrelation) -> tuple[Array, Array]:
    """Frequency (Hz) and one-sided variance density of an autocovariance, with a Hann lag window.

    The estimate is unbiased rather than positive: it scatters about zero where there is no signal.
    """
    lag, covariance = (part[correlation.lag >= 0] for part in correlation[:2])
    known = np.isfinite(covariance)
    if not known.any():
        raise InputError("no two samples are within max_lag of each other; lengthen it")
    tapered = np.interp(lag, lag[known], covariance[known]) * np.cos(np.pi * lag / lag[-1] / 2) ** 2
    return np.arange(lag.size) / (2 * lag[-1]), 2 * lag[1] * scipy.fft.dct(tapered, type=1)


def _finite(time: ArrayLike, values: ArrayLike, weights: ArrayLike | None) -> tuple[Array, ...]:
    """Times, departures from the weighted mean, and weights, of the samples that are numbers."""
    t, x = real(time), real(values)
    w = np.ones(x.shape) if weights is None else real(weights)
    if not t.shape == x.shape == w.shape:
        raise InputError("time, values and weights must have the same length")
    keep = np.isfinite(t + x + w)
    if keep.sum() < 2:
        raise InputError("a correlation needs at least two samples that are numbers")
    return t[keep], x[keep] - np.average(x[keep], weights=w[keep]), w[keep]
