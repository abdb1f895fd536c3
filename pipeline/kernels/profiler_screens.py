"""Find the stations of a profiler that are in the bed, and the blocks that are mostly noise."""

import numpy as np
from numpy.typing import ArrayLike

from ...theory.base import Array, real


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


def bad_blocks(scatter: ArrayLike, factor: float = 2.0) -> Array:
    """True for blocks whose `scatter` (block, station) is over `factor` times that of the rest.

    Scatter is a standard deviation, best taken relative to another sensor's so that a rising sea
    is not blamed. Each station is held to its lower quartile, which stands while up to two thirds
    of the blocks are bad, and a block is judged by its median station. NaN is skipped.
    """
    scatter = real(scatter)
    scatter = scatter[:, np.any(scatter > 0, 0)]
    excess = np.ma.masked_invalid(scatter)
    if excess.size == 0:
        return np.zeros(len(scatter), bool)
    usual = np.nanquantile(np.where(scatter > 0, scatter, np.nan), 0.25, axis=0)
    return np.ma.filled(np.ma.median(excess / usual, axis=1) > factor, False)
