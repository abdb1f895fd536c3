"""Bring odd layouts of text to one plain table, with a row for each sample.

Each step takes a file's blocks of lines, and passes them on unchanged unless they have its layout.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, takewhile, zip_longest

import numpy as np

from ..source import Source
from .lines import Lines
from .recording import count
from .rows import MISSING_WORDS, detect_separator, is_datum, join_cells, sample_lines, split
from .stamps import is_time

MANY_COLUMNS = 100
_LONGEST_CELL = 20  # lines
_OPENS_CELL = re.compile(r'(^|[,;\t| ])"([^"]|"")*$')
_CLOSES_CELL = re.compile(r'([^"]|"")*" *($|[,;\t| ])')
_APOSTROPHES = re.compile(r"(?<![^,;\t| ])'([-+]?\d[^',;\t|]*)'?")
_WORD = r"[A-Za-z]\w*"
# Only after a separator can a label have several words. After a blank, the first may be a unit.
_LABEL = re.compile(
    rf'((?:(?:^|[,;|\t{{]) *"?(?:{_WORD} )*| "?){_WORD}(?: ?[(\[][^)\]]*[)\]])?)"? *[=:] *'
    r'(?="?[-+]?\.?\d|(?i:nan|null))'
)
_UNIT = re.compile(r"(?<=\d) ?([A-Za-z°µ%][A-Za-z/]*)$")
_PUNCTUATION = ' \t,;|{}"'

Blocks = Iterator[Lines]


def tidy(blocks: Blocks, source: Source, notes: list[str], across: bool) -> Blocks:
    """Apply every step. With `across`, a table may have many more columns than rows."""
    if source.skip_rows:
        blocks = (lines.take(np.flatnonzero(lines.numbers > source.skip_rows)) for lines in blocks)
    blocks = _drop_apostrophes(_drop_padding(_join_broken_cells(blocks)))
    blocks = _labels_to_header(blocks, source)
    return blocks if across else _transpose(blocks, source, notes)


def _peek(blocks: Blocks) -> tuple[list[str], Blocks]:
    """A sample of the first block's lines, and all the blocks."""
    first = next(blocks)
    sample = sample_lines(first, np.arange(len(first.text))).values()
    return [line for line in sample if line.strip()], chain([first], blocks)


def _join_broken_cells(blocks: Blocks) -> Blocks:
    """Put a blank for each line break inside a quoted cell."""
    waiting = None  # the end of the block before, if a cell is still open there
    for lines in blocks:
        if waiting:
            numbers = np.r_[waiting.numbers, lines.numbers]
            lines, waiting = replace(lines, text=waiting.text + lines.text, numbers=numbers), None
        if '"' not in "".join(lines.text):
            yield lines
            continue
        text, kept, opening = list(lines.text), np.ones(len(lines.text), bool), None
        for n in [n for n, line in enumerate(text) if line.count('"') % 2]:
            if opening is not None and _is_one_cell(text[opening : n + 1]):
                text[opening] = " ".join(text[opening : n + 1])
                kept[opening + 1 : n + 1] = False
                opening = None
            else:
                opening = n if _OPENS_CELL.search(text[n]) else None
        if opening and not lines.last and len(text) - opening <= _LONGEST_CELL:
            waiting, kept[opening:] = lines.take(range(opening, len(text))), False
        yield replace(lines, text=text).take(np.flatnonzero(kept))


def _is_one_cell(lines: list[str]) -> bool:
    """Whether a quoted cell runs through these lines. Two stray quotes must not swallow rows."""
    opening = _OPENS_CELL.search(lines[0])
    assert opening
    separator = opening[1] or ","
    width = lines[0].count(separator, 0, opening.end(1))
    rows = [line for line in lines[1:] if line.count(separator) >= width]
    if len(lines) > _LONGEST_CELL or any(re.match(r"\s*[-+]?\d", line) for line in rows):
        return False
    return bool(_CLOSES_CELL.match(lines[-1]))


def _drop_padding(blocks: Blocks) -> Blocks:
    """Cut off the empty columns that a spreadsheet adds up to the last one ever formatted."""
    sample, blocks = _peek(blocks)
    ends = [line[len(line.rstrip(",;\t ")) :] for line in sample]
    ends = [end for end in ends if len(end.replace(" ", "")) > MANY_COLUMNS]
    if 2 * len(ends) <= len(sample):
        return blocks
    padding = min(ends, key=len)[MANY_COLUMNS // 10 :]  # A few stay, for rows outside the sample.
    return (
        replace(lines, text=[line.removesuffix(padding) for line in lines.text]) for lines in blocks
    )


def _drop_apostrophes(blocks: Blocks) -> Blocks:
    """Loggers write '10:05:00, so that a spreadsheet leaves the cell as it is."""
    sample, blocks = _peek(blocks)
    if 2 * sum(bool(_APOSTROPHES.search(line)) for line in sample) <= len(sample):
        return blocks
    return (
        replace(lines, text=[_APOSTROPHES.sub(r"\1", line) for line in lines.text])
        for lines in blocks
    )


def _labels_to_header(blocks: Blocks, source: Source) -> Blocks:
    """Turn rows such as "P=138.8,T=12.5" into plain ones, under a header of their labels."""
    sample, blocks = _peek(blocks)
    usual = Counter(_labelled(line)[0] for line in sample).most_common(1)
    # A label with blanks around it is a column of its own, if the source counts the columns.
    counted = any(isinstance(column, int) for column in source.columns or ())
    apart = counted and not any(re.search(r"[A-Za-z][=:]\S|[,;]", line) for line in sample[-3:])
    if not usual or not usual[0][0] or 2 * usual[0][1] <= len(sample) or apart:
        yield from blocks
        return
    header, separator, headed = usual[0][0], source.separator or "\t", False
    for lines in blocks:
        text, numbers = list(lines.text), lines.numbers
        rows = {n: cells for n, (own, cells) in enumerate(map(_labelled, text)) if own == header}
        for n, cells in rows.items():  # A row with other labels keeps them, and is refused later.
            text[n] = join_cells(cells, separator)
        if not headed:
            first, headed = min(rows), True
            text.insert(first, join_cells(header, separator))
            numbers = np.insert(numbers, first, numbers[first])
        yield replace(lines, text=text, numbers=numbers)


def _labelled(line: str) -> tuple[tuple[str, ...], list[str]]:
    """The heading of each value in a line, with any unit that follows the value; and the values."""
    lead, *pairs = (part.strip(_PUNCTUATION) for part in _LABEL.split(line[:5000]))
    cells = re.split(r"[,;|\t]", lead) if lead and pairs else []
    names = ["time" if is_time(cell) else "" for cell in cells]
    for label, value in zip(pairs[::2], pairs[1::2], strict=True):
        unit = None if is_time(value) else _UNIT.search(value)
        names.append(f"{label} [{unit[1]}]" if unit else label)
        cells.append(value[: unit.start()] if unit else value)
    return tuple(names), cells


def _transpose(blocks: Blocks, source: Source, notes: list[str]) -> Blocks:
    """Turn a table with a few very long rows, one for each channel, into one with columns."""
    first = next(blocks)
    long = [n for n, line in enumerate(first.text) if len(line) > 2 * MANY_COLUMNS]
    starts = {int(first.numbers[n]): first.text[n][:500] for n in long[:20]}
    if not long or 4 * len(long) > max(map(len, first.text)):
        return chain([first], blocks)
    separator = source.separator or detect_separator(first.path, starts, source.decimal)
    cells = [split(first.text[n], separator) for n in long[:20]]
    filled = max(sum(map(bool, row)) for row in cells)
    # The first few cells of a row may be its name and its units.
    samples = all(is_datum(c) or c.lower() in MISSING_WORDS for row in cells for c in row[3:9])
    stamped = all(any(map(is_time, row[:3])) for row in cells[-2:])
    if not samples or stamped or filled <= max(MANY_COLUMNS, 4 * len(long)):
        return chain([first], blocks)

    text = [line for lines in chain([first], blocks) for line in lines.text]
    rows = [row for line in text if len(row := split(line, separator)) > MANY_COLUMNS / 2]
    titles = list(takewhile(lambda line: len(split(line, separator)) <= MANY_COLUMNS / 2, text))
    columns = [join_cells(column, separator) for column in zip_longest(*rows, fillvalue="")]
    notes.append(f"{first.path.name}: read each of its {count(len(rows), 'long row')} as a column.")
    turned = Lines.after(first.path, 0, [*titles, *columns, ""], last=True)
    return iter([replace(turned, noun="transposed line")])
