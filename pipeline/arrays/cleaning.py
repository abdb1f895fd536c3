"""Spikes, gaps and wrapped velocities. The results have the shape of the input."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..kernels import despike, gaps, unwrap
from ..kernels.unwrap import Unwrapped
from .inputs import Inputs, Output
from .units import units_of


def find_spikes(
    values: ArrayLike, threshold: float = 6.0, max_run: int = 3, *, dim: str | None = None
) -> Any:
    """A mask of the spikes in evenly sampled `values`, which may hold NaN.

    A spike is a jump of `threshold` times the noise that a second jump undoes within `max_run`
    samples, so bore fronts and sharp crests are kept. Time is the last axis of a plain array, and
    the dimension `dim` ("time") of a DataArray.
    """
    given = Inputs(dim, values=values)
    if not given.labelled:
        return despike.find_spikes(given["values"], threshold, max_run)
    given.check_times()
    mask = Output(given.first.name, {"long_name": "spike"}, given.dim, bool)
    return given.apply(lambda values: [despike.find_spikes(values, threshold, max_run)], mask)[0]


def fill_gaps(
    values: ArrayLike, max_gap: int, smooth: bool = True, *, dim: str | None = None
) -> Any:
    """A copy of evenly sampled `values` with runs of up to `max_gap` NaNs interpolated.

    `smooth` uses a cubic that follows a wave's curve; straight lines suit noisy records better.
    A gap at either end takes the nearest value. Time is the last axis, or the dimension `dim`.
    """
    given = Inputs(dim, values=values)
    if not given.labelled:
        return gaps.fill_gaps(given["values"], max_gap, smooth)
    given.check_times()
    return given.apply(lambda values: [gaps.fill_gaps(values, max_gap, smooth)], _copy(given))[0]


def unwrap_velocity(velocity: ArrayLike, limit: ArrayLike, *, dim: str | None = None) -> Unwrapped:
    """Unwrap an evenly sampled `velocity`, which folds at ±`limit` and may hold NaN and spikes.

    The mean current along the beam must be well inside the limit. A stretch too short to tell is
    ambiguous, and is returned as it came. `limit` is in the velocity's units, unless it states its
    own. Time is the last axis, or the dimension `dim`.
    """
    given = Inputs(dim, velocity=velocity)
    given.add("limit", limit, given.dim, units_of(given["velocity"]))
    if not given.labelled:
        return unwrap.unwrap_velocity(given["velocity"], given["limit"])
    given.check_times()
    doubt = Output("ambiguous", {"long_name": "number of wraps is unknown"}, given.dim, bool)
    found: list[Any] = given.apply(unwrap.unwrap_velocity, _copy(given), doubt, each=True)
    return Unwrapped(*found)


def _copy(given: Inputs) -> Output:
    array = given.first
    return Output(array.name, array.attrs, given.dim, np.result_type(array.dtype, np.float32))
