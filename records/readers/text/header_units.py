"""The units that a table's header states or implies, held against the declared ones."""

import re
from pathlib import Path

from ...source import Source
from ...units import Dimension, recognise
from ..stated_units import check_stated, known_unit
from ..wording import quote
from .header import BRACKETED, UNCALIBRATED, Header, endings_of

_POSITION = re.compile(r"(\d[.,]\d+|(=|@|\bat) *-?\d+|^-?\d+)[ _]+\w+$")  # "gauge at 2.4 m"


def check_units(
    path: Path, header: Header, column: int, source: Source, key: str, notes: list[str]
) -> None:
    """Refuse a column that the file says is in other units than the source's `key` does."""
    units = getattr(source, key)
    declared = recognise(units)
    if not declared:  # It is refused when it is used.
        return
    stated, claims = header.stated(column), list[tuple[int, str, list[str]]]()
    for line, row in header.rows.items():
        cell = row[column]
        hints = [unit for own, _, unit in stated if own == line]
        # "eta_bar" and "wave in" are names, so a bare ending counts only in the right dimension.
        name = BRACKETED.sub("", cell).strip()
        name = cell if re.search(r"\d[ _]+\w+$", name) else name  # "gauge 5 m (ch1)"
        endings = [end for end in endings_of(name) if end.lower() not in ("in", "bar", "yd")]
        if _POSITION.search(cell):
            endings = []
        signals = [end for end in endings[1:] if len(end) > 1 and UNCALIBRATED.fullmatch(end)]
        if not any(map(known_unit, hints)):
            hints = _of_dimension(endings, declared[0])[:1] or hints or signals
        claims.append((line, cell, hints))
        if not hints and BRACKETED.search(cell):
            notes.append(f"{path.name}: took {quote(cell)} to be in {units}, as declared.")
    if not any(hints for _, _, hints in claims):
        for line, title in header.titles.items():
            hints = re.findall(r"(?i)\bunits?\W+([^\s,;\"\])]+)", title)
            if not header.rows or len(header.names) == 1:  # Any of them may be the header.
                hints += BRACKETED.findall(title)
            claims.append((line, title, _of_dimension(hints, declared[0])))
    known = any(known_unit(hint) for _, _, hints in claims for hint in hints)
    for line, text, hints in claims:
        found = [recognise(known_unit(hint) or "") for hint in hints]
        # Beside a known unit, other words are remarks.
        if hints and declared not in found and (any(found) or not known):
            says = f"{path}, line {line}: {quote(text)} says that column {column + 1} is in"
            check_stated(f"{says} {quote(hints[0])[1:-1]}", hints[0], source, key, notes)


def _of_dimension(hints: list[str], dimension: Dimension) -> list[str]:
    return [hint for hint in hints if (found := recognise(hint)) and found[0] == dimension]
