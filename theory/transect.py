"""Integrals along a cross-shore profile that is straight between its surveyed points."""

import numpy as np
from numpy.typing import ArrayLike

from .base import Array, positive, real
from .dispersion import group_speed, wavenumber

DEPTH_STEP = 0.005  # the largest relative change of depth in one step of an integral


def transect(x: ArrayLike, depth: ArrayLike) -> tuple[Array, Array]:
    """Positions and depths as two checked rows of one length."""
    position, h = np.broadcast_arrays(real(x), positive("depth", depth))
    if position.ndim != 1 or position.size < 2 or not np.all(np.diff(position) > 0):
        raise ValueError("x must be a row of two or more positions that increase shoreward")
    if not np.all(np.isfinite(position) & np.isfinite(h)):
        raise ValueError("x and depth must be finite")
    return position, h


def refine(x: Array, depth: Array, longest: ArrayLike = np.inf) -> tuple[Array, Array, Array]:
    """Finer positions, their depths, and the indices of the given points among them.

    `longest` (m) limits the step, in every stretch or in each one.
    """
    shallower = np.minimum(depth[:-1], depth[1:])
    needed = np.maximum(np.abs(np.diff(depth)) / (DEPTH_STEP * shallower), np.diff(x) / longest)
    given = np.concatenate([[0], np.cumsum(np.ceil(needed).clip(2).astype(int))])
    index = np.arange(given[-1] + 1)
    return np.interp(index, given, x), np.interp(index, given, depth), given


def integrate(values: Array, x: Array) -> Array:
    """The running trapezoidal integral along the last axis, from zero at x[0]."""
    areas = (values[..., 1:] + values[..., :-1]) / 2 * np.diff(x)
    return np.concatenate([np.zeros_like(values[..., :1]), np.cumsum(areas, axis=-1)], axis=-1)


def travel_time(x: ArrayLike, depth: ArrayLike, frequency: float = 0.0) -> Array:
    """Time (s) from x[0] to each x at the group speed of `frequency` (Hz); at √(gh) for zero."""
    fine, h, given = refine(*transect(x, depth))
    return integrate(1 / group_speed(frequency, h), fine)[given]


def travel_phase(x: ArrayLike, depth: ArrayLike, frequency: ArrayLike) -> Array:
    """∫k dx (rad) from x[0] to each x, along the last axis, for each `frequency` (Hz)."""
    fine, h, given = refine(*transect(x, depth))
    return integrate(wavenumber(real(frequency)[..., None], h), fine)[..., given]
