"""Sand ripples, which migrate under a sensor that stands close to the bed."""

from typing import NamedTuple

import numpy as np
from pydantic import Field

from ..records.settings import Settings, assumed
from ..theory.base import Array
from .streams import stream

_TRAINS = 24


class Ripples(Settings):
    """Irregular ripples with crests along the shore."""

    height: float = Field(0.0, ge=0, le=0.5)
    """Root-mean-square height, trough to crest (m). Zero is a flat bed."""
    wavelength: float = Field(0.1, gt=0)
    """Mean distance between crests (m)."""
    irregularity: float = assumed(0.25, ge=0.05, le=0.5)
    """Standard deviation of the logarithm of the wavelength."""
    speed: float = assumed(5e-5)
    """Rate of migration toward the shore (m/s)."""

    def relief(self, seed: int, time: float, x: float) -> float:
        """Height of the sand above its mean level (m)."""
        rng = stream(seed, "ripples")
        k = 2 * np.pi / self.wavelength * np.exp(self.irregularity * rng.normal(size=_TRAINS))
        phase = k * (x - self.speed * time) + rng.uniform(0, 2 * np.pi, _TRAINS)
        return float(self.height / 2 * np.cos(phase).sum() / np.sqrt(_TRAINS))


class LocalBed(NamedTuple):
    """The sand under one point at one time. Heights count from the nominal bed."""

    offset: float  # of the mean bed
    relief: float  # of the sand here, above the mean bed
    wavelength: float

    def clearance(self, height: Array) -> Array:
        """Height above the sand, negative inside it."""
        return height - self.offset - self.relief

    def flat_height(self, height: Array) -> Array:
        """The height over a flat bed at which the flow is the same.

        Streamlines follow the sand, and straighten with height as in potential flow.
        """
        decay = np.exp(-2 * np.pi * np.maximum(self.clearance(height), 0) / self.wavelength)
        return height - self.offset - self.relief * decay
