"""What a velocity sensor averages over, as its maker states it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

Direction = tuple[float, float, float]
UNAVERAGED = "not_averaged_over"  # a record's attribute: "space", "time" or both


def stated_averaging(space: bool, time: bool) -> dict[str, Any]:
    """The attributes of a record, if its sensor averages less than its kind does."""
    left_out = ["space"] * (not space) + ["time"] * (not time)
    return {UNAVERAGED: " ".join(left_out)} if left_out else {}


@dataclass(frozen=True)
class Probe:
    """By default a point, sampled at an instant."""

    size: float = 0.0
    """Extent of the sampling volume in every direction (m)."""
    duty: float = 0.0
    """The share of the time between samples over which one is averaged."""
    length: float = 0.0
    """Length of each path along which it averages (m)."""
    paths: tuple[Direction, ...] = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
    """Their unit vectors. Each measures the velocity along itself."""

    def as_stated(self, attributes: Mapping[str, Any]) -> Self:
        """Without the averaging that a record says it lacks."""
        left_out = str(attributes.get(UNAVERAGED, "")).split()
        probe = replace(self, size=0.0, length=0.0) if "space" in left_out else self
        return replace(probe, duty=0.0) if "time" in left_out else probe
