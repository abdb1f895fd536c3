"""What the text above a table says of its columns: their names, their units and their zone."""

import re
from dataclasses import dataclass
from pathlib import Path

from ..source import Source
from ..units import Dimension, recognise
from ..zones import ZONE_WORDS, zone_named_in
from .recording import count, plain_name, quote
from .rows import Layout, split
from .stamps import is_time, stamp_around, stamp_in
from .times import counts_days, time_unit
from .values import check_stated_units, is_unit, known_unit

TIME_NAME = re.compile(r"(?i:time|date|stamp|clock|utc|arrival)|^t\d*(?![a-z])")
_BRACKETED = re.compile(r"[\[({\uff08]\s*([^\[\](){}\uff08]*?)\s*[\])}\uff09]")
_REMARKS = re.compile(r"(?i)(comment|remark|note|flag)s?")  # a column that rows may leave out
_RAW_SIGNAL = re.compile(r"m?V|[Vv]olts?|[Cc]ounts?|mA")
_POSITION = re.compile(r"(\d[.,]\d+|(=|@|\bat) *-?\d+|^-?\d+)[ _]+\w+$")  # "gauge at 2.4 m"
ZONE_TITLE = re.compile(r"(?i)time[ _]?zone|\btz\b|\btimes?(tamps?)? (are|is|in)\b|utc.offset")


@dataclass(frozen=True)
class Header:
    """The lines above the data, by line number. Columns count from 0."""

    path: Path
    names: list[str]
    rows: dict[int, list[str]]  # the lines with a cell for each column: names, units and the like
    titles: dict[int, str]
    unit_line: int = 0  # which of `rows` holds only units, if any
    toa5: bool = False  # whether a Campbell logger wrote it

    def find(self, name: str) -> list[int]:
        """The columns called `name`, heeding case, spacing and units only as far as needed."""
        for form in (str.strip, plain_name, _without_brackets, _without_units):
            for row in [self.names, *self.rows.values()]:
                if found := [n for n, cell in enumerate(row) if cell and form(cell) == form(name)]:
                    return found
        return []

    def time_unit(self, column: int) -> str | None:
        """The `time_format` that a column's heading implies, if any."""
        cells = [row[column].lower() for row in self.rows.values()]
        hints = [
            hint
            for cell in cells
            if not re.search(r"[=:] *\d", cell)  # as in "dt = 250 ms"
            for hint in [*_BRACKETED.findall(cell), *endings_of(cell)]
        ]
        days = any(counts_days(row[column]) for row in self.rows.values())
        return next(filter(None, map(time_unit, hints)), "days" if days else None)

    def zone(self, columns: list[int]) -> str:
        """The words that name a zone, in the headings of these time columns or in a title."""
        texts = [row[column][:200] for row in self.rows.values() for column in columns]
        for title in self.titles.values():
            if label := ZONE_TITLE.search(title):
                text = title[label.end() : label.end() + 80]
                hours = re.fullmatch(r"[\s:=,;\"]*([+-]\d[\d:.]*)[\s,;\"]*", text)
                texts.append(f"UTC{hours[1]}" if hours else text)
        texts += [found[0] for found in ZONE_WORDS.finditer(" | ".join(self.titles.values()))]
        return zone_named_in(" | ".join(texts))

    def units(self, column: int) -> str:
        """The units that a column's heading states, in brackets or in a row of their own."""
        stated = [unit for line in self.rows for unit in self._stated_units(line, column)]
        return min(stated, key=lambda unit: not known_unit(unit), default="")

    def check_units(self, column: int, source: Source, key: str, notes: list[str]) -> None:
        """Refuse a column that the header says is in other units than the source's `key` does."""
        units = source.setting(key)
        declared = recognise(units or "")
        if not declared:
            return
        claims: list[tuple[int, str, list[str]]] = []  # line, text, and the units in it
        for line, row in self.rows.items():
            cell, hints = row[column], self._stated_units(line, column)
            if not any(map(known_unit, hints)):
                endings = _unit_endings(cell)
                signals = [
                    end for end in endings[1:] if len(end) > 1 and _RAW_SIGNAL.fullmatch(end)
                ]
                hints = _of_dimension(endings, declared[0])[:1] or hints or signals
            if hints:
                claims.append((line, cell, hints))
            elif _BRACKETED.search(cell):
                notes.append(f"{self.path.name}: took {quote(cell)} to be in {units}, as declared.")
        claims = claims or self._units_in_titles(declared[0])
        known = any(known_unit(hint) for _, _, hints in claims for hint in hints)
        for line, text, hints in claims:
            found = [recognise(known_unit(hint)) for hint in hints]
            # Beside a known unit, other words are remarks.
            if declared not in found and (any(found) or not known):
                where = f"{self.path}, line {line}: {quote(text)} says that column {column + 1}"
                check_stated_units(where, hints[0], source, key, notes)

    def _stated_units(self, line: int, column: int) -> list[str]:
        """The units in one cell of the header, the known ones first."""
        cell, unit_row = self.rows[line][column], line == self.unit_line
        found = [
            m[1] for m in _BRACKETED.finditer(cell) if is_unit(m[1], unit_row or m[0][0] == "[")
        ]
        under_names = self.rows[line] is not self.names
        if under_names and not _BRACKETED.fullmatch(cell) and is_unit(cell, unit_row):
            found.append(cell)
        # As in "Abs Pres, kPa (LGR S/N: 123)".
        _, comma, ending = _BRACKETED.sub("", cell).rpartition(",")
        if comma and recognise(ending) and ending.strip().lower() != "in":
            found.append(ending.strip())
        return sorted(found, key=lambda unit: not known_unit(unit))

    def _units_in_titles(self, dimension: Dimension) -> list[tuple[int, str, list[str]]]:
        claims = []
        for line, title in self.titles.items():
            hints = re.findall(r"(?i)\bunits?\W+([^\s,;\"\])]+)", title)
            if not self.rows or len(self.names) == 1:  # Any title may be the header.
                hints += _BRACKETED.findall(title)
            if hints := _of_dimension(hints, dimension):
                claims.append((line, title, hints))
        return claims


def read_header(
    path: Path, layout: Layout, first_row: str, source: Source, notes: list[str]
) -> Header:
    """Sort the lines above the data into header rows and titles."""
    preamble = layout.preamble
    if len(preamble) > 1 and re.match(r'"?TOA5\b', preamble[min(preamble)]):
        return _read_toa5_header(path, layout)
    data = layout.split(first_row)
    cells = {n: _split_headings(line, data, layout) for n, line in preamble.items()}
    if layout.width == 1:  # Any line could be its name, but one with a time is a title.
        cells = {n: [] if stamp_in(preamble[n]) else cells[n] for n in cells}
    # A short line is more often a title, so it counts only if the source needs a header.
    needed = not source.units or any(isinstance(column, str) for column in source.columns or ())
    if needed and not any(cells.values()):
        for n in list(preamble)[-2:]:
            if n == max(preamble) or _is_unit_row(layout.split(preamble[max(preamble)])):
                cells[n] = _split_headings(preamble[n], data, layout, short=True)
    # Names come last, but for a row of units and whatever a logger puts under that.
    order = [n for n in cells if cells[n]][-3:]
    unit_rows = [_is_unit_row(cells[n]) for n in order]
    if order and any(re.fullmatch(r"(?i)y+|yr|year", cell) for cell in cells[order[0]]):
        unit_rows[0] = False  # Beside a year, "m" and "mm" are months and minutes.
    units = unit_rows.index(True) if any(unit_rows) else len(order)
    order = order[max(units - 1, 0) :]
    names = cells[order[0]] if units else [""] * layout.width
    titles = {n: line for n, line in preamble.items() if n not in order}
    if titles:
        notes.append(
            f"{path.name}: skipped {count(len(titles), 'line')} of text above the data, "
            f"starting with {quote(titles[min(titles)])}."
        )
    if order:
        notes.append(
            f"{path.name}: took line {order[0]}, {quote(preamble[order[0]])}, as the header."
        )
    with_units = (n for n in order[1:] if _is_unit_row(cells[n]) or any(map(time_unit, cells[n])))
    return Header(path, names, {n: cells[n] for n in order}, titles, next(with_units, 0))


def _read_toa5_header(path: Path, layout: Layout) -> Header:
    """Four lines: the logger, the names, the units, and how each value was formed."""
    rows = {
        n: (layout.split(line) + [""] * layout.width)[: layout.width]
        for n, line in list(layout.preamble.items())[1:3]
    }
    names, units = min(rows), max(rows)
    # A third line that is empty has been skipped, and the fourth must not take its place.
    if units != names + 1 and (units == names or "TS" not in rows[units]):
        return Header(path, rows[names], {names: rows[names]}, {}, toa5=True)
    return Header(path, rows[names], rows, {}, units, toa5=True)


def _split_headings(line: str, data: list[str], layout: Layout, short: bool = False) -> list[str]:
    """A line as one heading for each column of `data`, or an empty list if it is not that.

    One heading may stand over a time stamp that blanks split into cells. With `short`, any cells
    of the stamp may lack a heading.
    """
    filled = max((n + 1 for n, cell in enumerate(data[: layout.filled]) if cell), default=1)
    blanks = layout.separator == " "
    plain = layout.split(line.rstrip(layout.separator) if short else line)
    readings = [plain]
    if filled > 1 and layout.separator in " \t":
        aligned = re.split(r"\s{2,}|\t", line.strip())
        # "time [s]" is one heading, though a blank splits it in two.
        with_units = re.findall(r"[^\s\[(]+(?:\s*[\[(][^\])]*[\])])?|[\[(][^\])]*[\])]", line)
        readings = [plain, aligned, with_units, split(line, ",")]
        if blanks and '"' not in line:
            readings = [with_units, plain, aligned, split(line, ",")]
            if any(map(_BRACKETED.fullmatch, plain[1:])) and not _is_unit_row(plain):
                del readings[1]
    stamp = next((stamp_around(data, n) for n, cell in enumerate(data) if is_time(cell)), range(0))
    for cells in readings:
        lacking = filled - len(cells)
        named = stamp.stop - lacking  # the number of headings up to the end of the stamp
        if short:
            fits = 0 < lacking <= len(stamp) and _names_only_the_time(cells, stamp.start, named)
        else:
            fits = blanks and 0 < lacking < len(stamp)
        if fits:
            cells = [*cells[:named], *[""] * lacking, *cells[named:]]
        more = "".join(cells[layout.width :])
        if len(cells) < filled or (more and not _REMARKS.fullmatch(more)):
            continue
        padded_title = filled > 1 and not any(cells[1:])
        if not padded_title and any(re.search(r"[^\W_]", cell) for cell in cells):
            return (cells + [""] * layout.width)[: layout.width]
    return []


def _names_only_the_time(cells: list[str], first: int, end: int) -> bool:
    """Whether these cells name a time and no later one does, unlike those of a title."""
    if len(cells) == 1 and re.search(r"\b\d", cells[0]):
        return False
    return all(bool(TIME_NAME.search(cells[n])) == (n < end) for n in range(first, len(cells)))


def _is_unit_row(row: list[str]) -> bool:
    filled = [cell for cell in row if cell]
    if any(recognise(cell) for cell in filled):
        return True
    return all(_BRACKETED.fullmatch(cell) or _RAW_SIGNAL.fullmatch(cell) for cell in filled)


def endings_of(cell: str) -> list[str]:
    """The cell, then what follows each break in it: "u_cm/s" gives "cm/s" and "s" too."""
    return [cell, *(cell[mark.end() :] for mark in re.finditer(r"[\s_,/.-]+", cell))]


def _unit_endings(cell: str) -> list[str]:
    """The endings of a name that could be its unit. Those of "eta_bar" and "at 2 m" are not."""
    name = _BRACKETED.sub("", cell).strip()
    if _POSITION.search(cell):
        return []
    if re.search(r"\d[ _]+\w+$", name):  # "gauge 5 m (ch1)"
        name = cell
    return [end for end in endings_of(name) if end.lower() not in ("in", "bar", "yd")]


def _of_dimension(hints: list[str], dimension: Dimension) -> list[str]:
    return [hint for hint in hints if (found := recognise(hint)) and found[0] == dimension]


def _without_brackets(cell: str) -> str:
    """A number in brackets stays, as in "P(2)" or "AT{2} [ms]"."""
    return plain_name(_BRACKETED.sub(lambda found: found[0] if found[1].isdigit() else "", cell))


def _without_units(cell: str) -> str:
    ending = next((end for end in endings_of(cell)[1:] if time_unit(end) or recognise(end)), "")
    return plain_name(_BRACKETED.sub("", cell.removesuffix(ending)).rstrip(" _,/.-") or cell)
