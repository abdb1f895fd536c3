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
from .recording import count, quote
from .rows import MISSING_WORDS, detect_separator, is_datum, join_cells, sample_lines, split

MANY_COLUMNS = 100
_LONGEST_CELL = 20  # lines
_TOP = 60  # lines, among which the first burst's marker must be
_SHORTEST_BURST = 8  # rows
_OPENS_CELL = re.compile(r'(^|[,;\t| ])"([^"]|"")*$')
_CLOSES_CELL = re.compile(r'([^"]|"")*" *($|[,;\t| ])')
_LIKE_A_ROW = re.compile(r"\s*[-+]?\d[\d.:/T-]*[,;\t| ]+[-+.\d]")
_APOSTROPHES = re.compile(r"(?<![^,;\t| ])'([-+]?\d[^',;\t|]*)'?")
_LABEL = re.compile(
    r"(?<![\w.:])([A-Za-z]\w*(?:[(\[][^)\]]*[)\]])?) ?[=:] *(?=[-+]?\.?\d|(?i:nan))"
)
_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = re.compile(
    rf"\b(\d{{1,4}}[-/.]\d\d?[-/.]\d{{1,4}}|\d\d?\W{_MONTH}\W\d{{2,4}}|{_MONTH} \d\d?,? \d{{4}})"
)
_CLOCK = re.compile(
    r"\d\d?:\d\d?(:\d\d?(\.\d+)?)?( ?[AP]M)?( ?(Z|UTC|[A-Z]{2,3}T)\b)?([+-][\d:]+)?"
)
_BURST_NUMBER = re.compile(r"(?i)\W*(burst|block|segment|run)\W*(no\W*|number\W*)?\d")
_NOT_A_START = re.compile(r"(?i)\b(end|stop|finish|export|save|creat|download|print)")
_VARYING = re.compile(rf"(\d+|\s+|\b(?:{_MONTH}|(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]*|[AP]M)\b)")

Blocks = Iterator[Lines]


def tidy(blocks: Blocks, source: Source, notes: list[str], across: bool) -> Blocks:
    """Apply every step. With `across`, a table may have many more columns than rows."""
    if source.skip_rows:
        blocks = (lines.take(np.flatnonzero(lines.numbers > source.skip_rows)) for lines in blocks)
    blocks = _drop_apostrophes(_drop_padding(_join_broken_cells(blocks)))
    blocks = _labels_to_header(_take_out_markers(blocks, notes), source)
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
            if opening is not None and _ends_cell(text[opening + 1 : n + 1]):
                text[opening] = " ".join(text[opening : n + 1])
                kept[opening + 1 : n + 1] = False
                opening = None
            else:
                opening = n if _OPENS_CELL.search(text[n]) else None
        if opening and not lines.last and len(text) - opening <= _LONGEST_CELL:
            waiting, kept[opening:] = lines.take(range(opening, len(text))), False
        yield replace(lines, text=text).take(np.flatnonzero(kept))


def _ends_cell(following: list[str]) -> bool:
    """Whether these lines finish an open cell. Two stray quotes must not swallow rows."""
    if len(following) > _LONGEST_CELL or any(map(_LIKE_A_ROW.match, following)):
        return False
    return bool(_CLOSES_CELL.match(following[-1]))


def _drop_padding(blocks: Blocks) -> Blocks:
    """Cut off the empty columns that a spreadsheet adds up to the last one ever formatted."""
    sample, blocks = _peek(blocks)
    ends = [line[len(line.rstrip(",;\t")) :] for line in sample]
    ends = [end for end in ends if len(end) > MANY_COLUMNS]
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


def _take_out_markers(blocks: Blocks, notes: list[str]) -> Blocks:
    """Set aside lines such as "Burst 2 2025-05-13 10:05:00" as the `markers` of their block."""
    first = next(blocks)
    pattern = _marker_pattern(first.text)
    for lines in chain([first], blocks):
        if pattern is None:
            yield lines
            continue
        marked = np.array([bool(pattern.fullmatch(line.strip())) for line in lines.text], bool)
        markers = lines.take(np.flatnonzero(marked))
        if lines is first:
            example = quote(markers.text[0])
            notes.append(f"{lines.path.name}: started a burst at each line like {example}.")
        markers = replace(markers, text=[_time_in(line) for line in markers.text])
        yield replace(lines.take(np.flatnonzero(~marked)), markers=markers)


def _marker_pattern(text: list[str]) -> re.Pattern[str] | None:
    """The form of a line above the first row that comes again, with other numbers, among them."""
    for line in map(str.strip, text[:_TOP]):
        word = re.match(r"\W*[A-Za-z]+", line)
        dated = _DATE.search(line) and _CLOCK.search(line)
        only_time = dated and not re.search(r"\w", _CLOCK.sub("", _DATE.sub("", line)).strip("T"))
        if not (word or only_time) and _LIKE_A_ROW.match(f"{line} 0"):
            break
        if not (only_time or _BURST_NUMBER.match(line) or (word and dated)):
            continue
        parts = _VARYING.split(line[:200])
        parts[0::2] = map(re.escape, parts[0::2])
        parts[1::2] = (r"\s+" if part.isspace() else r"[^\W_]+" for part in parts[1::2])
        pattern = re.compile("".join(parts))
        # Rows may start with a word too, so the lines that start alike must be few.
        alike = [each for each in map(str.strip, text) if each.startswith(word[0] if word else "")]
        markers = [each for each in alike if pattern.fullmatch(each)]
        few = _SHORTEST_BURST * len(alike if word else markers) < len(text)
        if few and len(set(markers)) == len(markers) > 1 and not _NOT_A_START.search(line):
            return pattern
    return None


def _time_in(line: str) -> str:
    """The date and time of day in a line, as far as it has them."""
    date, clock = _DATE.search(line), _CLOCK.search(line)
    if not clock:
        return ""
    return f"{date[0]} {clock[0]}" if date else clock[0]


def _labels_to_header(blocks: Blocks, source: Source) -> Blocks:
    """Turn rows such as "P=138.8,T=12.5" into plain ones, under a header of their labels."""
    sample, blocks = _peek(blocks)
    usual = Counter(tuple(_LABEL.findall(line)) for line in sample).most_common(1)
    if not usual or not usual[0][0] or 2 * usual[0][1] <= len(sample):
        yield from blocks
        return
    labels, headed = list(usual[0][0]), False
    for lines in blocks:
        # A row with other labels keeps them, and is refused later.
        rows = [n for n, line in enumerate(lines.text) if _LABEL.findall(line) == labels]
        plain = replace(lines, text=list(lines.text))
        for n in rows:
            plain.text[n] = _LABEL.sub("", lines.text[n])
        if not headed:
            plain_sample = sample_lines(plain, np.array(rows))
            separator = source.separator or detect_separator(
                lines.path, plain_sample, source.decimal
            )
            cells = split(_LABEL.sub(r"\1=", lines.text[rows[0]]), separator)
            plain.text.insert(rows[0], join_cells([c.rpartition("=")[0] for c in cells], separator))
            numbers = np.insert(lines.numbers, rows[0], lines.numbers[rows[0]])
            plain, headed = replace(plain, numbers=numbers), True
        yield plain


def _transpose(blocks: Blocks, source: Source, notes: list[str]) -> Blocks:
    """Turn a table with a few very long rows, one for each channel, into one with columns."""
    first = next(blocks)
    half = max(map(len, first.text), default=0) / 2
    long = (
        [n for n, line in enumerate(first.text) if len(line) > half] if half > MANY_COLUMNS else []
    )
    if not long or len(long) > half / 2:
        return chain([first], blocks)
    starts = {int(first.numbers[n]): first.text[n][:500] for n in long[:20]}
    separator = source.separator or detect_separator(first.path, starts, source.decimal)
    cells = [split(first.text[n], separator) for n in long[:20]]
    filled = max(sum(map(bool, row)) for row in cells)
    # The first few cells of a row may be its name and its units.
    samples = all(is_datum(c) or c.lower() in MISSING_WORDS for row in cells for c in row[3:9])
    if not samples or filled <= max(MANY_COLUMNS, 4 * len(long)):
        return chain([first], blocks)

    text = [line for lines in chain([first], blocks) for line in lines.text]
    rows = [row for line in text if len(row := split(line, separator)) > MANY_COLUMNS / 2]
    titles = list(takewhile(lambda line: len(split(line, separator)) <= MANY_COLUMNS / 2, text))
    columns = [join_cells(column, separator) for column in zip_longest(*rows, fillvalue="")]
    notes.append(f"{first.path.name}: read each of its {count(len(rows), 'long row')} as a column.")
    turned = Lines.after(first.path, 0, [*titles, *columns, ""], last=True)
    return iter([replace(turned, noun="transposed line")])
