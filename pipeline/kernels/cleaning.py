"""Find saturated samples in a series, and fill its gaps."""

import math

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ...theory.base import Array
from .series import QUARTILE, finite, median, run_lengths, runs_of

# For saturation:
_ORDER = 6  # of the differences that keep the noise and lose the waves
_CLEAR = 6  # tolerances by which a signal must fall away from its limit
_FINEST = 1e5  # steps in the range; values that are closer differ only by rounding
_FEWEST = 5  # samples at the limit


def cut_off_above(series: Array) -> Array:
    """Return a mask of the samples at an upper limit, which the signal meets at a corner.

    A crest that is only rounded to the logger's step is flat too, but it leaves the flat
    smoothly, as does the long trough of a shallow-water wave.
    """
    nothing, known = np.zeros(len(series), bool), finite(series)
    if not len(known) or known.max() == known.min():
        return nothing
    top = known.max()
    depth = np.rint((top - series) / (top - known.min()) * _FINEST)  # below the top, in steps
    # Noise that enters after the limit blurs it.
    rough, blur = np.abs(np.diff(depth, _ORDER)), 0.0
    rough = rough[~np.isnan(rough)]
    if len(rough):
        blur = 7 * median(rough) / QUARTILE / math.sqrt(math.comb(2 * _ORDER, _ORDER))
    at_top, near_top = depth == 0, depth < blur
    if np.count_nonzero(at_top | near_top) < _FEWEST:
        return nothing

    levels, counts = np.unique(finite(depth), return_counts=True)
    if len(levels) < 3:
        return nothing
    step = np.diff(levels).min()
    # Sampled slowly, a limit shows only as one value that is far commoner than its neighbours.
    common = counts[0] >= _FEWEST * counts[1:11].max()
    if _has_corners(depth, at_top, step, common):
        return np.asarray(at_top)
    # Where much of a record is that near the limit, it is the troughs of steep waves.
    if blur > step and near_top.mean() < 0.25 and _has_corners(depth, near_top, blur, False):
        return np.asarray(near_top)
    return nothing


def _has_corners(depth: Array, flat: Array, tolerance: float, common: bool) -> bool:
    """`depth` is the distance from the limit, which is within `tolerance` where it is `flat`."""
    starts, lengths = runs_of(flat)
    if not common:
        starts, lengths = starts[lengths >= 3], lengths[lengths >= 3]
    if lengths.sum() < _FEWEST:
        return False
    # Half a flat's length beyond it, a parabola has fallen by four tolerances.
    reach = max(int(np.median(lengths)) // 2, 1)
    away = np.arange(1, 2 * reach + 1)
    sides = [starts[:, None] - away, (starts + lengths - 1)[:, None] + away]
    # A bore's trough has a corner too, but only on the side where the next front arrives.
    if common:
        sides = [np.vstack(sides)]
    return all(_falls_straight(depth, places, tolerance) for places in sides)


def _falls_straight(depth: Array, places: Array, tolerance: float) -> bool:
    """Whether the signal leaves flats at its full slope, along `places` (flat, sample)."""
    exits = depth[places[((places >= 0) & (places < len(depth))).all(axis=1)]]
    exits = exits[np.isfinite(exits).all(axis=1)]
    if not len(exits):
        return False
    fall = np.median(exits, axis=0) if len(exits) < 4 else exits.mean(axis=0)
    clear = np.flatnonzero(fall[: len(fall) // 2] > _CLEAR * tolerance)
    if not len(clear):
        return False
    slope = fall / (np.arange(len(fall)) + 0.5)
    first, there, beyond = slope[[0, clear[0], 2 * clear[0] + 1]]
    return bool(first > 0.7 * there and there > 0.7 * beyond)


def fill_gaps(values: ArrayLike, max_gap: int, smooth: bool = True) -> Array:
    """Return a copy of (..., time) with runs of up to `max_gap` NaNs interpolated.

    `smooth` uses a cubic that follows a wave's curve; without it, straight lines, which suit
    noisy records better. A gap at either end takes the nearest value.
    """
    filled = np.array(values, np.result_type(np.asarray(values), np.float32))
    for channel in np.ndindex(filled.shape[:-1]):
        row = filled[channel]
        missing = ~np.isfinite(row)
        if not missing.any():
            continue
        known = np.flatnonzero(~missing)
        if len(known) < 3:
            continue
        wanted = np.flatnonzero(missing)[run_lengths(missing) <= max_gap]
        if smooth:
            curve = scipy.interpolate.Akima1DInterpolator(known, row[known], method="makima")
            row[wanted] = curve(np.clip(wanted, known[0], known[-1]))
        else:
            row[wanted] = np.interp(wanted, known, row[known])
    return filled
