"""The rate at which waves grow as the water shoals."""

import numpy as np

from ...theory.base import Array

LEAST_RANGE = 1.2  # the deepest gauge over the shallowest


def fit_shoaling_exponent(height: Array, depth: Array) -> float:
    """α in height ∝ depth^−α, by least squares in logarithms; NaN if the depths barely differ."""
    known = height > 0
    if known.sum() < 2 or depth[known].max() < LEAST_RANGE * depth[known].min():
        return np.nan
    return float(-np.polyfit(np.log(depth[known]), np.log(height[known]), 1)[0])
