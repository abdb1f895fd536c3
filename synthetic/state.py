"""One steady sea state over a plane bed: the flow of its waves near x = 0."""

from typing import NamedTuple

import numpy as np

from ..records.errors import InputError
from ..theory.base import Array, real
from ..theory.boundary_layer import layer_scale, wave_friction_velocity
from ..theory.dispersion import group_speed, wavenumber
from ..theory.orbital import SLOPE_PARAMETER_LIMIT, potential_shape, velocity_shape
from ..theory.wave_current import WaveLayer, apparent_roughness
from .conditions import Stretch
from .seas import Span
from .waves import make_waves

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)


class _Local(NamedTuple):
    """The waves carried from x = 0 to some points, as (point, line)."""

    depth: Array
    wavenumber: Array
    cosine: Array
    sine: Array
    factor: Array  # shoaling, refraction and travel


class SeaState:
    def __init__(self, stretch: Stretch, tide_level: float, seed: int, index: int) -> None:
        self.conditions = conditions = stretch.conditions
        self.seed, self.index = seed, index
        self.span = Span(stretch.start, stretch.duration, conditions.depth + tide_level)
        self.waves = make_waves(conditions.sea, self.span, stretch.scale, seed, index)
        self.orbital_velocity, self.frequency = self.waves.bed_orbit(self.span.depth)
        bed = conditions.bed
        self.friction_velocity = 0.0
        # Slower than this the waves do not reach the bed, and there is no turbulent layer.
        if bed.z0 and self.orbital_velocity > 1e-4:
            self.friction_velocity = float(
                wave_friction_velocity(
                    self.orbital_velocity, self.frequency, bed.z0, bed.relaxation
                )
            )

    def elevation(self, times: Array, x: Array, y: Array) -> Array:
        return self.waves.series(self.waves.elevation * self._carried(x, y).factor, times)

    def pressure(self, times: Array, x: Array, y: Array, z: Array) -> Array:
        """Wave pressure over density (m²/s²)."""
        waves, here = self.waves, self._carried(x, y)
        shape = potential_shape(
            here.wavenumber,
            np.maximum(z, 0)[:, None],
            here.depth,
            self.conditions.slope * here.cosine * self._shoaling(here),
        )
        head = 2 * np.pi * waves.frequency * waves.potential * shape - waves.kinetic
        return waves.series(head * here.factor, times)

    def velocity(self, times: Array, x: Array, y: Array, z: Array) -> Array:
        """Orbital (u, v, w), as (3, point, time)."""
        waves, here, bed = self.waves, self._carried(x, y), self.conditions.bed
        layered = self.friction_velocity > 0
        along, w = velocity_shape(
            waves.frequency,
            here.wavenumber,
            np.maximum(z, 0)[:, None],
            here.depth,
            self.conditions.slope * here.cosine,
            bed.z0 if layered else None,
            self.friction_velocity if layered else None,
            bed.relaxation,
            self._shoaling(here),
        )
        surface = here.wavenumber * waves.potential * here.factor * (z >= 0)[:, None]
        parts = np.stack([along * here.cosine, along * here.sine, w]) * surface
        return waves.series(parts.astype(np.complex64), times)

    @property
    def layer(self) -> WaveLayer:
        friction = real(self.friction_velocity)
        return WaveLayer(friction, 2 * layer_scale(self.frequency, friction))

    def current(self, z: Array) -> Array:
        """Mean (u, v, w), as (3, point)."""
        return self.conditions.current.velocity(z, self.conditions.bed.z0, self.layer)

    def turbulence_strength(self, z: Array) -> Array:
        conditions, scale = self.conditions, float(self.layer.thickness) / 2
        return conditions.turbulence.strength(z, self.friction_velocity, scale, conditions.current)

    def turbulence(self, times: Array, x: Array, y: Array, z: Array) -> Array | float:
        strength = self.turbulence_strength(z).astype(np.float32)
        if not strength.any():
            return 0.0
        field = self.conditions.turbulence.unit_field(
            self.span, self.seed, self.index, times, x, y, z
        )
        return strength[..., None] * field

    def planted(self) -> dict[str, float]:
        waves, bed, current = self.waves, self.conditions.bed, self.conditions.current
        apparent = bed.z0 and apparent_roughness(current.friction_velocity, bed.z0, self.layer)
        once = waves.origin + np.linspace(0, waves.period or 1e3 / waves.frequency.min(), 2**15)
        return {
            "depth": self.span.depth,
            "slope_deg": float(np.degrees(np.arctan(self.conditions.slope))),
            "z0": bed.z0,
            "bed_offset": bed.offset,
            "friction_velocity": self.friction_velocity,
            "layer_thickness": float(self.layer.thickness),
            "current_friction_velocity": current.friction_velocity,
            "current_direction": current.direction_deg,
            "apparent_roughness": float(apparent),
            "orbital_velocity": self.orbital_velocity,
            "mean_frequency": self.frequency,
            "hm0": float(4 * waves.series(waves.elevation, once).std()),
        }

    def _shoaling(self, here: _Local) -> Array:
        """Holds the slope terms of the longest waves at their size where the theory ends."""
        reach = SLOPE_PARAMETER_LIMIT * here.wavenumber * here.depth
        return reach / np.maximum(abs(self.conditions.slope), reach)

    def _carried(self, x: Array, y: Array) -> _Local:
        """Linear shoaling and refraction. A bound wave is carried as its parents' mean is."""
        waves, start = self.waves, self.span.depth
        parent = waves.frequency / waves.order
        stretch = waves.wavenumber / wavenumber(parent, start)
        alongshore = waves.wavenumber * np.sin(waves.direction)
        places, point = np.unique(x, return_inverse=True)
        depth = start - self.conditions.slope * places[:, None]
        if depth.min() <= 0:
            raise InputError(f"x = {places[depth.argmin()]:g} m is above the waterline")

        def cross_shore(h: Array) -> tuple[Array, Array]:
            k = stretch * wavenumber(parent, h)
            return k, np.sqrt(np.maximum(k**2 - alongshore**2, 1e-4 * k**2))

        k, k_x = cross_shore(depth)
        on_the_way = start + (depth - start) * (1 + _NODES[:, None, None]) / 2
        phase = places[:, None] * np.tensordot(_WEIGHTS / 2, cross_shore(on_the_way)[1], 1)
        flux = group_speed(parent, start) * np.cos(waves.direction)
        gain = np.sqrt(flux / (group_speed(parent, depth) * k_x / k))
        factor = (gain * np.exp(-1j * phase))[point] * np.exp(-1j * alongshore * y[:, None])
        return _Local(depth[point], k[point], (k_x / k)[point], (alongshore / k)[point], factor)
