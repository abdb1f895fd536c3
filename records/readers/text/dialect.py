"""How a table parts its columns and writes its numbers."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

from ...source import Source
from ..wording import fault, quote

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eEdD][+-]?\d+)?", re.ASCII)
_DATE = r"\d{1,4}[-/.](\d{1,2}|[A-Za-z]{3,9})[-/.]\d{1,4}"
_CLOCK = r"\d{1,2}:\d\d(:\d\d)?([.,]\d+)?"
_ZONE = r"( ?[AaPp]\.?[Mm]\.?)?( ?[A-Z]{1,4})?( ?[+-]\d\d(:?\d\d)?)?"
_TIME = re.compile(
    rf"({_DATE}|(({_DATE}|\d{{8}}|[\w, ]*[A-Za-z]{{3}}[\w,. ]*?),?[ T_]+)?{_CLOCK}"
    rf"|\d{{8}}[T_]\d{{6}}(\.\d+)?){_ZONE}"
)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(?:([.,'’ ])\d{3})+(?!\1)([.,]\d+)?")
MISSING_WORDS = frozenset(
    {"", "nat", "nan", "-nan", "+nan", "na", "n/a", "null", "none", "<na>", "-", "--", "---", "—"}
    | {"#n/a", "#nv", "#value!", "#div/0!", "#num!", "#ref!", "inf", "-inf", "+inf"}
    | {"1.#qnan", "-1.#qnan", "-1.#ind", "-nan(ind)"}
)


def is_number(cell: str) -> bool:
    """Whether a cell is a number with either decimal mark."""
    return bool(_NUMBER.fullmatch(cell))


def is_datum(cell: str) -> bool:
    """Whether a cell is a number, a date or a time."""
    return is_number(cell) or (len(cell) < 64 and bool(_TIME.fullmatch(cell)))


def has_thousands(cell: str) -> bool:
    """Whether a cell could be a number written in groups of three digits."""
    return bool(_THOUSANDS.fullmatch(cell))


def split(line: str, separator: str) -> list[str]:
    """The cells of a line, without their quotes and padding."""
    if separator == " ":
        line = line.replace("\t", " ").strip()
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(None if separator == " " else separator)
    return [cell.strip() for cell in cells]


@dataclass(frozen=True)
class Dialect:
    """A separator (" " for any run of blanks) and a decimal mark."""

    separator: str
    decimal: str


def detect_dialect(path: Path, sample: dict[int, str], source: Source) -> Dialect:
    """The dialect that makes the most sense of `sample`, which maps line numbers to lines."""
    separator = source.separator or _separator(path, sample, source.decimal)
    return Dialect(separator, source.decimal or _decimal(path, sample, separator))


def _digits_understood(line: str, separator: str) -> int:
    cells = split(line, separator)
    if not any(is_number(cell) or cell.lower() in MISSING_WORDS for cell in cells):
        return 0
    return sum(len(re.findall(r"\d", cell)) for cell in cells if is_datum(cell))


def _separator(path: Path, sample: dict[int, str], decimal: str | None) -> str:
    # A title must not outvote the rows, so only lines that are mostly digits have a say.
    rows = [line for line in sample.values() if not re.search(r"[^\W\d]{3}", line)]
    if 2 * len(rows) < len(sample):
        rows = list(sample.values())
    # These are never part of a number, so they decide even when the cells cannot be read.
    for separator in ";|":
        if 2 * sum(len(split(line, separator)) > 1 for line in rows) > len(rows):
            return separator
    scores = {each: sum(_digits_understood(line, each) for line in rows) for each in "\t;| ,"}
    best = max(scores, key=scores.__getitem__)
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


def _is_one_column(
    path: Path, sample: dict[int, str], pairs: dict[int, str], decimal: str | None
) -> bool:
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


def _decimal(path: Path, sample: dict[int, str], separator: str) -> str:
    cells = [(n, cell) for n, line in sample.items() for cell in split(line, separator)]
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
            f'Set decimal = "{mark}", or save the file without thousands separators.',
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
