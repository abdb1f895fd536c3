"""Seas that a campaign gives as numbers."""

from typing import Literal, Self

import numpy as np
from pydantic import (
    Field,
    NonNegativeFloat,
    PositiveFloat,
    model_validator,
)

from ...records.settings import assumed
from ...theory.base import Array, ratio
from .. import spectra
from ..synthesis import Lines
from .base import FINE, Heading, RandomSea, Sea, Span

_TAIL = 5.0  # a parametric spectrum ends at this multiple of its highest peak


class Regular(Sea):
    """Waves of one height and one period."""

    kind: Literal["regular"] = "regular"
    height: float = Field(gt=0)
    """Height of the first harmonic, crest to trough (m)."""
    period: float = Field(gt=0)
    """Period (s)."""

    @property
    def nominal_height(self) -> float:
        return self.height

    def planted(self, time: float, depth: float) -> dict[str, float]:
        return {"peak_period": self.period}

    def lines(self, span: Span, rng: np.random.Generator) -> Lines:
        return Lines(np.array([1 / self.period]), np.array([self.height / 2 + 0j]))


class Bichromatic(Sea):
    """Two trains of regular waves, which together form groups."""

    kind: Literal["bichromatic"] = "bichromatic"
    heights: tuple[PositiveFloat, PositiveFloat]
    """Heights of the two wave trains (m)."""
    periods: tuple[PositiveFloat, PositiveFloat]
    """Their periods (s)."""

    @property
    def nominal_height(self) -> float:
        return sum(self.heights)

    def planted(self, time: float, depth: float) -> dict[str, float]:
        return {"peak_period": self.periods[int(np.argmax(self.heights))]}

    def lines(self, span: Span, rng: np.random.Generator) -> Lines:
        return Lines(1 / np.array(self.periods), np.array(self.heights) / 2 + 0j)


class Jonswap(RandomSea):
    """A random sea with a JONSWAP spectrum, or its TMA form for finite depth."""

    kind: Literal["jonswap", "tma"] = "jonswap"
    hm0: float = Field(gt=0)
    """Significant height 4σ (m), bound waves included."""
    tp: float = Field(gt=0)
    """Peak period (s)."""
    gamma: float = Field(3.3, ge=1, le=20)
    """Peak enhancement."""

    @property
    def top_frequency(self) -> float:
        return _TAIL / self.tp

    @property
    def nominal_height(self) -> float:
        return self.hm0

    def variance(self, frequency: Array, depth: float) -> Array:
        if self.kind == "tma":
            return (self.hm0 / 4) ** 2 * spectra.tma(frequency, 1 / self.tp, self.gamma, depth)
        return (self.hm0 / 4) ** 2 * spectra.jonswap(frequency, 1 / self.tp, self.gamma)


class TwoPeak(RandomSea):
    """A random sea with two spectral peaks, such as swell and wind sea."""

    kind: Literal["two_peak"] = "two_peak"
    hm0: float = Field(gt=0)
    """Significant height 4σ (m), bound waves included."""
    tp: float = Field(gt=0)
    """Peak period of the swell (s)."""
    gamma: float = Field(3.3, ge=1, le=20)
    """Peak enhancement of both parts."""
    sea_tp: float = Field(gt=0)
    """Peak period of the wind sea (s)."""
    sea_share: float = assumed(0.3, ge=0, le=1)
    """The wind sea's share of the variance."""
    sea_direction_deg: float | None = Field(None, ge=-85, le=85)
    """The wind sea's direction, if it is not `direction_deg`, which is then the swell's (°)."""
    sea_spread_deg: float | None = Field(None, ge=0, le=45)
    """The wind sea's spread, if it is not `spread_deg` (°)."""

    @property
    def top_frequency(self) -> float:
        return _TAIL / min(self.tp, self.sea_tp)

    @property
    def nominal_height(self) -> float:
        return self.hm0

    def variance(self, frequency: Array, depth: float) -> Array:
        return (self.hm0 / 4) ** 2 * np.add(*self._parts(frequency))

    def headings(self, frequency: Array) -> list[Heading]:
        # Each part is scaled on an even grid, which these frequencies need not be.
        even = np.arange(1, FINE + 1) / FINE * self.top_frequency
        swell, sea = self._parts(even)
        share = np.interp(frequency, even, ratio(sea, swell + sea, 0.0))
        return [Heading(1 - share, *self._angles[0]), Heading(share, *self._angles[1])]

    def planted(self, time: float, depth: float) -> dict[str, float]:
        planted = super().planted(time, depth)
        # The longer waves are called swell, whichever key gives them.
        systems = sorted(zip((self.tp, self.sea_tp), self._angles, strict=True), reverse=True)
        for name, (period, (direction, spread)) in zip(("swell", "sea"), systems, strict=True):
            values = {"period": period, "direction": direction, "spread": spread}
            planted |= {f"{name}_{k}": v for k, v in values.items() if 0 < self.sea_share < 1}
        return planted

    @property
    def _angles(self) -> list[tuple[float, float]]:
        direction = self.direction_deg if self.sea_direction_deg is None else self.sea_direction_deg
        spread = self.spread_deg if self.sea_spread_deg is None else self.sea_spread_deg
        return [(self.direction_deg, self.spread_deg), (direction, spread)]

    def _parts(self, frequency: Array) -> tuple[Array, Array]:
        swell, sea = (
            spectra.jonswap(frequency, 1 / tp, self.gamma) for tp in (self.tp, self.sea_tp)
        )
        return (1 - self.sea_share) * swell, self.sea_share * sea


class Spectrum(RandomSea):
    """A random sea with a spectrum that you give as numbers."""

    kind: Literal["spectrum"] = "spectrum"
    frequency: tuple[NonNegativeFloat, ...] = Field(min_length=2)
    """Rising frequencies (Hz), at any spacing."""
    density: tuple[NonNegativeFloat, ...]
    """Variance density at each (m²/Hz). It is linear between them and zero outside."""

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if len(self.frequency) != len(self.density):
            raise ValueError(
                f"frequency has {len(self.frequency)} values but density has {len(self.density)}"
            )
        if np.any(np.diff(self.frequency) <= 0):
            raise ValueError("frequency must rise")
        if not any(self.density):
            raise ValueError("density is zero everywhere")
        return self

    @property
    def top_frequency(self) -> float:
        return self.frequency[-1]

    @property
    def nominal_height(self) -> float:
        return 4 * float(np.sqrt(np.trapezoid(self.density, self.frequency)))

    def variance(self, frequency: Array, depth: float) -> Array:
        return spectra.rebin(np.array(self.frequency), np.array(self.density), frequency)
