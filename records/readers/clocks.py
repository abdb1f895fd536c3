"""Find the columns of a table that hold its times, and read them."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ..errors import InputError
from ..source import ELAPSED, SERIAL, Source
from .header import TIME_NAME, ZONE_TITLE
from .lines import Lines
from .recording import Floats, Ints, Piece, Stamps, quote
from .rows import (
    is_number,
)
from .stamps import is_day, is_time, stamp_around, stamp_in
from .table import Table
from .times import CALENDAR_PARTS, FEWEST_PARTS, calendar_stamps, counted_stamps, read_dates

_MILLISECONDS = re.compile(r"(?i)ms|msec|millisec(ond)?s?")


def time_columns(table: Table, column: int) -> list[int]:
    """The time column, with any others that hold its date, its AM or PM, or its zone."""
    cells = table.layout.split(table.rows.text[0])[: table.width]
    columns = list(stamp_around(cells, column))
    if not any(":" in cells[n] for n in columns):
        return columns
    for n, cell in enumerate(cells):  # Columns that stand apart are known by their names.
        name = table.header.names[n]
        if n not in columns and ZONE_TITLE.fullmatch(name) and not is_number(cell):
            columns.append(n)
        elif len(columns) == 1 and name.lower() == "date" and is_day(cell):
            columns = [n, *columns] if " " not in stamp_in(cells[column]) else columns
        elif n == columns[-1] + 1 and _MILLISECONDS.fullmatch(name) and "." not in cells[column]:
            columns.append(n)
    return columns


def read_times(table: Table, columns: list[int], source: Source, notes: list[str]) -> Stamps:
    """Read the time from one column, or from the parts of it that several hold."""
    form, first = source.time_format, table.cell(0, columns[0])
    if form in ELAPSED and " days " in first:  # A duration in a workbook knows its own length.
        form, source = None, source.model_copy(update={"time_format": None})
    counted = form in (*ELAPSED, *SERIAL)
    numeric = not form and all(is_number(table.cell(0, column)) for column in columns)
    if counted and isinstance(source.time, tuple):
        raise InputError(f'time_format = "{form}" is for one column, and `time` names several.')
    compact_date = re.fullmatch(r"(19|20)\d{12}(\.\d+)?", first)
    if numeric and len(columns) > 2:
        stamps = _read_calendar(table, columns)
    elif counted or (numeric and len(columns) == 1 and not compact_date):
        counts, stated = table.numbers(columns[0]), table.header.time_unit(columns[0])
        if np.isnan(counts).any():
            row = int(np.isnan(counts).argmax())
            cell = quote(table.cell(row, columns[0]))
            raise table.rows.fault(row, f"{cell} is not a time. Fill it in, or delete the row.")
        where = f"{table.path}, line {table.lines[0]}: {quote(first)}"
        stamps = counted_stamps(table.path, counts, stated, where, source, notes)
    else:
        stamps = _read_written(table, columns, source, notes)
    if not stamps.epoch or stamps.absolute:
        return stamps
    zone = stamps.zone or table.header.zone(columns)
    if not (zone or source.time_zone):
        notes.append(f"{table.path.name}: the times name no zone, and were taken as UTC.")
    return replace(stamps, zone=zone)


def _read_written(table: Table, columns: list[int], source: Source, notes: list[str]) -> Stamps:
    """Join the columns' text. A last column after a clock may count fractions of a second."""
    text = [table.text(column) for column in columns]
    after_clock = any(re.search(r":\d\d?:\d", each.iloc[0]) for each in text[:-1])
    counts = after_clock and not source.time_format and re.fullmatch(r"\d{1,3}", text[-1].iloc[0])
    first, *others = text[:-1] if counts else text
    stamps = read_dates(first.str.cat(others, " ") if others else first, table.rows, source, notes)
    if not counts:
        return stamps
    named = _MILLISECONDS.fullmatch(table.header.names[columns[-1]])
    fractions = table.numbers(columns[-1]) / 10.0 ** (3 if named else text[-1].str.len().max())
    return replace(stamps, seconds=stamps.seconds + fractions)


def _read_calendar(table: Table, columns: list[int]) -> Stamps:
    if not FEWEST_PARTS <= len(columns) <= len(CALENDAR_PARTS):
        raise InputError(
            f"{table.path}: `time` names {len(columns)} columns of numbers. Name the year, "
            'month, day, hour, minute and second, or give a time_format such as "%Y %j %H%M %S".'
        )
    stamps = calendar_stamps([table.numbers(column) for column in columns])
    if np.isnan(stamps.seconds).any():
        row = int(np.isnan(stamps.seconds).argmax())
        raise table.rows.fault(
            row,
            f"{quote(' '.join(table.cell(row, column) for column in columns))} is no "
            f"{', '.join(CALENDAR_PARTS[: len(columns)])}. Put `time` in that order; for a year "
            'of two digits, add time_format = "%y %m %d %H %M %S.%f".',
        )
    return stamps


def between_stamps(stamps: Stamps, timed: Ints, lines: Ints) -> Stamps:
    """Times for all `lines`, each counted on from the last of the `timed` ones."""
    rows, every = np.searchsorted(lines, timed), np.arange(len(lines))
    step = np.median(np.diff(stamps.seconds) / np.diff(rows))
    last = np.maximum(np.searchsorted(rows, every, "right") - 1, 0)
    return replace(stamps, seconds=stamps.seconds[last] + step * (every - rows[last]))


def lacks_own_clock(piece: Piece) -> bool:
    """Whether it has no times, or only elapsed ones that start again."""
    if piece.stamps is None:
        return True
    return not (piece.epoch or piece.stamps.period) and bool((np.diff(piece.seconds) < 0).any())


class MarkerClock:
    """Times each row from the last marker above it, which may be in an earlier table."""

    def __init__(self, source: Source, zone: str, notes: list[str]) -> None:
        self._source = source.model_copy(update={"time_format": None})
        self._zone, self._notes = zone, notes
        self._last: Lines | None = None  # the last marker so far
        self._zero, self._samples = np.nan, 0  # the elapsed time of its first row; the rows so far

    def apply(self, piece: Piece, markers: Lines) -> Piece:
        rate = self._source.rate or np.nan
        before, self._samples = self._samples, self._samples + len(piece.lines)
        elapsed = piece.seconds if piece.stamps else np.arange(before, self._samples) / rate
        if self._last:
            numbers = np.r_[self._last.numbers, markers.numbers]
            markers = replace(markers, text=self._last.text + markers.text, numbers=numbers)
        # A marker below the last row gets its zero in the next table.
        zeros = np.r_[elapsed, np.nan][np.searchsorted(piece.lines, markers.numbers)]
        if not np.isnan(self._zero):
            zeros[0] = self._zero
        stamps = read_dates(pd.Series(markers.text), markers, self._source, self._notes)
        own = np.searchsorted(markers.numbers, piece.lines) - 1
        self._last, self._zero = markers.take([-1]), zeros[-1]
        seconds = stamps.seconds[own] + (elapsed - zeros[own])
        return replace(piece, stamps=replace(stamps, seconds=seconds, zone=self._zone))


def channel_clocks(table: Table, source: Source) -> dict[int, int]:
    """The time column of each value column, if they do not all share one. Otherwise nothing.

    `time` may name them all. If it names one, a channel whose neighbour is another clock takes
    that. The clocks stand all before their values, or all after them.
    """
    named = [table.find(column, "time") for column in source.time_keys]
    chosen = [table.find(column, "columns") for column in source.columns or ()]
    if source.extras or source.coordinates:
        return {}
    for side in (-1, 1):
        clocks = list(named)
        if len(named) == 1:
            beside = {n + side for n in chosen or table.columns}.intersection(table.columns)
            candidates = [n for n in sorted(beside) if n not in chosen and abs(n - named[0]) > 1]
            clocks += [n for n in candidates if _is_other_clock(table, n, named[0])]
        own = {}
        for n in chosen or [n for n in table.columns if n not in clocks]:
            on_that_side = [clock for clock in clocks if (clock - n) * side > 0]
            own[n] = min(on_that_side, key=lambda clock: abs(clock - n), default=-1)
        if len(clocks) > 1 and set(own.values()) == set(clocks):
            return own
    return {}


def _is_other_clock(table: Table, column: int, clock: int) -> bool:
    """Whether a column holds times of the same period as the `clock`, which are not the same."""
    named = bool(TIME_NAME.search(table.header.names[column]))
    first_cells = [table.cell(0, column), table.cell(0, clock)]
    if all(map(is_time, first_cells)):
        return named and not table.text(column).equals(table.text(clock))
    if not (table.is_numeric(column) and table.is_numeric(clock)):
        return False
    other, main = (
        np.trim_zeros(v[np.isfinite(v)], "b") for v in map(table.numbers, (column, clock))
    )
    if min(len(other), len(main)) < 2 or (np.diff(other) < 0).any():
        return False
    shared = min(other[-1], main[-1]) - max(other[0], main[0])
    if shared <= 0.1 * max(np.ptp(other), np.ptp(main)) or (counts_steadily(other) and not named):
        return False
    apart = np.abs(table.numbers(column) - table.numbers(clock))
    return abs(len(other) - len(main)) > 1 or np.nanmax(apart) > np.median(np.diff(main)) / 2


def counts_steadily(values: Floats) -> bool:
    """Whether nearly all steps are the same to within rounding, which no wave's are."""
    steps = np.diff(values)
    if len(steps) < 4 or np.isnan(steps).any():
        return False
    step = np.median(steps)
    return bool(np.mean(np.abs(steps - step) < 0.2 * abs(step)) > 0.9)
