"""How every array function reads its inputs, and applies a kernel along one named dimension."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import DTypeLike

from ...records.errors import InputError
from ...theory.base import Array
from .units import even_rate, factor, scale_of, time_of, units_of


@dataclass(frozen=True)
class Output:
    """One result of a kernel: a value for each series, or values `along` a dimension."""

    name: Any
    attrs: Mapping[str, Any] = field(default_factory=dict)
    along: str | xr.DataArray | None = None  # the inputs' own dimension, or a new coordinate
    dtype: DTypeLike = float


def axis(name: str, values: Any, attrs: Mapping[str, str] | None = None) -> xr.DataArray:
    """The coordinate of a new dimension."""
    return xr.DataArray(values, {name: (name, values, attrs)}, name, name, attrs)


class Inputs:
    """The array arguments of one call, aligned, which may be all plain or partly labelled.

    `series` must lie along the dimension, which is `dim` or else `usual`; None is let through.
    The first of them with the most dimensions gives the results their order and coordinates.
    """

    def __init__(self, dim: str | None, usual: str = "time", /, **series: Any) -> None:
        self.dim = dim or usual
        self.values = {name: convert_input(name, value, self.dim) for name, value in series.items()}
        self._cores = {name: [self.dim] for name, value in series.items() if value is not None}
        self.labelled = bool(self._arrays())
        if not self.labelled:
            if dim is not None:
                raise InputError(f'dim = "{dim}" needs a DataArray; plain arrays have no names')
            return
        for name, array in self._arrays().items():
            if self.dim not in array.dims:
                raise InputError(
                    f'{name} has no dimension "{self.dim}", only {array.dims}. '
                    f"Say which one is {usual} with dim=."
                )
        self.first = max(self._arrays().values(), key=np.ndim)
        self.size = self.first.sizes[self.dim]
        for name in self._cores:
            self.values[name] = self._named(name, self[name], self.dim)
        self._align()

    def __getitem__(self, name: str) -> Any:
        return self.values[name]

    def add(
        self, name: str, value: Any, along: str | None = None, units: str | None = None
    ) -> None:
        """Add one more argument, in `units`. It may differ between series, and vary `along` one."""
        self.values[name] = value = convert_input(name, value, along or self.dim)
        if isinstance(value, xr.DataArray):
            self.convert(name, units)
        if not self.labelled:
            if isinstance(value, xr.DataArray) and set(value.dims) - {along}:
                raise InputError(f"{name} has dimensions {value.dims}, so give the rest labels too")
            return
        if np.ndim(value):
            value = self.values[name] = self._named(name, self[name], along)
            if self.dim in value.dims and along != self.dim:
                raise InputError(f"{name} must not vary along {self.dim}")
            self._cores[name] = [along] if along and along in value.dims else []
            self._align()

    def convert(self, name: str, units: str | None) -> None:
        """Bring an input to `units`, if it states its own."""
        value = self[name]
        if isinstance(value, xr.DataArray) and (by := factor(name, units_of(value), units)) != 1:
            self.values[name] = value.copy(data=value.data * by).assign_attrs(units=units)

    def rate(self, stated: float | None) -> float:
        """Return the rate (Hz) from the times, which must be even and agree with a `stated` one."""
        if stated is not None and not 0 < stated < np.inf:
            raise InputError(f"rate must be positive, in Hz, not {stated:g}")
        if self.labelled and self.size < 2:
            raise InputError(f"a series needs at least two samples along {self.dim}")
        rate = self.check_times(None if stated is None else float(stated))
        if rate is None:
            raise InputError("give rate (Hz), or a DataArray with a time coordinate")
        return rate

    def check_times(self, stated: float | None = None) -> float | None:
        """Refuse times that are uneven or differ between inputs. Gives the rate, if it is known."""
        found = (time_of(a, self.dim) for a in self._arrays().values() if self.dim in a.dims)
        times = [time for time in found if time is not None] if self.labelled else []
        if not times or self.size < 2:
            return stated
        first = times[0]
        for time in times[1:]:
            if scale_of(time) != scale_of(first) or not time.variable.broadcast_equals(
                first.variable
            ):
                raise InputError(f"{' and '.join(self._arrays())} do not have the same times")
        return even_rate(first, self.dim, stated)

    def apply(
        self, kernel: Callable[..., Any], *outputs: Output, each: bool = False
    ) -> list[xr.DataArray]:
        """`kernel(**inputs)`, with the dimension last, as labelled `outputs`. Dask stays lazy.

        The kernel returns a sequence with an item for each output. With `each` it is given one
        series at a time, and may return None for a series that has no result.
        """
        arrays = self._arrays()
        fixed = {name: value for name, value in self.values.items() if name not in arrays}
        cores = [self._cores.get(name, []) for name in arrays]
        along = [[] if o.along is None else [_dim_of(o.along)] for o in outputs]
        new = {_dim_of(o.along): o.along for o in outputs if isinstance(o.along, xr.DataArray)}
        order = list(dict.fromkeys(d for a in (self.first, *arrays.values()) for d in a.dims))
        passing = {
            d for a, c in zip(arrays.values(), cores, strict=True) for d in a.dims if d not in c
        }
        if clash := passing & new.keys():
            raise InputError(f'the result needs the name "{clash.pop()}"; rename that dimension')
        sizes = {self.dim: self.size} | {name: values.size for name, values in new.items()}
        layout = [
            (tuple(sizes[d] for d in dims), o.dtype) for dims, o in zip(along, outputs, strict=True)
        ]
        depths = dict(zip(arrays, map(len, cores), strict=True))
        # From `output_dtypes` dask would cast a complex input to real, with a warning.
        metas = tuple(np.empty(0, output.dtype) for output in outputs)
        results = xr.apply_ufunc(
            partial(_run, partial(kernel, **fixed), depths, layout, each),
            *map(self._without_rival_coords, arrays.values()),
            input_core_dims=cores,
            output_core_dims=along,
            keep_attrs="override",
            dask="parallelized",
            dask_gufunc_kwargs={
                "output_sizes": {name: sizes[name] for name in new},
                "allow_rechunk": True,
                "meta": metas if len(metas) > 1 else metas[0],
            },
        )
        labelled = []
        for result, output, dims in zip(
            results if len(outputs) > 1 else [results], outputs, along, strict=True
        ):
            # A new dimension takes the place of the one that it replaces.
            placed = [name for d in order for name in (dims if d == self.dim else [d])]
            result = result.transpose(*dict.fromkeys(d for d in placed if d in result.dims))
            result = result.assign_coords({d: new[d].variable for d in dims if d in new})
            result.name, result.attrs = output.name, dict(output.attrs)
            labelled.append(result)
        return labelled

    def _arrays(self) -> dict[str, xr.DataArray]:
        return {name: v for name, v in self.values.items() if isinstance(v, xr.DataArray)}

    def _named(self, name: str, value: Any, dim: str | None) -> xr.DataArray:
        """Beside DataArrays, only one plain series has an axis whose meaning is certain."""
        if isinstance(value, xr.DataArray):
            return value
        if dim is None or np.ndim(value) != 1 or (dim == self.dim and len(value) != self.size):
            raise InputError(
                f"{name} is a plain array of shape {np.shape(value)}, which cannot be matched to "
                f"the dimensions {dict(self.first.sizes)}. Give it as a DataArray."
            )
        return xr.DataArray(np.asarray(value), dims=dim)

    def _align(self) -> None:
        try:
            xr.align(*self._arrays().values(), join="exact", copy=False)
        except ValueError as error:
            raise InputError(
                f"{' and '.join(self._arrays())} do not have the same coordinates. Select the part "
                f"that they share, as xarray.align does, or interpolate. ({error})"
            ) from None

    def _without_rival_coords(self, array: xr.DataArray) -> xr.DataArray:
        """xarray would compute a coordinate that two inputs have, and drop it if they differ."""
        rivals = [name for name in array.coords if name in self.first.coords]
        own = {n: self.first[n].variable for n in rivals if n not in array.xindexes}
        shared = {n: v for n, v in own.items() if set(v.dims) <= set(array.dims)}
        return array.drop_vars(own).assign_coords(shared)


def _dim_of(along: str | xr.DataArray) -> str:
    return along if isinstance(along, str) else str(along.name)


def _run(
    kernel: Callable[..., Any],
    depths: Mapping[str, int],
    layout: Sequence[tuple[tuple[int, ...], DTypeLike]],
    each: bool,
    *blocks: Any,
) -> Array | tuple[Array, ...]:
    """The kernel on one block of each input, whose last `depths` axes it consumes."""
    arrays = {name: np.asarray(block) for name, block in zip(depths, blocks, strict=True)}
    outer = {name: a.shape[: a.ndim - depths[name]] for name, a in arrays.items()}
    shape = np.broadcast_shapes(*outer.values())
    results = [np.empty(shape + inner, dtype) for inner, dtype in layout]
    if each:
        arrays = {
            n: np.broadcast_to(a, shape + a.shape[len(outer[n]) :]) for n, a in arrays.items()
        }
    for index in np.ndindex(shape) if each or 0 in shape else [...]:
        found = kernel(**{name: array[index] for name, array in arrays.items()})
        for result, part in zip(results, found or [np.nan] * len(results), strict=True):
            result[index] = part
    return tuple(results) if len(results) > 1 else results[0]


def convert_input(name: str, value: Any, dim: str) -> Any:
    """Return a DataArray if the input's labels matter, and plain values otherwise.

    Masked values become NaN, and the rows of a pandas table lie along `dim`.
    """
    if isinstance(value, xr.Dataset):
        choices = ", ".join(map(str, value.data_vars))
        raise InputError(f"{name} is a whole Dataset. Give one of its variables: {choices}.")
    if isinstance(value, xr.Variable):
        return xr.DataArray(value)
    if isinstance(value, pd.Series | pd.DataFrame):
        return _from_pandas(name, value, dim)
    if isinstance(value, np.ma.MaskedArray):
        return np.ma.filled(value.astype(np.result_type(value, np.float32)), np.nan)
    if isinstance(value, list | tuple) and value and np.ndim(value[0]):
        if any(isinstance(part, xr.DataArray | pd.DataFrame) and part.ndim > 1 for part in value):
            raise InputError(f"{name} is a list of labelled arrays. Join them with xarray.concat.")
        return [convert_input(name, part, dim) for part in value]
    return value


def _from_pandas(name: str, table: Any, dim: str) -> Any:
    index = table.index
    timed = isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex | xr.CFTimeIndex)
    # Any other index may only count the rows.
    coords = {dim: index.rename(dim)} if timed or index.name == dim else {}
    if isinstance(table, pd.Series):
        return xr.DataArray(_numbers(table), coords, [dim], table.name) if coords else table
    if others := [str(column) for column in table.select_dtypes(exclude="number")]:
        raise InputError(
            f"{name} has columns that are not numbers: {', '.join(others)}. "
            "Leave them out, or make the times its index."
        )
    across = table.columns.name or "column"
    coords[across] = table.columns.to_flat_index().rename(across)
    return xr.DataArray(_numbers(table), coords, [dim, across])


def _numbers(table: Any) -> Any:
    """The values, with NaN for pandas' own missing value."""
    values = table.to_numpy()
    nullable = values.dtype == object and pd.DataFrame(table).select_dtypes(exclude="number").empty
    return table.to_numpy(float, na_value=np.nan) if nullable else values
