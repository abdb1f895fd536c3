"""Build the variables of results.nc, average them over bursts, and write them into tables.

X_ci is the half-width of X's 95% interval. Where the setup's uncertainties add to it, it is
X_ci_sampling and X_ci_systematic in quadrature.
"""

from collections import Counter
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, SupportsFloat

import numpy as np
import scipy
import xarray as xr
from numpy.typing import ArrayLike

from ..records.deployment import Deployment, Survey
from ..records.printing import number, with_interval
from ..records.quantities import QUANTITIES, attributes
from ..theory.base import Array, ratio
from .kernels.direction import mean_direction
from .kernels.uncertainty import REPLICATES, Estimate, student

Dims = str | tuple[str, ...]
Fields = dict[str, xr.Variable]
Pool = Callable[[xr.Dataset], xr.Dataset | Fields]  # from one interval's bursts to its results
SAMPLING, SYSTEMATIC = "_ci_sampling", "_ci_systematic"
# An analysis may give the error of its method under this ending. It joins the systematic part.
METHOD = "_ci_method"
ENDINGS = ("", "_ci", SAMPLING, SYSTEMATIC)  # of the names of a result and its interval
_BY_CHANCE = 0.1  # how rare the bursts' scatter must be, to show that the number itself varies


class BurstSummary(NamedTuple):
    """What an analysis makes of one burst. It is much quicker to build than a Dataset."""

    data_vars: Fields
    coords: Fields
    attrs: Mapping[Any, Any] = {}


def merged(parts: Sequence[xr.Dataset | BurstSummary]) -> xr.Dataset:
    """Return `merged_summary` as a Dataset."""
    return xr.Dataset(*merged_summary(parts))


def merged_summary(parts: Sequence[xr.Dataset | BurstSummary]) -> BurstSummary:
    """Return the variables of all the parts. Of two with one name, the first stays.

    The parts must have the same labels along each dimension that they share. The attributes are
    those of the first part.
    """
    summaries = [as_summary(part) for part in parts]
    variables: Fields = {}
    for summary in summaries:
        for name, variable in (summary.data_vars | summary.coords).items():
            first = variables.setdefault(name, variable)
            if first.dims == (name,) and not _same_labels(first, variable):
                raise ValueError(f"two analyses give different values of the coordinate {name!r}")
    names = [name for summary in summaries for name in summary.coords]
    names += [name for name, variable in variables.items() if variable.dims == (name,)]
    coords = {name: variables.pop(name) for name in dict.fromkeys(names)}
    return BurstSummary(variables, coords, summaries[0].attrs)


def _same_labels(first: xr.Variable, second: xr.Variable) -> bool:
    return first is second or np.array_equal(first.values, second.values) or first.equals(second)


def as_summary(part: xr.Dataset | BurstSummary) -> BurstSummary:
    """Return the variables of a Dataset in plain dicts, without copying them."""
    if isinstance(part, BurstSummary):
        return part
    data_vars: dict[Any, xr.Variable] = dict(part.variables)
    coords: dict[Any, xr.Variable] = {name: data_vars.pop(name) for name in part.coords}
    return BurstSummary(data_vars, coords, part.attrs)


def quantity(
    dims: Dims, values: ArrayLike, units: str, long_name: str, **attributes: Any
) -> xr.Variable:
    """Return a variable of numbers, with its CF attributes."""
    return xr.Variable(dims, values, {"units": units, "long_name": long_name, **attributes})


def labels(dims: Dims, values: Any, long_name: str) -> xr.Variable:
    """Return a variable of text."""
    return xr.Variable(dims, np.array(values, str), {"long_name": long_name})


def frequency_axis(values: Array, name: str = "frequency") -> xr.Variable:
    return quantity(name, values, "Hz", "frequency", standard_name="wave_frequency")


def tabled(dims: Dims, values: Mapping[str, ArrayLike | Estimate]) -> Fields:
    """Return variables that the table of quantities describes. An estimate adds NAME_ci."""
    arrays: dict[str, ArrayLike] = {}
    for name, each in values.items():
        if isinstance(each, Estimate):
            arrays |= {name: each.value, f"{name}_ci": each.ci}
        else:
            arrays[name] = each
    return {name: xr.Variable(dims, each, attributes(name)) for name, each in arrays.items()}


def with_ci(name: str, value: xr.Variable, ci: ArrayLike) -> Fields:
    """Return a result, and the half-width of its 95% interval as NAME_ci."""
    long_name = f"half-width of the 95% interval of {value.attrs['long_name']}"
    dims = tuple(map(str, value.dims))
    return {name: value, f"{name}_ci": quantity(dims, ci, value.attrs["units"], long_name)}


def with_parts(name: str, value: xr.Variable, sampling: ArrayLike, systematic: ArrayLike) -> Fields:
    """A result, its interval, and the two parts of that. Either part may be infinite or NaN."""
    dims, units, of = tuple(map(str, value.dims)), value.attrs["units"], value.attrs["long_name"]
    sampling, systematic = (
        np.where(np.isnan(value.values), np.nan, part) for part in (sampling, systematic)
    )
    return with_ci(name, value, np.hypot(sampling, systematic)) | {
        name + SAMPLING: quantity(dims, sampling, units, f"sampling part of the interval of {of}"),
        name + SYSTEMATIC: quantity(
            dims, systematic, units, f"systematic part of the interval of {of}"
        ),
    }


def method_error(name: str, dims: Dims, half_width: ArrayLike) -> Fields:
    """Return the error of a result's method, at 95%, for `with_systematic` to take up."""
    return {name + METHOD: xr.Variable(dims, half_width)}


def described(name: str, dims: Dims, values: ArrayLike | Estimate, units: str, text: str) -> Fields:
    """One variable of a result, and its 95% interval if `values` is an estimate."""
    if isinstance(values, Estimate):
        return with_ci(name, quantity(dims, values.value, units, text), values.ci)
    return {name: quantity(dims, values, units, text)}


def concatenated(
    parts: Sequence[xr.Dataset | BurstSummary], dim: str, coords: Sequence[str] = (), **options: Any
) -> xr.Dataset:
    """xarray's `concat` of every data variable and of `coords`; other coordinates are the first's.

    Parts that are alike are stacked directly, which is many times faster.
    """
    first, *others = summaries = [as_summary(part) for part in parts]
    every = [summary.data_vars | summary.coords for summary in summaries]
    forms = [{name: (v.dims, v.shape, v.dtype.kind) for name, v in each.items()} for each in every]
    axes = [name for name, variable in first.coords.items() if variable.dims == (name,)]
    if (
        any(dim in variable.dims for variable in every[0].values())
        or any(form != forms[0] for form in forms)
        or not all(_same_labels(first.coords[n], each.coords[n]) for each in others for n in axes)
    ):
        datasets = [xr.Dataset(*summary) for summary in summaries]
        return xr.concat(datasets, dim, "all", list(coords) or "minimal", "override", **options)
    names = [name for name in every[0] if name in first.data_vars or name in (*coords, dim)]
    variables = every[0] | stacked_fields([{n: each[n] for n in names} for each in every], (dim,))
    places = {name: variables.pop(name) for name in first.coords}
    return xr.Dataset(variables, places, first.attrs)


def stacked_fields(parts: Sequence[Fields], dims: tuple[str, ...]) -> Fields:
    """Stack like results along a new dimension. Without one in `dims`, there is only one part."""
    if not dims:
        return parts[0]
    return {
        name: xr.Variable((*dims, *one.dims), np.array([p[name].data for p in parts]), one.attrs)
        for name, one in parts[0].items()
    }


def each_point(results: xr.Dataset) -> Iterator[tuple[list[str], xr.Dataset]]:
    """Each point's results, with the words that name it in a check if there are several."""
    count = results.sizes.get("gauge", 1)
    for place in range(count):
        at = results.isel(gauge=place) if "gauge" in results.dims else results
        yield [f"gauge {int(at.variables['gauge'])}"] if count > 1 else [], at


def by_interval(bursts: xr.Dataset, deployment: Deployment) -> Iterator[tuple[Survey, xr.Dataset]]:
    """Yield each interval that has bursts, with them and with its own averaged variables."""
    numbers = bursts.variables["interval_index"].values
    for place, index in enumerate(np.unique(numbers)):
        chosen: dict[str, Any] = {"interval": place} if "interval" in bursts.dims else {}
        own = np.flatnonzero(numbers == index)
        if len(own) < len(numbers):
            unbroken = own[-1] - own[0] < len(own)  # a slice is then several times faster
            chosen["burst"] = slice(own[0], own[-1] + 1) if unbroken else own
        yield deployment.intervals[int(index)], bursts.isel(chosen) if chosen else bursts


def over_intervals(bursts: xr.Dataset, deployment: Deployment, pool: Pool) -> xr.Dataset:
    """Return `pool` of each interval's bursts, along `interval`. Its names start with interval_."""
    return merged([_pool_each_interval(bursts, deployment, pool)])


def with_pooled(bursts: xr.Dataset, deployment: Deployment, pool: Pool) -> xr.Dataset:
    """Return the bursts' results, and beside them those of `over_intervals`."""
    return merged([bursts, _pool_each_interval(bursts, deployment, pool)])


def _pool_each_interval(bursts: xr.Dataset, deployment: Deployment, pool: Pool) -> BurstSummary:
    surveys, parts = zip(*by_interval(bursts, deployment), strict=True)
    results = [pool(part) for part in parts]
    pooled = [BurstSummary(each, {}) if isinstance(each, dict) else each for each in results]
    variables, coords, _ = as_summary(concatenated(pooled, "interval"))
    coords["interval"] = labels("interval", [survey.name for survey in surveys], "interval")
    return BurstSummary({f"interval_{name}": each for name, each in variables.items()}, coords)


def pooled_alone(results: xr.Dataset) -> xr.Dataset:
    """The variables along `interval`, under their names without interval_."""
    along = (name for name in results.data_vars if "interval" in results.variables[name].dims)
    names = {name: str(name).removeprefix("interval_") for name in along}
    return results[list(names)].rename(names)


def burst_mean(
    bursts: xr.Dataset, *names: str, normal: Container[str] = (), varying: Container[str] = ()
) -> xr.Dataset:
    """Return `mean_fields` as a Dataset, with the coordinates that do not depend on the burst."""
    variables = bursts.variables
    coords = {
        name: variables[name] for name in bursts.coords if "burst" not in variables[name].dims
    }
    return xr.Dataset(mean_fields(bursts, *names, normal=normal, varying=varying), coords)


def mean_fields(
    bursts: xr.Dataset, *names: str, normal: Container[str] = (), varying: Container[str] = ()
) -> Fields:
    """Return means over the bursts that have a value, with intervals from the bursts' own.

    Those come from replicates, unless named in `normal`. A `varying` number may itself change
    between bursts, and a clear scatter then says more than their own errors. More bursts do not
    lessen the systematic part. The mean of an angle is circular.
    """
    pooled: Fields = {}
    for name in names:
        if not name.endswith((SAMPLING, SYSTEMATIC)):  # they come with their result
            pooled |= _mean_of_one(bursts.variables, name, name in normal, name in varying)
    return pooled


def _mean_of_one(
    variables: Mapping[Any, xr.Variable], name: str, normal: bool, varying: bool
) -> Fields:
    given = variables[name]
    if "burst" not in given.dims:  # averaged already
        return {name: given}
    axis, values = given.dims.index("burst"), given.values
    count = np.sum(~np.isnan(values), axis)
    count = np.where(count > 0, count, np.nan)
    dims = [dim for dim in given.dims if dim != "burst"]
    mean = xr.Variable(dims, np.nansum(values, axis) / count, given.attrs)
    turn = QUANTITIES[name].turn if name in QUANTITIES else None
    if turn:
        mean.values = mean_direction(values, turn, axis)
    if f"{name}_ci" not in variables:
        return {name: mean}

    # A burst without an interval is taken to be like the rest, and never to be exact.
    has_parts = name + SYSTEMATIC in variables
    own = variables[name + (SAMPLING if has_parts else "_ci")]
    if own.dims != given.dims:
        own = own.set_dims(given.sizes)
    squares = np.where(np.isnan(values), np.nan, own.values**2)
    typical = ratio(np.nansum(squares, axis), np.sum(~np.isnan(squares), axis), np.nan)
    ci = np.sqrt(typical / count)
    if not normal:
        ci = ci * student((REPLICATES - 1) * count) / student(REPLICATES - 1)
    if varying:
        spread = np.nansum((values - np.expand_dims(mean.values, axis)) ** 2, axis)
        scatter, dof = np.sqrt(ratio(spread, count * (count - 1), np.nan)), count - 1
        usual = ci / student((REPLICATES - 1) * count)
        clear = dof * scatter**2 > usual**2 * scipy.special.chdtri(dof, _BY_CHANCE)
        ci = np.where(clear, np.maximum(ci, student(dof) * scatter), ci)
    if not has_parts:
        return with_ci(name, mean, ci)
    systematic = variables[name + SYSTEMATIC].values
    lasting = ratio(np.nansum(systematic, axis), np.isfinite(systematic).sum(axis), np.nan)
    return with_parts(name, mean, ci, lasting)


def summed_dof(bursts: xr.Dataset, result: str) -> xr.Variable:
    """Return the degrees of freedom of a mean spectrum, over the bursts that have this result."""
    dof, given = bursts.variables["dof"], bursts.variables[result]
    return xr.Variable(given.dims[1:], dof.values @ ~np.isnan(given.values), dof.attrs)


def point_table(
    results: xr.Dataset, cells: Callable[[xr.Dataset], dict[str, str]]
) -> list[dict[str, str]]:
    """A row for each interval and point, with its `cells`. Empty columns are left out."""
    rows, count = [], results.sizes.get("gauge", 1)
    places = {"gauge": "gauge", "x": "x (m)", "still_depth": "depth (m)"}
    for interval in range(results.sizes["interval"]):
        for gauge in range(count):
            at = results.isel(interval=interval, gauge=gauge, missing_dims="ignore")
            row = {}
            if results.sizes["interval"] > 1:
                row["interval"] = str(at.variables["interval"].values)
            for name, heading in places.items():
                if name in at.coords:
                    row[heading] = rounded(at.variables[name], 4)
            rows.append(row | cells(at))
    return without_empty_columns(rows)


def without_empty_columns(rows: list[dict[str, str]]) -> list[dict[str, str]]:
    """Each row with every column that has an entry in any row."""
    columns = dict.fromkeys(key for row in rows for key in row)
    kept = [key for key in columns if any(row.get(key, "–") != "–" for row in rows)]
    return [{key: row.get(key, "–") for key in kept} for row in rows]


def plus_minus(value: SupportsFloat, ci: SupportsFloat, digits: int) -> str:
    """Write a value and its half-width with this many decimals."""
    if np.isnan(float(value)):
        return "–"
    if 0 < float(ci) < 0.5 * 10.0**-digits:  # it would read as exact
        digits = min(digits + 3, -int(np.floor(np.log10(float(ci)))))
    text = f"{float(value):.{digits}f}"
    return f"{text} ± {float(ci):.{digits}f}" if np.isfinite(float(ci)) else text


def interval_mean(at: xr.Dataset, name: str, digits: int | None = None) -> str:
    """A pooled result and its half-width, which by default decides the digits."""
    value, ci = (float(at.variables[f"interval_{name}{end}"]) for end in ("", "_ci"))
    return with_interval(value, ci) if digits is None else plus_minus(value, ci, digits)


def rounded(value: SupportsFloat, digits: int = 3) -> str:
    """Write a number for a table. What is far too small to be measured reads as 0."""
    return number(round(float(value), 13), digits).replace("−", "-")


def commonest(texts: ArrayLike, default: str = "–") -> str:
    """Return the most frequent text that is not empty."""
    given = [text for text in np.ravel(texts).tolist() if text]
    return max(given, key=Counter(given).__getitem__, default=default)


def why_none(problems: xr.DataArray) -> str:
    """A point's first problem, if it has one in every burst."""
    return str(problems.values[0]) if np.all(problems.values != "") else "–"
