"""What the analyses are told of an instrument: where it is, what it averages, and how well."""

from collections.abc import Collection
from dataclasses import dataclass, replace

Direction = tuple[float, float, float]


@dataclass(frozen=True)
class Probe:
    """What a velocity sensor averages over. By default it is a point, sampled at an instant."""

    size: float = 0.0
    """Extent of the sampling volume in every direction (m)."""
    duty: float = 0.0
    """The share of the time between samples over which one is averaged."""
    length: float = 0.0
    """Length of each path along which it averages (m)."""
    paths: tuple[Direction, ...] = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
    """Their unit vectors. Each measures the velocity along itself."""

    def only(self, averaging: Collection[str]) -> "Probe":
        """Return a probe that averages only over these of "space" and "time"."""
        probe = self
        if "space" not in averaging:
            probe = replace(probe, size=0.0, length=0.0)
        if "time" not in averaging:
            probe = replace(probe, duty=0.0)
        return probe


CLOCK_RATE_ERROR = 2e-5  # of a quartz clock, at 95%


@dataclass(frozen=True)
class Uncertainty:
    """How far a setup may be out. Each is the half-width of a 95% interval."""

    scale: float = 0.0
    """Of the calibration and the sound speed together, as a fraction."""
    level: float = 0.0
    """Of the zero of the surface's level (m)."""
    clock: float = 0.0
    """Of the clock, after its known error is removed (s)."""
    tilt_deg: float = 0.0
    heading_deg: float = 0.0
    wake_loss: float = 0.0
    """The share of the velocity that the sensor may lose in its own wake."""
    velocity_zero: Direction = (0.0, 0.0, 0.0)
    """Of u, v and w in still water (m/s)."""


@dataclass(frozen=True)
class Specification:
    """An instrument as the analyses know it. `Setup.specification` makes it."""

    name: str
    label: str
    """Its kind, as it is written in a sentence. It is for text only."""
    x: tuple[float, ...] = ()
    """Shoreward position of each point (m); empty if it is not known."""
    y: float = 0.0
    simultaneous: bool = True
    """Whether all its points are recorded at the same time."""
    heights: tuple[float, ...] = ()
    """Above the bed (m): of each point, or of each station of a traverse. Empty for a gauge that
    stands through the surface."""
    port_heights: tuple[float, ...] = ()
    """Of each point's pressure port above the bed (m); empty if it has none. A buried one's is
    negative. If the bed moves, this and `heights` are those of its first survey."""
    port_levels: tuple[float, ...] = ()
    """Of each port above the datum (m); empty if they were not surveyed."""
    depths: tuple[float, ...] = ()
    """Still-water depth at the points (m), if it is not the site's."""
    probe: Probe = Probe()
    uncertainty: Uncertainty = Uncertainty()
