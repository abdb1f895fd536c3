"""Numbers and units as people write them."""

import math
import re

SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_SPELT = {"1": "", "degree": "°", "degrees": "°"}
_PLAIN = range(-4, 6)  # the powers of ten that are written out


def number(value: float, digits: int = 3, sign: str = "") -> str:
    """To so many significant digits."""
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "−∞" if value < 0 else "∞"
    mantissa, power = f"{value + 0.0:{sign}.{digits - 1}e}".split("e")
    if int(power) in _PLAIN:
        return f"{float(f'{mantissa}e{power}'):{sign}.15g}".replace("-", "−")
    return f"{float(mantissa):{sign}g}".replace("-", "−") + times_ten_to(int(power))


def beside(value: float, scale: float) -> str:
    """Without digits that are too small to matter beside `scale`."""
    if not (0 < scale < math.inf and math.isfinite(value)):
        return number(value)
    return number(round(value, 2 - _power(scale)))


def with_interval(value: float, ci: float) -> str:
    """Such as "0.82 ± 0.05". The half-width decides the digits."""
    if not (math.isfinite(value) and 1e-9 * abs(value) < ci < math.inf):
        return number(value)
    power = _power(max(abs(value), ci))
    shift = 0 if power >= -3 and power in _PLAIN else power
    value, ci = value / 10.0**shift, ci / 10.0**shift
    places = -_power(ci) + (f"{ci:e}"[0] in "12")
    value, ci = round(value, places) + 0.0, round(ci, places)
    text = f"{value:.{max(places, 0)}f} ± {ci:.{max(places, 0)}f}".replace("-", "−")
    return f"({text}){times_ten_to(shift)}" if shift else text


def percent(share: float) -> str:
    """With enough digits that a small share is not taken for none, nor a large one for all."""
    if share != share:
        return "–"
    if 0 < abs(share) < 0.0995:
        return f"{100 * share:.2g}%" if abs(share) >= 1e-5 else "<0.001%"
    return f"{min(share, 0.999):.1%}" if 0.99 < share < 1 else f"{share:.0%}"


def spelt(units: str) -> str:
    """CF units, such as "m2 s-2", as "m²/s²". Any other text stays as it is."""
    terms = [re.fullmatch(r"([A-Za-z]+)(-?)(\d?)", term) for term in units.split()]
    if units in _SPELT or not all(terms):
        return _SPELT.get(units, units)
    above, below = (
        [t[1] + t[3].strip("1").translate(SUPERSCRIPTS) for t in terms if t and t[2] == sign]
        for sign in ("", "-")
    )
    return "/".join([" ".join(above) or "1", *below]) if terms else ""


def unit(units: str) -> str:
    """The same, to follow a number."""
    text = spelt(units)
    return text if text in ("", "°", "%") else f" {text}"


def heading(label: str, units: str) -> str:
    """Of a column or an axis."""
    return f"{label} ({spelt(units)})" if spelt(units) else label


def _power(value: float) -> int:
    return math.floor(math.log10(value))


def times_ten_to(power: int) -> str:
    return " × 10" + str(power).translate(SUPERSCRIPTS)
