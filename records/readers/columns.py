"""The time and the channels that a source asks of one text table."""

from pathlib import Path

import numpy as np

from ..errors import InputError
from ..source import Source
from ..units import Dimension, to_si
from .fills import blank_fills
from .header import check_units
from .recording import FileChannels, Floats
from .table import Table
from .times import read_times, time_columns
from .wording import count, quote


def read_channels(
    path: Path, source: Source, dimension: Dimension, notes: list[str]
) -> FileChannels:
    """Read one text table, and convert its values to SI."""
    table = Table(path, source, notes)
    clock = [] if source.time is None else time_columns(table, _find(table, source.time, "time"))
    if source.columns:
        chosen = [_find(table, column, "columns") for column in source.columns]
    else:
        chosen = [column for column in range(table.width) if column not in clock]
    if not chosen:
        raise InputError(f"{path} has only its time column. Check `time` and `separator`.")
    for place, column in enumerate(chosen):
        if column in clock + chosen[:place]:
            raise InputError(
                f"{path}: column {column + 1} is named twice by `time` and `columns`. "
                "Name each once; numbers count every column from 1."
            )

    stamps = read_times(table, clock, source, notes) if clock else None
    channels = []
    for column in chosen:
        values = table.numbers(column)
        if not source.columns and len(chosen) > 1 and _counts_steadily(values):
            raise InputError(
                f"{path}: column {column + 1} runs steadily from {values[0]:g} to {values[-1]:g}, "
                "like a time or a row number. Name it as `time`, or list the channels in `columns`."
            )
        check_units(path, table.header, column, source.units, dimension, notes)
        channels.append(blank_fills(values, source, f"{path.name}, column {column + 1}", notes))
    names = [table.header.names[column] for column in chosen]
    values = np.array(channels) * to_si(source.units, dimension)
    return FileChannels(path, names, values, table.lines, stamps)


def _find(table: Table, column: str | int, key: str) -> int:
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


def _counts_steadily(values: Floats) -> bool:
    """Whether nearly all steps are the same to within rounding, which no wave's are."""
    steps = np.diff(values)
    if len(steps) < 4 or np.isnan(steps).any():
        return False
    step = np.median(steps)
    return bool(np.mean(np.abs(steps - step) < 0.2 * abs(step)) > 0.9)
