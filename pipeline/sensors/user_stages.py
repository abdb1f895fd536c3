"""Running a user's function in place of a stage, and checking what it returns."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...records.user_code import UserFunction
from ...theory.base import Array
from ..kernels.unwrap import Unwrapped, unwrap_velocity


def by_channel(function: UserFunction, values: Array, *more: Any, mask: bool = False) -> Array:
    """function(series, *more) for a copy of each channel that has samples.

    An array among `more` has an entry for each channel.
    """
    result = np.zeros(values.shape, bool) if mask else values.copy()
    for n in np.flatnonzero(np.isfinite(values).any(axis=-1)):
        own = [given[n].copy() if isinstance(given, np.ndarray) else given for given in more]
        result[n] = function.checked(function(values[n].copy(), *own), values[n].shape, mask)
    return result


def masked(
    stage: bool | UserFunction, built_in: Callable[[Array], Array], values: Array, *more: Any
) -> Array:
    """The samples of (channel, time) that a stage rejects, whoever's it is."""
    if isinstance(stage, UserFunction):
        return by_channel(stage, values, *more, mask=True) & np.isfinite(values)
    return built_in(values) if stage else np.zeros(values.shape, bool)


def unwrapped(stage: bool | UserFunction, velocity: Array, limits: Array) -> Unwrapped:
    """With a limit for each channel. What a user's function leaves as NaN is ambiguous."""
    if not isinstance(stage, UserFunction):
        return unwrap_velocity(velocity, limits[:, None])
    result = by_channel(stage, velocity, limits)
    return Unwrapped(result, np.isnan(result) & np.isfinite(velocity))
