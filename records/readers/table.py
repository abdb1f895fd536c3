"""Read a text table, and take from it the time and the channels that a source asks for."""

import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, zip_longest
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..source import ELAPSED, SERIAL, Source
from ..units import Dimension, is_length
from .header import TIME_NAME, ZONE_TITLE, Header, read_header
from .lines import Lines, is_workbook, read_lines
from .recording import Floats, Ints, Piece, Stamps, Undecided, count, quote
from .rows import (
    Layout,
    decimal_mark_in,
    find_layout,
    find_rows,
    has_thousands,
    is_marker,
    is_number,
)
from .stamps import is_day, is_time, stamp_around, stamp_in
from .tidy import MANY_COLUMNS, tidy
from .times import CALENDAR_PARTS, FEWEST_PARTS, calendar_stamps, counted_stamps, read_dates
from .values import UNIT_KEYS, blank_fills, dimension_of, find_units

_SHORTEST_BURST = 16  # rows
NO_RESULTS = (
    "formulas whose values are not stored. Open the workbook in a spreadsheet program, and save it."
)


@dataclass(frozen=True)
class Table:
    """The rows of one block of a file. Columns count from 0."""

    rows: Lines
    layout: Layout
    header: Header
    restarts: list[int]  # the line numbers where the header comes again
    markers: Lines  # the lines that start bursts, each cut down to its time
    decimal_given: bool  # or shown by the file beyond doubt
    formulas: frozenset[int] | None  # a sheet's columns of formulas; None for text
    least_width: int = 1

    @property
    def path(self) -> Path:
        return self.rows.path

    @property
    def lines(self) -> np.ndarray:
        return self.rows.numbers

    @cached_property
    def width(self) -> int:
        """The number of columns, without those that only trailing separators make."""
        width = self.layout.width
        while width > self.least_width and self._is_padding(width - 1):
            width -= 1
        return width

    @property
    def columns(self) -> range:
        """All columns. A sheet's table, or one with names, need not start in column A."""
        if self.formulas is None and not any(self.header.names):
            return range(self.width)
        used = (n for n in range(self.width) if not self._is_padding(n))
        return range(next(used, 0), self.width)

    def find(self, column: str | int, key: str) -> int:
        """The column that the source's `key` names, or numbers from 1."""
        if isinstance(column, int):
            if column > self.width:
                raise InputError(
                    f"{self.path} has {count(self.width, 'column')}, but `{key}` asks for "
                    f"column {column}. Correct `{key}`, or set `separator`."
                )
            return column - 1
        found = self.header.find(column)
        if len(found) == 1:
            return found[0]
        has = "It has no header with a name for each column"
        if names := [quote(name) for name in self.header.names[:40] if name]:
            has = f"Its columns are {', '.join(names)}"
        raise InputError(
            f"{self.path} has {len(found) or 'no'} columns called {quote(column)}. {has}. "
            f"Correct `{key}`, or give the column's number from 1, without quotes."
        )

    def without_missing(self, columns: list[int]) -> "Table | None":
        """The rows in which none of these cells is missing, if there are any."""
        for column in columns:
            self._check_formulas(column)
        kept = np.flatnonzero(self._frame[columns].notna().all(axis=1))
        if len(kept) == len(self.lines):
            return self
        return (
            replace(self, rows=self.rows.take(kept), least_width=self.width) if len(kept) else None
        )

    def cell(self, row: int, column: int) -> str:
        """One cell as written."""
        return self.layout.split(self.rows.text[row])[column]

    def text(self, column: int) -> pd.Series:
        """A column as written."""
        cells = self._frame[column]
        if not pd.api.types.is_string_dtype(cells):
            cells = self._parse(usecols=[column], dtype=str)[column]
        return cells.fillna("").str.strip()

    def is_numeric(self, column: int) -> bool:
        return self._frame[column].dtype.kind in "fiu"

    def numbers(self, column: int) -> Floats:
        """A column's numbers, with NaN for a missing one. Any other word is refused."""
        self._check_formulas(column)
        if self.is_numeric(column):
            values = self._frame[column].to_numpy(float)
        else:
            values = self._numbers_from_text(column)
        return np.where(np.isfinite(values), values, np.nan)

    def _numbers_from_text(self, column: int) -> Floats:
        """The slower way, for Fortran exponents, odd padding, and finding the cell at fault."""
        cells, decimal = self.text(column), self.layout.decimal
        # Separators of thousands are read only where they cannot be decimal marks.
        grouped = cells[cells.map(has_thousands)]
        certain = self.decimal_given or any(not is_number(cell) for cell in grouped)
        if certain and all(decimal_mark_in(cell) in ("", decimal) for cell in grouped):
            cells = cells.mask(
                cells.index.isin(grouped.index),
                cells.str.replace(rf"[^-+\d{decimal}]", "", regex=True),
            )
        # The other decimal mark becomes "?", so that it cannot be read as one.
        swaps = str.maketrans({",": "?", ".": "?", "d": "e", "D": "e"} | {decimal: "."})
        values = pd.to_numeric(cells.str.translate(swaps), errors="coerce").to_numpy(float)
        for row in np.flatnonzero(np.isnan(values)).tolist():
            cell = cells.iloc[row]
            if cell.lower() in self.layout.missing:
                continue
            if has_thousands(cell) or is_number(cell):
                remedy = (
                    f'Write every number with "{decimal}" for decimals. If the other mark groups '
                    f'thousands, set decimal = "{decimal}".'
                )
            elif row == 0:
                remedy = "Use `time` and `columns` to say which columns hold the time and values."
            else:
                remedy = (
                    f"Correct it, set missing = [{quote(cell)}] if it marks a missing sample, "
                    f"or set skip_rows = {self.lines[row]} if the data begin below it."
                )
            message = f"{quote(cell)} in column {column + 1} is not a number. {remedy}"
            raise self.rows.fault(row, message)
        return values

    def _check_formulas(self, column: int) -> None:
        """Programs that write formulas store no result, or 0."""
        if column in (self.formulas or ()) and self._frame[column].fillna(0).eq(0).all():
            raise InputError(f"{self.path}: column {column + 1} has {NO_RESULTS}")

    def _is_padding(self, column: int) -> bool:
        unnamed = not self.header.names[column]
        return unnamed and not self.cell(0, column) and bool(self._frame[column].isna().all())

    @cached_property
    def _frame(self) -> pd.DataFrame:
        missing = self.layout.missing
        return self._parse(na_values=[*missing, *map(str.upper, missing), "NaN", "NaT"])

    def _parse(self, **options: Any) -> pd.DataFrame:
        return pd.read_csv(
            io.BytesIO("\n".join([*self.rows.text, ""]).encode()),
            engine="c",
            sep=r"\s+" if self.layout.separator == " " else self.layout.separator,
            decimal=self.layout.decimal,
            names=range(self.layout.width),
            index_col=False,
            skipinitialspace=True,
            skip_blank_lines=False,
            keep_default_na=False,
            low_memory=False,
            **options,
        )


def read_tables(
    path: Path, source: Source, notes: list[str], across: bool = False
) -> Iterator[Table]:
    """A file as one table, or a long one as several. `across` allows more columns than rows."""
    formulas, decimal_given = None, source.decimal is not None
    if is_workbook(path):
        from .workbook import find_formulas, read_sheet

        formulas, only_formulas = find_formulas(path, source)
        if only_formulas:
            raise InputError(f"{path} has only {NO_RESULTS}")
        blocks = read_sheet(path, source, notes)
        source = source.model_copy(update={"separator": "\t", "decimal": source.decimal or "."})
    else:
        blocks = read_lines(path, source.encoding, notes)
    blocks = tidy(blocks, source, notes, across)
    layout, body = find_layout(next(blocks), source)
    table = None
    for lines in chain([body], blocks):
        rows, restarts, markers = find_rows(lines, layout, source, notes)
        if table is None:
            stamped = layout.data_columns != layout.number_columns
            if layout.width > max(len(rows.text), MANY_COLUMNS) and not (across or stamped):
                raise InputError(
                    f"{path} has {layout.width} columns in {count(len(rows.text), 'row')}, "
                    "so its samples seem to run across. Save it with one row a sample."
                )
            if markers.text:  # Then the first burst's marker is among the titles.
                above = {n: line for n, line in layout.preamble.items() if is_marker(line, layout)}
                text = [*map(stamp_in, above.values()), *markers.text]
                markers = replace(markers, text=text, numbers=np.r_[list(above), markers.numbers])
            header = read_header(path, layout, rows.text[0], source, notes)
            if layout.decimal == ",":
                notes.append(f"{path.name}: read commas as decimal marks.")
            # Between commas, a file that has decimal points cannot also have decimal commas.
            decimal_given |= layout.separator == "," and any(
                re.search(r"(^|,)-?\d+\.\d\d?(,|$)", row) for row in rows.text[:MANY_COLUMNS]
            )
            table = Table(rows, layout, header, restarts, markers, decimal_given, formulas)
            yield table
        elif rows.text:
            table = replace(
                table, rows=rows, restarts=restarts, markers=markers, least_width=table.width
            )
            yield table


def read_columns(
    tables: Iterable[Table], source: Source, dimension: Dimension, notes: list[str]
) -> Iterator[Piece]:
    """Read a file's tables in pieces. What follows a repeated header counts as another file."""
    part, found, starts_burst, clock, burst = 0, False, False, None, np.nan
    for table in tables:
        source = _with_usual_columns(table, source, dimension)
        whole = read_piece(table, source, dimension, notes)
        if whole is None:
            continue
        restarts = np.searchsorted(whole.lines, table.restarts).tolist()
        marked = np.searchsorted(whole.lines, table.markers.numbers).tolist()
        timed = table.markers.take([n for n, time in enumerate(table.markers.text) if time])
        if not found and timed.text and _lacks_own_clock(whole):
            clock = _MarkerClock(source, table.header.zone([]), notes)
        if clock:
            whole = clock.apply(whole, timed)
        # A column may count the bursts. An LDV calls each sample a burst.
        for column in filter(table.is_numeric, table.header.find("burst")[:1]):
            numbers = table.numbers(column)
            changes = table.lines[np.abs(np.diff(numbers, prepend=burst)) > 0]
            if len(changes) < len(numbers) / _SHORTEST_BURST and source.columns:
                marked += np.searchsorted(whole.lines, changes).tolist()
            burst = numbers[-1]
        edges = sorted({0, *restarts, *marked, len(whole.lines)})
        for first, last in zip_longest(edges, edges[1:]):
            if first in restarts or first in marked:
                part, starts_burst = 0, starts_burst or first in marked
            if last is not None:  # Otherwise what starts here is in the next table.
                yield replace(whole.take(slice(first, last)), part=part, starts_burst=starts_burst)
                part, found, starts_burst = part + 1, True, False
    if not found:
        raise InputError(f"{table.path} has no rows with a time. Check `time`.")


def _lacks_own_clock(piece: Piece) -> bool:
    """Whether it has no times, or only elapsed ones that start again."""
    if piece.stamps is None:
        return True
    return not (piece.epoch or piece.stamps.period) and bool((np.diff(piece.seconds) < 0).any())


class _MarkerClock:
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

    `time` may name them all. If it names one, a channel whose left neighbour is another clock
    takes that.
    """
    clocks = [table.find(column, "time") for column in source.time_keys]
    chosen = [table.find(column, "columns") for column in source.columns or ()]
    if source.extras or source.coordinates:
        return {}
    if len(clocks) == 1:
        candidates = [n - 1 for n in chosen or table.columns if n - 1 not in [*chosen, -1]]
        clocks += [
            n for n in candidates if n > clocks[0] + 1 and _is_other_clock(table, n, clocks[0])
        ]
    chosen = chosen or [n for n in table.columns if n not in clocks]
    own = {n: max((clock for clock in clocks if clock < n), default=-1) for n in chosen}
    return own if len(clocks) > 1 and set(own.values()) == set(clocks) else {}


def _is_other_clock(table: Table, column: int, clock: int) -> bool:
    """Whether a column holds times of the same period as the `clock`, which are not the same."""
    named = bool(TIME_NAME.search(table.header.names[column]))
    first_cells = [table.cell(0, column), table.cell(0, clock)]
    if all(map(is_time, first_cells)):
        return named and not table.text(column).equals(table.text(clock))
    if not (
        all(map(is_number, first_cells)) and table.is_numeric(column) and table.is_numeric(clock)
    ):
        return False
    other, main = (
        np.trim_zeros(v[np.isfinite(v)], "b") for v in map(table.numbers, (column, clock))
    )
    if min(len(other), len(main)) < 2 or (np.diff(other) < 0).any():
        return False
    shared = min(other[-1], main[-1]) - max(other[0], main[0])
    if shared <= 0.1 * max(np.ptp(other), np.ptp(main)) or (counts_steadily(other) and not named):
        return False
    return len(other) != len(main) or np.abs(other - main).max() > np.median(np.diff(main)) / 2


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
    strides = np.diff(np.searchsorted(whole.lines, table.lines)) if table else np.zeros(0)
    sparse = len(strides) > 1 and strides.min() == strides.max() > 1  # only every nth has a time
    if (lost := len(whole.lines) - (len(table.lines) if table else 0)) and not sparse:
        notes.append(f"{path.name}: left out {count(lost, 'row')} without a time.")
    if table is None:
        return None
    if len(clock) == 1:
        clock = time_columns(table, clock[0])
    groups = _choose_columns(table, clock, source)
    stamps = _read_times(table, clock, source, notes) if clock else None
    if stamps and sparse:
        notes.append(f"{path.name}: timed the rows without a time from those that have one.")
        stamps, table = _between_stamps(stamps, table.lines, whole.lines), whole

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
            rows.append(
                size * blank_fills(values, source, f"{path.name}, column {column + 1}", notes)
            )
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


def _between_stamps(stamps: Stamps, timed: Ints, lines: Ints) -> Stamps:
    """Times for all `lines`, each counted on from the last of the `timed` ones."""
    rows, every = np.searchsorted(lines, timed), np.arange(len(lines))
    step = np.median(np.diff(stamps.seconds) / np.diff(rows))
    last = np.maximum(np.searchsorted(rows, every, "right") - 1, 0)
    return replace(stamps, seconds=stamps.seconds[last] + step * (every - rows[last]))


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


def counts_steadily(values: Floats) -> bool:
    """Whether nearly all steps are the same to within rounding, which no wave's are."""
    steps = np.diff(values)
    if len(steps) < 4 or np.isnan(steps).any():
        return False
    step = np.median(steps)
    return bool(np.mean(np.abs(steps - step) < 0.2 * abs(step)) > 0.9)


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
    return columns


def _read_times(table: Table, columns: list[int], source: Source, notes: list[str]) -> Stamps:
    """Read the time from one column, or from the parts of it that several hold."""
    form, first = source.time_format, table.cell(0, columns[0])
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
        text = table.text(columns[0])
        for column in columns[1:]:
            more = table.text(column)
            joined = f"{text.iloc[0]} {more.iloc[0]}"
            milliseconds = not form and re.search(r":\d\d?:\d\d? \d{1,3}$", joined)
            text = text + (":" + more.str.zfill(3) if milliseconds else " " + more)
        stamps = read_dates(text, table.rows, source, notes)
    if not stamps.epoch or stamps.absolute:
        return stamps
    zone = stamps.zone or table.header.zone(columns)
    if not (zone or source.time_zone):
        notes.append(f"{table.path.name}: the times name no zone, and were taken as UTC.")
    return replace(stamps, zone=zone)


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
