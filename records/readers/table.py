"""Read a text file or a sheet as a table: its header, and its columns as text or as numbers."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..source import Source
from .header import Header, read_header
from .lines import Lines, is_workbook, read_lines
from .recording import Floats, count, quote
from .rows import (
    Layout,
    decimal_mark_in,
    find_layout,
    find_rows,
    has_thousands,
    is_number,
    with_first_marker,
)
from .tidy import MANY_COLUMNS, tidy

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
            if layout.width > max(len(rows.text), MANY_COLUMNS) and not (
                across or layout.has_stamps
            ):
                raise InputError(
                    f"{path} has {layout.width} columns in {count(len(rows.text), 'row')}, "
                    "so its samples seem to run across. Save it with one row a sample."
                )
            markers = with_first_marker(markers, layout, source)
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
