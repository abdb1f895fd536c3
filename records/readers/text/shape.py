"""What a file's usual row looks like, and whether a line is one."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from ...errors import InputError
from ..wording import quote
from .dialect import has_thousands, is_datum, is_number, split

_MANY_ROWS = 50


@dataclass(frozen=True)
class Shape:
    """What a usual row of this file looks like."""

    separator: str
    width: int
    filled: int
    """Cells up to the last that is ever filled; the rest are trailing separators."""
    data_columns: list[int]
    number_columns: list[int]
    """The data columns that hold no dates or times of day."""
    missing: frozenset[str]

    @classmethod
    def of(
        cls, path: Path, sample: dict[int, str], separator: str, missing: frozenset[str]
    ) -> "Shape":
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
        numeric = [c for c in columns if 2 * sum(_is_time(row[c]) for row in rows) < len(rows)]
        shape = cls(separator, width, filled, columns, numeric, missing)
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
        if (not any(data) and any(cells)) or re.fullmatch("-{2,}", "".join(cells)):
            return False  # A padded title, a rule, or a unit row of dashes.
        if any(_is_time(cells[column]) for column in self.number_columns if column < len(cells)):
            return False
        return all(_is_value(cell) or cell.lower() in self.missing for cell in data)

    def is_row(self, line: str) -> bool:
        """Whether a line is a row, whole or damaged, and not a remark."""
        cells = split(line, self.separator)
        if self.fits(line):
            return True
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
        return own < min(usual) and (len(set(usual)) == 1 or len(usual) >= _MANY_ROWS)


def _is_value(cell: str) -> bool:
    return is_datum(cell) or has_thousands(cell)


def _is_time(cell: str) -> bool:
    return is_datum(cell) and not is_number(cell)
