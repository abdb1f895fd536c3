"""The `units` attribute of a result, and factors between the units of inputs."""

import re
import unicodedata
from collections import Counter
from typing import Any

import numpy as np

from ...records.errors import InputError
from ...records.units import recognise

_TERM = re.compile(r"(/?)([^\W\d](?:\w*[^\W\d])?)(-?\d+)?")
_OTHERS = {
    "Hz": {"hz": 1.0, "hertz": 1.0, "s-1": 1.0, "1/s": 1.0, "rad/s": 0.5 / np.pi},
    "rad": dict.fromkeys(("rad", "radian", "radians"), 1.0)
    | dict.fromkeys(("deg", "degree", "degrees", "°"), np.pi / 180),
}


def units_of(value: Any) -> str | None:
    return str(getattr(value, "attrs", {}).get("units") or "").strip() or None


def factor(name: str, units: str | None, wanted: str | None) -> float:
    """What takes `name` from `units` to `wanted`. Without units it is taken to be in those."""
    if units is None or wanted is None or units == wanted:
        return 1.0
    if size := _OTHERS.get(wanted, {}).get(units.lower()):
        return size
    source, target = recognise(units), recognise(wanted)
    if source is None or target is None or source[0] != target[0]:
        raise InputError(
            f'{name} has units = "{units}", which cannot be converted to {wanted}. '
            "Convert it, or correct the attribute."
        )
    return source[1] / target[1]


def product(*factors: tuple[str | None, int]) -> str | None:
    """The product of (units, power) pairs as CF spells it, or None if any is unknown."""
    total: Counter[str] = Counter()
    for units, power in factors:
        if units is None:
            return None
        total.update({name: each * power for name, each in _powers(units)})
    terms = sorted(total.items(), key=lambda term: term[0] == "s")
    return " ".join(name + (str(n) if n != 1 else "") for name, n in terms if n) or "1"


def _powers(units: str) -> list[tuple[str, int]]:
    text = re.sub(r"\^|\*\*", "", unicodedata.normalize("NFKC", units).replace("−", "-"))
    text = re.sub(r"\s*/\s*| per ", " /", text)
    terms = [_TERM.fullmatch(word) for word in re.split(r"[ .*·]+", text) if word != "1"]
    found = [term.groups() for term in terms if term]
    words = [name for over, name, power in found if not (over or power or name == "s")]
    if len(found) < len(terms) or len(words) > 1:  # such as "m of water"
        return [(f"({units})", 1)]
    return [
        (re.sub(r"^sec(ond)?s?$", "s", name), int(power or 1) * (-1 if over else 1))
        for over, name, power in found
    ]


def described(long_name: str, units: str | None) -> dict[str, str]:
    return {"long_name": long_name} | ({"units": units} if units else {})
