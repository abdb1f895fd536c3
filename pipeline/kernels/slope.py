"""The slope of a spectrum."""

import numpy as np

from ...theory.base import Array, ratio


def log_slope(frequency: Array, log_density: Array, weight: Array) -> Array:
    """By weighted least squares against the logarithm of frequency, along the last axis."""
    x = np.log(frequency)
    x = x - ratio(np.sum(weight * x, -1), np.sum(weight, -1), np.nan)[..., None]
    return ratio(np.sum(weight * x * log_density, -1), np.sum(weight * x**2, -1), np.nan)
