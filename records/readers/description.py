"""What is in a file, and which settings would read it."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..source import Source
from ..units import Dimension, recognise
from .arrays.archive import Archive, Variable
from .arrays.naming import from_mhkit, is_series, is_time, usual_variables
from .formats import ARCHIVES, format_of
from .text.columns import counts_steadily
from .text.dialect import is_datum, is_number
from .text.table import Table, read_tables
from .text.times import time_columns
from .vendors.dantec import with_dantec_columns
from .vendors.nortek import decoded_blocks

_DIMENSIONS: tuple[Dimension, ...] = ("velocity", "length", "pressure")
_TIME = re.compile(r"(?i)(.*\.)?(t|\w*time\w*|date\w*|dn|mtime)\b.*")
_RATE = re.compile(r"(?i)(.*\.)?(fs|sf|hz|rate|sampl\w*(rate|freq\w*))")
_SHORTEST = 16  # values, for an array to be taken for a series


@dataclass
class Description:
    """`source` has the keys that the file settles; `choices`, the series that might be meant."""

    format: str
    contents: list[str] = field(default_factory=list)
    source: dict[str, Any] = field(default_factory=dict)
    choices: list[str | int] = field(default_factory=list)
    dimension: Dimension | None = None
    states_units: bool = False
    timed: bool = False
    profiler: bool = False
    pressure: bool = False  # whether it comes with the velocity unasked


def describe(path: Path, skip_rows: int | None = None) -> Description:
    found = Description(format_of(path))
    if found.format in ARCHIVES:
        with ARCHIVES[found.format](path, found.contents) as archive:
            _archive(archive, found)
    elif found.format == "Nortek":
        _archive(next(decoded_blocks(path, []))[0], found, partial=True)
    else:
        found.source |= {"skip_rows": skip_rows} if skip_rows else {}
        _table(next(read_tables(path, Source(files=(str(path),), skip_rows=skip_rows), [])), found)
    return found


def _table(table: Table, found: Description) -> None:
    names, clock = table.header.names, []
    if found.format == "Dantec":
        chosen = with_dantec_columns(table.path, Source(files=(str(table.path),))).columns or ()
        clock = table.header.find("AT")
        found.timed = True
    numeric: dict[int, np.ndarray] = {}
    for column in range(table.width):
        name, first = names[column] or "no name", table.cell(0, column)
        try:
            numeric[column] = table.numbers(column)
            holds = _range(numeric[column])
        except InputError as error:
            # One word among numbers is a fault to report, and not a column of text.
            holds = str(error) if is_number(first) else f"text, starting with {first}"
        found.contents.append(f"column {column + 1} ({name}): {holds}")
        dated = is_datum(first) and not is_number(first)
        steady = column in numeric and counts_steadily(numeric[column])
        if not clock and table.width > 1 and (dated or (steady and _TIME.fullmatch(names[column]))):
            clock = time_columns(table, column)
            found.source["time"], found.timed = _named(table, column), True

    columns = [n for n, values in numeric.items() if n not in clock and not counts_steadily(values)]
    if found.format == "Dantec":
        columns = [n for n in columns if names[n] in chosen]
    stated = {n: recognise(table.header.units(n) or "") for n in columns}
    kinds = {each[0] for each in stated.values() if each}
    found.dimension = next((each for each in _DIMENSIONS if each in kinds), None)
    if found.dimension:
        columns = [n for n, each in stated.items() if each and each[0] == found.dimension]
    found.choices, found.states_units = [_named(table, n) for n in columns], bool(kinds)
    if found.dimension or len(columns) == 1:
        found.source["columns"] = found.choices


def _named(table: Table, column: int) -> str | int:
    name = table.header.names[column]
    return name if name and table.header.find(name) == [column] else column + 1


def _archive(archive: Archive, found: Description, partial: bool = False) -> None:
    variables = archive.variables.values()
    if "inst_model" in archive.attrs:
        said = (archive.attrs.get(key, "") for key in ("inst_model", "serial_number", "coord_sys"))
        found.contents.append("{} {}, in {} axes".format(*said))
    found.contents += [_summary(each, partial) for each in variables]
    found.contents += [f"{name}: not numbers" for name in archive.unreadable]

    series = [each for each in variables if is_series(each) and max(each.shape) >= _SHORTEST]
    clocks = [each.name for each in series if _TIME.fullmatch(each.name)]
    rates = [each for each in variables if _RATE.fullmatch(each.name) and np.prod(each.shape) == 1]
    found.timed = any(is_time(each) and each.shape for each in variables)
    if not found.timed and len(clocks) == 1:
        found.source["time"], found.timed = clocks[0], True
    elif not found.timed and len(rates) == 1 and (rate := float(rates[0].whole().item())) > 0:
        found.source["rate"], found.timed = rate, True

    candidates = [each for each in series if each.name not in clocks]
    for dimension in _DIMENSIONS:
        usual = usual_variables(archive, dimension)
        if usual and (recognise(usual[0].says("units")) or "?")[0] == dimension:
            found.dimension, found.states_units, candidates = dimension, True, usual
            break
    found.choices = [each.name for each in candidates]
    if found.dimension or len(candidates) == 1:
        found.source["columns"] = found.choices
    if from_mhkit(archive):
        found.profiler = "hr_profile" in archive.attrs
        found.pressure = "pressure" in archive.variables


def _summary(variable: Variable, partial: bool) -> str:
    size = " × ".join(
        f"{dim} {'…' if partial and dim == 'time' else length}".strip()
        for dim, length in zip(variable.dims or [""] * 32, variable.shape, strict=False)
    )
    if np.prod(variable.shape) == 1:
        size = f"{float(np.ravel(variable.whole())[0]):.9g}"
    words = (size, variable.says("units"), variable.says("standard_name"))
    return f"{variable.name}: {', '.join(filter(None, words))}"


def _range(values: np.ndarray) -> str:
    known = values[np.isfinite(values)]
    return f"{known.min():.9g} to {known.max():.9g}" if len(known) else "no numbers"
