"""Finding and filling gaps."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ...theory.base import Array


def runs_of(mask: Array) -> tuple[Array, Array]:
    """The start and length of each run of true values in a one-dimensional mask."""
    padded = np.concatenate([[False], mask, [False]])
    edges = np.flatnonzero(padded[1:] != padded[:-1])
    return edges[::2], edges[1::2] - edges[::2]


def share_of(mask: Array) -> Array:
    """The mean of each row of (channel, time). NumPy counts far faster without an axis."""
    return np.array([np.count_nonzero(row) for row in mask]) / mask.shape[-1]


def run_lengths(mask: Array) -> Array:
    """For each true value of `mask`, in order, the length of the run that holds it."""
    _, lengths = runs_of(mask)
    return np.repeat(lengths, lengths)


def fill_gaps(values: ArrayLike, max_gap: int, smooth: bool = True) -> Array:
    """A copy of (..., time) with runs of up to `max_gap` NaNs interpolated; longer ones stay.

    `smooth` uses a cubic that follows a wave's curve; without it, straight lines, which suit
    noisy records better. A gap at either end takes the nearest value.
    """
    filled = np.array(values, np.result_type(np.asarray(values), np.float32))
    for channel in np.ndindex(filled.shape[:-1]):
        row = filled[channel]
        missing = ~np.isfinite(row)
        known = np.flatnonzero(~missing)
        if not 2 < len(known) < len(row):
            continue
        wanted = np.flatnonzero(missing)[run_lengths(missing) <= max_gap]
        if smooth:
            curve = scipy.interpolate.Akima1DInterpolator(known, row[known], method="makima")
            row[wanted] = curve(np.clip(wanted, known[0], known[-1]))
        else:
            row[wanted] = np.interp(wanted, known, row[known])
    return filled
