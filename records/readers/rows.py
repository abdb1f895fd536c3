"""Find the rows of data among a file's lines, and how they write their columns and numbers.

Titles, comments and a footer are set aside. No row is ever dropped from among the others.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..source import Source
from .lines import Lines
from .recording import count, fault, quote
from .stamps import MONTH, WEEKDAY, is_time, stamp_in

Sample = dict[int, str]  # some lines, by their numbers

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eEdD][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(?:([.,'’ ])\d{3})+(?!\1)([.,]\d+)?")
MISSING_WORDS = frozenset(
    {"", "nat", "nan", "-nan", "+nan", "na", "n/a", "null", "none", "<na>", "-", "--", "---", "—"}
    | {"#n/a", "#nv", "#value!", "#div/0!", "#num!", "#ref!", "inf", "-inf", "+inf"}
    | {"1.#qnan", "-1.#qnan", "-1.#ind", "-nan(ind)"}
)
_FAULT_WORDS = ("err", "error", "bad", "fail", "fault", "invalid", "missing", "nodata", "over")
_COMMENT_MARK = re.compile(r'\s*"?(#+(?!#)|%+|!|//|\*(?!\*))\s*')
_BURST_TITLE = re.compile(r"(?i)\W*(burst|block|segment|run|record)\W*(no\W*|number\W*)?\d")
_DATED_BURST = re.compile(r"(?i)\W*burst\b.*\d{4}-\d\d-\d\d")
_NOT_A_START = re.compile(r"(?i)\b(end|stop|finish|export|save|creat|download|print)")
_VARYING = re.compile(rf"\s*(\d+|\b({MONTH}|{WEEKDAY}|[AP]M)\b)")
_QUOTED_CELL = r'(?<![^ {0}])"[^"]*(?:""[^"]*)*"'
_FILLER = ' \t,;|"'
_NUMBER_STARTS = frozenset("0123456789+-.")
_SAMPLE = 100  # lines
_NUMERIC_TITLES = 8  # More lines than this that start with a number are a table of their own.
# Kinds of line. A blank is a lone "", which is how a table of one column writes a missing value.
_CONTENT, _EMPTY, _COMMENT, _BLANK, _HEADING = range(5)


@dataclass(frozen=True)
class Layout:
    """What a usual row of a file looks like, and the text above the first row."""

    separator: str  # " " is any run of blanks
    decimal: str
    missing: frozenset[str]  # the words for a missing sample, in lower case
    width: int
    filled: int  # cells up to the last that is ever filled; the rest are trailing separators
    data_columns: list[int]
    number_columns: list[int]  # the data columns that hold no dates or times of day
    preamble: dict[int, str] = field(default_factory=dict)  # by line number, without comment marks

    @property
    def has_stamps(self) -> bool:
        return self.data_columns != self.number_columns

    def split(self, line: str) -> list[str]:
        return split(line, self.separator)

    def is_as_wide(self, cells: list[str]) -> bool:
        """Whether a row has all its cells, and after them at most a remark or a flag."""
        more = "".join(cells[self.width :])
        remark = self.separator != " " and self.width > 1 and not re.search(r"\d", more)
        return len(cells) >= self.filled and (remark or not more)

    def fits(self, line: str) -> bool:
        """Whether a line is a whole row with no word where a number belongs."""
        cells = self.split(line)
        if not self.is_as_wide(cells):
            return False
        data = [cells[column] for column in self.data_columns if column < len(cells)]
        if (not any(data) and any(cells)) or re.fullmatch("-{2,}", "".join(cells)):
            return False  # A padded title, a rule, or a unit row of dashes.
        if any(is_time(cells[column]) for column in self.number_columns if column < len(cells)):
            return False
        return all(_is_value(cell) or cell.lower() in self.missing for cell in data)

    def is_row(self, line: str) -> bool:
        """Whether a line is a row, whole or damaged, and not a remark."""
        if self.fits(line):
            return True
        cells, lead = self.split(line), self.data_columns[0]
        if len(cells) <= lead or not re.match(r"[-+.,]?\d", cells[lead]):
            return False
        return not re.match(r"\s*\d+ +[^\W\d]{4}", line)  # "1024 samples"

    def is_cut(self, line: str, before: list[str]) -> bool:
        """Whether a last row has fewer cells, or fewer last digits, than all `before` it."""
        cells = self.split(line)
        if len(cells) < self.filled or line.count('"') % 2:
            return True
        if not self.fits(line):
            return bool(re.fullmatch(r"[-+]?[\d.,]*([eEdD][-+]?)?", cells[-1]))
        ends = [self.split(row)[-1] for row in before]
        if not all(map(is_datum, ends)) or cells[-1].lower() in self.missing - {"", "-"}:
            return False
        *usual, own = (len(re.sub(r"^[^.,]*", "", cell)) for cell in [*ends, cells[-1]])
        # Where the number of decimals varies, a short one proves little in a short file.
        return own < min(usual) and (len(set(usual)) == 1 or len(usual) >= _SAMPLE / 2)


def find_layout(lines: Lines, source: Source) -> tuple[Layout, Lines]:
    """The layout of the table in a file's first block, and the lines from its first row on."""
    words = {word.strip().lower() for word in source.missing or () if isinstance(word, str)}
    missing = MISSING_WORDS | words
    kinds = _line_kinds(lines, missing)
    sample = sample_lines(lines, np.flatnonzero(np.isin(kinds, (_CONTENT, _BLANK))))
    separator = source.separator or detect_separator(lines.path, sample, source.decimal)
    decimal = source.decimal or _detect_decimal(lines.path, sample, separator)
    layout = _usual_row(sample, separator, decimal, missing)
    content = np.flatnonzero(kinds == _CONTENT)
    if not layout.data_columns or not any(map(layout.fits, set(sample.values()) - {'""'})):
        seen = f" (line {max(sample)} is {quote(sample[max(sample)])})" if sample else ""
        raise InputError(
            f"{lines.path} has no rows of numbers{seen}. "
            "Check `files`, and `separator` and `skip_rows` if they are set."
        )

    first = next(int(n) for n in content if layout.fits(lines.text[n]))
    above = content[content < first].tolist()
    if layout.width == 1:  # The first samples may be missing.
        blanks = np.flatnonzero(kinds[:first] == _BLANK)
        first = int(blanks[blanks > max(above, default=-1)].min(initial=first))
    if above:
        _check_last_title(lines, above, first, layout)
    elif source.skip_rows is None:
        _check_column_numbers(lines, first, layout)
    titles = np.flatnonzero(np.isin(kinds[:first], (_CONTENT, _COMMENT)))
    preamble = {int(lines.numbers[n]): _uncomment(lines.text[n]) for n in titles}
    body = replace(lines, text=lines.text[first:], numbers=lines.numbers[first:])
    return replace(layout, preamble=preamble), body


class Rows(NamedTuple):
    """The rows of a block, all equally wide, and where the text above them comes again."""

    rows: Lines
    restarts: list[int]  # line numbers
    markers: Lines  # those of the restarts that start a burst, each cut down to its time


def find_rows(lines: Lines, layout: Layout, source: Source, notes: list[str]) -> Rows:
    """Set aside all text among a block's rows that is understood, and refuse any other."""
    name, text, kinds = lines.path.name, lines.text, _line_kinds(lines, layout.missing)
    kinds[kinds == _BLANK] = _CONTENT if layout.width == 1 else _EMPTY
    again, marked = _headings_again(text, kinds, layout)
    restarts = [int(lines.numbers[n]) for n in sorted(again) if n - 1 not in again]
    markers = replace(lines.take(marked), text=[stamp_in(text[n]) for n in marked])
    if marked:
        notes.append(f"{name}: started a burst at each line like {quote(text[marked[0]])}.")
    elif restarts:
        times = count(len(restarts), "time")
        notes.append(f"{name}: the header comes again {times}, from line {restarts[0]}.")
    kinds[list(again)] = _HEADING
    rows = np.flatnonzero(kinds == _CONTENT)
    if lines.last:
        rows, end = _drop_footer(lines, rows, layout, notes)
        kinds = kinds[:end]

    if comments := np.flatnonzero(kinds == _COMMENT).tolist():
        notes.append(f"{name}: skipped {count(len(comments), 'comment line')} among the data.")
    for n in comments:
        if source.time is None and layout.fits(_uncomment(text[n])):
            raise lines.fault(
                n,
                f"{quote(text[n])} is a row turned into a comment, and skipping it would "
                "shift all later times. Write NaN for its values, or delete the line.",
            )
    gaps = np.flatnonzero(kinds == _EMPTY)
    if len(gaps) and "" in (source.missing or ()) and source.time is None:
        blank = layout.separator.join(["nan"] * layout.width)
        lines = replace(lines, text=[line if line.strip(_FILLER) else blank for line in text])
        rows = np.union1d(rows, gaps)
    elif len(gaps):
        advice = "" if source.time else ' If such rows are missing samples, set missing = [""].'
        notes.append(
            f"{name}: skipped {count(len(gaps), 'empty row')} among the data, "
            f"from line {lines.numbers[gaps[0]]}.{advice}"
        )
    return Rows(_even_rows(lines.take(rows), layout), restarts, markers)


def is_number(cell: str) -> bool:
    """Whether a cell is a number with either decimal mark."""
    return bool(_NUMBER.fullmatch(cell))


def is_datum(cell: str) -> bool:
    """Whether a cell is a number, a date or a time."""
    return is_number(cell) or is_time(cell)


def has_thousands(cell: str) -> bool:
    """Whether a cell could be a number written in groups of three digits."""
    return bool(_THOUSANDS.fullmatch(cell))


def decimal_mark_in(cell: str) -> str:
    """The decimal mark that a number such as 1,234.5 or 1.234.567 proves, or else ""."""
    grouped = _THOUSANDS.fullmatch(cell)
    if not grouped or is_number(cell):
        return ""
    return grouped[2][0] if grouped[2] else {",": ".", ".": ","}.get(grouped[1], "")


def split(line: str, separator: str) -> list[str]:
    """The cells of a line, without their quotes and padding."""
    if separator == " ":
        line = line.replace("\t", " ").strip()
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(None if separator == " " else separator)
    return [cell.strip() for cell in cells]


def join_cells(cells: Iterable[str], separator: str) -> str:
    """A line that `split` takes apart into these cells."""
    return separator.join(
        cell if is_number(cell) and separator not in cell else '"' + cell.replace('"', '""') + '"'
        for cell in cells
    )


def _is_value(cell: str) -> bool:
    return is_datum(cell) or has_thousands(cell)


def sample_lines(lines: Lines, places: np.ndarray) -> Sample:
    """The first few of the lines at `places`, and others from all over."""
    spread = np.linspace(0, len(places) - 1, min(len(places), 2 * _SAMPLE)).astype(int)
    return {int(lines.numbers[n]): lines.text[n] for n in np.union1d(places[:20], places[spread])}


def _line_kinds(lines: Lines, missing: frozenset[str]) -> np.ndarray:
    kinds = np.full(len(lines.text), _CONTENT)
    for n, line in enumerate(lines.text):
        if line.lstrip(_FILLER)[:1] in _NUMBER_STARTS:
            continue
        if not line.strip(_FILLER):
            kinds[n] = _BLANK if line == '""' else _EMPTY
        elif _COMMENT_MARK.match(line):
            cell = re.split(r'[\s,;|"]', line.lstrip(_FILLER))[0].lower()
            # Excel's errors, and the ##### of a narrow column, stand where a sample should.
            if cell not in missing and not re.fullmatch(r"#\S+[!?]|#n/?\w|#{3,12}|\*", cell):
                kinds[n] = _COMMENT
    return kinds


def _uncomment(line: str) -> str:
    mark = _COMMENT_MARK.match(line)
    if not mark:
        return line
    return ('"' if '"' in mark[0] else "") + line[mark.end() :]


def _digits_understood(line: str, separator: str) -> int:
    cells = split(line, separator)
    if not any(is_number(cell) or cell.lower() in MISSING_WORDS for cell in cells):
        return 0
    return sum(len(re.findall(r"\d", cell)) for cell in cells if is_datum(cell))


def detect_separator(path: Path, sample: Sample, decimal: str | None) -> str:
    # A title must not outvote the rows, so only lines that are mostly digits have a say.
    rows = [line for line in sample.values() if not re.search(r"[^\W\d]{3}", line)]
    if 2 * len(rows) < len(sample):
        rows = list(sample.values())
    # These are never part of a number, so they decide even when the cells cannot be read.
    for separator in ";|":
        if 2 * sum(len(split(line, separator)) > 1 for line in rows) > len(rows):
            return separator
    # A comma that groups thousands parts no columns.
    for separator in "\t ":
        cells = [cell for line in rows[len(rows) // 3 :] for cell in split(line, separator)]
        if (
            len(cells) > len(rows)
            and all(map(_is_value, cells))
            and any(map(decimal_mark_in, cells))
        ):
            return separator
    scores = {each: sum(_digits_understood(line, each) for line in rows) for each in "\t;| ,"}
    best = max(scores, key=scores.__getitem__)
    if best == " " and scores[","] == scores[" "] > 0:
        return ","  # The blanks are inside a cell, as in "13 May 2025 10:00:00,500".
    if best == " " and all(re.search(r"\S *\t *\S", line) for line in rows):
        widths = {len(split(line, "\t")) for line in rows}
        if any(" " in cell and has_thousands(cell) for cell in split(rows[-1], "\t")):
            return "\t"
        if len(widths) == 1 and scores["\t"] >= 0.9 * scores[" "]:
            return "\t"  # One bad cell, not another dialect.
    if best == "\t" and len({len(split(line, "\t")) for line in rows}) > 1:
        # Tabs used for alignment come in varying numbers.
        aligned = len({len(split(line, " ")) for line in rows}) == 1
        return " " if aligned and scores[" "] == scores["\t"] else best
    pairs = {n: line for n, line in sample.items() if re.fullmatch(r"\s*[+-]?\d+,\d+\s*", line)}
    if pairs and best in "\t," and scores["\t"] >= 0.9 * scores[","]:
        return "\t" if _is_one_column(path, sample, pairs, decimal) else ","
    return best


def _is_one_column(path: Path, sample: Sample, pairs: Sample, decimal: str | None) -> bool:
    """Whether rows such as "12,5" are one decimal number and not two whole ones."""
    if decimal:
        return decimal == ","
    if any(re.search(r",-\d|\d\.\d.*,\d", line) for n, line in sample.items() if n > min(pairs)):
        return False
    above = [line for n, line in sample.items() if n < min(pairs) and re.search(r"[^\W\d]", line)]
    names = len(split(above[-1], ",")) if above else 0
    # No whole number is written -0 or 05.
    fractions = any(re.search(r"-0,|,0\d", line) for line in pairs.values())
    if names == 1 or (fractions and names != 2):
        return True
    if names == 2 and not fractions:
        return False
    number, line = next(iter(pairs.items()))
    raise fault(
        path,
        number,
        f"{quote(line)} may be one number with a decimal comma, or two columns. "
        'Set decimal = "," for one number, or separator = "," for two.',
        decimal=",",
    )


def _detect_decimal(path: Path, sample: Sample, separator: str) -> str:
    cells = [(n, cell) for n, line in sample.items() for cell in split(line, separator)]
    if len(proven := {decimal_mark_in(cell) for _, cell in cells} - {""}) == 1:
        return proven.pop()
    marked = {mark: [(n, c) for n, c in cells if mark in c and is_number(c)] for mark in ".,"}
    mark = "," if len(marked[","]) > len(marked["."]) else "."
    # Commas go with semicolons and points with the rest. The other mark may group thousands.
    unusual = (mark == ",") != (separator == ";")
    if unusual and marked[mark] and all(_GROUPED.fullmatch(cell) for _, cell in marked[mark]):
        number, cell = marked[mark][0]
        raise fault(
            path,
            number,
            f'in {quote(cell)}, "{mark}" may mark decimals or thousands. '
            f'Set decimal = "{mark}" for decimals, or the other mark for thousands.',
            decimal=mark,
        )
    if separator == "," and not marked[mark]:
        for number, line in sample.items():
            if re.search(r"(^|,)-0,\d", line):
                raise fault(
                    path,
                    number,
                    f"{quote(line)} seems to use commas both for decimals and between columns. "
                    'Save the file with semicolons, or set decimal = "." if these are integers.',
                )
    return mark


def _usual_row(sample: Sample, separator: str, decimal: str, missing: frozenset[str]) -> Layout:
    def is_sample(cell: str) -> bool:
        return _is_value(cell) or cell.lower() in missing

    rows = [split(line, separator) for line in sample.values()]
    rows = [row for row in rows if any(cell and is_sample(cell) for cell in row)]
    # Titles with numbers in them come first, so the later rows are the better guide.
    rows = rows[len(rows) // 3 :]
    width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
    rows = [row for row in rows if len(row) == width]
    columns = list(zip(*rows, strict=True))
    filled = max((n + 1 for n, cells in enumerate(columns) if any(cells)), default=0)
    data = [n for n in range(filled) if 2 * sum(map(is_sample, columns[n])) >= len(rows)]
    numbers = [n for n in data if 2 * sum(map(is_time, columns[n])) <= sum(map(bool, columns[n]))]
    return Layout(separator, decimal, missing, width, filled, data, numbers)


def _check_column_numbers(lines: Lines, first: int, layout: Layout) -> None:
    """Refuse a first row such as 0,1,2 above decimal numbers, which may be a header."""
    cells, number = layout.split(lines.text[first]), int(lines.numbers[first])
    counting = [[str(zero + n) for n in range(len(cells))] for zero in (0, 1)]
    below = "".join(lines.text[first + 1 : first + 2])
    if len(cells) > 1 and cells in counting and re.search(r"\.\d", below):
        raise lines.fault(
            first,
            f"{quote(lines.text[first])} may be column numbers or the first samples. "
            f"Set skip_rows = {number} to leave it out, or skip_rows = {number - 1} to keep it.",
            skip_rows=number,
        )


def _check_last_title(lines: Lines, above: list[int], first: int, layout: Layout) -> None:
    """Refuse where damaged rows could pass for the text above the table."""
    if layout.split(lines.text[first]) == ["-"]:
        message = '"-" may be a blank unit or a missing sample. Delete the line, or write NaN.'
        raise lines.fault(first, message)
    numeric = [n for n in above if is_datum(layout.split(lines.text[n])[0])]
    if len(numeric) > _NUMERIC_TITLES:
        raise lines.fault(
            numeric[0],
            f"{len(numeric)} rows from here on do not match those from line "
            f"{lines.numbers[first]}. Split the file where its layout changes, or set "
            f"skip_rows = {lines.numbers[numeric[-1]]} to leave them out.",
        )
    line, number = lines.text[above[-1]], int(lines.numbers[above[-1]])
    cells = layout.split(line)
    data = [cells[n] for n in layout.data_columns if n < len(cells) and is_datum(cells[n])]
    earlier = layout.split(lines.text[above[-2]]) if len(above) > 1 else []
    under_header = len(earlier) == len(cells) and all(earlier[: layout.filled])
    # "time,1,2,3" is a header, unless there is one already.
    numbered = all(cell.isdigit() for cell in data) and not under_header
    partly_data = len(cells) == layout.width and 2 * len(data) >= layout.filled and not numbered
    # Under a header, "ERR,ERR" or "about 3.1" is a sample that went wrong.
    rough = re.fullmatch(r"\s*(\w+ |[<>~]) *-?\d+[.,]\d+\s*", line)
    failed = under_header and (cells[0].lower() in _FAULT_WORDS or rough)
    damaged = layout.is_row(line) and not re.search(r"\d +[^\W\d].* ", line)
    if (partly_data or failed or damaged) and not _is_marker(line, layout):
        raise lines.fault(
            above[-1],
            f"{quote(line)} is neither a header nor a whole row of numbers. Mend it (NaN marks "
            f"a missing value), or set skip_rows = {number} if it is not a sample.",
            skip_rows=number,
        )


def _headings_again(
    text: list[str], kinds: np.ndarray, layout: Layout
) -> tuple[set[int], list[int]]:
    """The lines that repeat the text above the table, and those among them that mark a burst.

    A marker, and a title beside a repeated line, may have other numbers. Names and units may not.
    """
    above = {line.strip() for line in layout.preamble.values() if not layout.fits(line)}
    markers = {_form(line) for line in above if _is_marker(line, layout)}
    if not markers and above.isdisjoint(map(str.strip, text)):
        return set(), []
    titles = {
        _form(line)
        for line in above
        if len(layout.split(line)) != layout.width or re.match(r'"?TOA5', line) or stamp_in(line)
    }
    # Most lines are rows, which are quickly told by how they start, or by having no time.
    signs = re.compile(r"^\W*[A-Za-z]|^\s*[#%!*/]" if layout.has_stamps else r"[A-Za-z]{3}|:|\dT\d")
    likely = [n for n, line in enumerate(text) if signs.search(line)] if markers else []
    marked = [n for n in likely if _form(_uncomment(text[n])) in markers]
    again = {n for n in np.flatnonzero(kinds == _CONTENT).tolist() if text[n].strip() in above}
    reach = len(layout.preamble)
    for n in [*again, *marked]:
        for near in range(max(n - reach, 0), min(n + reach, len(text))):
            closing = near < n and n in marked and _NOT_A_START.search(text[near])
            if (_form(text[near]) in titles or closing) and not layout.fits(text[near]):
                again.add(near)
    return again | set(marked), marked


def with_first_marker(markers: Lines, layout: Layout, source: Source) -> Lines:
    """Add the marker of a file's first burst, which is among the titles.

    If no other follows, only a line such as "Burst 7 2025-05-13 10:05" is more than a title.
    """
    above = {n: line for n, line in layout.preamble.items() if _is_marker(line, layout)}
    if not markers.text:
        above = {
            n: line for n, line in above.items() if _DATED_BURST.match(line) and not source.start
        }
    text = [*map(stamp_in, above.values()), *markers.text]
    return replace(markers, text=text, numbers=np.array([*above, *markers.numbers], int))


def _is_marker(line: str, layout: Layout) -> bool:
    """Whether a line of text could start a burst, as "Burst 2" and "Start 2025-05-13 10:05" do."""
    dated = " " in stamp_in(line) and not (layout.has_stamps and layout.is_row(line))
    return bool(dated or _BURST_TITLE.match(line)) and not _NOT_A_START.search(line)


def _form(line: str) -> str:
    """A line without its numbers, months and days of the week."""
    return _VARYING.sub("0", line.strip()[:300])


def _drop_footer(
    lines: Lines, rows: np.ndarray, layout: Layout, notes: list[str]
) -> tuple[np.ndarray, int]:
    """The rows without the text below them or a last one that is cut short, and their end."""
    name, text = lines.path.name, lines.text
    end = next((int(n) + 1 for n in rows[::-1] if layout.is_row(text[n])), 0)
    rows, footer = rows[rows < end], rows[rows >= end]
    if len(footer):
        notes.append(
            f"{name}: skipped {count(len(footer), 'line')} of text below the data, "
            f"starting with {quote(text[footer[0]])}."
        )
    if len(rows) > _SAMPLE / 4 and len(layout.split(text[end - 1])) < layout.filled:
        notes.append(f"{name}: left out the last row, {quote(text[end - 1])}, as cut short.")
        return rows[:-1], end
    if end == len(text) and len(rows) > 1:
        if layout.is_cut(text[-1], [text[n] for n in rows[-_SAMPLE:-1]]):
            notes.append(f"{name}: left out the last row, {quote(text[-1])}, as cut short.")
            return rows[:-1], end
        notes.append(f"{name}: the last row has no line end, and was taken as whole.")
    return rows, end


def _even_rows(rows: Lines, layout: Layout) -> Lines:
    """Even out the rows' trailing separators. Any other difference in width is refused."""
    separator, width, text = layout.separator, layout.width, list(rows.text)
    # An open quote would swallow the rows that follow it.
    blank = r"\s" if separator == " " else re.escape(separator)
    quoted, opens = re.compile(_QUOTED_CELL.format(blank)), re.compile(rf'(^|{blank}) *"')
    for n, row in enumerate(text):
        if '"' in row and opens.search(quoted.sub("x", row)):
            raise rows.fault(n, f"{quote(row)} has a stray quote. Remove it.")
    if separator == " ":
        suspects = [n for n, row in enumerate(text) if len(row.split()) != width]
    else:
        suspects = [n for n, row in enumerate(text) if row.count(separator) != width - 1]
    for n in suspects:
        cells = layout.split(text[n])
        if not layout.is_as_wide(cells):
            raise rows.fault(
                n,
                f"{quote(text[n])} has {count(len(cells), 'column')} where other rows have "
                f"{layout.filled}. Mend the row (NaN marks a missing value), start a remark "
                f"with #, or set skip_rows = {rows.numbers[n]} if the data begin below it.",
            )
        if len(cells) != width:
            text[n] = join_cells((cells + [""] * width)[:width], separator)
    return replace(rows, text=text)
