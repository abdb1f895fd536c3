"""The kinds of sea, each of which gives the Fourier lines of its free waves."""

from typing import Annotated, Any

from pydantic import BeforeValidator, SerializeAsAny

from ...records.settings import unknown
from .parametric import Bichromatic, Jonswap, Regular, Sea, Span, Spectrum, Tunnel, TwoPeak
from .recorded import Direction, Measured, Ndbc, Record

__all__ = [
    "SEAS",
    "AnySea",
    "Bichromatic",
    "Direction",
    "Jonswap",
    "Measured",
    "Ndbc",
    "Record",
    "Regular",
    "Sea",
    "Span",
    "Spectrum",
    "Tunnel",
    "TwoPeak",
]

SEAS: dict[str, type[Sea]] = {
    "regular": Regular,
    "bichromatic": Bichromatic,
    "jonswap": Jonswap,
    "tma": Jonswap,
    "two_peak": TwoPeak,
    "spectrum": Spectrum,
    "ndbc": Ndbc,
    "record": Record,
    "tunnel": Tunnel,
}


def _validate_by_kind(table: Any) -> Any:
    if not isinstance(table, dict):
        return table
    kind = table.get("kind", "jonswap")
    if kind == "direction" or (table and table.keys() <= {"direction_deg", "spread_deg"}):
        return Direction.model_validate(table)
    if not isinstance(kind, str) or kind not in SEAS:
        raise ValueError(unknown("kind of sea", kind, SEAS))
    return SEAS[kind].model_validate(table)


AnySea = Annotated[SerializeAsAny[Sea], BeforeValidator(_validate_by_kind)]
