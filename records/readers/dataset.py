"""Open a user's xarray or pandas object in the same way as a file of named arrays."""

from contextlib import suppress
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from ..errors import InputError
from ..layout import without_zone
from ..source import DopplerSource, Source
from ..units import Dimension
from .archive import Archive, Key, Variable, standard_names
from .cf import decode_values
from .recording import quote
from .rows import MISSING_WORDS

LABEL = "the Dataset"
# Our own names for what an instrument records, the likeliest first. Velocity has u, v and w too.
_NAMES: dict[Dimension, tuple[str, ...]] = {
    "length": ("elevation", "surface_range"),
    "pressure": ("pressure", "gauge_pressure"),
    "velocity": ("path_velocity", "axis_velocity", "velocity"),
}
_COMPONENTS = ("component", "receiver", "beam", "dir")  # `columns` has all x, then all y
_RANGES = ("valid_range", "valid_min", "valid_max")


def as_dataset(data: Any) -> xr.Dataset:
    """A DataArray, DataFrame or Series as a Dataset, which may share its values."""
    if isinstance(data, xr.DataTree):
        return data.to_dataset()
    if isinstance(data, pd.Series):
        name = "values" if data.name is None else str(data.name)
        dataset = _from_table(data.to_frame(name))
        return dataset.assign({name: dataset[name].assign_attrs(data.attrs)})
    if isinstance(data, pd.DataFrame):
        return _from_table(data)
    if isinstance(data, xr.DataArray):
        return data.to_dataset(name="values" if data.name is None else data.name)
    if not isinstance(data, xr.Dataset):
        raise InputError(
            f"a record must be an xarray Dataset or DataArray, or a pandas DataFrame, not "
            f"{type(data).__name__}. For files, use `read`; for an array, xarray.DataArray(array)"
        )
    return data


def _from_table(table: pd.DataFrame) -> xr.Dataset:
    index = table.index.to_timestamp() if isinstance(table.index, pd.PeriodIndex) else table.index
    columns = [(str(name), column) for name, column in table.items()]
    if any(index.names):
        columns += [(str(name), index.get_level_values(name)) for name in index.names if name]
    elif index.dtype.kind not in "iu" and "time" not in table:  # whole numbers only count the rows
        columns.append(("time", index))
    if len(dict(columns)) < len(columns):
        raise InputError("the DataFrame has two columns of one name. Rename one")
    return xr.Dataset({name: ("row", _array(each), _zone(each)) for name, each in columns})


def _zone(column: Any) -> dict[str, str]:
    return {"time_zone": "UTC"} if isinstance(column.dtype, pd.DatetimeTZDtype) else {}


def _array(column: Any) -> np.ndarray:
    if column.dtype.kind == "M":
        return pd.DatetimeIndex(pd.to_datetime(column, utc=True)).tz_localize(None).to_numpy()
    if column.dtype.kind in "fiu" and not isinstance(column.dtype, np.dtype):
        return column.to_numpy(float, na_value=np.nan)
    return column.to_numpy()


def open_dataset(dataset: xr.Dataset) -> Archive:
    """Values are read in parts, so a dask array is never held whole."""
    variables, others, labels = {}, [], {}
    for key, variable in dataset.variables.items():
        name = str(key)
        if variable.dtype.kind not in "fiu":
            variable = as_seconds(_as_numbers(variable))
        if variable.dtype.kind not in "fiu":
            others.append(name)
            if variable.dims == (key,):
                labels[name] = [str(each) for each in variable.values]
            continue
        variable = variable.transpose(*_COMPONENTS, ..., missing_dims="ignore")
        dims = tuple(map(str, variable.dims))
        variables[name] = Variable(
            name, variable.shape, partial(_read, name, variable), dims, variable.attrs
        )
    return Archive(Path(LABEL), variables, dataset.attrs, tuple(others), labels)


def _as_numbers(variable: xr.Variable) -> xr.Variable:
    """Convert numbers, and ISO dates, that are held as objects or text. Leave anything else."""
    if variable.dtype.kind not in "OU":
        return variable
    cells = pd.Series(np.ravel(variable.values), dtype=object)
    kind = pd.api.types.infer_dtype(cells.dropna())
    if not kind.startswith(("floating", "integer", "mixed", "decimal", "string", "empty")):
        return variable
    words = cells.astype(str).str.strip()
    with suppress(ValueError, TypeError):
        numbers = pd.to_numeric(cells.mask(words.str.lower().isin(MISSING_WORDS)))
        return variable.copy(data=numbers.to_numpy(float, na_value=np.nan).reshape(variable.shape))
    with suppress(ValueError, TypeError):
        zoned = words.str.contains(r"(?:Z|[+-]\d\d:?\d\d)$").any()
        dates = _array(pd.to_datetime(cells, format="ISO8601", utc=True)).reshape(variable.shape)
        return xr.Variable(variable.dims, dates, {"time_zone": "UTC"} if zoned else {})
    return variable


def _read(name: str, variable: xr.Variable, key: Key) -> np.ndarray:
    attrs = dict(variable.attrs)
    if {"scale_factor", "add_offset"} & variable.encoding.keys():
        # Limits that are whole numbers were in packed units, which are gone.
        gone = [key for key in _RANGES if np.asarray(attrs.get(key)).dtype.kind != "f"]
        attrs = {key: value for key, value in attrs.items() if key not in gone}
    elif "missing_value" in variable.encoding:  # xarray misses one that is too precise.
        attrs.setdefault("missing_value", variable.encoding["missing_value"])
    return decode_values(np.asarray(variable[key].values), attrs, f"{LABEL}: {quote(name)}")


def as_seconds(variable: xr.Variable) -> xr.Variable:
    """Dates or durations of any sort as CF's seconds. Anything else comes back as it is."""
    if variable.dtype.kind not in "MmO" or not variable.size:
        return variable
    variable = without_zone(variable)
    values, units = np.ravel(variable.values), "seconds"
    first = next((each for each in values if not pd.isna(each)), None)
    if isinstance(first, cftime.datetime):  # Its dates need not be on our calendar.
        elapsed = pd.to_timedelta([None if pd.isna(each) else each - first for each in values])
        with suppress(ValueError):
            units = f"seconds since {pd.Timestamp(first.isoformat())}"
    elif isinstance(first, np.datetime64 | datetime):
        dates = pd.to_datetime(values, utc=True)
        zero = dates.min().floor("s")
        elapsed, units = dates - zero, f"seconds since {zero.tz_localize(None)}"
        zoned = isinstance(first, datetime) and first.tzinfo is not None
        if zoned or variable.attrs.get("time_zone") == "UTC":
            units += " UTC"
    elif isinstance(first, np.timedelta64):
        elapsed = pd.to_timedelta(values)
    else:
        return variable
    seconds = elapsed.to_numpy() / np.timedelta64(1, "s")
    return xr.Variable(variable.dims, seconds.reshape(variable.shape), {"units": units})


def with_our_names(archive: Archive, source: Source, dimension: Dimension) -> Source:
    """The source with the keys that the names `time`, `elevation`, `u` and so on settle."""
    variables, found = archive.variables, dict[str, Any]()
    empty = [0 in each.shape for each in variables.values() if each.is_series or 0 in each.shape]
    if all(empty) and (empty or not (variables or archive.unreadable)):
        raise InputError(f"{LABEL} is empty: it has no samples. Check how it was selected.")
    if odd := [name for name in source.time_keys or ["time"] if name in archive.unreadable]:
        raise InputError(
            f"{LABEL}: {quote(odd[0])} holds neither dates nor numbers. Convert "
            "it, as with pandas.to_datetime."
        )
    clock = variables.get("time")
    if source.time is None and clock and clock.shape and not clock.is_time:
        found["time"] = "time"
    if (
        source.columns is None
        and not source.coordinates
        and (columns := _columns(archive, dimension))
    ):
        found["columns"] = columns
    if isinstance(source, DopplerSource):
        standard = standard_names("pressure")
        ports = [name for name in _NAMES["pressure"] if name in variables] or [
            name for name, each in variables.items() if each.says("standard_name") in standard
        ]
        extras: dict[str, tuple[str]] = {
            key: (key,) for key in ("correlation", "amplitude") if key in variables
        }
        extras |= {"pressure": (ports[0],)} if ports else {}
        # MHKiT's own conventions say whether its pressure is real.
        if "inst_model" not in archive.attrs:
            found |= {key: names for key, names in extras.items() if source.setting(key) is None}
    return source.model_copy(update=found)


def _columns(archive: Archive, dimension: Dimension) -> tuple[str, ...]:
    components = "".join(name for name in "uvw" if name in archive.variables)
    if dimension != "velocity" or not components:
        held = [*archive.variables, *archive.unreadable]
        return tuple(name for name in _NAMES[dimension] if name in held)[:1]
    if not "uvw".startswith(components):
        lacking = next(name for name in "uvw" if name not in components)
        raise InputError(
            f"{LABEL} has {components[-1]} but no {lacking}, and components are taken in the "
            f"order u, v, w. Add {lacking}, or drop {components[-1]}."
        )
    return tuple(components)
