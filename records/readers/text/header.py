"""What the text above a table says of its columns: their names and their units."""

import re
from dataclasses import dataclass
from pathlib import Path

from ...units import Dimension, recognise
from ..wording import count, fault, quote
from .dialect import is_datum, split
from .rows import Rows

_BRACKETED = re.compile(r"[\[({]\s*([^\[\](){}]*?)\s*[\])}]")
_UNCALIBRATED = re.compile(r"m?V|[Vv]olts?|[Cc]ounts?|mA")
_POSITION = re.compile(r"(\d[.,]\d+|(=|@|\bat) *-?\d+|^-?\d+)[ _]+\w+$")  # "gauge at 2.4 m"
_TIME_UNITS = {
    "seconds": "s|secs?|seconds?",
    "milliseconds": "ms|msecs?|millis(econds?)?",
    "minutes": "mins?|minutes?",
    "hours": "h|hrs?|hours?",
    "days": "d|days?",
}


@dataclass(frozen=True)
class Header:
    """The lines above the data, by line number."""

    names: list[str]
    rows: dict[int, list[str]]
    """The lines that have a cell for each column: names, units and the like."""
    titles: dict[int, str]

    def find(self, name: str) -> list[int]:
        """The columns called `name`, heeding case, spacing and units only as far as needed."""
        for form in (str.strip, plain, lambda cell: plain(_without_units(cell))):
            for row in [self.names, *self.rows.values()]:
                if found := [i for i, cell in enumerate(row) if cell and form(cell) == form(name)]:
                    return found
        return []

    def time_unit(self, column: int) -> str | None:
        """The `time_format` that a column's heading implies, if any."""
        for row in self.rows.values():
            cell = row[column].lower()
            for hint in [*_BRACKETED.findall(cell), *_endings(cell)]:
                if unit := time_unit(hint):
                    return unit
        return None

    def units(self, column: int) -> str | None:
        """The units that a column's heading states, in brackets or in a row of their own."""
        for row in self.rows.values():
            alone = [row[column]] if row is not self.names else []
            for hint in [*_BRACKETED.findall(row[column]), *alone]:
                if recognise(hint):
                    return hint
        return None


def time_unit(text: str) -> str | None:
    """The `time_format` that a word such as "ms" stands for, if any."""
    word = text.strip().lower()
    return next((unit for unit, forms in _TIME_UNITS.items() if re.fullmatch(forms, word)), None)


def plain(name: str) -> str:
    """A name without its case, blanks and underscores."""
    return re.sub(r"[\s_]+", "", name).casefold()


def read_header(path: Path, rows: Rows, notes: list[str]) -> Header:
    """Sort the lines above the data into header rows and titles."""
    cells = {n: _cells(line, rows) for n, line in rows.preamble.items()}
    fitting = {n: row for n, row in cells.items() if row}
    # Names come last, but for a row of units and whatever a logger puts under that.
    order = list(fitting)[-3:]
    units = next((i for i, n in enumerate(order) if _is_unit_row(fitting[n])), len(order))
    order = order[max(units - 1, 0) :]
    names = fitting[order[0]] if units else [""] * rows.width
    titles = {n: line for n, line in rows.preamble.items() if n not in order}
    if titles:
        notes.append(
            f"{path.name}: skipped {count(len(titles), 'line')} of text above the data, "
            f"starting with {quote(next(iter(titles.values())))}."
        )
    if order:
        heading = quote(rows.preamble[order[0]])
        notes.append(f"{path.name}: took line {order[0]}, {heading}, as the header.")
    return Header(names, {n: fitting[n] for n in order}, titles)


def check_units(
    path: Path, header: Header, column: int, units: str, dimension: Dimension, notes: list[str]
) -> None:
    """Refuse a column that the file says is in other units than the campaign does."""
    declared = recognise(units)
    claims: list[tuple[int, str, list[str]]] = []
    for line, row in header.rows.items():
        cell = row[column]
        stated = [*_BRACKETED.findall(cell), *([cell] if row is not header.names else [])]
        hints = [hint for hint in stated if recognise(hint) or _UNCALIBRATED.fullmatch(hint)]
        # "eta_bar" and "wave in" are names, so a bare ending counts only in the right dimension.
        endings = [end for end in _endings(cell) if end.lower() not in ("in", "bar")]
        if _POSITION.search(cell):
            endings = []
        claims.append((line, cell, hints or _of_dimension(endings, dimension)[:1]))
        if not hints and _BRACKETED.search(cell):
            notes.append(f"{path.name}: took {quote(cell)} to be in {units}, as declared.")
    if not any(hints for _, _, hints in claims):
        for line, title in header.titles.items():
            hints = re.findall(r"(?i)\bunits?\W+([^\s,;\"\])]+)", title)
            if not header.rows or len(header.names) == 1:  # Any of them may be the header.
                hints += _BRACKETED.findall(title)
            claims.append((line, title, _of_dimension(hints, dimension)))
    for line, text, hints in claims:
        if hints and declared not in map(recognise, hints):
            remedy = (
                f'Set units = "{hints[0]}"'
                if _of_dimension(hints[:1], dimension)
                else f"Choose `columns` that hold a {dimension}"
            )
            raise fault(
                path,
                line,
                f"{quote(text)} says that column {column + 1} is in {hints[0]}, but "
                f'units = "{units}". {remedy}, or correct the file if it is wrong.',
            )


def _of_dimension(hints: list[str], dimension: Dimension) -> list[str]:
    return [hint for hint in hints if (found := recognise(hint)) and found[0] == dimension]


def _endings(cell: str) -> list[str]:
    """The cell, then what follows each break in it: "u_cm/s" gives "cm/s" and "s" too."""
    return [cell, *(cell[mark.end() :] for mark in re.finditer(r"[\s_,/.-]+", cell))]


def _is_unit(text: str) -> bool:
    return bool(time_unit(text) or recognise(text))


def _without_units(cell: str) -> str:
    ending = next((end for end in _endings(cell)[1:] if _is_unit(end)), "")
    return _BRACKETED.sub("", cell.removesuffix(ending)).rstrip(" _,/.-") or cell


def _is_unit_row(row: list[str]) -> bool:
    filled = [cell for cell in row if cell]
    if any(recognise(cell) for cell in filled):
        return True
    return all(_BRACKETED.fullmatch(cell) or _UNCALIBRATED.fullmatch(cell) for cell in filled)


def _cells(line: str, rows: Rows) -> list[str] | None:
    """A line as one heading a column, or None if it is not that."""
    separator = rows.dialect.separator
    data = split(rows.text[0], separator)
    filled = max((i + 1 for i, cell in enumerate(data) if cell), default=1)
    readings = [split(line, separator)]
    if filled > 1 and separator in " \t":
        readings += [
            re.split(r"\s{2,}|\t", line.strip()),
            re.findall(r"[^\s\[(]+(?:\s*[\[(][^\])]*[\])])?|[\[(][^\])]*[\])]", line),
            split(line, ","),
        ]
        if separator == " ":  # "time [s]" is one heading, though it splits in two.
            readings.insert(0, readings.pop(2) if '"' not in line else readings[0])
            if any(map(_BRACKETED.fullmatch, readings[1][1:])) and not _is_unit_row(readings[1]):
                del readings[1]
    # One heading may stand over a date and the time of day that follows it.
    clock = next((i for i in range(1, filled) if ":" in data[i] and is_datum(data[i - 1])), None)
    for cells in readings:
        if clock and separator == " " and len(cells) == filled - 1:
            cells = [*cells[:clock], "", *cells[clock:]]
        if len(cells) < filled or any(cells[rows.width :]):
            continue
        padded_title = filled > 1 and not any(cells[1:])
        if not padded_title and any(re.search(r"[^\W_]", cell) for cell in cells):
            return (cells + [""] * rows.width)[: rows.width]
    return None
