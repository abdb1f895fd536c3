"""Undoing the wrapping of a pulse-coherent velocity."""

from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...theory.base import Array

_TURN = 2 * np.pi


class Unwrapped(NamedTuple):
    """Velocities, and a mask of those whose number of wraps the record cannot settle."""

    velocity: Array
    ambiguous: Array


def unwrap_velocity(velocity: ArrayLike, limit: ArrayLike) -> Unwrapped:
    """Unwrap (..., time), which folds at ±`limit` and may hold NaN and spikes.

    Each stretch that is continuous in time gets the offset that brings its mean nearest zero, so
    the mean current along the beam must be well inside the limit. A stretch too short for its mean
    to tell is ambiguous, and is returned as it came.
    """
    result = np.array(velocity, np.result_type(np.asarray(velocity), np.float32))
    limits = np.broadcast_to(limit, result.shape)
    ambiguous = np.zeros(result.shape, bool)
    for channel in np.ndindex(result.shape[:-1]):
        row, half = result[channel], limits[channel]
        phase = (np.pi * row / half).astype(np.float32)
        turns = np.rint((_guide(phase) - phase) / _TURN)
        ambiguous[channel] = np.isnan(turns) & np.isfinite(row)
        row += 2 * half * np.nan_to_num(turns)
    return Unwrapped(result, ambiguous)


def _guide(phase: Array) -> Array:
    """A smooth, unwrapped phase; NaN where it is not known."""
    valid = np.isfinite(phase)
    if not (np.abs(phase) > np.pi / 2).any():
        return np.zeros_like(phase)
    filled = np.where(valid, phase, 0)
    phasor = np.empty(len(phase), np.complex64)
    phasor.real, phasor.imag = np.cos(filled) * valid, np.sin(filled)
    # Smoothing hides spikes, if the record is sampled finely enough to allow it.
    step = abs(np.vdot(phasor[:-1], phasor[1:]))
    width = next((n for n in (5, 3) if abs(np.vdot(phasor[:-n], phasor[n:])) > 0.7 * step), 1)
    padded = np.pad(phasor, width // 2, "symmetric")
    smooth = reduce(np.add, (padded[n : n + len(phase)] for n in range(width)))
    index = np.flatnonzero(np.abs(smooth) > 0.35 * width)
    guide = np.full(len(phase), np.nan, np.float32)
    if len(index) <= 2 * width:
        return guide

    angle = np.angle(smooth[index])
    steps = np.diff(angle)
    steps -= _TURN * np.rint(steps / _TURN)
    track = angle[0] + np.r_[0, np.cumsum(steps, dtype=float)]
    travel = np.abs(track[width:] - track[:-width])
    rank = int(0.99 * len(travel))
    fastest = np.partition(travel, rank)[rank] / width
    broken = (np.abs(steps) > 0.75 * np.pi) | (np.diff(index) * fastest > 1.25 * np.pi)
    stretches = np.split(np.arange(len(index)), np.flatnonzero(broken) + 1)

    longest = track[max(stretches, key=len)]
    if len(longest) < max(len(phase) / 20, 4):
        return guide
    total = np.cumsum(longest - _TURN * np.rint(longest.mean() / _TURN))
    for stretch in stretches:
        offset = _TURN * np.rint(track[stretch].mean() / _TURN)
        # The next offset must need a mean beyond any that so many samples show elsewhere.
        span = min(len(stretch), len(total) // 2)
        plausible = 1.25 * np.abs(total[span:] - total[:-span]).max() / span
        if _TURN - abs(track[stretch].mean() - offset) > plausible:
            where = np.arange(index[stretch[0]], index[stretch[-1]] + 1)
            known = track[stretch] - offset
            whole = len(where) == len(stretch)
            guide[where] = known if whole else np.interp(where, index[stretch], known)
    return guide
