"""A user's results, from a netCDF or CSV file that any language can write."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import xarray as xr

from ...records.errors import InputError
from ...records.netcdf import read_record
from ...records.readers.netcdf import extents
from ...records.readers.table import Table, read_tables
from ...records.readers.values import blank_fills
from ...records.source import Source
from ...theory.base import Array
from .scores import FLAGGED

Shapes = Mapping[str, tuple[int, ...]]
Results = dict[int, dict[str, Array]]  # by burst
_NETCDF = (b"CDF", b"\x89HD")
_WORDS = {"true": 1.0, "false": 0.0}


def read_results(
    path: Path, shapes: Shapes, series: list[str], count: int, notes: list[str]
) -> Results:
    """Read a file's results, by burst. `shapes` are those of one of the `count` bursts."""
    try:
        with path.open("rb") as file:
            binary = file.read(3) in _NETCDF
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    ignored: list[str] = []
    if binary:
        results = _from_netcdf(path, shapes, count, ignored)
    else:
        results = _from_table(path, shapes, series, count, ignored, notes)
    if not any(results.values()):
        raise InputError(f"{path} has none of the names that can be scored: {', '.join(shapes)}")
    if ignored:
        notes.append(f"{path.name}: not scored, being no known result: {', '.join(ignored)}.")
    return results


def _burst_numbers(path: Path, numbers: Array, count: int) -> Array:
    wrong = numbers[~np.isin(numbers, np.arange(count))]
    if len(wrong):
        raise InputError(
            f"{path} has a burst {wrong[0]:g}, but bursts are numbered from 0 to {count - 1}, "
            "as the raw files are"
        )
    return numbers.astype(int)


def _from_netcdf(path: Path, shapes: Shapes, count: int, ignored: list[str]) -> Results:
    dataset = read_record(path)
    _refuse_cut_short(path, dataset)
    names = {str(name): str(name).lower() for name in dataset.data_vars}
    ignored += [name for name, plain in names.items() if plain not in shapes]
    known = xr.Dataset({plain: dataset[n] for n, plain in names.items() if plain in shapes})
    if "burst" not in known.dims:
        if known and count > 1 and "burst" not in known.coords:
            raise InputError(f"{path} needs a dimension `burst`, because there are {count} bursts")
        known = known.expand_dims("burst")
    numbers = _burst_numbers(path, known["burst"].values, count)
    if len(set(numbers)) < len(numbers):
        raise InputError(f"{path} has a burst twice")
    for name, variable in known.items():
        if "burst" not in variable.dims:
            raise InputError(f"{path}: {name} needs the dimension `burst`")
    known = known.transpose("burst", ..., "time", missing_dims="ignore")
    return {
        int(number): {str(name): variable.values[row] for name, variable in known.items()}
        for row, number in enumerate(numbers)
    }


def _refuse_cut_short(path: Path, dataset: xr.Dataset) -> None:
    """A netCDF-3 file that is cut short opens, and gives zeros for what is gone."""
    with path.open("rb") as file:
        places = extents(path) if file.read(3) == _NETCDF[0] else {}
    for name, place in places.items():
        shape = dataset[name].shape if name in dataset.variables else ()
        if len(shape) == len(place.strides) and place.end(shape) > path.stat().st_size:
            raise InputError(f"{path} is cut short, within {name}; write it again")


def _from_table(
    path: Path, shapes: Shapes, series: list[str], count: int, ignored: list[str], notes: list[str]
) -> Results:
    columns = _columns(path, [*shapes, "burst", "time"], ignored, notes)
    rows = len(next((v for c in columns.values() for v in c.values()), ()))
    burst, time = (next(iter(columns.pop(name, {}).values()), None) for name in ("burst", "time"))
    if burst is None and count > 1 and columns:
        raise InputError(f"{path} needs a column `burst`, because there are {count} bursts")
    numbers = _burst_numbers(path, np.zeros(rows) if burst is None else burst, count)
    results: Results = {int(number): {} for number in np.unique(numbers)}
    for name, channels in columns.items():
        sampled = name in series or name.startswith(FLAGGED)
        width = int(np.prod(shapes[name][: -1 if sampled else None]))
        if sorted(channels) != list(range(1, width + 1)):
            wanted = (
                f"the columns {name}_1 to {name}_{width}" if width > 1 else f"one column {name}"
            )
            raise InputError(f"{path} needs {wanted}, with NaN where there is no result")
        values = np.array([channels[channel] for channel in sorted(channels)])
        for number, result in results.items():
            mine = numbers == number
            if sampled and time is not None and np.any(np.diff(time[mine]) < 0):
                raise InputError(f"{path}: time runs backward in burst {number}; sort the rows")
            result[name] = (
                values[:, mine] if sampled else _single_value(path, name, number, values[:, mine])
            )
    return results


def _columns(
    path: Path, names: list[str], ignored: list[str], notes: list[str]
) -> dict[str, dict[int, Array]]:
    """By name and channel. A unit in brackets after the name is passed over."""
    source = Source(files=(str(path),), units="1", rate=1)
    tables = list(read_tables(path, source, [], across=True))
    columns: dict[str, dict[int, Array]] = {}
    for place, heading in enumerate(tables[0].header.names[: tables[0].width]):
        plain = re.sub(r"\s*[(\[].*", "", heading).strip().lower().replace(" ", "_")
        name, channel = plain, "1"
        if re.search(r"_\d+$", plain):
            name, _, channel = plain.rpartition("_")
        if name not in names:
            if heading:
                ignored.append(heading)
            continue
        if int(channel) in columns.setdefault(name, {}):
            raise InputError(f"{path} has the column {heading} twice")
        read = _mask if name.startswith(FLAGGED) else Table.numbers
        values, remarks = np.concatenate([read(table, place) for table in tables]), list[str]()
        columns[name][int(channel)] = blank_fills(
            values, source, f"{path.name}, {heading}", remarks
        )
        notes += [remark for remark in remarks if " took " in remark]
    return columns


def _mask(table: Table, place: int) -> Array:
    words = table.text(place).str.lower()
    return words.map(_WORDS).to_numpy(float) if words.isin(_WORDS).all() else table.numbers(place)


def _single_value(path: Path, name: str, burst: int, values: Array) -> Array:
    """A burst's statistic may stand on one of its rows, or on all."""
    low, high = np.fmin.reduce(values, axis=-1), np.fmax.reduce(values, axis=-1)
    if np.any(low < high):
        raise InputError(f"{path}: {name} has more than one value in burst {burst}")
    return low
