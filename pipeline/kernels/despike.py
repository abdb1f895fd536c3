"""Spike detection that leaves steep waves alone."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ...theory.base import Array

_NEIGHBOURS = np.arange(-5, 6)


def find_spikes(values: ArrayLike, threshold: float = 6.0, max_run: int = 3) -> Array:
    """A mask of the spikes in (..., time), which may hold NaN.

    A spike is a jump that a second jump undoes within `max_run` samples. A jump is a step that
    differs from its neighbours by `threshold` times the noise, plus three of those neighbours.
    The front of a bore jumps only once, and a sharp crest not at all, so both are kept.
    """
    values = np.asarray(values)
    spikes = np.zeros(values.shape, bool)
    for channel in np.ndindex(values.shape[:-1]):
        valid = np.flatnonzero(np.isfinite(values[channel]))
        if len(valid) > len(_NEIGHBOURS):
            found = _excursions(values[channel][valid], np.diff(valid), threshold, max_run)
            spikes[channel][valid[found]] = True
    return spikes


def _excursions(x: Array, spacing: Array, threshold: float, max_run: int) -> Array:
    slope = np.diff(x) / spacing
    jump = (slope - scipy.ndimage.median_filter(slope, 5, mode="mirror")) * spacing
    bend = np.abs(np.diff(slope))
    # The mean stands in for the median where coarse quantisation makes that zero.
    noise = max(np.median(bend) / 0.6745, 0.5 * bend.mean()) / np.sqrt(3)

    found = np.zeros(len(x), bool)
    start = np.flatnonzero(np.abs(jump) > threshold * noise)
    around = np.abs(slope)[np.clip(start[:, None] + _NEIGHBOURS, 0, len(slope) - 1)]
    motion = 3 * np.median(around, axis=1) * spacing[start]
    start = start[np.abs(jump[start]) > threshold * noise + motion]

    following = np.r_[jump, np.zeros(max_run)][start[:, None] + np.arange(max_run + 1)]
    level = np.abs(np.cumsum(following, axis=1))
    reach = np.maximum.accumulate(level, axis=1)
    back = (level < 0.4 * reach) & (np.abs(following) > 0.4 * reach[:, :1])
    resume = -1
    for first, length, closed in zip(start, back.argmax(axis=1), back.any(axis=1), strict=True):
        if first <= resume:  # this jump ended the previous spike
            continue
        if closed:
            found[first + 1 : first + 1 + length] = True
            resume = first + length
        elif first > 0 and abs(jump[first - 1] + jump[first]) < 0.4 * abs(jump[first]):
            found[first] = True  # the way out was just too small to count as a jump
        elif first < max_run:  # the record starts or ends inside the spike
            found[: first + 1] = True
        elif first >= len(jump) - max_run:
            found[first + 1 :] = True
    return found
