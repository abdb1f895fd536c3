"""Screens for a laser-Doppler record: the bed, false returns, the speed limit and outliers."""

import numpy as np
from numpy.typing import ArrayLike

from ...theory.base import Array, real

_BINS = 8


def motionless_share(velocity: ArrayLike, width: float) -> float:
    """The share of samples in a histogram's peak within ±`width` of zero, above its shoulders.

    The bed returns zero velocity. Water passes through zero too, but fills the next bins as well.
    """
    speed = np.abs(real(velocity))
    speed = speed[np.isfinite(speed)]
    if speed.size == 0:
        return np.nan
    peak, shoulders = np.mean(speed <= width), np.mean((speed > width) & (speed <= 2 * width))
    return max(float(peak - shoulders), 0.0)


def stations_in_bed(height: ArrayLike, motionless: ArrayLike) -> Array:
    """True for the highest station whose samples are mostly motionless, and for all below it."""
    height = real(height)
    return height <= np.max(height[real(motionless) > 0.5], initial=-np.inf)


def false_share(time: ArrayLike, velocity: ArrayLike) -> float:
    """The share of samples that are false returns, spread evenly over the processor's range.

    They put a floor under the histogram, and they make samples close in time differ. Waves that
    fill the range do the first, and unresolved turbulence the second, so take the lesser share.
    It is right to within a factor of about 2, and near zero for a clean record.
    """
    t, v = real(time), real(velocity)
    t, v = t[np.isfinite(v)], v[np.isfinite(v)]
    if v.size < 3 * _BINS:
        return np.nan
    low, high = np.quantile(v, [0.01, 0.99])
    near = np.abs(v - (low + high) / 2) <= high - low  # a few strays must not set the range
    t, v = t[near], v[near]
    if np.ptp(v) == 0:
        return 0.0
    emptiest = np.histogram(v, _BINS)[0].min()
    floor = _BINS * max(emptiest - 2 * np.sqrt(emptiest), 0) / v.size
    close = np.diff(t) <= np.quantile(np.diff(t), 1 / 3)
    jitter = np.mean(np.diff(v)[close] ** 2) / (np.ptp(v) ** 2 / 6)
    return float(min(floor, jitter))


def at_the_limit(velocity: ArrayLike) -> Array:
    """True for samples that pile up at the highest speed, as a processor's limit makes them."""
    speed = np.abs(real(velocity))
    levels, counts = np.unique(speed[np.isfinite(speed)], return_counts=True)
    # Rounding alone puts up to 2.4 times as many samples on a sinusoid's crest as just below it.
    if levels.size < 8 or counts[-1] <= 3 * counts[-4:-1].max() + 2:
        return np.zeros(speed.shape, bool)
    return speed == levels[-1]


def outliers(velocity: ArrayLike, threshold: float) -> Array:
    """True for samples over `threshold` robust standard deviations from the median."""
    v = real(velocity)
    known = v[np.isfinite(v)]
    if known.size == 0:
        return np.zeros(v.shape, bool)
    distance = np.abs(known - np.median(known))
    # The outer quantile stands in where most samples share a value, or the flow is lopsided.
    spread = max(np.median(distance) / 0.6745, np.quantile(distance, 0.9) / 1.645)
    return np.abs(v - np.median(known)) > threshold * (spread or np.inf)
