"""What a velocity sensor averages over, as its maker states it."""

from dataclasses import dataclass

Direction = tuple[float, float, float]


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
