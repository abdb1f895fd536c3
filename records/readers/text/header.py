"""What the text above a table says of its columns: their names and their units."""

import re
from dataclasses import dataclass
from pathlib import Path

from ...units import recognise
from ..stated_units import is_unit, known_unit
from ..time_words import counts_days, stated_zone, time_unit
from ..wording import count, quote
from .dialect import is_datum, split
from .rows import Rows

BRACKETED = re.compile(r"[\[({\uff08]\s*([^\[\](){}\uff08]*?)\s*[\])}\uff09]")
UNCALIBRATED = re.compile(r"m?V|[Vv]olts?|[Cc]ounts?|mA")


@dataclass(frozen=True)
class Header:
    """The lines above the data, by line number."""

    names: list[str]
    rows: dict[int, list[str]]
    """The lines that have a cell for each column: names, units and the like."""
    titles: dict[int, str]
    unit_line: int = 0
    """Which of `rows` holds only units, if any."""
    toa5: bool = False
    """Whether it is that of a Campbell logger's table."""
    margin: int = 0
    """Empty columns before the first."""

    def find(self, name: str) -> list[int]:
        """The columns called `name`, heeding case, spacing and units only as far as needed."""
        for form in (str.strip, plain, _numbered, lambda cell: plain(_without_units(cell))):
            for row in [self.names, *self.rows.values()]:
                if found := [i for i, cell in enumerate(row) if cell and form(cell) == form(name)]:
                    return found
        return []

    def time_unit(self, column: int) -> str | None:
        """The `time_format` that a column's heading implies, if any."""
        return implied_time_unit([row[column] for row in self.rows.values()])

    def zone(self, columns: list[int]) -> str:
        """What the headings of these time columns, or a title, say of their zone."""
        headings = [row[column] for row in self.rows.values() for column in columns]
        return stated_zone(headings, self.titles.values())

    def stated(self, column: int) -> list[tuple[int, str, str]]:
        """Line, heading and unit, for each unit that a column is said to be in; known first."""
        found = []
        for line, row in self.rows.items():
            cell = row[column]
            hints = [(m[1], m[0][0] == "[") for m in BRACKETED.finditer(cell)]
            if row is not self.names and not BRACKETED.fullmatch(cell):
                hints.append((cell, False))
            # As in "Abs Pres, kPa (LGR S/N: 123)".
            _, comma, ending = BRACKETED.sub("", cell).rpartition(",")
            if comma and recognise(ending) and ending.strip().lower() != "in":
                hints.append((ending.strip(), False))
            for hint, square in hints:
                if is_unit(hint, square or line == self.unit_line):
                    found.append((line, cell, hint))
        return sorted(found, key=lambda each: not known_unit(each[2]))

    def units(self, column: int) -> str:
        """The units that a column's heading states, in brackets or in a row of their own."""
        return next((unit for _, _, unit in self.stated(column)), "")


def plain(name: str) -> str:
    """A name without its case, blanks and underscores."""
    return re.sub(r"[\s_]+", "", name).casefold()


def read_header(path: Path, rows: Rows, notes: list[str]) -> Header:
    """Sort the lines above the data into header rows and titles."""
    cells = {n: _cells(line, rows) for n, line in rows.preamble.items()}
    fitting = {n: row for n, row in cells.items() if row}
    top = min(rows.preamble, default=0)
    if re.match(r'"?TOA5\b', rows.preamble.get(top, "")) and len(rows.preamble) > 1:
        return _toa5_header(rows)
    # Names come last, but for a row of units and whatever a logger puts under that.
    order = list(fitting)[-3:]
    unit_rows = [_is_unit_row(fitting[n]) for n in order]
    if order and any(re.fullmatch(r"(?i)y+|yr|year", cell) for cell in fitting[order[0]]):
        unit_rows[0] = False  # Beside a year, "m" and "mm" are months and minutes.
    units = unit_rows.index(True) if any(unit_rows) else len(order)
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
    unit_line = next((n for n in order[1:] if _has_units(fitting[n])), 0)
    return Header(names, {n: fitting[n] for n in order}, titles, unit_line)


def _toa5_header(rows: Rows) -> Header:
    """Four lines: the logger, the names, the units, and how each value was formed."""
    lines = {
        n: (split(line, rows.dialect.separator) + [""] * rows.width)[: rows.width]
        for n, line in list(rows.preamble.items())[1:3]
    }
    first = min(lines)
    # A third line that is empty has been skipped, and the fourth must not take its place.
    if "TS" not in lines.get(max(lines), []) and max(lines) != first + 1:
        lines = {first: lines[first]}
    return Header(lines[first], lines, {}, max(lines) if len(lines) > 1 else 0, toa5=True)


def endings_of(cell: str) -> list[str]:
    """The cell, then what follows each break in it: "u_cm/s" gives "cm/s" and "s" too."""
    return [cell, *(cell[mark.end() :] for mark in re.finditer(r"[\s_,/.-]+", cell))]


def _is_unit(text: str) -> bool:
    return bool(time_unit(text) or recognise(text))


def _numbered(cell: str) -> str:
    """Without its units, but with a number in brackets, as in "P(2)" or "AT{2} [ms]"."""
    return plain(BRACKETED.sub(lambda found: found[0] * found[1].isdigit(), cell))


def _without_units(cell: str) -> str:
    ending = next((end for end in endings_of(cell)[1:] if _is_unit(end)), "")
    return BRACKETED.sub("", cell.removesuffix(ending)).rstrip(" _,/.-") or cell


def _has_units(row: list[str]) -> bool:
    return _is_unit_row(row) or any(map(time_unit, row))


def _is_unit_row(row: list[str]) -> bool:
    filled = [cell for cell in row if cell]
    if any(recognise(cell) for cell in filled):
        return True
    return all(BRACKETED.fullmatch(cell) or UNCALIBRATED.fullmatch(cell) for cell in filled)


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
            if any(map(BRACKETED.fullmatch, readings[1][1:])) and not _is_unit_row(readings[1]):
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


def implied_time_unit(headings: list[str]) -> str | None:
    """The `time_format` that the cells above a column imply, if any."""
    for cell in map(str.lower, headings):
        for hint in [*BRACKETED.findall(cell), *endings_of(cell)]:
            if unit := time_unit(hint):
                return unit
    return "days" if any(map(counts_days, headings)) else None
