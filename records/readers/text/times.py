"""A table's time column, as seconds."""

import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...source import ELAPSED, SERIAL, Source
from ..recording import Floats, Stamps
from ..wording import Undecided, fault, quote
from .calendar import FEWEST_PARTS, PARTS, calendar_seconds
from .dates import read_dates
from .dialect import is_number
from .table import Table

_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# A count is taken for a date, unasked, only from 1980 to 2049 (in Unix seconds).
_RECENT = (3.15e8, 2.52e9)
# Steps outside this range (10 kHz to 0.2 Hz) suggest that a bare column is not in seconds.
_USUAL_STEPS = (1e-4, 5.0)
_LOGGING_STEPS = (10, 15, 20, 30, 60, 120, 300)  # s
_DAY = re.compile(r"\d{1,4}[-/. ]+\w{1,9}[-/. ]+\d{1,4}|\d{8}|[A-Za-z]{3,9} \d+,? \d{4}")
_CLOCK = re.compile(r"\d{1,2}:\d\d[\d:.,]* ?[A-Za-z.]*[-+\d:]*")


def time_columns(table: Table, column: int) -> list[int]:
    """The time column, with its neighbours if date, time of day and AM or PM stand apart."""
    cells = [table.cell(0, each) for each in range(table.width)] + ["", ""]
    if _DAY.fullmatch(cells[column]) and _CLOCK.fullmatch(cells[column + 1]):
        columns = [column, column + 1]
    elif _DAY.fullmatch(cells[column - 1]) and _CLOCK.fullmatch(cells[column]):
        columns = [column - 1, column]
    else:
        columns = [column]
    if cells[columns[-1] + 1].upper() in ("AM", "PM", "UTC", "GMT"):
        columns.append(columns[-1] + 1)
    return columns


def read_times(table: Table, columns: list[int], source: Source, notes: list[str]) -> Stamps:
    """Read the time from one column, or from the parts of it that several hold."""
    stamps = _read_stamps(table, columns, source, notes)
    if not stamps.epoch or stamps.absolute:
        return stamps
    zone = table.header.zone(columns)
    if not (zone or source.time_zone):
        notes.append(f"{table.path.name}: the times name no zone, and were taken as UTC.")
    return replace(stamps, zone=zone)


def _read_stamps(table: Table, columns: list[int], source: Source, notes: list[str]) -> Stamps:
    first = table.cell(0, columns[0])
    form = source.time_format
    compact = re.fullmatch(r"(19|20)\d{12}(\.\d+)?", first)
    if len(columns) > 2 and not form and all(is_number(table.cell(0, n)) for n in columns):
        return _read_parts(table, columns)
    if form in (*ELAPSED, *SERIAL) and isinstance(source.time, tuple):
        raise InputError(f'time_format = "{form}" is for one column, and `time` names several.')
    if form in (*ELAPSED, *SERIAL) or (
        is_number(first) and len(columns) == 1 and not (form or compact)
    ):
        return _read_counts(table, columns[0], source, notes)
    text = table.text(columns[0])
    for column in columns[1:]:
        text = text + " " + table.text(column)
    return read_dates(table.path, text, table.lines, source, notes)


def _read_parts(table: Table, columns: list[int]) -> Stamps:
    if not FEWEST_PARTS <= len(columns) <= len(PARTS):
        raise InputError(
            f"{table.path}: `time` names {len(columns)} columns of numbers. Name the year, "
            'month, day, hour, minute and second, or give a time_format such as "%Y %j %H%M %S".'
        )
    days, clock = calendar_seconds([table.numbers(column) for column in columns])
    if np.isnan(days).any():
        row = int(np.isnan(days).argmax())
        raise fault(
            table.path,
            table.lines[row],
            f"{quote(' '.join(table.cell(row, column) for column in columns))} is no "
            f"{', '.join(PARTS[: len(columns)])}. Put `time` in that order; for a year of two "
            'digits, add time_format = "%y %m %d %H %M %S.%f".',
        )
    epoch = _UNIX_EPOCH + timedelta(seconds=days[0]) + timedelta(seconds=clock[0])
    return Stamps(days - days[0] + (clock - clock[0]), epoch)


def _read_counts(table: Table, column: int, source: Source, notes: list[str]) -> Stamps:
    counts = table.numbers(column)
    if np.isnan(counts).any():
        row = int(np.isnan(counts).argmax())
        message = f"{quote(table.cell(row, column))} is not a time. Fill it in, or delete the row."
        raise fault(table.path, table.lines[row], message)
    where = f"{table.path}, line {table.lines[0]}: {quote(table.cell(0, column))}"
    return counted_times(table.path, counts, table.header.time_unit(column), where, source, notes)


def counted_times(
    path: Path, counts: Floats, stated: str | None, where: str, source: Source, notes: list[str]
) -> Stamps:
    """Times from numbers. `stated` is their unit if the file gives one; `where` names them."""
    form = source.time_format or _detect_format(counts, stated, where, source)
    if not source.time_format:
        notes.append(f'{path.name}: read the times as time_format = "{form}".')
    if form in ELAPSED:
        return Stamps(counts * ELAPSED[form])

    unit, zero = SERIAL[form]
    # A float holds a day number to about 10 µs, and Unix seconds to about 0.2 µs.
    digits = 4 if unit > 1 else 6
    whole = np.floor((counts[0] - zero) * unit)
    offset = (counts[0] - zero) * unit - whole
    try:
        epoch = _UNIX_EPOCH + timedelta(seconds=whole) + timedelta(seconds=round(offset, digits))
    except OverflowError:
        raise InputError(f"{where} is no date as {form}. Correct `time_format`.") from None
    return Stamps((counts - counts[0]) * unit, epoch, absolute=form.startswith("unix"))


def _detect_format(counts: Floats, stated: str | None, where: str, source: Source) -> str:
    steps = np.abs(np.diff(counts))
    step = float(np.median(steps[steps > 0])) if steps.any() else 1.0
    middle = float(np.median(counts))
    for form, (unit, zero) in SERIAL.items():
        recent = _RECENT[0] < (middle - zero) * unit < _RECENT[1]
        # Elapsed seconds pass through the range of day numbers, but in far larger steps.
        daily = unit <= 1 or step < _USUAL_STEPS[0]
        if recent and daily and (stated is None or ELAPSED[stated] == unit):
            return form
    if stated:
        return stated
    # A day of the year that is read each minute would pass for seconds at 1440 Hz.
    daily = bool(counts.min() >= 1 and middle <= 367)
    daily &= bool(np.isclose(86400 * step, _LOGGING_STEPS, 0.005).any())
    if source.rate is None and (daily or not _USUAL_STEPS[0] <= step < _USUAL_STEPS[1]):
        raise Undecided(
            f"{where} starts times that step by {step:g}, so they may not be seconds. "
            f"Set `time_format` to one of {', '.join([*ELAPSED, *SERIAL])}.",
            time_format="milliseconds" if step >= _USUAL_STEPS[1] else "days",
        )
    return "seconds"
