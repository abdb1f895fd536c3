"""A text table's cells, as numbers or as text."""

import io
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ...errors import InputError
from ...source import Source
from ..recording import Floats
from ..wording import count, fault, quote
from .decode import read_blocks
from .dialect import has_thousands, is_number, split
from .header import Header, read_header
from .rows import Rows, find_rows, missing_words, more_rows
from .workbook import is_workbook, sheet_blocks

_MANY_COLUMNS = 100


def read_tables(
    path: Path, source: Source, notes: list[str], across: bool = False
) -> Iterator["Table"]:
    """A file as one table, or a long one as several. `across` allows more columns than rows."""
    if spreadsheet := is_workbook(path):
        blocks = sheet_blocks(path, source, notes)
        source = source.model_copy(update={"separator": "\t", "decimal": source.decimal or "."})
    else:
        blocks = read_blocks(path, source.encoding, notes)
    rows = find_rows(path, next(blocks), source, notes)
    if rows.width > max(len(rows.text), _MANY_COLUMNS) and not across:
        raise InputError(
            f"{path} has {rows.width} columns in {count(len(rows.text), 'row')}, "
            "so its samples seem to run across. Save it with one row a sample."
        )
    header = read_header(path, rows, notes)
    if rows.dialect.decimal == ",":
        notes.append(f"{path.name}: read commas as decimal marks.")
    table = Table(path, rows, header, source)
    if spreadsheet:  # Its table need not start in column A.
        header = table.header = replace(header, margin=table.margin())
    yield table
    for block in blocks:
        rows = more_rows(path, block, rows, source, notes)
        if rows.text:
            table = Table(path, rows, header, source, least_width=table.width)
            yield table


class Table:
    """Rows of one file, parsed. Columns count from 0."""

    def __init__(
        self, path: Path, rows: Rows, header: Header, source: Source, least_width: int = 1
    ) -> None:
        self.path, self._rows, self.header, self._source = path, rows, header, source
        self._missing = missing_words(source)
        self._bytes = "\n".join(self._rows.text).encode()
        self.lines, self.restarts = rows.lines, rows.restarts
        spellings = [form for word in self._missing for form in (word, word.upper())]
        self._frame = self._parse(na_values=[*spellings, "NaN", "NaT"])
        self.width = self._rows.width
        while self.width > least_width and self._is_padding(self.width - 1):
            self.width -= 1

    def margin(self) -> int:
        """How many empty columns stand before the first."""
        return next((n for n in range(self.width) if not self._is_padding(n)), 0)

    def having(self, columns: list[int]) -> "Table | None":
        """Its rows in which none of these cells is missing, if there are any."""
        kept = np.flatnonzero(self._frame[columns].notna().all(axis=1))
        if len(kept) in (0, len(self.lines)):
            return self if len(kept) else None
        rows = replace(self._rows, text=[self._rows.text[n] for n in kept], lines=self.lines[kept])
        return Table(self.path, rows, self.header, self._source, self.width)

    def cell(self, row: int, column: int) -> str:
        """One cell as written."""
        return split(self._rows.text[row], self._rows.dialect.separator)[column]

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
        cells = self.text(column)
        decimal = self._rows.dialect.decimal
        # The other decimal mark becomes "?", so that it cannot be read as one.
        swaps = str.maketrans({",": "?", ".": "?", "d": "e", "D": "e"} | {decimal: "."})
        values = pd.to_numeric(cells.str.translate(swaps), errors="coerce").to_numpy(float)
        for row in np.flatnonzero(np.isnan(values)):
            cell = cells.iloc[row]
            if cell.lower() in self._missing:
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
            raise fault(self.path, self.lines[row], message)
        return values

    def _is_padding(self, column: int) -> bool:
        """Whether a column is only the trace of a trailing separator."""
        unnamed = not self.header.names[column]
        return unnamed and not self.cell(0, column) and bool(self._frame[column].isna().all())

    def _parse(self, **options: object) -> pd.DataFrame:
        separator = self._rows.dialect.separator
        return pd.read_csv(
            io.BytesIO(self._bytes + b"\n"),
            engine="c",
            sep=r"\s+" if separator == " " else separator,
            decimal=self._rows.dialect.decimal,
            names=range(self._rows.width),
            index_col=False,
            skipinitialspace=True,
            skip_blank_lines=False,
            keep_default_na=False,
            low_memory=False,
            **options,
        )
