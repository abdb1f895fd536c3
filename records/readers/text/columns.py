"""The time and the channels that a source asks of one text table."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...source import Source
from ...units import Dimension, is_length, pressure_scale, to_si
from ..cells import coordinate_size, with_cell_names
from ..fills import blank_fills
from ..recording import FileChannels, Floats
from ..stated_units import dimension_of, own_units
from ..wording import Undecided, count, quote
from .header_units import check_units
from .table import Table, read_tables
from .times import read_times, time_columns


def read_columns(
    path: Path, source: Source, dimension: Dimension, notes: list[str]
) -> Iterator[FileChannels]:
    """Read a text table in parts that fit in memory, and convert its values to SI.

    What follows a repeated header counts as a file of its own.
    """
    part, found = 0, False
    for table in read_tables(path, source, notes):
        if table.header.toa5:
            source = with_toa5_columns(table, source, dimension)
        if source.coordinates:
            source = with_cell_names(source, dict.fromkeys(table.header.names, ""))
        if not (piece := table_channels(table, source, dimension, notes)):
            continue
        restarts = set(np.searchsorted(piece.lines, table.restarts).tolist())
        for first, last in pairwise(sorted({0, len(piece.lines)} | restarts)):
            part, found = 0 if first in restarts else part, True
            yield replace(piece.take(slice(first, last)), part=part)
            part += 1
        part *= len(piece.lines) not in restarts
    if not found:
        raise InputError(f"{path} has no rows with a time. Check `time`.")


def with_toa5_columns(table: Table, source: Source, dimension: Dimension) -> Source:
    """A Campbell logger's table has a time stamp, a row number, and often its battery's voltage."""
    stamp = table.header.find("TIMESTAMP")
    source = source.model_copy(update={"time": source.time or (stamp[0] + 1 if stamp else None)})
    named = [*source.time_keys, *(column for some in source.extras.values() for column in some)]
    taken = [*stamp, *table.header.find("RECORD"), *(find(table, n, "columns") for n in named)]
    kinds = {
        n + 1: dimension_of(table.header.units(n)) for n in range(table.width) if n not in taken
    }
    columns = source.columns or tuple([n for n in kinds if kinds[n] == dimension] or kinds)
    return source.model_copy(update={"columns": columns})


def table_channels(
    whole: Table, source: Source, dimension: Dimension, notes: list[str]
) -> FileChannels | None:
    """None if no row has a time."""
    path, clock = whole.path, [find(whole, column, "time") for column in source.time_keys]
    if source.rate is None and not clock:
        raise Undecided(
            f"{path} is a table: give `rate` (samples a second) or `time` (the time "
            "column) in its `source`. `seatrial inspect` shows its columns.",
            rate=4,
        )
    table = whole.having(clock)
    if lost := len(whole.lines) - (len(table.lines) if table else 0):
        notes.append(f"{path.name}: left out {count(lost, 'row')} without a time.")
    if not table:
        return None
    clock = time_columns(table, clock[0]) if len(clock) == 1 else clock
    extras = {
        key: [find(table, column, key) for column in columns]
        for key, columns in source.extras.items()
        if columns
    }
    for key in source.coordinates:
        if isinstance(source.setting(key), str | int):
            extras[key] = [find(table, source.setting(key), key)]
    further = [column for columns in extras.values() for column in columns]
    if source.columns:
        chosen = [find(table, column, "columns") for column in source.columns]
    else:
        chosen = [n for n in range(table.header.margin, table.width) if n not in clock + further]
    if not chosen:
        raise InputError(f"{path} has only its time column. Check `time` and `separator`.")
    wanted = chosen + further
    for place, column in enumerate(wanted):
        if column in clock + wanted[:place]:
            raise InputError(
                f"{path}: column {column + 1} is named twice in the `source`. "
                "Name each once; numbers count every column from 1."
            )

    stamps = read_times(table, clock, source, notes) if clock else None
    channels, units, sizes = [], [], []
    facts: dict[str, str] = {}
    for column in wanted:
        values = table.numbers(column)
        if column in chosen and not source.columns and len(chosen) > 1 and counts_steadily(values):
            raise InputError(
                f"{path}: column {column + 1} runs steadily from {values[0]:g} to {values[-1]:g}, "
                "like a time or a row number. Name it as `time`, or list the channels in `columns`."
            )
        size = 1.0
        if column in chosen:
            units.append(_units(table, column, source, "units", dimension, notes))
            size = to_si(units[-1], dimension)
        elif column in extras.get("pressure", ()):
            own = _units(table, column, source, "pressure_units", "pressure", notes)
            size = pressure_scale(own)
            if is_length(own) != is_length(facts.setdefault("pressure_units", own)):
                raise InputError(f"{path}: only some of the `pressure` columns are lengths.")
        for key in source.coordinates:
            if extras.get(key) == [column]:
                where = f"{path}: column {column + 1}"
                size = coordinate_size(where, table.header.units(column), key, source, notes)
        where = f"{path.name}, column {column + 1}"
        channels.append(size * blank_fills(values, source, where, notes))
        sizes.append(size)
    names = [table.header.names[column] for column in chosen]
    counts = {key: len(columns) for key, columns in extras.items()}
    piece = FileChannels(path, names, np.array(channels), table.lines, stamps, units[0])
    return replace(piece, extras=counts, facts=facts, sizes=np.array(sizes))


def _units(
    table: Table, column: int, source: Source, key: str, dimension: Dimension, notes: list[str]
) -> str:
    if not (declared := getattr(source, key)):
        where = f"{table.path}: column {column + 1}"
        return own_units(where, table.header.units(column), key, dimension)
    check_units(table.path, table.header, column, source, key, notes)
    return declared


def find(table: Table, column: str | int, key: str) -> int:
    if isinstance(column, int):
        if column > table.width:
            raise InputError(
                f"{table.path} has {count(table.width, 'column')}, but `{key}` asks for "
                f"column {column}. Correct `{key}`, or set `separator`."
            )
        return column - 1
    found = table.header.find(column)
    if len(found) == 1:
        return found[0]
    names = ", ".join(quote(name) for name in table.header.names[:40] if name)
    has = f"Its columns are {names}" if names else "It has no header with a name for each column"
    raise InputError(
        f"{table.path} has {len(found) or 'no'} columns called {quote(column)}. {has}. "
        f"Correct `{key}`, or give the column's number from 1, without quotes."
    )


def counts_steadily(values: Floats) -> bool:
    """Whether nearly all steps are the same to within rounding, which no wave's are."""
    steps = np.diff(values)
    if len(steps) < 4 or np.isnan(steps).any():
        return False
    step = np.median(steps)
    return bool(np.mean(np.abs(steps - step) < 0.2 * abs(step)) > 0.9)
