"""How numbers, units and result objects are printed, in a terminal and in a notebook."""

import math
import re
from collections.abc import Mapping, Sequence
from html import escape
from typing import NamedTuple

_MAX_LINES, _MAX_ROWS, _MAX_CHARACTERS = 10, 20, 240
_CELL = 'style="text-align: left"'
SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_UNIT_SYMBOLS = {"1": "", "degree": "°", "degrees": "°"}
_PLAIN = range(-4, 6)  # the powers of ten that are written out


class Brief(NamedTuple):
    """What an object shows when it is printed."""

    heading: str
    lines: Sequence[str] = ()
    rows: Sequence[Mapping[str, str]] = ()  # only a notebook shows these
    further: Sequence[Sequence[Mapping[str, str]]] = ()  # more tables like that


class Printable:
    """An object that prints its `_brief`. A dataclass that inherits this needs repr=False."""

    def _brief(self) -> Brief:
        raise NotImplementedError

    def __repr__(self) -> str:
        brief = self._brief()
        return "\n  ".join([_line(brief.heading), *_first_lines(brief.lines)])

    def _repr_html_(self) -> str:
        brief = self._brief()
        lines = [f"<strong>{escape(_line(brief.heading))}</strong>"]
        lines += map(escape, _first_lines(brief.lines))
        # The classes keep a notebook from setting text between dollar signs as mathematics.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p>{"<br>".join(lines)}</p>'
            f"{''.join(map(_table, [brief.rows, *brief.further]))}</div>"
        )


def counted(count: int, noun: str) -> str:
    """Return "1 burst" or "2 bursts"."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def _line(text: str) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return text if len(text) <= _MAX_CHARACTERS else text[: _MAX_CHARACTERS - 1] + "…"


def _first_lines(lines: Sequence[str]) -> list[str]:
    shown = [_line(line) for line in lines[:_MAX_LINES]]
    if len(lines) > _MAX_LINES:
        shown.append(f"… and {len(lines) - _MAX_LINES} more")
    return shown


def _table(rows: Sequence[Mapping[str, str]]) -> str:
    if not rows:
        return ""
    headings, more = list(rows[0]), len(rows[_MAX_ROWS:])
    body = [_row("td", [row.get(name, "") for name in headings]) for row in rows[:_MAX_ROWS]]
    rest = f"<p>… and {counted(more, 'more row')}</p>" if more else ""
    return (
        f"<table><thead>{_row('th', headings)}</thead><tbody>{''.join(body)}</tbody></table>{rest}"
    )


def _row(tag: str, cells: Sequence[str]) -> str:
    return f"<tr>{''.join(f'<{tag} {_CELL}>{escape(_line(cell))}</{tag}>' for cell in cells)}</tr>"


def number(value: float, digits: int = 3, sign: str = "") -> str:
    """Write a number to so many significant digits."""
    if math.isnan(value):
        return "–"
    if math.isinf(value):
        return "−∞" if value < 0 else "∞"
    mantissa, power = f"{value + 0.0:{sign}.{digits - 1}e}".split("e")
    if int(power) in _PLAIN:
        return f"{float(f'{mantissa}e{power}'):{sign}.15g}".replace("-", "−")
    return f"{float(mantissa):{sign}g}".replace("-", "−") + times_ten_to(int(power))


def beside(value: float, scale: float) -> str:
    """Write a number without the digits that are too small to matter beside `scale`."""
    if not (0 < scale < math.inf and math.isfinite(value)):
        return number(value)
    return number(round(value, 2 - _power(scale)))


def with_interval(value: float, ci: float) -> str:
    """Write a value as in "0.82 ± 0.05". The half-width `ci` decides the digits."""
    if not (math.isfinite(value) and 1e-9 * abs(value) < ci < math.inf):
        return number(value)
    power = _power(max(abs(value), ci))
    shift = 0 if power >= -3 and power in _PLAIN else power
    value, ci = value / 10.0**shift, ci / 10.0**shift
    places = -_power(ci)
    if f"{ci:e}"[0] in "12":  # one digit of these would be too coarse
        places += 1
    value, ci = round(value, places) + 0.0, round(ci, places)
    text = f"{value:.{max(places, 0)}f} ± {ci:.{max(places, 0)}f}".replace("-", "−")
    return f"({text}){times_ten_to(shift)}" if shift else text


def percent(share: float) -> str:
    """Write a share in per cent, so that a small one is not 0% and a large one is not 100%."""
    if math.isnan(share):
        return "–"
    if 0 < abs(share) < 0.0995:
        return f"{100 * share:.2g}%" if abs(share) >= 1e-5 else "<0.001%"
    return f"{min(share, 0.999):.1%}" if 0.99 < share < 1 else f"{share:.0%}"


def spelt(units: str) -> str:
    """Write CF units, such as "m2 s-2", as "m²/s²". Any other text stays as it is."""
    if units in _UNIT_SYMBOLS or not units.strip():
        return _UNIT_SYMBOLS.get(units, "")
    above: list[str] = []
    below: list[str] = []
    for term in units.split():
        match = re.fullmatch(r"([A-Za-z]+)(-?)(\d?)", term)
        if not match:
            return units
        name, minus, power = match.groups()
        side = below if minus else above
        side.append(name + power.strip("1").translate(SUPERSCRIPTS))
    return "/".join([" ".join(above) or "1", *below])


def unit(units: str) -> str:
    """Write units to follow a number, with a space where one belongs."""
    text = spelt(units)
    return text if text in ("", "°", "%") else f" {text}"


def heading(label: str, units: str) -> str:
    """Write the heading of a column or an axis."""
    return f"{label} ({spelt(units)})" if spelt(units) else label


def _power(value: float) -> int:
    return math.floor(math.log10(value))


def times_ten_to(power: int) -> str:
    return " × 10" + str(power).translate(SUPERSCRIPTS)
