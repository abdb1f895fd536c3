"""The turbulence that the wave boundary layer makes, by height and through the wave's cycle.

Velocities scale with the peak friction velocity u*, and heights with ℓ = κu*/ω. The turbulence
follows the flow above the layer, later and more weakly with height. The constants were fitted to
test 13 of Jensen, Sumer & Fredsøe (1989), on a rough bed. Those for the viscous layer of a smooth
bed, and for the component across the waves, are the usual ones of a steady flow along a wall.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..theory.base import Array, real
from ..theory.boundary_layer import layer_profiles

_VISCOSITY = 1e-6  # m²/s
_STEPS = 64  # in a mean period, at which the flow above the layer is found


@dataclass(frozen=True)
class Stirring:
    """A wave boundary layer as a source of turbulence. Heights `z` are in m above the bed."""

    friction_velocity: float  # u*, from the peak of the waves' stress (m/s)
    scale: float  # ℓ (m)
    z0: float  # m
    frequency: float  # Hz
    direction: float  # of the waves, anticlockwise from shoreward (rad)
    # From times to the waves' velocity along that direction above the layer, over its amplitude.
    stream: Callable[[Array], Array]

    def variances(self, z: Array) -> Array:
        """Of u′ along the waves, v′ across them and w′ (m²/s²), as means over time (3, point)."""
        zeta = np.maximum(z, 0) / self.scale
        level = 0.56 * self.friction_velocity**2 * np.exp(-((zeta / 2.7) ** 2))
        level *= self._above_roughness(z, 15)
        near_bed, vertical = np.exp(-zeta / 0.8), self._above_viscous_layer(z, 20)
        along = (1 + 4.0 * near_bed) * self._above_viscous_layer(z, 4) ** 2
        return level * np.array([along, (1 + near_bed) * vertical, vertical**2])

    def peak_stress(self, z: Array) -> Array:
        """−⟨u′w′⟩ (m²/s²) when `cycle` is 1. It goes as cycle·|cycle|, like a quadratic drag."""
        free = 1.2 * self.friction_velocity**2 * np.exp(-np.maximum(z, 0) / (1.05 * self.scale))
        return free * self._above_roughness(z, 45) * self._above_viscous_layer(z, 20)

    def cycle(self, z: Array, times: Array) -> Array:
        """The `stream` as each height feels it (point, time). It leads at the bed, then lags."""
        zeta0 = real(self.z0 / self.scale)
        lead = np.angle(layer_profiles(zeta0, zeta0, 0)[2]) + 1.93 * np.expm1(
            -z / self.scale / 0.65
        )
        steps = _STEPS * (self.frequency * times + lead[:, None] / (2 * np.pi))
        grid = np.arange(np.floor(steps.min()), steps.max() + 1)
        stream = self.stream(grid / (_STEPS * self.frequency))
        return np.interp(steps, grid, stream).astype(np.float32)

    def pulse(self, z: Array, cycle: Array) -> Array:
        """The variances over their means (point, time). A part outlasts the flow's reversal."""
        passing = 0.72 / (1 + z / (4 * self.scale))
        return 1 + passing[:, None].astype(np.float32) * (2 * cycle**2 - 1)

    def _above_roughness(self, z: Array, lengths: float) -> Array:
        """Rises from 0 to 1 over that many roughness lengths, which must stay within the layer."""
        return -np.expm1(-np.maximum(z, 0) / (lengths * min(self.z0, self.scale / 150)))

    def _above_viscous_layer(self, z: Array, lengths: float) -> Array:
        """Rises from 0 to 1 over that many viscous lengths ν/u*."""
        return -np.expm1(-np.maximum(z, 0) * self.friction_velocity / (lengths * _VISCOSITY))
