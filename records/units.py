"""Units as people spell them, and their size in SI."""

import re
import unicodedata
from typing import Literal

from .errors import InputError

Dimension = Literal["length", "velocity", "pressure"]

_LENGTH = {"m": 1.0, "dm": 0.1, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254}
_UNITS: dict[Dimension, dict[str, float]] = {
    "length": _LENGTH | {"km": 1e3, "μm": 1e-6, "yd": 0.9144, "fathom": 1.8288},
    "velocity": {f"{name}/s": size for name, size in _LENGTH.items()}
    | {"kn": 1852 / 3600, "km/h": 1 / 3.6, "mph": 0.44704},
    "pressure": {
        "Pa": 1.0,
        "hPa": 100.0,
        "kPa": 1e3,
        "MPa": 1e6,
        "mbar": 100.0,
        "dbar": 1e4,
        "bar": 1e5,
        "psi": 6894.757293168,
        "atm": 101325.0,
        # Conventional heads of water: 1000 kg/m³ under standard gravity.
        "mH2O": 9806.65,
        "cmH2O": 98.0665,
        "mmH2O": 9.80665,
        "inH2O": 249.08891,
        "ftH2O": 2989.06692,
        "mmHg": 133.322387415,
        "inHg": 3386.38864,
        "Torr": 101325 / 760,
    },
}
_SPELLINGS = [
    (r"met(er|re)s?", "m"),
    (r"pascals?|^n/m\^?2$", "pa"),
    (r"(bar|fathom)s$", r"\1"),
    (r"( of)? mercury$", "hg"),
    (r"^yards?$", "yd"),
    (r"^milli", "m"),
    (r"^centi", "c"),
    (r"^deci", "d"),
    (r"^hecto", "h"),
    (r"^kilo", "k"),
    (r"f(ee|oo)t", "ft"),
    (r"inch(es)?", "in"),
    (r"^(knots?|kts?)$", "kn"),
    (r"^psi[ag]$", "psi"),
    (r"^([dm])b$", r"\1bar"),
    (r"^fps$", "ft/s"),
    (r"(\s*/\s*|[ _]per[ _]|_|(?<=m)p)s(ec(ond)?)?$|[ .*·_]?s(ec)?(\^|\*\*)?[-−]1$", "/s"),
    (r"\s", ""),
]


def recognise(units: str) -> tuple[Dimension, float] | None:
    """The dimension of `units` and its size in SI, or None for an unknown spelling."""
    spelling = unicodedata.normalize("NFKC", units).strip().lower()
    for pattern, replacement in _SPELLINGS:
        spelling = re.sub(pattern, replacement, spelling)
    for dimension, sizes in _UNITS.items():
        for name, size in sizes.items():
            if name.lower() == spelling:
                return dimension, size
    return None


def to_si(units: str, dimension: Dimension) -> float:
    """The factor that takes values in `units` to m, m/s or Pa."""
    found = recognise(units)
    if found is None or found[0] != dimension:
        raise InputError(
            f'units = "{units}" is not a known unit of {dimension}. '
            f"Use one of {', '.join(_UNITS[dimension])}."
        )
    return found[1]


def pressure_scale(units: str) -> float:
    """The factor to Pa, or to m for a pressure that is given as a height of water."""
    return to_si(units, "length" if is_length(units) else "pressure")


def is_length(units: str | None) -> bool:
    found = recognise(units or "")
    return found is not None and found[0] == "length"
