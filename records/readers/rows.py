"""Which lines of a text file are its rows of data. None is dropped from among the others."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..source import Source
from .dialect import MISSING_WORDS, Dialect, detect_dialect, has_thousands, is_datum, split
from .wording import count, fault, quote

_COMMENT = re.compile(r'\s*"?(#+(?!#)|%+|!|//|\*(?!\*))\s*')
_FILLER = ' \t,;|"'
_STARTS = frozenset("0123456789+-.")
_SAMPLE = 100


@dataclass(frozen=True)
class Rows:
    """The data rows of a file, each with `width` cells, and the text above them."""

    dialect: Dialect
    width: int
    text: list[str]
    lines: NDArray[np.int64]
    preamble: dict[int, str]
    """Title and header lines by line number, without comment marks."""


def missing_words(source: Source) -> frozenset[str]:
    """The cells, in lower case, that stand for a missing sample."""
    return MISSING_WORDS | {w.strip().lower() for w in source.missing or () if isinstance(w, str)}


def find_rows(path: Path, lines: list[str], source: Source, notes: list[str]) -> Rows:
    """Set aside titles, comments, empty rows, a footer and a last row that was cut short."""
    missing = missing_words(source)
    skip = source.skip_rows or 0
    # Most lines start like a number; only the others need a closer look.
    odd = [
        n
        for n, line in enumerate(lines[skip:], skip + 1)
        if line.lstrip(_FILLER)[:1] not in _STARTS
    ]
    # A lone "" is how a one-column CSV file writes a missing value.
    empty = [n for n in odd if not lines[n - 1].strip(_FILLER) and lines[n - 1] != '""']
    comments = [n for n in odd if _is_comment(lines[n - 1], missing)]
    every = np.arange(skip + 1, len(lines) + 1)
    numbers = every[~np.isin(every, empty + comments)]

    spread = np.linspace(0, len(numbers) - 1, min(len(numbers), 2 * _SAMPLE)).astype(int)
    sample = {int(n): lines[n - 1] for n in np.union1d(numbers[:20], numbers[spread])}
    dialect = detect_dialect(path, sample, source)
    shape = _Shape.of(path, sample, dialect.separator, missing)

    first = next(int(n) for n in numbers if shape.fits(lines[n - 1]))
    above = numbers[numbers < first]
    _check_first_row(path, lines, [int(n) for n in above[-2:]], first, shape, source)
    last = next((int(n) for n in numbers[::-1] if n > first and shape.is_row(lines[n - 1])), first)
    if footer := int((numbers > last).sum()):
        notes.append(
            f"{path.name}: skipped {count(footer, 'line')} of text below the data, "
            f"starting with {quote(lines[numbers[-footer] - 1])}."
        )
    numbers = numbers[(numbers >= first) & (numbers <= last)]
    if last == len(lines) and len(numbers) > 1:
        if shape.is_cut(lines[-1], [lines[n - 1] for n in numbers[-_SAMPLE:-1]]):
            notes.append(f"{path.name}: left out the last row, {quote(lines[-1])}, as cut short.")
            numbers = numbers[:-1]
        else:
            notes.append(f"{path.name}: the last row has no line end, and was taken as whole.")

    if inside := [n for n in comments if first < n < last]:
        notes.append(f"{path.name}: skipped {count(len(inside), 'comment line')} among the data.")
    for n in inside:
        if source.time is None and shape.fits(_uncomment(lines[n - 1])):
            raise fault(
                path,
                n,
                f"{quote(lines[n - 1])} is a row turned into a comment, and skipping it would "
                "shift all later times. Write NaN for its values, or delete the line.",
            )
    gaps = [n for n in empty if first < n < last]
    if gaps and "" in (source.missing or ()) and source.time is None:
        blank = dialect.separator.join(["nan"] * shape.width)
        lines = [line if line.strip(_FILLER) else blank for line in lines]
        numbers = np.union1d(numbers, gaps)
    elif gaps:
        advice = "" if source.time else ' If such rows are missing samples, set missing = [""].'
        notes.append(
            f"{path.name}: skipped {count(len(gaps), 'empty row')} among the data, "
            f"from line {gaps[0]}.{advice}"
        )

    text = _even_rows(path, [lines[n - 1] for n in numbers.tolist()], numbers, shape)
    heading = sorted([*above.tolist(), *(n for n in comments if n < first)])
    return Rows(dialect, shape.width, text, numbers, {n: _uncomment(lines[n - 1]) for n in heading})


def _is_comment(line: str, missing: frozenset[str]) -> bool:
    if not _COMMENT.match(line):
        return False
    cell = re.split(r'[\s,;|"]', line.lstrip(_FILLER))[0].lower()
    # Excel's errors, and the ##### of a narrow column, stand where a sample should.
    return cell not in missing and not re.fullmatch(r"#\S+[!?]|#{3,12}", cell)


def _uncomment(line: str) -> str:
    mark = _COMMENT.match(line)
    if not mark:
        return line
    return '"' * mark[0].count('"') + line[mark.end() :]


@dataclass(frozen=True)
class _Shape:
    """What a usual row of this file looks like."""

    separator: str
    width: int
    filled: int
    """Cells up to the last that is ever filled; the rest are trailing separators."""
    data_columns: list[int]
    missing: frozenset[str]

    @classmethod
    def of(
        cls, path: Path, sample: dict[int, str], separator: str, missing: frozenset[str]
    ) -> "_Shape":
        rows = [split(line, separator) for line in sample.values()]
        rows = [
            row for row in rows if any(_is_value(c) or (c and c.lower() in missing) for c in row)
        ]
        # Titles with numbers in them come first, so the later rows are the better guide.
        rows = rows[len(rows) // 3 :]
        width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
        rows = [row for row in rows if len(row) == width]
        columns = [
            column
            for column in range(width)
            if 2 * sum(_is_value(r[column]) or r[column].lower() in missing for r in rows)
            >= len(rows)
        ]
        filled = max((i + 1 for row in rows for i, cell in enumerate(row) if cell), default=0)
        shape = cls(separator, width, filled, columns, missing)
        if not columns or not any(map(shape.fits, sample.values())):
            seen = "".join(f" (line {n} is {quote(sample[n])})" for n in list(sample)[-1:])
            raise InputError(
                f"{path} has no rows of numbers{seen}. "
                "Check `files`, and `separator` and `skip_rows` if they are set."
            )
        return shape

    def fits(self, line: str) -> bool:
        """Whether a line is a whole row with no word where a number belongs."""
        cells = split(line, self.separator)
        if len(cells) < self.filled or any(cells[self.width :]):
            return False
        data = [cells[column] for column in self.data_columns if column < len(cells)]
        if not any(data) and any(cells):
            return False
        return all(_is_value(cell) or cell.lower() in self.missing for cell in data)

    def is_row(self, line: str) -> bool:
        """Whether a line is a row, whole or damaged, and not a remark."""
        cells = split(line, self.separator)
        if self.fits(line):
            # A rule under the table is not a row of missing values.
            return not all(re.fullmatch("-{2,}", cell) for cell in cells)
        lead = self.data_columns[0]
        if len(cells) <= lead or not re.match(r"[-+.,]?\d", cells[lead]):
            return False
        return not re.match(r"\s*\d+ +[^\W\d]{4}", line)  # "1024 samples"

    def is_cut(self, line: str, before: list[str]) -> bool:
        """Whether a last row has fewer cells, or fewer last digits, than all `before` it."""
        cells = split(line, self.separator)
        if len(cells) < self.filled or line.count('"') % 2:
            return True
        ends = [split(row, self.separator)[-1] for row in before]
        if not self.fits(line):
            return bool(re.fullmatch(r"[-+]?[\d.,]*([eEdD][-+]?)?", cells[-1]))
        if not all(map(is_datum, ends)) or cells[-1].lower() in self.missing - {"", "-"}:
            return False
        *usual, own = (len(re.sub(r"^[^.,]*", "", cell)) for cell in [*ends, cells[-1]])
        # Where the number of decimals varies, a short one proves little in a short file.
        return own < min(usual) and (len(set(usual)) == 1 or len(usual) >= _SAMPLE // 2)


def _is_value(cell: str) -> bool:
    return is_datum(cell) or has_thousands(cell)


def _check_first_row(
    path: Path, lines: list[str], above: list[int], first: int, shape: _Shape, source: Source
) -> None:
    """Refuse where a damaged first row could pass for a header, or a header for a row."""
    cells = split(lines[first - 1], shape.separator)
    counting = [[str(n) for n in range(zero, zero + len(cells))] for zero in (0, 1)]
    decimals = any(re.search(r"\.\d", line) for line in lines[first : first + 1])
    if not above and source.skip_rows is None and len(cells) > 1 and cells in counting and decimals:
        raise fault(
            path,
            first,
            f"{quote(lines[first - 1])} may be column numbers or the first samples. "
            f"Set skip_rows = {first} to leave it out, or skip_rows = {first - 1} to keep it.",
        )
    if not above:
        return
    line = lines[above[-1] - 1]
    cells = split(line, shape.separator)
    data = [cells[i] for i in shape.data_columns if i < len(cells) and is_datum(cells[i])]
    # "time,1,2,3" is a header, unless there is one already.
    headed = len(above) == 2 and all(split(lines[above[0] - 1], shape.separator)[: shape.filled])
    headed = headed and len(split(lines[above[0] - 1], shape.separator)) == len(cells)
    numbered = all(cell.isdigit() for cell in data) and not headed
    partly_data = len(cells) == shape.width and 2 * len(data) >= shape.filled and not numbered
    if partly_data or (shape.is_row(line) and not re.search(r"\d +[^\W\d].* ", line)):
        raise fault(
            path,
            above[-1],
            f"{quote(line)} is neither a header nor a whole row of numbers. Mend it (NaN marks "
            f"a missing value), or set skip_rows = {above[-1]} if it is not a sample.",
        )


def _even_rows(path: Path, text: list[str], lines: NDArray[np.int64], shape: _Shape) -> list[str]:
    """The rows with their trailing separators evened out. Any other unevenness is refused."""
    separator, width = shape.separator, shape.width
    if separator == " ":
        suspects = [i for i, row in enumerate(text) if len(row.split()) != width]
    else:
        suspects = [i for i, row in enumerate(text) if row.count(separator) != width - 1]
    unclosed = [i for i, row in enumerate(text) if '"' in row and row.count('"') % 2]
    if unclosed:
        row = text[unclosed[0]]
        raise fault(path, lines[unclosed[0]], f"{quote(row)} has an unclosed quote. Remove it.")
    even = list(text)
    for i in suspects:
        cells = split(text[i], separator)
        if len(cells) < shape.filled or any(cells[width:]):
            raise fault(
                path,
                lines[i],
                f"{quote(text[i])} has {count(len(cells), 'column')} where other rows have "
                f"{shape.filled}. Mend the row (NaN marks a missing value), start a remark "
                f"with #, or set skip_rows = {lines[i]} if the data begin below it.",
            )
        if len(cells) != width:
            padded = (cells + [""] * width)[:width]
            even[i] = separator.join('"' + cell.replace('"', '""') + '"' for cell in padded)
    return even
