"""netCDF input and output that is safe among threads and never leaves half a file."""

import threading
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import NetCDF4DataStore, StoreBackendEntrypoint

from . import seatrial_version
from .atomic import replacing
from .errors import InputError
from .layout import ATTRIBUTES, PACKING

# The netCDF library is not thread-safe, so open, read and close all happen under this.
LOCK = threading.Lock()
_PACKED_LIMIT = np.iinfo(np.int16).max
Rows = Mapping[str, Iterable[xr.Dataset]]  # by group: further variables, one burst at a time


@dataclass(frozen=True)
class Provenance:
    """What every file says of its origin."""

    campaign: str
    start: datetime
    format_version: int
    seed: int | None

    def attributes(self, title: str) -> dict[str, Any]:
        # The seed is text because CF 1.8 has no 64-bit integers.
        seed = {} if self.seed is None else {"seed": str(self.seed)}
        return {
            "Conventions": "CF-1.8",
            "title": f"{self.campaign}: {title}",
            "source": "recorded" if self.seed is None else "simulated",
            "history": f"Written by seatrial {seatrial_version()}",
            "campaign": self.campaign,
            "seatrial_version": seatrial_version(),
            "format_version": np.int32(self.format_version),
            **seed,
        }


def write_record(record: xr.Dataset, path: Path, origin: Provenance) -> None:
    record = described(record, origin, f"{path.parent.name}, {path.stem}")
    with _writing(path) as file:
        _dump([(record, file)], PACKING)


def as_stored(record: xr.Dataset) -> xr.Dataset:
    """Return a copy with the values that a file would give back, so that both give one result."""
    encoding, values = _encoding(record, PACKING), {}
    for name in record.data_vars:
        given = record.variables[name].values
        if step := encoding.get(str(name), {}).get("scale_factor"):
            values[name] = np.rint(given / step).astype(np.float32) * step
        else:
            values[name] = given.copy()
    return record.copy(deep=False, data=values)


def write_results(
    groups: Mapping[str, xr.Dataset], rows: Rows, path: Path, origin: Provenance
) -> None:
    """Write a group for each dataset, and then its `rows`, which are never all held at once."""
    with _writing(path) as file:
        file.setncatts(origin.attributes("results"))
        _dump((described(each, origin, key), file.createGroup(key)) for key, each in groups.items())
        for name in groups:
            _append_rows(file[name], rows.get(name, ()))


def results_as_stored(
    groups: Mapping[str, xr.Dataset], rows: Rows, origin: Provenance
) -> xr.DataTree:
    """Return what `read_results` would give after `write_results`, without making a file."""
    nodes = {"/": xr.Dataset(attrs=origin.attributes("results"))}
    for name, group in groups.items():
        group = described(group, origin, name)
        encoding = _encoding(group)
        variables = {
            key: _as_read(variable, encoding.get(str(key), {}))
            for key, variable in group.variables.items()
        }
        variables |= _stack_rows(name, group, rows.get(name, ()))
        coords = {key: variables.pop(key) for key in group.coords}
        nodes[name] = xr.Dataset(variables, coords, _attributes_as_read(group.attrs))
    return xr.DataTree.from_dict(nodes)


def _as_read(variable: xr.Variable, encoding: dict[str, Any]) -> xr.Variable:
    """Return a copy with the type, the dates and the attributes that it has after reading."""
    values = variable.values
    if encoding.get("dtype") == "S1":
        values = values.astype(object)
    elif values.dtype.kind in "UO":
        values = np.array(values.tolist(), str).reshape(values.shape)
    else:
        values = values.astype(encoding.get("dtype", values.dtype))
    attrs = _attributes_as_read(variable.attrs)
    read = xr.Variable(variable.dims, values, attrs, encoding)
    if " since " in str(attrs.get("units")):
        return xr.decode_cf(xr.Dataset({"dates": read})).variables["dates"].load()
    return read


def _attributes_as_read(attributes: Mapping[Any, Any]) -> dict[Any, Any]:
    """In netCDF, numbers are numpy's, and a list of one value is that value."""
    read = dict(attributes)
    for name, value in attributes.items():
        if not isinstance(value, str):
            array = np.asarray(value).squeeze()
            read[name] = array.tolist() if array.dtype.kind == "U" else array[()]
    return read


def _stack_rows(
    name: str, group: xr.Dataset, rows: Iterable[xr.Dataset]
) -> dict[Hashable, xr.Variable]:
    """Return the variables that `_append_rows` would add to the group."""
    stacked: dict[Hashable, xr.Variable] = {}
    for row in rows:
        numbers = group.variables["burst"].values
        for key in row.data_vars:
            variable = row.variables[key]
            if key not in stacked:
                shape = [group.sizes.get(dim, size) for dim, size in variable.sizes.items()]
                blank = np.full((len(numbers), *shape), np.nan, np.float32)
                attrs = _attributes_as_read(variable.attrs)
                stacked[key] = xr.Variable(("burst", *variable.dims), blank, attrs)
            _check_row(f"{name}: the streamed variable {key}", variable.shape, stacked[key].shape)
            stacked[key].values[numbers == int(row.variables["burst"])] = variable.values
    return stacked


def _check_row(what: str, shape: tuple[int, ...], whole: tuple[int, ...]) -> None:
    if shape != whole[1:]:
        raise InputError(f"{what} has the shape {shape} in a burst, but {whole[1:]} in the results")


def read_results(path: Path) -> xr.DataTree:
    """Load the whole of a results file, and close it."""
    with _reading(path) as file:
        groups = (file, *file.groups.values())
        return xr.DataTree.from_dict({group.path: _load_group(group) for group in groups})


def _dump(
    pairs: Iterable[tuple[xr.Dataset, Any]], packing: Mapping[str, float] | None = None
) -> None:
    """Write each dataset into its open group."""
    values = _Postponed()
    for dataset, group in pairs:
        encoding = _encoding(dataset, packing)
        dataset.dump_to_store(NetCDF4DataStore(group), writer=values, encoding=encoding)
    for source, target in values.waiting:
        target[...] = source


class _Postponed:
    """Values to write once every variable is defined. Each turn from defining to writing makes the
    library flush the whole file's layout."""

    def __init__(self) -> None:
        self.waiting: list[tuple[Any, Any]] = []

    def add(self, source: Any, target: Any) -> None:
        self.waiting.append((source, target))


def _append_rows(group: Any, rows: Iterable[xr.Dataset]) -> None:
    """Add variables along `burst` to a group, from one dataset a burst."""
    places: dict[int, int] = {}
    for row in rows:
        for name in row.data_vars:
            variable, burst = row.variables[name], int(row.variables["burst"])
            places = places or {int(n): place for place, n in enumerate(group["burst"][:])}
            if name not in group.variables:
                _create(group, str(name), variable)
            target = group[str(name)]
            _check_row(f"{group.name}: the streamed variable {name}", variable.shape, target.shape)
            if burst in places:
                target[places[burst]] = variable.values


def _create(group: Any, name: str, row: xr.Variable) -> None:
    for dim, size in row.sizes.items():
        if dim not in group.dimensions:
            group.createDimension(dim, size)
    created = group.createVariable(name, "f4", ("burst", *row.dims), fill_value=np.nan)
    created.setncatts(row.attrs | ({"coordinates": "time"} if "time" in group.variables else {}))


def _load_group(group: Any, **decoding: Any) -> xr.Dataset:
    # An engine given by its name would make xarray import every engine that is installed.
    dataset = xr.open_dataset(NetCDF4DataStore(group), engine=StoreBackendEntrypoint, **decoding)
    dataset.set_close(None)
    return dataset.load()


def read_record(path: Path) -> xr.Dataset:
    """Load a whole burst, with time left as seconds."""
    with _reading(path) as file:
        return _load_group(file, decode_times=False, decode_timedelta=False).drop_encoding()


def read_attributes(path: Path) -> dict[str, Any]:
    with _reading(path) as file:
        return {name: file.getncattr(name) for name in file.ncattrs()}


@contextmanager
def _reading(path: Path) -> Iterator[Any]:
    import netCDF4

    try:
        with LOCK, netCDF4.Dataset(path) as file:
            yield file
    except (OSError, RuntimeError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) and error.strerror else error
        raise InputError(f"{path.parent.name}/{path.name} cannot be read: {cause}") from error


@contextmanager
def _writing(path: Path) -> Iterator[Any]:
    import netCDF4

    with (
        replacing(path) as temporary,
        LOCK,
        _disk_errors(path),
        netCDF4.Dataset(temporary, "w") as file,
    ):
        yield file


@contextmanager
def _disk_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except RuntimeError as error:  # how the library reports a full disk
        raise OSError(f"cannot write {path.name} ({error}); is the disk full?") from error


def described(dataset: xr.Dataset, origin: Provenance, title: str) -> xr.Dataset:
    """Return a shallow copy with the attributes that it has in a file."""
    dataset = dataset.assign_attrs(origin.attributes(title))
    variables = dataset.variables
    for name in set(dataset.coords) & set(ATTRIBUTES):
        if "long_name" not in variables[name].attrs:  # xarray drops them when it aligns
            variables[name].attrs = dict(ATTRIBUTES[str(name)])
    if "height" in dataset.indexes:  # a vertical axis, which CF requires to have a direction
        variables["height"].attrs |= {"standard_name": "height_above_sea_floor", "positive": "up"}
    if "time" in dataset.variables:
        variables["time"].attrs = {
            "standard_name": "time",
            "long_name": variables["time"].attrs.get("long_name", "time"),
            "units": f"seconds since {origin.start.replace(tzinfo=None).isoformat(' ')}",
            "calendar": "proleptic_gregorian",
        }
    return dataset


def _encoding(
    dataset: xr.Dataset, packing: Mapping[str, float] | None = None
) -> dict[str, dict[str, Any]]:
    encoding: dict[str, dict[str, Any]] = {}
    for key, variable in dataset.variables.items():
        name = str(key)
        step = packing.get(name, variable.attrs.get("resolution")) if packing else None
        if variable.dtype == np.int64 and np.abs(variable.values).max(initial=0) < 2**31:
            encoding[name] = {"dtype": "int32"}
        elif name in dataset.dims and variable.dtype.kind in "UO":
            # CF's coordinate variables are numbers. As characters, these are labels.
            encoding[name] = {"dtype": "S1", "char_dim_name": f"{name}_letter"}
        elif name in dataset.coords:
            encoding[name] = {"_FillValue": None} if variable.dtype.kind == "f" else {}
        elif step and not (np.abs(variable.values) >= step * _PACKED_LIMIT).any():
            encoding[name] = {
                "dtype": "int16",
                "scale_factor": np.float32(step),
                "_FillValue": np.int16(-_PACKED_LIMIT - 1),
            }
        elif variable.dtype.kind == "i" and variable.size > 10_000:
            # Flags are nearly constant, so they compress fast. Noisy floats do not.
            encoding[name] = {"zlib": True, "complevel": 1, "shuffle": False}
    return encoding
