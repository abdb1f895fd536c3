"""Samples that arrive at uneven times, as a laser-Doppler velocimeter's do."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...records.errors import InputError
from ...theory.base import Array
from ..kernels import uneven
from ..kernels.uneven import SlottedCorrelation
from .conversion import converted
from .inputs import Inputs, Output, axis
from .spectra import frequency_axis
from .times import scale_of, seconds, time_of
from .units import described, product, units_of

_OTHER = "other sample"  # the second series has times of its own


def arrival_weights(time: ArrayLike, *, dim: str | None = None) -> Any:
    """Weights with a sum of 1 that undo the bias of more samples arriving in faster flow.

    Each sample stands for the time halfway to its neighbours, so samples must be dense beside the
    flow's time scale. `time` is dates, durations or numbers, or a DataArray that has such times.
    """
    time = converted("time", time, dim or "time")
    if isinstance(time, xr.DataArray) and time.dtype.kind not in "mMO":
        own = time_of(time, dim) if dim else time.coords.get("time")
        time = own if own is not None and own.ndim else time
    given = Inputs(dim or _sole_dim(time), time=time)
    size = scale_of(time)[0]

    def kernel(time: ArrayLike) -> list[Array]:
        return [uneven.arrival_weights(seconds(time, size))]

    if not given.labelled:
        return kernel(given["time"])[0]
    weights = Output("weight", described("share of the time", "1"), given.dim)
    return given.apply(kernel, weights, each=True)[0]


def slotted_correlation(
    time: ArrayLike | None,
    values: ArrayLike,
    slot: float,
    max_lag: float,
    weights: ArrayLike | None = None,
    other: tuple[ArrayLike, ArrayLike] | xr.DataArray | None = None,
    *,
    dim: str | None = None,
) -> SlottedCorrelation:
    """⟨x(t)·y(t + τ)⟩ from every pair of samples, in slots of lag `slot` (s) wide, to `max_lag`.

    y is `other`, a DataArray or (time, values), so the peak is at τ > 0 when x leads. Without it y
    is x, and white noise is left out. NaN is skipped. If `values` has a time coordinate, `time`
    may be None. DataArrays give DataArrays along `lag`.
    """
    time, values = _with_times("values", time, values, dim or _sole_dim(time) or "time")
    given = Inputs(dim or _sole_dim(time), values=values, time=time, weights=weights)
    (size, origin), other_size, partner = scale_of(time), 1.0, given["values"]
    if other is not None:
        pair = other if isinstance(other, tuple | list | np.ndarray) else (None, other)
        other_time, partner = _with_times("other", pair[0], pair[1], given.dim)
        other_size, other_origin = scale_of(other_time)
        if other_origin != origin:
            raise InputError("the two series count time from different dates; decode their times")
        second = Inputs(None, _sole_dim(other_time) or given.dim, time=other_time, other=partner)
        for name, key in (("other_time", "time"), ("other", "other")):
            given.add(name, _renamed(second[key], second.dim), _OTHER)

    def correlate(time: Any, values: Any, weights: Any, **pair: Any) -> SlottedCorrelation:
        other = (seconds(pair["other_time"], other_size, time), pair["other"]) if pair else None
        return uneven.slotted_correlation(
            seconds(time, size), values, slot, max_lag, weights, other
        )

    def kernel(**parts: Any) -> tuple[Array, ...] | None:
        known = (np.isfinite(parts[name]).sum() for name in ("values", "other") if name in parts)
        return correlate(**parts)[1:] if min(known) > 1 else None

    if not given.labelled:
        return correlate(**given.values)
    lag = axis("lag", uneven.slot_numbers(slot, max_lag) * slot, described("lag", "s"))
    units = product((units_of(given["values"]), 1), (units_of(partner), 1))
    found: list[Any] = given.apply(
        kernel,
        Output("covariance", described("covariance", units), lag),
        Output("coefficient", described("correlation coefficient", "1"), lag),
        each=True,
    )
    return SlottedCorrelation(found[0]["lag"], *found)


def slotted_spectrum(correlation: SlottedCorrelation) -> tuple[Any, Any]:
    """Frequency (Hz) and one-sided variance density of an autocovariance, with a Hann lag window.

    The estimate is unbiased rather than positive: it scatters about zero where there is no signal.
    """
    given = Inputs(None, "lag", covariance=correlation.covariance)
    if not given.labelled:
        return uneven.slotted_spectrum(correlation)
    lag = np.asarray(correlation.lag)

    def transform(covariance: Array) -> tuple[Array, Array]:
        return uneven.slotted_spectrum(SlottedCorrelation(lag, covariance, covariance))

    frequency = frequency_axis(transform(np.zeros(len(lag)))[0])
    units = product((units_of(given.first), 1), ("s", 1))
    return frequency, given.apply(
        lambda covariance: transform(covariance)[1:] if np.isfinite(covariance).any() else None,
        Output("spectrum", described("variance density", units), frequency),
        each=True,
    )[0]


def _sole_dim(time: Any) -> str | None:
    """Times along one dimension show which it is, whatever its name."""
    return str(time.dims[0]) if isinstance(time, xr.DataArray) and time.ndim == 1 else None


def _with_times(name: str, time: Any, values: Any, dim: str) -> tuple[Any, Any]:
    values = converted(name, values, dim)
    if time is None and isinstance(values, xr.DataArray):
        time = time_of(values, dim)
    if time is None:
        raise InputError(f'give the times of {name}, or a DataArray with times along "{dim}"')
    return time, values


def _renamed(array: Any, dim: str) -> Any:
    """Along a dimension of its own, without labels that would be matched to the first series'."""
    if not isinstance(array, xr.DataArray):
        return array
    along = [name for name, coord in array.coords.items() if dim in coord.dims]
    return array.drop_vars(along).rename({dim: _OTHER})
