"""Put the results of runs one after another along `burst`.

Runs differ in length and rate, and so in the frequencies of their spectra. These are interpolated
to the finest run's frequencies. Such large variables are never held for all runs at once.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import scipy
import xarray as xr

from ...theory.base import Array
from ..engine.groups import Group
from ..engine.summaries import Summary, select
from ..results import BurstSummary, Fields

_LONG_AXIS = 24  # a variable along a longer one goes straight to results.nc


def of_one_run(group: Group) -> BurstSummary:
    """Return a group of one burst with `burst` first in each variable, and no intervals.

    A result that is found only for intervals, such as a fit, becomes the burst's.
    """
    results = group.findings.dataset
    given: dict[Any, xr.Variable] = {name: results.variables[name] for name in results.data_vars}
    for row in group.rows():
        given |= {name: row.variables[name] for name in row.data_vars}
    variables: Fields = {}
    for name, variable in given.items():
        if "interval" in variable.dims:
            name, variable = name.removeprefix("interval_"), variable.isel(interval=0)
            if name in given:
                continue
        variables[name] = variable.set_dims(("burst", *(d for d in variable.dims if d != "burst")))
    coords = {
        str(name): results.variables[name]
        for name in results.coords
        if "interval" not in results[name].dims and name != "interval_index"
    }
    return BurstSummary(variables, coords)


def stacked(summaries: Sequence[Summary]) -> tuple[xr.Dataset, list[str]]:
    """Return the small variables of all the runs, and the names of the large ones."""
    axes, sizes = _common_axes(summaries)
    variables, coords, streamed = Fields(), dict[str, bool](), dict[str, None]()
    for place, summary in enumerate(summaries):
        own = select(summary)
        for name, variable in (own.data_vars | own.coords).items():
            if name in axes:
                continue
            dims = [str(dim) for dim in variable.dims if dim != "burst"]
            long = any(sizes[dim] > _LONG_AXIS for dim in dims if dim not in ("gauge", "cell"))
            if long and name in own.data_vars and variable.dtype.kind == "f":
                streamed[name] = None
                continue
            if name in own.coords:
                coords[name] = "burst" in variable.dims
            values = _on_axes(variable, own.coords, axes, sizes)
            if name not in variables:
                blank = _blank((len(summaries), *values.shape), values.dtype)
                variables[name] = xr.Variable(("burst", *dims), blank, variable.attrs)
            variables[name].values[place] = values

    for name, variable in variables.items():
        if variable.dtype == object:
            variables[name] = variable.astype(str)
    places = {name: variables.pop(name) for name in coords}
    for name in (name for name, along_burst in coords.items() if not along_burst):
        places[name] = _once_if_alike(places[name])
    return xr.Dataset(variables, places | axes), list(streamed)


def rows(
    summaries: Iterable[Summary], names: Collection[str], like: xr.Dataset
) -> Iterator[xr.Dataset]:
    """Yield those variables of one run after another, on the axes of `like`."""
    axes = {str(dim): like.variables[dim] for dim in like.indexes if dim != "burst"}
    sizes = {str(dim): size for dim, size in like.sizes.items()}
    for summary in summaries if names else ():
        own = select(summary, names)
        variables = {
            name: (each.dims[1:], _on_axes(each, own.coords, axes, sizes), each.attrs)
            for name, each in own.data_vars.items()
        }
        yield xr.Dataset(variables, {"burst": own.coords["burst"].values[0]})


def _common_axes(summaries: Sequence[Summary]) -> tuple[Fields, dict[str, int]]:
    """Return the labels along each dimension, and its size."""
    axes, sizes = Fields(), dict[str, int]()
    for summary in summaries:
        own = select(summary)
        for name, variable in (own.data_vars | own.coords).items():
            for dim, size in variable.sizes.items():
                sizes[str(dim)] = max(sizes.get(str(dim), 0), size)
            if variable.dims == (name,) and name != "burst":
                labels = _joined(axes.get(name, variable).values, variable.values)
                axes[name] = xr.Variable(name, labels, variable.attrs)
    for dim in sorted(sizes.keys() - axes.keys() - {"burst"}):
        axes[dim] = xr.Variable(dim, np.arange(sizes[dim]), {"long_name": f"{dim}, from 0"})
    return axes, sizes | {name: axis.size for name, axis in axes.items()}


def _is_continuous(labels: Array) -> bool:
    return labels.dtype.kind == "f" and len(labels) > 1 and bool(np.all(np.diff(labels) > 0))


def _joined(first: Array, second: Array) -> Array:
    """The finer of two axes, and whatever of the other lies beyond it. Labels are all kept."""
    if np.array_equal(first, second):
        return first
    if not (_is_continuous(first) and _is_continuous(second)):
        return np.r_[first, second[~np.isin(second, first)]]
    fine, coarse = sorted((first, second), key=lambda axis: np.diff(axis).min())
    half = np.diff(coarse).min() / 2
    return np.r_[coarse[coarse < fine[0] - half], fine, coarse[coarse > fine[-1] + half]]


def _on_axes(variable: xr.Variable, own: Fields, axes: Fields, sizes: Mapping[str, int]) -> Array:
    """Return one run's values, without `burst`, at the common labels."""
    values, dims = variable.values, [str(dim) for dim in variable.dims]
    if "burst" in dims:
        values = values.take(0, dims.index("burst"))
        dims.remove("burst")
    for n, dim in enumerate(dims):
        wanted = axes[dim].values
        labels = own[dim].values if dim in own else np.arange(values.shape[n])
        if np.array_equal(labels, wanted):
            continue
        if _is_continuous(labels) and values.dtype.kind == "f":
            line = scipy.interpolate.make_interp_spline(
                labels, values, 1, axis=n, check_finite=False
            )
            values = line(wanted, extrapolate=False)
        else:
            moved = _blank((*values.shape[:n], sizes[dim], *values.shape[n + 1 :]), values.dtype)
            to, source = np.nonzero(wanted[:, None] == labels)
            np.moveaxis(moved, n, 0)[to] = np.moveaxis(values, n, 0)[source]
            values = moved
    return np.asarray(values)


def _blank(shape: tuple[int, ...], dtype: np.dtype[Any]) -> Array:
    """What a run without a value has: NaN, empty text, or zero for a count."""
    if dtype.kind in "UO":
        return np.full(shape, "", object)
    return np.full(shape, np.nan) if dtype.kind == "f" else np.zeros(shape, dtype)


def _once_if_alike(coordinate: xr.Variable) -> xr.Variable:
    """A coordinate such as x needs `burst` only if it differs between the runs that have it."""
    each = coordinate.values.reshape(len(coordinate), -1)
    blank = each == "" if each.dtype.kind == "U" else each != each
    given = np.flatnonzero(~blank.all(axis=-1))
    if not len(given):
        return coordinate[0]
    alike = (each[given] == each[given[0]]) | (blank[given] & blank[given[0]])
    return coordinate[given[0]] if alike.all() else coordinate
