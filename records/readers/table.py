"""Read a text table, and take from it the time and the channels that a source asks for."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..source import ELAPSED, SERIAL, Source
from ..units import Dimension, is_length
from .header import Header, read_header
from .lines import Lines, read_lines
from .recording import Floats, Piece, Stamps, Undecided, count, quote
from .rows import Layout, find_layout, find_rows, has_thousands, is_number
from .times import CALENDAR_PARTS, FEWEST_PARTS, calendar_stamps, counted_stamps, read_dates
from .values import UNIT_KEYS, blank_fills, dimension_of, find_units

_MANY_COLUMNS = 100
_DATE = re.compile(r"\d{1,4}[-/. ]+\w{1,9}[-/. ]+\d{1,4}|\d{8}|[A-Za-z]{3,9} \d+,? \d{4}")
_CLOCK = re.compile(r"\d{1,2}:\d\d[\d:.,]* ?[A-Za-z.]*[-+\d:]*")


@dataclass(frozen=True)
class Table:
    """The rows of one block of a file. Columns count from 0."""

    rows: Lines
    layout: Layout
    header: Header
    restarts: list[int]  # the line numbers where the header comes again
    least_width: int = 1
    is_sheet: bool = False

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
        """All columns. A sheet's table need not start in column A."""
        used = (n for n in range(self.width) if not (self.is_sheet and self._is_padding(n)))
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

    def numbers(self, column: int) -> Floats:
        """A column's numbers, with NaN for a missing one. Any other word is refused."""
        if self._frame[column].dtype.kind in "fiu":
            values = self._frame[column].to_numpy(float)
        else:
            values = self._numbers_from_text(column)
        return np.where(np.isfinite(values), values, np.nan)

    def _numbers_from_text(self, column: int) -> Floats:
        """The slower way, for Fortran exponents, odd padding, and finding the cell at fault."""
        cells, decimal = self.text(column), self.layout.decimal
        # The other decimal mark becomes "?", so that it cannot be read as one.
        swaps = str.maketrans({",": "?", ".": "?", "d": "e", "D": "e"} | {decimal: "."})
        values = pd.to_numeric(cells.str.translate(swaps), errors="coerce").to_numpy(float)
        for row in np.flatnonzero(np.isnan(values)).tolist():
            cell = cells.iloc[row]
            if cell.lower() in self.layout.missing:
                continue
            if has_thousands(cell) or is_number(cell):
                remedy = (
                    f'Write every number with "{decimal}" for decimals and no thousands '
                    "separator, or set `decimal`."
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
    blocks, is_sheet = _read_blocks(path, source, notes)
    if is_sheet:
        source = source.model_copy(update={"separator": "\t", "decimal": source.decimal or "."})
    if source.skip_rows:
        blocks = (lines.take(np.flatnonzero(lines.numbers > source.skip_rows)) for lines in blocks)
    layout, body = find_layout(next(blocks), source)
    table = None
    for lines in chain([body], blocks):
        rows, restarts = find_rows(lines, layout, source, notes)
        if table is None:
            if layout.width > max(len(rows.text), _MANY_COLUMNS) and not across:
                raise InputError(
                    f"{path} has {layout.width} columns in {count(len(rows.text), 'row')}, "
                    "so its samples seem to run across. Save it with one row a sample."
                )
            header = read_header(path, layout, rows.text[0], notes)
            if layout.decimal == ",":
                notes.append(f"{path.name}: read commas as decimal marks.")
            table = Table(rows, layout, header, restarts, is_sheet=is_sheet)
            yield table
        elif rows.text:
            table = replace(table, rows=rows, restarts=restarts, least_width=table.width)
            yield table


def _read_blocks(path: Path, source: Source, notes: list[str]) -> tuple[Iterator[Lines], bool]:
    """The lines of a text file or of a workbook's sheet, and whether it is a sheet."""
    with path.open("rb") as file:
        packed = file.read(2) == b"PK"
    if packed:
        from .workbook import is_workbook, read_sheet

        if is_workbook(path):
            return read_sheet(path, source, notes), True
    return read_lines(path, source.encoding, notes), False


def read_columns(
    path: Path, source: Source, dimension: Dimension, notes: list[str]
) -> Iterator[Piece]:
    """Read a table in pieces. What follows a repeated header counts as a file of its own."""
    part, found = 0, False
    for table in read_tables(path, source, notes):
        source = _with_usual_columns(table, source, dimension)
        piece = read_piece(table, source, dimension, notes)
        if piece is None:
            continue
        restarts = np.searchsorted(piece.lines, table.restarts).tolist()
        for first, last in pairwise(sorted({0, *restarts, len(piece.lines)})):
            if first in restarts:
                part = 0
            yield replace(piece.take(slice(first, last)), part=part)
            part, found = 0 if last in restarts else part + 1, True
    if not found:
        raise InputError(f"{path} has no rows with a time. Check `time`.")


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
    if lost := len(whole.lines) - (len(table.lines) if table else 0):
        notes.append(f"{path.name}: left out {count(lost, 'row')} without a time.")
    if table is None:
        return None
    if len(clock) == 1:
        clock = time_columns(table, clock[0])
    groups = _choose_columns(table, clock, source)
    stamps = _read_times(table, clock, source, notes) if clock else None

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
    """The time column, with its neighbours if date, time of day and AM or PM stand apart."""
    cells = [*table.layout.split(table.rows.text[0])[: table.width], "", ""]
    if _DATE.fullmatch(cells[column]) and _CLOCK.fullmatch(cells[column + 1]):
        columns = [column, column + 1]
    elif _DATE.fullmatch(cells[column - 1]) and _CLOCK.fullmatch(cells[column]):
        columns = [column - 1, column]
    else:
        columns = [column]
    if cells[columns[-1] + 1].upper() in ("AM", "PM", "UTC", "GMT"):
        columns.append(columns[-1] + 1)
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
            text = text + " " + table.text(column)
        stamps = read_dates(text, table.rows, source, notes)
    if not stamps.epoch or stamps.absolute:
        return stamps
    zone = table.header.zone(columns)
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
