"""How objects print: a few lines in a terminal, and a small table in a notebook."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import NamedTuple

_MAX_LINES, _MAX_ROWS, _MAX_CHARACTERS = 10, 20, 240
_CELL = 'style="text-align: left"'


class Brief(NamedTuple):
    heading: str
    lines: Sequence[str] = ()
    rows: Sequence[Mapping[str, str]] = ()  # only a notebook shows these


class Printable:
    """A dataclass that inherits this needs repr=False."""

    def _brief(self) -> Brief:
        raise NotImplementedError

    def __repr__(self) -> str:
        brief = self._brief()
        return "\n  ".join([_line(brief.heading), *_first(brief.lines)])

    def _repr_html_(self) -> str:
        brief = self._brief()
        lines = [f"<strong>{escape(_line(brief.heading))}</strong>"]
        lines += map(escape, _first(brief.lines))
        # The classes keep a notebook from setting text between dollar signs as mathematics.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p>{"<br>".join(lines)}</p>'
            f"{_table(brief.rows)}</div>"
        )


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _line(text: str) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return text if len(text) <= _MAX_CHARACTERS else text[: _MAX_CHARACTERS - 1] + "…"


def _first(lines: Sequence[str]) -> list[str]:
    more = len(lines[_MAX_LINES:])
    return [*map(_line, lines[:_MAX_LINES]), *[f"… and {more} more"] * bool(more)]


def _table(rows: Sequence[Mapping[str, str]]) -> str:
    if not rows:
        return ""
    headings, more = list(rows[0]), len(rows[_MAX_ROWS:])
    body = [_row("td", [row.get(name, "") for name in headings]) for row in rows[:_MAX_ROWS]]
    rest = f"<p>… and {counted(more, 'more row')}</p>" * bool(more)
    return (
        f"<table><thead>{_row('th', headings)}</thead><tbody>{''.join(body)}</tbody></table>{rest}"
    )


def _row(tag: str, cells: Sequence[str]) -> str:
    return f"<tr>{''.join(f'<{tag} {_CELL}>{escape(_line(cell))}</{tag}>' for cell in cells)}</tr>"
