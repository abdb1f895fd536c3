"""Constants, array types and argument checks shared by the equations."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

GRAVITY = 9.81
KARMAN = 0.4
SEA_WATER_DENSITY = 1025.0

Array = NDArray[Any]


def real(values: ArrayLike) -> Array:
    return np.asarray(values, dtype=float)


def positive(name: str, values: ArrayLike) -> Array:
    """Return `values` as floats, refusing any at or below zero. NaN passes through."""
    array = real(values)
    if (array <= 0).any():
        raise ValueError(f"{name} must be positive, got {np.nanmin(array):g}")
    return array


def non_negative(name: str, values: ArrayLike) -> Array:
    array = real(values)
    if (array < 0).any():
        raise ValueError(f"{name} must not be negative, got {np.nanmin(array):g}")
    return array


def ratio(top: ArrayLike, bottom: ArrayLike, limit: ArrayLike) -> Array:
    """top/bottom, and `limit` where bottom is zero."""
    zero = np.equal(bottom, 0)
    if type(limit) in (int, float) and not zero.any():
        return np.asarray(np.divide(top, np.asarray(bottom)))
    return np.where(zero, limit, np.divide(top, np.where(zero, 1, bottom)))
