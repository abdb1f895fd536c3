"""Which lines of a text file are its rows of data. None is dropped from among the others."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...source import Source
from ..wording import count, fault, quote
from .decode import Block
from .dialect import MISSING_WORDS, Dialect, detect_dialect, is_datum, split
from .headings import check_first_row, repeated_headings
from .shape import Shape

_COMMENT = re.compile(r'\s*"?(#+(?!#)|%+|!|//|\*(?!\*))\s*')
_FILLER = ' \t,;|"'
_STARTS = frozenset("0123456789+-.")
_SAMPLE = 100


@dataclass(frozen=True)
class Rows:
    """The data rows of a file, each with `width` cells, and the text above them."""

    dialect: Dialect
    shape: Shape
    text: list[str]
    lines: NDArray[np.int64]
    preamble: dict[int, str]
    """Title and header lines by line number, without comment marks."""
    restarts: Sequence[int] = ()
    """The lines at which the header comes again."""

    @property
    def width(self) -> int:
        return self.shape.width


def missing_words(source: Source) -> frozenset[str]:
    """The cells, in lower case, that stand for a missing sample."""
    return MISSING_WORDS | {w.strip().lower() for w in source.missing or () if isinstance(w, str)}


def find_rows(path: Path, block: Block, source: Source, notes: list[str]) -> Rows:
    """Set aside titles, comments, empty rows, a footer and a last row that was cut short."""
    missing, lines = missing_words(source), block.lines
    numbers, empty, comments, blanks = _sorted_out(block, source)
    spread = np.linspace(0, len(numbers) - 1, min(len(numbers), 2 * _SAMPLE)).astype(int)
    sample = {int(n): lines[n - 1] for n in np.union1d(numbers[:20], numbers[spread])}
    dialect = detect_dialect(path, sample, source)
    shape = Shape.of(path, sample, dialect.separator, missing)

    if blanks and shape.width == 1:  # Among the titles it is an empty row all the same.
        top = takewhile(lambda n: not is_datum(lines[n - 1].strip(_FILLER)), numbers)
        header = max((n for n in top if not shape.fits(lines[n - 1])), default=0)
        blanks = [n for n in blanks if n < header]
    empty = sorted(empty + blanks)
    numbers = numbers[~np.isin(numbers, blanks)]

    first = next((int(n) for n in numbers if shape.fits(lines[n - 1])), 0)
    if not first:
        raise InputError(f"{path} has no rows of numbers. Check `files`.")
    above = numbers[numbers < first]
    check_first_row(path, lines, above.tolist(), first, shape, source)
    heading = sorted([*above.tolist(), *(n for n in comments if n < first)])
    rows = Rows(dialect, shape, [], numbers, {n: _uncomment(lines[n - 1]) for n in heading})
    body = _Sorted(numbers[numbers >= first], empty, comments, [])
    return _filled(path, block, body, first, rows, source, notes)


def more_rows(path: Path, block: Block, like: Rows, source: Source, notes: list[str]) -> Rows:
    """The rows of a later block of the file that began with `like`."""
    body = _sorted_out(block, source)
    if like.width > 1:
        numbers = body.numbers[~np.isin(body.numbers, body.blanks)]
        body = _Sorted(numbers, sorted(body.empty + body.blanks), body.comments, [])
    return _filled(path, block, body, block.before, like, source, notes)


class _Sorted(NamedTuple):
    """A block's lines by their numbers."""

    numbers: NDArray[np.int64]  # all but the empty ones and the comments
    empty: list[int]
    comments: list[int]
    blanks: list[int]  # a lone "", which is how a one-column CSV file writes a missing value


def _sorted_out(block: Block, source: Source) -> _Sorted:
    missing, skip = missing_words(source), max(source.skip_rows or 0, block.before)
    # Most lines start like a number; only the others need a closer look.
    odd = {
        n: line
        for n, line in enumerate(block.lines[skip - block.before :], skip + 1)
        if line.lstrip(_FILLER)[:1] not in _STARTS
    }
    empty = [n for n, line in odd.items() if not line.strip(_FILLER) and line != '""']
    comments = [n for n, line in odd.items() if _is_comment(line, missing)]
    every = np.arange(skip + 1, block.before + len(block.lines) + 1)
    blanks = [n for n, line in odd.items() if line == '""']
    return _Sorted(every[~np.isin(every, empty + comments)], empty, comments, blanks)


def _filled(
    path: Path,
    block: Block,
    body: _Sorted,
    first: int,
    like: Rows,
    source: Source,
    notes: list[str],
) -> Rows:
    again = repeated_headings(block, body.numbers, like.preamble, like.shape)
    restarts = [n for n, before in zip(again, [-1, *again], strict=False) if n > before + 1]
    if restarts:
        times = count(len(restarts), "time")
        notes.append(f"{path.name}: the header comes again {times}, from line {again[0]}.")
        body = body._replace(numbers=np.setdiff1d(body.numbers, again))
    text, numbers = _data(path, block, body, first, like.shape, source, notes)
    return replace(like, text=text, lines=numbers, restarts=restarts)


def _data(
    path: Path,
    block: Block,
    body: _Sorted,
    first: int,
    shape: Shape,
    source: Source,
    notes: list[str],
) -> tuple[list[str], NDArray[np.int64]]:
    """The rows from line `first` on, and their line numbers."""
    numbers, line, end = body.numbers, block.line, block.before + len(block.lines)
    last = end + 1
    if block.last:
        last = next((int(n) for n in numbers[::-1] if n > first and shape.is_row(line(n))), first)
    if footer := int((numbers > last).sum()):
        notes.append(
            f"{path.name}: skipped {count(footer, 'line')} of text below the data, "
            f"starting with {quote(line(numbers[-footer]))}."
        )
    numbers = numbers[numbers <= last]
    if last == end and len(numbers) > 1:
        if shape.is_cut(line(end), [line(n) for n in numbers[-_SAMPLE:-1]]):
            notes.append(f"{path.name}: left out the last row, {quote(line(end))}, as cut short.")
            numbers = numbers[:-1]
        else:
            notes.append(f"{path.name}: the last row has no line end, and was taken as whole.")

    if inside := [n for n in body.comments if first < n < last]:
        notes.append(f"{path.name}: skipped {count(len(inside), 'comment line')} among the data.")
    for n in inside:
        if source.time is None and shape.fits(_uncomment(line(n))):
            raise fault(
                path,
                n,
                f"{quote(line(n))} is a row turned into a comment, and skipping it would "
                "shift all later times. Write NaN for its values, or delete the line.",
            )
    gaps, lines = [n for n in body.empty if first < n < last], block.lines
    if gaps and "" in (source.missing or ()) and source.time is None:
        blank = shape.separator.join(["nan"] * shape.width)
        lines = [each if each.strip(_FILLER) else blank for each in lines]
        numbers = np.union1d(numbers, gaps)
    elif gaps:
        advice = "" if source.time else ' If such rows are missing samples, set missing = [""].'
        notes.append(
            f"{path.name}: skipped {count(len(gaps), 'empty row')} among the data, "
            f"from line {gaps[0]}.{advice}"
        )
    text = [lines[place] for place in (numbers - 1 - block.before).tolist()]
    return _even_rows(path, text, numbers, shape), numbers


def _is_comment(line: str, missing: frozenset[str]) -> bool:
    if not _COMMENT.match(line):
        return False
    cell = re.split(r'[\s,;|"]', line.lstrip(_FILLER))[0].lower()
    # Excel's errors, and the ##### of a narrow column, stand where a sample should.
    return cell not in missing and not re.fullmatch(r"#\S+[!?]|#n/?\w|#{3,12}|\*", cell)


def _uncomment(line: str) -> str:
    mark = _COMMENT.match(line)
    if not mark:
        return line
    return '"' * mark[0].count('"') + line[mark.end() :]


def _even_rows(path: Path, text: list[str], lines: NDArray[np.int64], shape: Shape) -> list[str]:
    """The rows with their trailing separators evened out. Any other unevenness is refused."""
    separator, width = shape.separator, shape.width
    if separator == " ":
        suspects = [i for i, row in enumerate(text) if len(row.split()) != width]
    else:
        suspects = [i for i, row in enumerate(text) if row.count(separator) != width - 1]
    # An open quote would swallow the rows that follow it.
    blank = r"\s" if separator == " " else re.escape(separator)
    closed = re.compile(rf'[^"]*(?:(?<![^ {blank}])"[^"]*(?:""[^"]*)*"[^"]*)*').fullmatch
    unclosed = [i for i, row in enumerate(text) if '"' in row and not closed(row)]
    if unclosed:
        row = text[unclosed[0]]
        raise fault(path, lines[unclosed[0]], f"{quote(row)} has a stray quote. Remove it.")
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
