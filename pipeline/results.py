"""Building the variables of results.nc. X_ci is the half-width of X's 95% interval."""

from collections.abc import Callable, Container, Iterator
from typing import Any, SupportsFloat

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ..records.deployment import Deployment, Survey
from ..theory.base import Array, ratio
from .kernels.uncertainty import REPLICATES, student

Dims = str | tuple[str, ...]


def quantity(
    dims: Dims, values: ArrayLike, units: str, long_name: str, **attributes: Any
) -> xr.Variable:
    return xr.Variable(dims, values, {"units": units, "long_name": long_name, **attributes})


def labels(dims: Dims, values: Any, long_name: str) -> xr.Variable:
    return xr.Variable(dims, np.array(values, str), {"long_name": long_name})


def frequency_axis(values: Array, name: str = "frequency") -> xr.Variable:
    return quantity(name, values, "Hz", "frequency", standard_name="wave_frequency")


def with_ci(name: str, value: xr.Variable, ci: ArrayLike) -> dict[str, xr.Variable]:
    long_name = f"half-width of the 95% interval of {value.attrs['long_name']}"
    dims = tuple(map(str, value.dims))
    return {name: value, f"{name}_ci": quantity(dims, ci, value.attrs["units"], long_name)}


def by_interval(bursts: xr.Dataset, deployment: Deployment) -> Iterator[tuple[Survey, xr.Dataset]]:
    """Each interval that has bursts, with them and with its own averaged variables."""
    for place, index in enumerate(np.unique(bursts["interval_index"].values)):
        chosen = {"burst": bursts["interval_index"].values == index, "interval": place}
        yield deployment.intervals[int(index)], bursts.isel(chosen, missing_dims="ignore")


def over_intervals(
    bursts: xr.Dataset, deployment: Deployment, pool: Callable[[xr.Dataset], xr.Dataset]
) -> xr.Dataset:
    """`pool` of each interval's bursts, along `interval`, with names that start interval_."""
    surveys, parts = zip(*by_interval(bursts, deployment), strict=True)
    pooled = xr.concat(
        [pool(part) for part in parts], "interval", "all", coords="minimal", compat="override"
    )
    pooled = pooled.rename({name: f"interval_{name}" for name in pooled.data_vars})
    return pooled.assign_coords(interval=labels("interval", [s.name for s in surveys], "interval"))


def burst_mean(
    bursts: xr.Dataset, *names: str, normal: Container[str] = (), varying: Container[str] = ()
) -> xr.Dataset:
    """Means over the bursts that have a value, with intervals from the bursts' own.

    Those come from replicates, unless named in `normal`. A `varying` number may itself change
    between bursts, and their scatter then says more than their own errors.
    """
    pooled: dict[str, xr.Variable] = {}
    for name in names:
        if "burst" not in bursts[name].dims:  # averaged already
            pooled[name] = bursts[name].variable
            continue
        count = bursts[name].count("burst").variable
        count = count.where(count > 0)
        mean = bursts[name].sum("burst").variable / count
        mean.attrs = bursts[name].attrs
        pooled[name] = mean
        if f"{name}_ci" in bursts:
            # A burst without an interval is taken to be like the rest, and never to be exact.
            squares = (bursts[f"{name}_ci"] ** 2).where(bursts[name].notnull())
            typical = ratio(squares.sum("burst").values, squares.count("burst").values, np.nan)
            ci = np.sqrt(typical / count.values)
            if name not in normal:
                ci = ci * student((REPLICATES - 1) * count.values) / student(REPLICATES - 1)
            if name in varying and count > 1:
                scatter = bursts[name].std("burst", ddof=1).values / np.sqrt(count.values)
                ci = np.maximum(ci, student(count.values - 1) * scatter)
            pooled |= with_ci(name, mean, ci)
    return xr.Dataset(pooled, bursts.drop_dims("burst").coords)


def plus_minus(value: SupportsFloat, ci: SupportsFloat, digits: int) -> str:
    if np.isnan(float(value)):
        return "–"
    if 0 < float(ci) < 0.5 * 10.0**-digits:  # it would read as exact
        digits = min(digits + 3, -int(np.floor(np.log10(float(ci)))))
    return f"{float(value):.{digits}f}" + (
        f" ± {float(ci):.{digits}f}" if np.isfinite(float(ci)) else ""
    )


def rounded(value: SupportsFloat, digits: int = 3) -> str:
    return "–" if np.isnan(float(value)) else f"{float(value):.{digits}g}"
