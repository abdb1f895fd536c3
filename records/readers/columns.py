"""Take from a table the channels that a source asks for, in SI and with their times."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, zip_longest

import numpy as np

from ..errors import InputError
from ..source import Source
from ..units import Dimension, is_length
from .clocks import (
    MarkerClock,
    between_stamps,
    counts_steadily,
    lacks_own_clock,
    read_times,
    time_columns,
)
from .recording import Piece, Undecided, count
from .table import Table
from .values import UNIT_KEYS, blank_fills, dimension_of, find_units, note_blanks

_SHORTEST_BURST = 16  # rows


def read_columns(
    tables: Iterable[Table], source: Source, dimension: Dimension, notes: list[str]
) -> Iterator[Piece]:
    """Read a file's tables in pieces. What follows a repeated header counts as another file."""
    part, found, starts_burst = 0, False, False
    clock, before = None, None  # the markers' clock, and the table before this one
    for table in tables:
        source = _with_usual_columns(table, source, dimension)
        whole = read_piece(table, source, dimension, notes)
        if whole is None:
            continue
        restarts = np.searchsorted(whole.lines, table.restarts).tolist()
        marked = np.searchsorted(whole.lines, table.markers.numbers).tolist()
        timed = table.markers.take([n for n, time in enumerate(table.markers.text) if time])
        if not found and timed.text and lacks_own_clock(whole):
            clock = MarkerClock(source, table.header.zone([]), notes)
        if clock:
            whole = clock.apply(whole, timed)
        if source.columns:  # Otherwise a column called "burst" is a channel.
            marked += np.searchsorted(whole.lines, _counted_bursts(table, before)).tolist()
        before = table
        edges = sorted({0, *restarts, *marked, len(whole.lines)})
        for first, last in zip_longest(edges, edges[1:]):
            if first in restarts or first in marked:
                part, starts_burst = 0, starts_burst or first in marked
            if last is not None:  # Otherwise what starts here is in the next table.
                yield replace(whole.take(slice(first, last)), part=part, starts_burst=starts_burst)
                part, found, starts_burst = part + 1, True, False
    if not found:
        raise InputError(f"{table.path} has no rows with a time. Check `time`.")


def _counted_bursts(table: Table, before: Table | None) -> list[int]:
    """The lines at which a column "burst" changes, unless it counts samples, as an LDV's does."""
    columns = table.header.find("burst")
    if not (columns and table.is_numeric(columns[0])):
        return []
    numbers = table.numbers(columns[0])
    last = before.numbers(columns[0])[-1] if before else numbers[0]
    changes = table.lines[np.abs(np.diff(numbers, prepend=last)) > 0].tolist()
    return changes if len(changes) < len(numbers) / _SHORTEST_BURST else []


def _only_some_are_stamped(whole: Table, timed: Table, column: int) -> bool:
    """Whether every row has a sample in that column, but only every nth has a time."""
    strides = np.diff(np.searchsorted(whole.lines, timed.lines))
    if len(strides) < 2 or not strides.min() == strides.max() > 1:
        return False
    sampled = whole.without_missing([column])
    return sampled is not None and len(sampled.lines) > 1.5 * len(timed.lines)


def read_piece(
    whole: Table, source: Source, dimension: Dimension, notes: list[str]
) -> Piece | None:
    """The wanted columns of a table, in SI. None if no row has a time."""
    path, clock = whole.path, [whole.find(column, "time") for column in source.time_keys]
    if source.rate is None and not clock:
        raise Undecided(
            f"{path} is a table: give `rate` (samples a second) or `time` (the time "
            "column) in its `source`. `seatrial inspect` shows its columns.",
            rate=4,
        )
    table = whole.without_missing(clock)
    if table is None:
        notes.append(f"{path.name}: left out {count(len(whole.lines), 'row')} without a time.")
        return None
    if len(clock) == 1:
        clock = time_columns(table, clock[0])
    groups = _choose_columns(table, clock, source)
    stamps = read_times(table, clock, source, notes) if clock else None
    if stamps and _only_some_are_stamped(whole, table, groups[""][0]):
        notes.append(f"{path.name}: timed the rows without a time from those that have one.")
        stamps, table = between_stamps(stamps, table.lines, whole.lines), whole
    elif lost := len(whole.lines) - len(table.lines):
        notes.append(f"{path.name}: left out {count(lost, 'row')} without a time.")

    rows, sizes, units = [], [], dict[str, str]()
    for quantity, columns in groups.items():
        for column in columns:
            values, where = table.numbers(column), f"{path}: column {column + 1}"
            if not (quantity or source.columns) and len(columns) > 1 and counts_steadily(values):
                raise InputError(
                    f"{where} runs steadily from {values[0]:g} to {values[-1]:g}, like a time or a "
                    "row number. Name it as `time`, or list the channels in `columns`."
                )
            if quantity in UNIT_KEYS:
                table.header.check_units(column, source, UNIT_KEYS[quantity], notes)
            stated = table.header.units(column)
            own, size = find_units(quantity, where, stated, source, dimension, notes)
            if is_length(own) != is_length(units.setdefault(quantity, own)):
                raise InputError(f"{path}: only some of the `{quantity}` columns are lengths.")
            place = f"{path.name}, column {column + 1}"
            note_blanks(values, place, notes)
            rows.append(size * blank_fills(values, source, place, notes))
            sizes.append(size)
    return Piece(
        path,
        [table.header.names[column] for column in groups[""]],
        np.array(rows),
        np.array(sizes),
        table.lines,
        stamps,
        units[""],
        extras={quantity: len(columns) for quantity, columns in groups.items() if quantity},
        facts={"pressure_units": units["pressure"]} if "pressure" in units else {},
    )


def _with_usual_columns(table: Table, source: Source, dimension: Dimension) -> Source:
    """Fill in the keys that a profiler's or a Campbell logger's names settle."""
    if source.coordinates:
        from .cells import with_cell_names

        return with_cell_names(source, dict.fromkeys(table.header.names, ""))
    if not table.header.toa5:
        return source
    stamp = table.header.find("TIMESTAMP")
    if stamp and not source.time:
        source = source.model_copy(update={"time": stamp[0] + 1})
    named = [
        table.find(name, "columns") for name in chain(source.time_keys, *source.extras.values())
    ]
    rest = [n for n in table.columns if n not in [*stamp, *table.header.find("RECORD"), *named]]
    fitting = [n for n in rest if dimension_of(table.header.units(n)) == dimension]
    columns = source.columns or tuple(n + 1 for n in fitting or rest)
    return source.model_copy(update={"columns": columns})


def _choose_columns(table: Table, clock: list[int], source: Source) -> dict[str, list[int]]:
    """The columns of each quantity. "" is the main one, and comes first."""
    named = {key: columns for key, columns in source.extras.items() if columns}
    for key in source.coordinates:
        if isinstance(source.setting(key), str | int):
            named[key] = (source.setting(key),)
    extras = {key: [table.find(column, key) for column in named[key]] for key in named}
    taken = list(chain(clock, *extras.values()))
    if source.columns:
        chosen = [table.find(column, "columns") for column in source.columns]
    else:
        chosen = [column for column in table.columns if column not in taken]
    if not chosen:
        raise InputError(f"{table.path} has only its time column. Check `time` and `separator`.")
    for column in chain(chosen, *extras.values()):
        if (chosen + taken).count(column) > 1:
            raise InputError(
                f"{table.path}: column {column + 1} is named twice in the `source`. "
                "Name each once; numbers count every column from 1."
            )
    return {"": chosen} | extras
