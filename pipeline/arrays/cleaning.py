"""Array functions for spikes, gaps and wrapped velocities. Results have the input's shape."""

from typing import Any, overload

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...theory.base import Array
from ..kernels import cleaning, spikes, unwrap
from ..kernels.unwrap import Unwrapped
from .inputs import Inputs, Output
from .units import units_of


@overload
def find_spikes(
    values: xr.DataArray, threshold: float = 6.0, max_run: int = 3, *, dim: str | None = None
) -> xr.DataArray: ...  # type: ignore[overload-overlap]
@overload
def find_spikes(
    values: ArrayLike, threshold: float = 6.0, max_run: int = 3, *, dim: str | None = None
) -> Array: ...
def find_spikes(
    values: ArrayLike, threshold: float = 6.0, max_run: int = 3, *, dim: str | None = None
) -> Any:
    """Find the spikes in an evenly sampled series.

    A spike is a jump that a second jump soon undoes, so bore fronts and sharp crests are kept.
    Spikes may be crowded, or follow one another in runs of scattered values.

    Parameters
    ----------
    values : array_like or DataArray
        The series, in any unit. It may hold NaN.
    threshold : float, default 6
        The smallest jump of a spike, in units of the sample-to-sample noise.
    max_run : int, default 3
        The most samples for which one spike can stay at its false level.
    dim : str, optional
        The dimension of time in a DataArray; by default "time". A plain array has time last.

    Returns
    -------
    ndarray or DataArray of bool
        True at each spike.

    Examples
    --------
    >>> wave = np.cos(np.arange(400) / 8)
    >>> wave[100] += 3
    >>> np.flatnonzero(st.find_spikes(wave))
    array([100])
    """
    given = Inputs(dim, values=values)
    if not given.labelled:
        return spikes.find_spikes(given["values"], threshold, max_run)
    given.check_times()
    mask = Output(given.first.name, {"long_name": "spike"}, given.dim, bool)
    return given.apply(lambda values: [spikes.find_spikes(values, threshold, max_run)], mask)[0]


@overload
def fill_gaps(
    values: xr.DataArray, max_gap: int, smooth: bool = True, *, dim: str | None = None
) -> xr.DataArray: ...  # type: ignore[overload-overlap]
@overload
def fill_gaps(
    values: ArrayLike, max_gap: int, smooth: bool = True, *, dim: str | None = None
) -> Array: ...
def fill_gaps(
    values: ArrayLike, max_gap: int, smooth: bool = True, *, dim: str | None = None
) -> Any:
    """Interpolate across short runs of NaN in an evenly sampled series.

    Parameters
    ----------
    values : array_like or DataArray
        The series, in any unit. It is not changed.
    max_gap : int
        The longest run to fill, in samples. A gap at either end takes the nearest value.
    smooth : bool, default True
        Use a cubic that follows a wave's curve. Straight lines suit noisy records better.
    dim : str, optional
        The dimension of time in a DataArray; by default "time". A plain array has time last.

    Returns
    -------
    ndarray or DataArray
        A filled copy. Longer gaps stay NaN.

    Examples
    --------
    >>> st.fill_gaps([0.0, 1.0, np.nan, 3.0, 4.0], max_gap=1, smooth=False)
    array([0., 1., 2., 3., 4.])
    """
    given = Inputs(dim, values=values)
    if not given.labelled:
        return cleaning.fill_gaps(given["values"], max_gap, smooth)
    given.check_times()
    return given.apply(
        lambda values: [cleaning.fill_gaps(values, max_gap, smooth)], _like_input(given)
    )[0]


def unwrap_velocity(velocity: ArrayLike, limit: ArrayLike, *, dim: str | None = None) -> Unwrapped:
    """Undo the phase wrapping of a pulse-coherent velocity.

    The mean current along the beam must be well inside the limit.

    Parameters
    ----------
    velocity : array_like or DataArray
        Evenly sampled velocity along one beam. It may hold NaN and spikes.
    limit : float or DataArray
        The ambiguity velocity, at which it wraps. It has the velocity's units, unless it states
        its own.
    dim : str, optional
        The dimension of time in a DataArray; by default "time". A plain array has time last.

    Returns
    -------
    Unwrapped
        A named tuple of `velocity`, and the mask `ambiguous` of the stretches that are too short
        to tell. Those are returned as they came.

    Examples
    --------
    >>> true = 0.8 * np.sin(np.arange(2000) / 20)
    >>> wrapped = (true + 0.5) % 1.0 - 0.5
    >>> np.allclose(st.unwrap_velocity(wrapped, limit=0.5).velocity, true)
    True
    """
    given = Inputs(dim, velocity=velocity)
    given.add("limit", limit, given.dim, units_of(given["velocity"]))
    if not given.labelled:
        return unwrap.unwrap_velocity(given["velocity"], given["limit"])
    given.check_times()
    doubt = Output("ambiguous", {"long_name": "number of wraps is unknown"}, given.dim, bool)
    found: list[Any] = given.apply(unwrap.unwrap_velocity, _like_input(given), doubt, each=True)
    return Unwrapped(*found)


def _like_input(given: Inputs) -> Output:
    array = given.first
    return Output(array.name, array.attrs, given.dim, np.result_type(array.dtype, np.float32))
