"""The array function that averages a series by the phase of a reference."""

import warnings
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...records.errors import InputError, QualityWarning
from ...theory.base import Array
from ..kernels.phase import BINS, FEWEST_CYCLES, find_cycles, phase_averages, phase_covariance
from .inputs import Inputs, Output, axis, convert_input
from .units import described, in_utc, product, scale_of, seconds, time_of, units_of

_OF_REFERENCE = "sample of the reference"
_RANDOM = 0.35  # std of the waves' height over its mean; that of a random sea is 0.52


def phase_average(
    series: ArrayLike,
    reference: ArrayLike | None = None,
    rate: float | None = None,
    *,
    time: ArrayLike | None = None,
    other: ArrayLike | None = None,
    period: float | None = None,
    bins: int = BINS,
    dim: str | None = None,
) -> xr.Dataset:
    """Average a series over the cycles of regular waves, phase by phase.

    A cycle runs from one up-crossing of the reference's mean level to the next, so the period may
    wander. Samples may be uneven, and NaN is skipped. Cycles in which the reference is below half
    of its usual height are left out, as are the ramps at a record's ends.

    Parameters
    ----------
    series : array_like or DataArray
        A velocity, a surface or anything else. A plain array has time last.
    reference : array_like or DataArray, optional
        What sets the phase, such as a wave gauge or the free stream. A DataArray may have its own
        times, on the same clock. By default each series is its own reference, so give one to keep
        the differences of phase between heights or gauges.
    rate : float, optional
        Samples per second (Hz) of plain arrays. Without any times, `period` counts samples.
    time : array_like or DataArray, optional
        The time of each sample, as dates or seconds; by default the coordinate of `series`.
    other : array_like or DataArray, optional
        A second series at the same times, such as w beside u. It adds `covariance`.
    period : float, optional
        The period (s), within about 20%. By default it is found from the reference.
    bins : int, default 36
        The number of phases.
    dim : str, optional
        The dimension of time in a DataArray; by default "time".

    Returns
    -------
    xarray.Dataset
        `mean` and `std` along `phase`, in degrees after the reference's zero up-crossing. `std` is
        that of the samples about the mean wave: the turbulence, with any noise. `covariance` is
        that of the two series' fluctuations, such as ⟨u′w′⟩. Each has NAME_ci, the half-width of
        its 95% interval. It also has the `count` of samples, the `cycles` and the mean `period`.

    Examples
    --------
    >>> t = np.arange(0, 100, 0.02)
    >>> gauge, u = np.sin(np.pi * t), 0.3 * np.cos(np.pi * t)
    >>> round(st.phase_average(u, gauge, rate=50)["mean"].sel(phase=180).item(), 2)
    -0.3
    """
    if not (isinstance(bins, int | np.integer) and 4 <= bins <= 720):
        raise InputError(f"bins must be a whole number from 4 to 720, not {bins!r}")
    for name, value in (("rate", rate), ("period", period)):
        if value is not None and not 0 < value < np.inf:
            raise InputError(f"{name} must be positive, not {value:g}")
    dim = dim or "time"
    series, reference = _labelled("series", series, dim), _labelled("reference", reference, dim)
    if time is None:
        time = time_of(series, dim)
    if time is None and reference is not None and reference.sizes[dim] == series.sizes[dim]:
        time = time_of(reference, dim)
    if time is not None and rate is not None:
        Inputs(dim, series=series).check_times(rate)
    timed = time is not None or rate is not None
    if time is None:
        time = np.arange(series.sizes[dim]) / (rate or 1)
    time = _labelled("time", in_utc(time), dim)
    given = Inputs(dim, series=series, time=time, other=_labelled("other", other, dim))
    guide, guide_time = _reference(reference, time, dim)
    if guide is not None:
        given.add("reference", guide, _OF_REFERENCE)
        given.add("reference_time", guide_time, _OF_REFERENCE)
    sizes = scale_of(time)[0], scale_of(guide_time)[0]
    one_reference = (series if guide is None else guide).ndim == 1
    last: list[Any] = []  # the cycles found for the series before, which may share them

    def kernel(series: Array, time: Array, other: Array | None, **guide: Array) -> list[Any] | None:
        when = seconds(time, sizes[0])
        own = (when, series)
        if guide:
            own = seconds(guide["reference_time"], sizes[1], time), guide["reference"]
        known = last[:]
        is_new = not (known and one_reference)
        if is_new:
            order = np.argsort(own[0])
            known = last[:] = [find_cycles(own[0][order], own[1][order], period)]
        (cycles,) = known
        if cycles is None:
            if one_reference:
                raise InputError(f"the reference has fewer than {FEWEST_CYCLES} cycles of waves")
            return None
        if one_reference and cycles.unevenness > _RANDOM and is_new:
            warnings.warn(
                f"The reference's waves vary in height by {cycles.unevenness:.0%}, as noise and "
                "random waves do. `std` will hold that variation.",
                QualityWarning,
                stacklevel=1,
            )
        turns = cycles.turns(when)
        if one_reference and not np.isfinite(turns).any():
            raise InputError("the series and the waves of the reference have no time in common")
        rows = np.array([series] if other is None else [series, other], float)
        first, *second = phase_averages(turns, rows, bins)
        found = [*first.mean, *first.std]
        if second:
            found += phase_covariance(turns, first.fluctuation, second[0].fluctuation, bins)
        return [
            *found,
            first.samples,
            cycles.count(when, series),
            cycles.period,
        ]

    phase = axis(
        "phase", 360 * np.arange(bins) / bins, described("after the up-crossing", "degree")
    )
    units = units_of(series)
    results = {"mean": ("mean at this phase", units), "std": ("standard deviation about it", units)}
    if other is not None:
        both = product((units, 1), (units_of(given["other"]), 1))
        results["covariance"] = ("covariance of the fluctuations", both)
    outputs = []
    for name, (words, own_units) in results.items():
        outputs.append(Output(name, described(words, own_units), phase))
        outputs.append(
            Output(f"{name}_ci", described(f"{words}, 95% half-width", own_units), phase)
        )
    outputs += [
        Output("count", described("number of samples", "1"), phase),
        Output("cycles", described("number of cycles", "1")),
        Output("period", described("mean period", "s" if timed else "samples")),
    ]
    return xr.Dataset({each.name: each for each in given.apply(kernel, *outputs, each=True)})


def _labelled(name: str, values: Any, dim: str) -> Any:
    """A DataArray with the dimension `dim`, which is the last of a plain array."""
    if values is None:
        return None
    values = convert_input(name, values, dim)
    if not isinstance(values, xr.DataArray):
        values = np.atleast_1d(values)
        values = xr.DataArray(values, dims=[*(f"dim_{n}" for n in range(values.ndim - 1)), dim])
    if name != "time" and values.dtype.kind not in "fiub":
        raise InputError(f"{name} must hold real numbers, not {values.dtype}")
    if dim not in values.dims:
        raise InputError(
            f'{name} has no dimension "{dim}", only {values.dims}. Say which one is time with dim=.'
        )
    return values


def _reference(reference: Any, time: xr.DataArray, dim: str) -> tuple[Any, Any]:
    """The reference and its times, along a dimension of their own."""
    if reference is None:
        return None, None
    own = time_of(reference, dim)
    if own is None and reference.sizes[dim] != time.sizes[dim]:
        raise InputError(
            f"the reference has {reference.sizes[dim]} samples, and the series {time.sizes[dim]}. "
            "Give both as DataArrays with their times."
        )
    own = time if own is None else own
    if scale_of(own)[1] != scale_of(time)[1]:
        raise InputError("the two series count time from different dates; decode their times")
    reference, own = (
        each.reset_coords(drop=True).drop_vars(dim, errors="ignore").rename({dim: _OF_REFERENCE})
        for each in (reference, own)
    )
    return reference, own
