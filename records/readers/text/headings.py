"""Where the text above a table ends, and where it comes again."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...source import Source
from ..wording import fault, quote
from .decode import Block
from .dialect import is_datum, split
from .shape import Shape

_FAULT_WORDS = ("err", "error", "bad", "fail", "fault", "invalid", "missing", "nodata", "over")
# More lines than this that start with a number are a table of their own, not titles.
_NUMERIC_TITLES = 8


def repeated_headings(
    block: Block, numbers: NDArray[np.int64], preamble: dict[int, str], shape: Shape
) -> list[int]:
    """Those of the lines that repeat the header, as where a logger restarted or files were joined.

    A title beside such a line may differ in its digits, but the names and units may not.
    """
    same = {line.strip() for line in preamble.values() if not shape.fits(line)}
    below = block.lines[max([*preamble, block.before]) - block.before :]
    if same.isdisjoint(map(str.strip, below)):
        return []
    titles = {
        re.sub(r"\d+", "0", line)
        for line in same
        if len(split(line, shape.separator)) != shape.width or re.match(r'"?TOA5', line)
    }
    again = {n for n in numbers.tolist() if block.line(n).strip() in same}
    for n in sorted(again):
        for near in range(max(n - len(preamble), block.before + 1), n + len(preamble)):
            line = block.line(near).strip() if near <= block.before + len(block.lines) else ""
            if re.sub(r"\d+", "0", line) in titles and not shape.fits(line):
                again.add(near)
    return sorted(again)


def check_first_row(
    path: Path, lines: list[str], above: list[int], first: int, shape: Shape, source: Source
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
            skip_rows=first,
        )
    if not above:
        return
    if cells == ["-"]:
        raise fault(
            path,
            first,
            '"-" may be a blank unit or a missing sample. Delete the line, or write NaN.',
        )
    numeric = [n for n in above if is_datum(split(lines[n - 1], shape.separator)[0])]
    if len(numeric) > _NUMERIC_TITLES:
        raise fault(
            path,
            numeric[0],
            f"{len(numeric)} rows from here on do not match those from line {first}. Split the "
            f"file where its layout changes, or set skip_rows = {numeric[-1]} to leave them out.",
        )
    line = lines[above[-1] - 1]
    cells = split(line, shape.separator)
    data = [cells[i] for i in shape.data_columns if i < len(cells) and is_datum(cells[i])]
    # "time,1,2,3" is a header, unless there is one already.
    earlier = split(lines[above[-2] - 1], shape.separator) if len(above) > 1 else []
    headed = len(earlier) == len(cells) and all(earlier[: shape.filled])
    numbered = all(cell.isdigit() for cell in data) and not headed
    partly_data = len(cells) == shape.width and 2 * len(data) >= shape.filled and not numbered
    # Under a header, "ERR,ERR" or "about 3.1" is a sample that went wrong.
    wrong = cells[0].lower() in _FAULT_WORDS or re.fullmatch(
        r"\s*(\w+ |[<>~]) *-?\d+[.,]\d+\s*", line
    )
    if (
        partly_data
        or (headed and wrong)
        or (shape.is_row(line) and not re.search(r"\d +[^\W\d].* ", line))
    ):
        raise fault(
            path,
            above[-1],
            f"{quote(line)} is neither a header nor a whole row of numbers. Mend it (NaN marks "
            f"a missing value), or set skip_rows = {above[-1]} if it is not a sample.",
            skip_rows=above[-1],
        )
