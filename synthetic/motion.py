"""The velocity at some points, taken apart into waves, current and turbulence."""

from typing import NamedTuple, Self

import numpy as np

from ..theory.base import Array
from .turbulence import Eddies


class Motion(NamedTuple):
    """Velocities are (u, v, w) in m/s, as (3, point, time) in float32, and zero in the bed."""

    wave: Array
    current: Array
    turbulent: Array
    averaged: Array  # the turbulent part, as the instrument that asked averages it
    dissipation: Array  # ε (m²/s³), as (point, time)
    stress: Array  # the ensemble's ⟨u′w′⟩ and ⟨v′w′⟩ over these times (m²/s²), as (2, point)

    @classmethod
    def still(cls, points: int, times: int) -> Self:
        wave, current, turbulent, averaged = (
            np.zeros((3, points, times), np.float32) for _ in range(4)
        )
        dissipation = np.zeros((points, times), np.float32)
        return cls(wave, current, turbulent, averaged, dissipation, np.zeros((2, points)))

    @property
    def total(self) -> Array:
        return self.wave + self.current + self.turbulent

    def add_eddies(self, eddies: Eddies, within: Array | slice, share: Array) -> None:
        """Add one sea state's turbulence at all the points. It has a `share` at times `within`."""
        weight = np.sqrt(share, dtype=np.float32)  # independent fields add in variance
        self.turbulent[..., within] += weight * eddies.velocity
        self.averaged[..., within] += weight * eddies.averaged
        self.dissipation[:, within] += weight**2 * eddies.dissipation
        self.stress[...] += eddies.stress * share.sum() / self.wave.shape[-1]

    def at(self, points: Array | slice) -> "Motion":
        """At some of its points."""
        wave, current, turbulent, averaged = (part[:, points] for part in self[:4])
        return Motion(
            wave, current, turbulent, averaged, self.dissipation[points], self.stress[:, points]
        )
