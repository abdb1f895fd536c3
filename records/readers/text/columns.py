"""The time and the channels that a source asks of one text table."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...source import Source
from ...units import Dimension, is_length, pressure_scale, to_si
from ..fills import blank_fills
from ..recording import FileChannels, Floats
from ..wording import count, quote
from .header import check_units
from .table import Table, read_tables
from .times import read_times, time_columns


def read_columns(
    path: Path, source: Source, dimension: Dimension, notes: list[str]
) -> Iterator[FileChannels]:
    """Read a text table in parts that fit in memory, and convert its values to SI."""
    for part, table in enumerate(read_tables(path, source, notes)):
        if source.rate is None and source.time is None:
            raise InputError(
                f"{path} is a text table: give `rate` (samples a second) or `time` (the time "
                "column) in its `source`. `seatrial inspect` shows its columns."
            )
        yield replace(_channels(table, source, dimension, notes), part=part)


def _channels(table: Table, source: Source, dimension: Dimension, notes: list[str]) -> FileChannels:
    path = table.path
    clock = [] if source.time is None else time_columns(table, find(table, source.time, "time"))
    extras = {
        key: [find(table, column, key) for column in columns]
        for key, columns in source.extras.items()
        if columns
    }
    further = [column for columns in extras.values() for column in columns]
    if source.columns:
        chosen = [find(table, column, "columns") for column in source.columns]
    else:
        chosen = [column for column in range(table.width) if column not in clock + further]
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
    channels, units = [], []
    facts: dict[str, str] = {}
    for column in wanted:
        values = table.numbers(column)
        if column in chosen and not source.columns and len(chosen) > 1 and counts_steadily(values):
            raise InputError(
                f"{path}: column {column + 1} runs steadily from {values[0]:g} to {values[-1]:g}, "
                "like a time or a row number. Name it as `time`, or list the channels in `columns`."
            )
        scale = 1.0
        if column in chosen:
            units.append(_units(table, column, source.units, "units", dimension, notes))
            scale = to_si(units[-1], dimension)
        elif column in extras.get("pressure", ()):
            given = facts.get("pressure_units") or getattr(source, "pressure_units", None)
            kind: Dimension = "length" if is_length(given) else "pressure"
            facts["pressure_units"] = _units(table, column, given, "pressure_units", kind, notes)
            scale = pressure_scale(facts["pressure_units"])
        where = f"{path.name}, column {column + 1}"
        channels.append(scale * blank_fills(values, source, where, notes))
    names = [table.header.names[column] for column in chosen]
    counts = {key: len(columns) for key, columns in extras.items()}
    return FileChannels(
        path, names, np.array(channels), table.lines, stamps, units[0], 0, counts, facts
    )


def _units(
    table: Table,
    column: int,
    declared: str | None,
    key: str,
    dimension: Dimension,
    notes: list[str],
) -> str:
    if declared:
        check_units(table.path, table.header, column, declared, dimension, notes)
    elif not table.header.units(column):
        raise InputError(
            f"{table.path} does not state the units of column {column + 1}. Set `{key}` to the "
            f"unit of {dimension} that it is in."
        )
    return declared or str(table.header.units(column))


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
