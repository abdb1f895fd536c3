"""Describe what is in a file, and guess the keys that would read it. Only `inspect` uses this."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import takewhile, zip_longest
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ..errors import InputError
from ..source import Source
from ..units import Dimension
from . import ARCHIVES, TABLES, format_of, read_archives
from .archive import Archive, Variable, usual_variables
from .clocks import counts_steadily, time_columns
from .header import endings_of
from .recording import Floats
from .rows import is_number
from .stamps import is_time
from .table import Table, read_tables
from .times import CALENDAR_PARTS, FEWEST_PARTS, calendar_stamps, counts_days
from .uneven import dantec_clocks
from .values import dimension_of
from .vendors.adcp import is_decoded_adcp
from .vendors.nortek import rounds_cells
from .vendors.vectrino import is_vectrino_profiler

Key = TypeVar("Key")

_DIMENSIONS: tuple[Dimension, ...] = ("velocity", "length", "pressure")
_TIME = re.compile(r"(?i)(.*\.)?(t|\w*time\w*|date\w*|dn|mtime|epoch|unix)\b.*")
_BELOW_WATER = re.compile(r"(?i)(.*[\W_])?(depth|pres\w*|head|p)([\W_].*)?")
_PRESSURE = re.compile(r"(?i)(.*[\W_])?(pres\w*|p|p_?abs)([\W_].*)?")
_NO_FLOW = re.compile(r"(?i).*(sound|wind|gust).*|(sos|sv|ws)([\W_].*)?")
_RATE = re.compile(r"(?i)(.*\.)?(fs|sf|hz|rate|sampl\w*(rate|freq\w*))")
_LEVELS = {"dbar": 80, "kPa": 800, "mbar": 5000, "Pa": np.inf}  # the most that is likely
_SHORTEST = 16  # values, for an array to be taken for a series
_DATE_NAMES = ("y+|yr|year", "m+|mo|mon|month", "d+|dy|day")
_FLOW = r"(?:[uv]|vel|velocity|current)"
# The ways to name three axes, and whether these alone mean a velocity: x, y and z may be a place.
_AXES = [
    (("u", "v", "w1?"), True, "instrument"),
    (("x", "y", "z1?"), False, "instrument"),
    (("east(?:ward)?", "north(?:ward)?", "up(?:ward)?"), True, "earth"),
    (("e", "n", "u"), False, "earth"),
]


@dataclass
class Description:
    """`source` has the keys that the file settles; `choices`, the series that might be meant.

    `doubted` are those of its keys that the user should confirm.
    """

    format: str
    contents: list[str] = field(default_factory=list)
    source: dict[str, Any] = field(default_factory=dict)
    choices: list[str | int] = field(default_factory=list)
    dimension: Dimension | None = None
    states_units: bool = False
    timed: bool = False
    profiler: bool = False
    pressure: bool = False  # whether it comes with the velocity unasked
    doubted: set[str] = field(default_factory=set)
    guessed_units: str = "m"  # for `dimension`, unless it `states_units`
    head: bool = False  # whether its lengths may be a pressure sensor's


def describe(path: Path, **keys: Any) -> Description:
    """`keys` are those of a source, where the file cannot be opened without them."""
    found, source = Description(format_of(path)), Source(files=(str(path),), **keys)
    if found.format in TABLES:
        _describe_table(next(read_tables(path, source, [])), source, found)
    else:
        archives = read_archives(path, found.format, source, found.contents)
        _describe_archive(next(archives), found, partial=found.format not in ARCHIVES)
    return found


def _describe_table(table: Table, source: Source, found: Description) -> None:
    names, numeric = table.header.names, dict[int, np.ndarray]()
    for column in table.columns:
        name, first = names[column] or "no name", table.cell(0, column)
        try:
            numeric[column] = table.numbers(column)
            holds = _range(numeric[column])
        except InputError as error:
            # One word among numbers is a fault to report, and not a column of text.
            holds = str(error) if is_number(first) else f"text, starting with {first}"
        found.contents.append(f"column {column + 1} ({name}): {holds}")

    if found.format == "Dantec":
        columns = sorted(dantec_clocks(table, source))
        found.timed = True
    else:
        found.format = "Campbell TOA5" if table.header.toa5 else found.format
        clock = _find_clock(table, numeric, found)
        columns = [n for n, values in numeric.items() if n not in clock and not _is_counter(values)]
    columns = [n for n in columns if not _NO_FLOW.fullmatch(names[n])] or columns
    stated = {n: dimension_of(table.header.units(n)) for n in columns}
    found.dimension = next((each for each in _DIMENSIONS if each in stated.values()), None)
    # A pressure logger often adds the depth that it makes of its pressure.
    below = [n for n in columns if stated[n] == "length" and _BELOW_WATER.fullmatch(names[n])]
    if found.dimension == "length" and below and "pressure" in stated.values():
        found.dimension = "pressure"
    found.head = found.dimension == "length" and len(below) == 1
    if found.dimension:
        columns = [n for n in columns if stated[n] == found.dimension]
    found.states_units = bool(found.dimension)
    settled = found.states_units or len(columns) == 1
    if found.dimension in (None, "velocity") and found.format != "Dantec":
        columns = _find_velocity({n: names[n] for n in columns}, found) or columns
    if not found.dimension and len(columns) == 1:
        _guess_pressure(names[columns[0]], numeric[columns[0]], found)
    found.choices = [_column_key(table, n) for n in columns]
    if settled:
        found.source["columns"] = found.choices


def _find_velocity(names: Mapping[Key, str], found: Description) -> list[Key]:
    """Those that are named like u, vel_x or East, in order.

    The list ends before a missing component, whose place the next would otherwise take.
    """
    bare = {key: re.sub(r"[(\[].*|.*\.|[\W_]", "", name).lower() for key, name in names.items()}
    for axes, alone, frame in _AXES:
        flow = f"{_FLOW}?" if alone else _FLOW
        named = [
            [key for key in bare if re.fullmatch(f"{flow}{x}|{x}{flow}", bare[key])] for x in axes
        ]
        counts = [len(keys) for keys in named]
        if counts[0] == max(counts) == 1 < sum(counts):
            found.dimension, found.guessed_units = "velocity", "m/s"
            if frame == "earth":
                found.source["axes"] = frame
            return [keys[0] for keys in takewhile(len, named)]
    return []


def _guess_pressure(name: str, values: np.ndarray, found: Description) -> None:
    """Guess the units of a column that is named like a pressure."""
    if _PRESSURE.fullmatch(name) and (level := np.median(np.nan_to_num(values))) > 0:
        found.dimension = "pressure"
        named = (end for end in endings_of(name)[1:] if dimension_of(end) == "pressure")
        likely = (units for units, most in _LEVELS.items() if level <= most)
        found.guessed_units = next(named, None) or next(likely)


def _find_clock(table: Table, numeric: dict[int, np.ndarray], found: Description) -> list[int]:
    """The columns that hold the time."""
    parts, certain = _find_calendar(numeric, table.header.names)
    if parts:
        found.source["time"], found.timed = [column + 1 for column in parts], True
        if not certain:
            found.doubted.add("time")
        return parts
    if table.width == 1:
        return []
    for column, name in enumerate(table.header.names[: table.width]):
        first = table.cell(0, column) or table.cell(-1, column)
        dated = is_time(first)
        named = _TIME.fullmatch(name) or counts_days(name)
        if dated or (named and column in numeric and _is_monotonic(numeric[column])):
            found.source["time"], found.timed = _column_key(table, column), True
            return time_columns(table, column)
    return []


def _find_calendar(numbers: Mapping[int, Floats], names: list[str]) -> tuple[list[int], bool]:
    """Neighbouring columns that hold the parts of a time, and whether their order is certain."""
    for first in numbers:
        readings = [
            columns
            for order in ((0, 1, 2), (2, 0, 1), (2, 1, 0))
            if (
                columns := _calendar_columns(numbers, [first + place for place in order], first + 3)
            )
        ]
        named = [
            columns
            for columns in readings
            if all(re.fullmatch(_DATE_NAMES[n], names[columns[n]].lower()) for n in range(3))
        ]
        if readings := named or readings:
            return readings[0], len(readings) == 1
    return [], False


def _calendar_columns(numbers: Mapping[int, Floats], date: list[int], hour: int) -> list[int]:
    """The most columns from `hour` on that make, with the date, a time that does not go back."""
    best, ticks = [], 0
    for size in range(FEWEST_PARTS, len(CALENDAR_PARTS) + 1):
        columns = [*date, *range(hour, hour + size - len(date))]
        if all(column in numbers for column in columns):
            seconds = calendar_stamps([numbers[column] for column in columns]).seconds
            steps = np.diff(seconds[np.isfinite(seconds)])
            rising = len(steps) > 0.9 * len(seconds) - 1 and np.sum(steps < 0) <= len(steps) / 200
            if rising and np.sum(steps > 0) >= ticks:
                best, ticks = columns, int(np.sum(steps > 0))
    return best


def _is_monotonic(values: np.ndarray) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    fewer, more = sorted([np.sum(steps < 0), np.sum(steps > 0)])
    return bool(more > 20 * fewer and more > 1)


def _is_counter(values: np.ndarray) -> bool:
    """Whether it is like a row number, a month, or the number of a burst, and so not a sensor's."""
    whole = np.array_equal(values, np.rint(values))
    still = whole and np.sum(np.diff(values) == 0) > 0.9 * len(values)
    return bool(still or counts_steadily(values) or (whole and _is_monotonic(values)))


def _column_key(table: Table, column: int) -> str | int:
    name = table.header.names[column]
    return name if name and table.header.find(name) == [column] else column + 1


def _describe_archive(archive: Archive, found: Description, partial: bool) -> None:
    if is_vectrino_profiler(archive):
        found.format, found.dimension = "Vectrino Profiler", "velocity"
        found.states_units = found.timed = True
        return
    beams = archive.variables.get("beam_velocity")
    has_beams = beams is not None and set(beams.dims) == {"beam", "range", "time"}
    if has_beams or (is_decoded_adcp(archive) and "hr_profile" not in archive.attrs):
        found.contents += [_summary(each, partial) for each in archive.variables.values()]
        found.format, found.dimension = "ADCP", "velocity"
        found.states_units = found.timed = True
        return
    variables = archive.variables.values()
    if "inst_model" in archive.attrs:
        said = (archive.attrs.get(key, "") for key in ("inst_model", "serial_number", "coord_sys"))
        found.contents.append("{} {}, in {} axes".format(*said))
    found.contents += [_summary(each, partial) for each in variables]
    found.contents += [f"{name}: not numbers" for name in archive.unreadable]

    series = [each for each in variables if each.is_series and max(each.shape) >= _SHORTEST]
    clocks = [each.name for each in series if _TIME.fullmatch(each.name) or counts_days(each.name)]
    rates = [each for each in variables if _RATE.fullmatch(each.name) and np.prod(each.shape) == 1]
    found.timed = any(each.is_time and each.shape for each in variables)
    if not found.timed and len(clocks) == 1:
        found.source["time"], found.timed = clocks[0], True
    elif not found.timed and len(rates) == 1 and (rate := float(rates[0].whole().item())) > 0:
        found.source["rate"], found.timed = rate, True

    candidates = [each for each in series if each.name not in clocks]
    # A pressure logger often adds the depth that it makes of its pressure.
    depths = all(_BELOW_WATER.fullmatch(each.name) for each in usual_variables(archive, "length"))
    for dimension in ("velocity", "pressure", "length") if depths else _DIMENSIONS:
        usual = [v for v in usual_variables(archive, dimension) if not _NO_FLOW.fullmatch(v.name)]
        if usual and dimension_of(usual[0].says("units")) == dimension:
            found.dimension, found.states_units, candidates = dimension, True, usual
            break
    if not found.dimension and (
        flow := _find_velocity({v.name: v.name for v in candidates}, found)
    ):
        candidates = [archive.variables[name] for name in flow]
        found.states_units = all(dimension_of(v.says("units")) == "velocity" for v in candidates)
    found.choices = [each.name for each in candidates]
    found.head = found.dimension == "length" and depths
    if found.dimension or len(candidates) == 1:
        found.source["columns"] = found.choices
    if archive.from_mhkit:
        found.profiler = "hr_profile" in archive.attrs
        found.pressure = "pressure" in archive.variables
    if rounds_cells(archive.attrs):
        found.source["cell_size"] = float(archive.attrs["cell_size"]) or 0.004
        found.doubted.add("cell_size")


def _summary(variable: Variable, partial: bool) -> str:
    size = " × ".join(
        f"{dim} {'…' if partial and dim == 'time' else length}".strip()
        for dim, length in zip_longest(variable.dims, variable.shape, fillvalue="")
    )
    if np.prod(variable.shape) == 1:
        size = f"{float(np.ravel(variable.whole())[0]):.9g}"
    words = (size, variable.says("units"), variable.says("standard_name"))
    return f"{variable.name}: {', '.join(word for word in words if word)}"


def _range(values: np.ndarray) -> str:
    known = values[np.isfinite(values)]
    return f"{known.min():.9g} to {known.max():.9g}" if len(known) else "no numbers"
