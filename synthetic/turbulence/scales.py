"""How strong and how large the eddies are at each height."""

from typing import NamedTuple

import numpy as np
from pydantic import Field, NonNegativeFloat

from ...records.settings import Settings, assumed
from ...theory.base import KARMAN, Array, ratio
from .column import Column
from .modes import shear_for, variances, wall_stress

_SUBLAYER = 0.001  # m; eddies die away within about this distance of the bed
_LINGERING = 0.3  # the share of the wave layer's energy that outlasts the reversal of the flow
_BREAKER_DECAY = 3.0  # e-folds by which the dissipation under breakers falls from top to bed
_BREAKER_SCALE = 0.2  # their outer scale, as a fraction of the depth
_SLOWEST = 0.05  # m/s; the flow in which the smallest eddies pass at max_frequency


class Scales(NamedTuple):
    """The turbulence at some heights. Its energy is (εL)^(2/3), about the variance of w′."""

    energy: Array  # m²/s²
    outer_scale: Array  # L (m)
    stress: Array  # −⟨u′w′⟩ along the current (m²/s²)
    wave_share: Array  # of the energy
    breaker_share: Array

    @property
    def dissipation(self) -> Array:
        """ε (m²/s³) when the energy is at its mean."""
        return self.energy**1.5 / self.outer_scale

    @property
    def shear(self) -> Array:
        """Mann's Γ."""
        return shear_for(ratio(self.stress, self.energy, 0.0))

    def pulse(self, column: Column, times: Array) -> Array:
        """The energy over its mean, as (point, time)."""
        pulse = np.ones((len(self.energy), len(times)), np.float32)
        if column.pulse and self.wave_share.max() > 1e-6:
            pulse += np.outer((1 - _LINGERING) * self.wave_share, column.pulse(times) - 1)
        if isinstance(column.breaking, tuple) and self.breaker_share.any():
            now = np.maximum(np.interp(times, *column.breaking), 0) ** (2 / 3)
            pulse += np.outer(self.breaker_share, now / _breaking(column) ** (2 / 3) - 1)
        return np.maximum(pulse, 0)


class Turbulence(Settings):
    """Eddies with an inertial range, which carry the current's stress. See docs/turbulence.md."""

    dissipation: float | None = Field(None, ge=0, le=10)
    """ε at every height (m²/s³), in place of the intensities below; 0 is no turbulence. By default
    it follows the law of the wall, with more in the wave boundary layer and under breakers."""
    outer_scale: float | None = Field(None, ge=0.001, le=100)
    """Size L of the eddies with most energy (m); by default 0.93 times their height in a current.
    It is raised where smaller eddies could not carry the current's stress."""
    layer_intensity: float = assumed(0.4, ge=0)
    """Strength of the eddies in the wave boundary layer. The default gives the law of the wall."""
    background: float = assumed(0.004, ge=0)
    """Standard deviation of w′ from other sources than the bed and breakers (m/s)."""
    anisotropy: tuple[NonNegativeFloat, NonNegativeFloat] = assumed((1.8, 1.4))
    """The energy of those two is in proportion to 1 plus the squares of these."""
    current_intensity: tuple[NonNegativeFloat, NonNegativeFloat, NonNegativeFloat] = assumed(
        (2.0, 1.5, 1.1)
    )
    """The energy of a current's eddies is in proportion to the sum of the squares of these. The
    default gives the law of the wall, and less than that carries less than the full stress."""
    corner_frequency: float = assumed(1.0, gt=0)
    """The default outer scale is divided by this. The energy stays, so ε grows in proportion."""
    max_frequency: float = Field(16.0, gt=0, le=200)
    """The smallest eddies made pass at this frequency (Hz) in a flow of 5 cm/s."""
    vertical_scale: float = assumed(0.35, ge=0.05)
    """The default outer scale grows as the cube root of this."""
    horizontal_scale: float = assumed(0.25, gt=0)
    """The default outer scale grows as the cube root of the square of this."""

    @property
    def top_wavenumber(self) -> float:
        return 2 * np.pi * self.max_frequency / _SLOWEST

    def scales(self, column: Column, z: Array) -> Scales:
        """At heights `z`. The sources add in energy and in dissipation, which gives the scale."""
        height = np.clip(z, _SUBLAYER / 10, column.depth)
        wall = KARMAN * height / wall_stress() ** 1.5  # L at which ε = u*³/κz has the stress
        full = np.full(len(z), column.current_friction_velocity**2)
        none = np.zeros(len(z))
        if self.dissipation is None:
            energies, lengths = self._sources(column, height, wall)
            energy = energies.sum(axis=0)
            dissipation = np.sum(energies**1.5 / lengths, axis=0) / self._eddy_size()
            stress = np.minimum(full, wall_stress() * energies[0])
            outer = np.where(energy > 0, ratio(energy**1.5, dissipation, 0.0), wall)
            shares = ratio(energies[2:], energy, 0.0)
        else:
            dissipation, stress = none + self.dissipation, full * (self.dissipation > 0)
            outer, shares = wall * self._eddy_size(), np.array([none, none])
        needed = ratio((stress / wall_stress()) ** 1.5, dissipation, 0.0)
        outer = np.maximum(self.outer_scale or outer, needed)
        alive = np.expm1(-np.maximum(z, 0) / _SUBLAYER) ** 2
        return Scales(alive * (dissipation * outer) ** (2 / 3), outer, alive * stress, *shares)

    def strength(self, column: Column, z: Array) -> Array:
        """Standard deviations (m/s) of u′, v′ and w′, as (3, point)."""
        scales = self.scales(column, z)
        along, across, up = scales.energy * variances(scales.shear)
        turned = np.sin(column.current_direction) ** 2 * (along - across)
        return np.sqrt([along - turned, across + turned, up])

    def _sources(self, column: Column, z: Array, wall: Array) -> tuple[Array, Array]:
        """Energy and outer scale (source, point) of current, background, wave layer, breakers."""
        usual = Turbulence()
        current = _squares(*self.current_intensity) / _squares(*usual.current_intensity)
        others = _squares(1, *self.anisotropy) / _squares(1, *usual.anisotropy)
        layer = np.zeros(len(z))
        if column.wave_friction_velocity and column.layer_scale:
            peak = column.wave_friction_velocity * self.layer_intensity / usual.layer_intensity
            layer = others * peak**2 / 2 * np.exp(-2 / 3 * z / column.layer_scale)
        rolling = np.minimum(wall, _BREAKER_SCALE * column.depth)
        profile = _BREAKER_DECAY * np.exp(_BREAKER_DECAY * z / column.depth)
        breakers = _breaking(column) * profile / np.expm1(_BREAKER_DECAY)
        # With every intensity at zero there is no turbulence, even under breakers.
        breakers *= bool(current or self.background or self.layer_intensity)
        energies = np.broadcast_arrays(
            current * column.current_friction_velocity**2 / wall_stress(),
            others * self.background**2,
            layer,
            (breakers * rolling) ** (2 / 3),
        )
        return np.array(energies), np.array([wall, wall, KARMAN * z, rolling])

    def _eddy_size(self) -> float:
        usual = Turbulence()
        wide = self.horizontal_scale / usual.horizontal_scale
        tall = self.vertical_scale / usual.vertical_scale
        return float(np.cbrt(wide**2 * tall)) * usual.corner_frequency / self.corner_frequency


def _squares(*values: float) -> float:
    return sum(value**2 for value in values)


def _breaking(column: Column) -> float:
    """The steady dissipation that would give the breakers' eddies their mean energy."""
    if isinstance(column.breaking, tuple):
        return float(np.mean(np.maximum(column.breaking[1], 0) ** (2 / 3)) ** 1.5)
    return column.breaking
