"""What all kinds of sea share."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from pydantic import (
    Field,
)

from ...records.errors import InputError
from ...records.settings import Settings
from ...theory.base import Array
from ..synthesis import Lines

FINE = 20_000  # lines among which a spectrum's peak is found


@dataclass(frozen=True)
class Span:
    """A stretch of the campaign (s), and the depth (m) in which its waves are made."""

    start: float
    duration: float
    depth: float


class Heading(NamedTuple):
    share: Array  # of the variance at each frequency
    direction_deg: float
    spread_deg: float


class Sea(Settings):
    """What all kinds of sea share."""

    # Whether each span is a fresh draw, or all are parts of one signal.
    random: ClassVar[bool] = False

    kind: str
    """regular, bichromatic, jonswap, tma, two_peak, spectrum, ndbc or record."""
    direction_deg: float = Field(0.0, ge=-85, le=85)
    """Direction of travel, anticlockwise from shoreward (°)."""
    spread_deg: float = Field(0.0, ge=0, le=45)
    """Standard deviation of direction (°). Each line has a direction of its own."""
    growth: float = Field(1.0, gt=0, le=100)
    """Height at the interval's end over that at its start, about the stated mean."""
    bound_waves: bool = False
    """Add the harmonics of second-order theory. A skewness or asymmetry implies this."""
    skewness: float | None = Field(None, ge=-2, le=2)
    """Skewness of the surface, reached by scaling the bound waves."""
    asymmetry: float | None = Field(None, ge=-2, le=2)
    """Asymmetry of the surface, negative if pitched forward, reached by shifting their phase."""

    @property
    def nominal_height(self) -> float:
        """Hm0, or a regular sea's highest wave (m); zero if only a file can tell."""
        return 0.0

    @property
    def shaped(self) -> bool:
        return self.skewness is not None or self.asymmetry is not None

    @property
    def top_frequency(self) -> float:
        """Where its spectrum ends (Hz); zero if it has only a few lines."""
        return 0.0

    def headings(self, frequency: Array) -> list[Heading]:
        """One for each wave system."""
        return [Heading(np.ones(len(frequency)), self.direction_deg, self.spread_deg)]

    def planted(self, time: float, depth: float) -> dict[str, float]:
        """What a pipeline might try to recover, at a time in the campaign."""
        return {}

    @abstractmethod
    def lines(self, span: Span, rng: np.random.Generator) -> Lines: ...


class RandomSea(Sea):
    random: ClassVar[bool] = True

    random_amplitudes: bool = False
    """Draw amplitudes as well as phases, so that Hm0 scatters between sea states as at sea."""

    @abstractmethod
    def variance(self, frequency: Array, depth: float) -> Array:
        """Variance (m²) in each line."""

    def planted(self, time: float, depth: float) -> dict[str, float]:
        frequency = np.arange(1, FINE + 1) / FINE * self.top_frequency
        return {"peak_period": float(1 / frequency[self.variance(frequency, depth).argmax()])}

    def lines(self, span: Span, rng: np.random.Generator) -> Lines:
        count = int(np.ceil(self.top_frequency * span.duration))
        if count < 10:
            raise InputError(
                f"a sea state of {span.duration:g} s is too short to hold this spectrum; "
                "raise duration or state_duration"
            )
        frequency = np.arange(1, count + 1) / span.duration
        variance = self.variance(frequency, span.depth)
        phase = rng.uniform(0, 2 * np.pi, count)
        if self.random_amplitudes:
            variance = variance * rng.exponential(size=count)
        keep = variance > 1e-12 * variance.max()
        amplitude = np.sqrt(2 * variance[keep]) * np.exp(1j * phase[keep])
        return Lines(frequency[keep], amplitude, span.duration, span.start)
