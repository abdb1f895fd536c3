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
        return float(self._trains(seed, time, x)[1].real.sum())

    def matrix(self, seed: int, time: float, x: Array, clearance: Array) -> Array:
        """(point, 3, 3), from the flow over a flat bed to that at `clearance` above the sand.

        As in potential flow, it is faster over a crest and follows the flanks. It never separates.
        """
        k, trains = self._trains(seed, time, x[:, None])
        steepness = np.sum(k * trains * np.exp(-k * np.maximum(clearance, 0)[:, None]), axis=1)
        matrix = np.tile(np.eye(3), (len(x), 1, 1))
        matrix[:, 0, 0], matrix[:, 2, 0] = np.maximum(1 + steepness.real, 0), -steepness.imag
        return matrix

    def _trains(self, seed: int, time: float, x: Array | float) -> tuple[Array, Array]:
        """Wavenumbers and complex heights, on the last axis."""
        rng = stream(seed, "ripples")
        k = 2 * np.pi / self.wavelength * np.exp(self.irregularity * rng.normal(size=_TRAINS))
        phase = k * (x - self.speed * time) + rng.uniform(0, 2 * np.pi, _TRAINS)
        return k, self.height / 2 * np.exp(1j * phase) / np.sqrt(_TRAINS)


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
