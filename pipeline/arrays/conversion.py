"""Whatever a user passes, as a DataArray if its labels matter and as plain values otherwise."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...records.errors import InputError


def converted(name: str, value: Any, dim: str) -> Any:
    """Masked values become NaN, and the rows of a pandas table lie along `dim`."""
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
        return [converted(name, part, dim) for part in value]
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
