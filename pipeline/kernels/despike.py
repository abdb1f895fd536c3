"""Spike detection that leaves steep waves alone."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ...theory.base import Array

_QUARTILE = 0.6745  # the median size of a standard normal variate
_REACH = 5
_NEIGHBOURS = np.arange(-_REACH, _REACH + 1)


def find_spikes(values: ArrayLike, threshold: float = 6.0, max_run: int = 3) -> Array:
    """A mask of the spikes in (..., time), which may hold NaN.

    A spike is a jump that a second jump undoes within `max_run` samples. A jump is a step that
    differs from its neighbours by `threshold` times the noise, plus three of those neighbours.
    The front of a bore ends at a new level, and a sharp crest does not jump, so both are kept.
    """
    values = np.asarray(values)
    spikes = np.zeros(values.shape, bool)
    for channel in np.ndindex(values.shape[:-1]):
        valid = np.flatnonzero(np.isfinite(values[channel]))
        if len(valid) > len(_NEIGHBOURS):
            spacing = (valid[1:] - valid[:-1]).astype(np.result_type(values, np.float32))
            found = _excursions(values[channel][valid], spacing, threshold, max_run)
            spikes[channel][valid[found]] = True
    return spikes


def find_lone_spikes(series: Array, threshold: float) -> Array:
    """Spikes as small as the waves' steps, in a series with no waves above a quarter of its rate.

    The eighth difference removes such waves, and makes a spike 70 times as large.
    """
    rough = np.zeros(len(series))
    rough[4:-4] = np.abs(np.nan_to_num(np.diff(series, 8)))
    if np.count_nonzero(rough) < len(series) / 2:
        return np.zeros(len(series), bool)
    # Twice the threshold, because what is left of the waves comes in groups.
    large = rough > 2 * threshold * np.median(rough[rough > 0]) / _QUARTILE
    clear = ~scipy.ndimage.maximum_filter1d(np.isnan(series), 11)
    return large & clear & (rough == scipy.ndimage.maximum_filter1d(rough, 9))


def _excursions(x: Array, spacing: Array, threshold: float, max_run: int) -> Array:
    slope = np.diff(x) / spacing
    jump = (slope - _median_of_five(slope)) * spacing
    noise = _noise(slope)

    found = np.zeros(len(x), bool)
    start = np.flatnonzero(np.abs(jump) > threshold * noise)
    if not len(start):
        return found
    around = np.abs(slope[start.clip(_REACH, len(slope) - 1 - _REACH)[:, None] + _NEIGHBOURS])
    motion = np.sort(around, axis=1)[:, _REACH] * spacing[start]
    if np.count_nonzero(slope[1:] * slope[:-1] < 0) > len(slope) / 2:
        # Steps that mostly reverse are noise, which must not count as motion too.
        motion = np.maximum(motion - _QUARTILE * noise, 0)
    sudden = np.abs(jump[start]) > threshold * noise + 3 * motion
    start, motion = start[sudden], motion[sudden]

    ahead = start[:, None] + np.arange(max_run + 1)
    following = jump.take(ahead, mode="clip") * (ahead < len(jump))
    level = np.abs(np.cumsum(following, axis=1))
    reach = np.maximum.accumulate(level, axis=1)
    back = (level < 0.4 * reach) & (np.abs(following) > 0.4 * reach[:, :1])
    resume, inside = -1, list[int]()
    lengths = back.argmax(axis=1)
    fronts = _fronts(x, start, lengths, threshold * noise + (lengths + 3) * motion)
    candidates = (part.tolist() for part in (start, lengths, back.any(axis=1), fronts))
    for first, length, closed, front in zip(*candidates, strict=True):
        if first <= resume or (closed and front):  # the end of a spike, or a bore's overshoot
            continue
        if closed:
            resume = first + length
            inside.extend(range(first + 1, resume + 1))
        elif first > 0 and abs(jump[first - 1] + jump[first]) < 0.4 * abs(jump[first]):
            found[first] = True  # the way out was just too small to count as a jump
        elif (
            sorted(map(abs, slope[max(first - 2, 0) : first + 3].tolist()))[-2]
            > abs(jump[first]) / 3
        ):
            continue  # a wave's own steep face
        elif first < max_run:  # the record starts or ends inside the spike
            found[: first + 1] = True
        elif first >= len(jump) - max_run:
            found[first + 1 :] = True
    found[inside] = True
    return found


def _fronts(x: Array, start: Array, length: Array, ordinary: Array) -> Array:
    """Whether the level across each excursion changes by more than the excursion stands out."""
    before, after = (
        np.sort(x.take(edge[:, None] + np.arange(3), mode="clip"), axis=1)[:, 1]
        for edge in (start - 2, start + length + 1)
    )
    clearance = np.minimum(np.abs(x[start + 1] - before), np.abs(x[start + 1] - after))
    # The waves explain an `ordinary` change, unless they would then dwarf the excursion too.
    return np.abs(after - before) > np.clip(ordinary, clearance, (length + 3) * clearance)


def _median_of_five(values: Array) -> Array:
    """A running median with mirrored ends, by comparisons, which is faster than any sort."""
    padded = np.concatenate([values[2:0:-1], values, values[-2:-4:-1]])
    low, high = np.minimum(padded[:-1], padded[1:]), np.maximum(padded[:-1], padded[1:])
    # The least and the greatest of four neighbours cannot be the median.
    a, b = np.maximum(low[:-3], low[3:]), np.minimum(high[:-3], high[3:])
    return np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), values))


def _noise(slope: Array) -> float:
    """The scatter of one step, from the second differences."""
    bend, middle = np.abs(np.diff(slope)), (len(slope) - 1) // 2
    median = np.partition(bend, middle)[middle]
    noise = max(median / _QUARTILE, 0.5 * bend.mean()) / np.sqrt(3)
    if median == 0 and len(steps := np.abs(slope[slope != 0])) > len(_NEIGHBOURS):
        return float(max(noise, np.median(steps) / np.sqrt(12)))  # a coarse logger's rounding
    return float(noise)
