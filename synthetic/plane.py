"""The flow within a wavelength or so of x = 0, over a plane bed that may slope."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..records.errors import InputError
from ..theory.base import GRAVITY, Array, real
from ..theory.boundary_layer import (
    WaveLayer,
    apparent_roughness,
    combined_friction_velocities,
    layer_scale,
    streaming_profile,
    wave_profile,
)
from ..theory.dispersion import group_speed, phase_speed, wavenumber
from ..theory.orbital import SLOPE_PARAMETER_LIMIT, potential_shape, velocity_shape
from .conditions import Stretch
from .eddies import eddies_in_columns
from .flow import Flow, Motion, Timeline, make_room, points
from .plane_waves import Waves, free_waves, with_bound_waves
from .seas import Span, Tunnel
from .stirring import Stirring
from .turbulence import POINT, Averaging, Column, Eddies

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_LEVELS = 50  # at which the current is averaged over the depth
_COLUMN_WIDTH = 0.25  # of the depth; the waves move all the eddies in a column alike


class PlaneFlow(Flow):
    """Linear or second-order waves, a current and turbulence over a plane bed. See `Flow`."""

    def __init__(self, timeline: Timeline, density: float, seed: int) -> None:
        self.timeline, self.density, self.seed = timeline, density, seed
        self._states: dict[int, SeaState] = {}

    def still_depth(self, times: Array, x: ArrayLike = 0) -> Array:
        (x,) = points(x)
        depth = np.zeros((len(x), len(times)))
        for index, within, share in self.timeline.shares(times):
            bed = self.timeline.stretches[index].conditions
            depth[:, within] += share * (bed.depth - bed.slope * x[:, None])
        return depth

    def elevation(self, times: Array, x: ArrayLike = 0, y: ArrayLike = 0) -> Array:
        x, y = points(x, y)
        tide = np.tile(self.timeline.tide.level(times), (len(x), 1))
        return self._add_waves(tide, lambda s: s.elevation, times, x, y)

    def reflected(self, times: Array, x: ArrayLike = 0, y: ArrayLike = 0) -> Array:
        x, y = points(x, y)
        return self._add_waves(np.zeros((len(x), len(times))), lambda s: s.reflected, times, x, y)

    def pressure(self, times: Array, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Array:
        x, y, z = points(x, y, z)
        cover = self.still_depth(times, x) + self.timeline.tide.level(times) - z[:, None]
        total = self._add_waves(GRAVITY * cover, lambda s: s.pressure, times, x, y, z)
        return self.density * np.maximum(total, 0)

    def motion(
        self, times: Array, x: ArrayLike, y: ArrayLike, z: ArrayLike, averaging: Averaging = POINT
    ) -> Motion:
        x, y, z = points(x, y, z)
        motion = Motion.still(len(x), len(times))
        for index, within, share in self.timeline.shares(times):
            state, t = self._state(index), times[within]
            weight = self.timeline.weight(index, share).astype(np.float32)
            motion.wave[..., within] += weight * state.velocity(t, x, y, z)
            motion.add_eddies(state.turbulence(t, x, y, z, averaging), within, share)
            if state.conditions.current.friction_velocity or state.conditions.bed.streaming:
                motion.current[..., within] += share * state.current(z)[..., None]
        return motion

    def turbulence_strength(self, time: float, z: ArrayLike, x: float | None = None) -> Array:
        state = self._state(self.timeline.index(time))
        column = state.column(self.place if x is None else x, 0.0)
        return state.conditions.turbulence.strength(column, *points(z))

    def planted(self, time: float) -> dict[str, float]:
        return self._state(self.timeline.index(time)).planted()

    def _add_waves(
        self,
        total: Array,
        field: Callable[["SeaState"], Callable[..., Array]],
        times: Array,
        *place: Array,
    ) -> Array:
        """Add each sea state's `field` to `total`."""
        for index, within, share in self.timeline.shares(times):
            waves = field(self._state(index))(times[within], *place)
            total[:, within] += self.timeline.weight(index, share) * waves
        return total

    def _state(self, index: int) -> "SeaState":
        if index not in self._states:
            make_room(self._states, 4)
            stretch = self.timeline.stretches[index]
            kind = TunnelState if isinstance(stretch.conditions.sea, Tunnel) else SeaState
            self._states[index] = kind(stretch, self.timeline.level(stretch), self.seed, index)
        return self._states[index]


class _Local(NamedTuple):
    """The waves carried from x = 0 to some points, as (point, line)."""

    depth: Array
    wavenumber: Array
    cosine: Array
    sine: Array
    factor: Array  # shoaling, refraction and travel


class SeaState:
    """One steady sea over the plane bed, with its boundary layer and current."""

    def __init__(self, stretch: Stretch, tide_level: float, seed: int, index: int) -> None:
        self.conditions = conditions = stretch.conditions
        self.seed, self.index = seed, index
        self.span = Span(stretch.start, stretch.duration, conditions.depth + tide_level)
        self._set_waves(stretch)

    def _set_waves(self, stretch: Stretch) -> None:
        conditions, seed, index = self.conditions, self.seed, self.index
        sea, depth, flow = conditions.sea, self.span.depth, np.zeros(2)
        free = free_waves(sea, self.span, stretch.scale, seed, index)
        if conditions.current.friction_velocity:
            self._set_layer(*free.bed_orbit(depth))  # which slows the current
            heights = depth * (np.arange(_LEVELS) + 0.5) / _LEVELS
            flow = conditions.current.velocity(heights, conditions.bed.z0, self.layer)[:2].mean(-1)
            still, free = free, free.in_current(flow, depth)
            if free.variance(free.elevation[None]) < still.variance(still.elevation[None]) / 2:
                raise InputError(
                    f"the current of {np.hypot(*flow):.2g} m/s blocks most of the waves. Lower "
                    "current.friction_velocity, or make the waves longer"
                )
        self.waves = with_bound_waves(free, sea, flow, depth)
        self._set_layer(*self.waves.bed_orbit(depth))
        incident = self.waves
        if structure := conditions.structure:
            passed = incident.scaled(structure.transmission, structure.transmission**2)
            self.waves = replace(passed, side=1)
        if conditions.reflector:
            self.waves = self.waves.with_reflection(*conditions.reflector, flow, depth)
        if structure:
            before = incident.with_reflection(structure.reflection, structure.front, flow, depth)
            self.waves = replace(before, side=-1).joined(self.waves)

    def _set_layer(self, orbital_velocity: float, frequency: float) -> None:
        """Find the friction velocities under this orbit at the bed (m/s and Hz)."""
        conditions = self.conditions
        self.orbital_velocity, self.frequency = orbital_velocity, frequency
        bed, current = conditions.bed, conditions.current
        self.friction_velocity = self.wave_friction_velocity = 0.0  # u*cw, and the waves' part
        # Slower than this the waves do not reach the bed, and there is no turbulent layer.
        if bed.z0 and self.orbital_velocity > 1e-4:
            self.friction_velocity, self.wave_friction_velocity = combined_friction_velocities(
                self.orbital_velocity,
                self.frequency,
                bed.z0,
                current.friction_velocity,
                np.radians(current.direction_deg - conditions.sea.direction_deg),
                bed.relaxation,
            )

    def elevation(self, times: Array, x: Array, y: Array) -> Array:
        return self.waves.series(self.waves.elevation * self._waves_at(x, y).factor, times)

    def reflected(self, times: Array, x: Array, y: Array) -> Array:
        seaward = self.waves.elevation * (np.cos(self.waves.direction) < 0)
        return self.waves.series(seaward * self._waves_at(x, y).factor, times)

    def pressure(self, times: Array, x: Array, y: Array, z: Array) -> Array:
        """Wave pressure over density (m²/s²)."""
        waves, here = self.waves, self._waves_at(x, y)
        shape = potential_shape(
            here.wavenumber,
            np.maximum(z, 0)[:, None],
            here.depth,
            self.conditions.slope * here.cosine * self._shoaling(here),
        )
        head = 2 * np.pi * waves.intrinsic_frequency * waves.potential * shape - waves.kinetic
        return waves.series(head * here.factor, times)

    def velocity(self, times: Array, x: Array, y: Array, z: Array) -> Array:
        """Orbital (u, v, w), as (3, point, time)."""
        return self.waves.series(self._orbits(x, y, z).astype(np.complex64), times)

    def _orbits(self, x: Array, y: Array, z: Array, layered: bool = True) -> Array:
        """The lines of (u, v, w), as (3, point, line)."""
        waves, here, bed = self.waves, self._waves_at(x, y), self.conditions.bed
        layered = layered and self.friction_velocity > 0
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
        return np.stack([along * here.cosine, along * here.sine, w]) * surface

    @property
    def layer(self) -> WaveLayer:
        friction = real(self.friction_velocity)
        return WaveLayer(friction, 2 * layer_scale(self.frequency, friction))

    def current(self, z: Array) -> Array:
        """Mean (u, v, w), as (3, point). It runs parallel to the bed."""
        u, v, _ = self.conditions.current.velocity(z, self.conditions.bed.z0, self.layer)
        if self.conditions.bed.streaming and self.friction_velocity:
            speed, angle = self._streaming(z), np.radians(self.conditions.sea.direction_deg)
            u, v = u + speed * np.cos(angle), v + speed * np.sin(angle)
        return np.array([u, v, self.conditions.slope * u])

    def _streaming(self, z: Array) -> Array:
        bed, scale = self.conditions.bed, float(self.layer.thickness) / 2
        aligned = np.exp(-(np.radians(self.conditions.sea.spread_deg) ** 2) / 2)
        size = aligned * self.orbital_velocity**2 / phase_speed(self.frequency, self.span.depth)
        return size * streaming_profile(z / scale, bed.z0 / scale, bed.relaxation)

    def turbulence(
        self, times: Array, x: Array, y: Array, z: Array, averaging: Averaging
    ) -> Eddies:
        width = _COLUMN_WIDTH * self.span.depth
        # Columns lie between x = 0 and their points, so none is on dry land.
        places = width * np.trunc(np.array([x, y]) / width)
        turbulence, key = self.conditions.turbulence, (self.seed, self.index)
        return eddies_in_columns(turbulence, self.column, places, key, times, (x, y, z), averaging)

    def column(self, x: float, y: float) -> Column:
        current = self.conditions.current
        speed = np.linalg.norm(self.current(np.array([self.span.depth / 10])))
        return Column(
            self.span.depth - self.conditions.slope * x,
            partial(self._drift, x, y),
            current.friction_velocity,
            np.radians(current.direction_deg),
            self._stirring(x, y),
            wavy=bool(self.orbital_velocity > speed),
        )

    def _drift(self, x: float, y: float, times: Array, z: Array) -> tuple[Array, Array]:
        lines = self._orbits(np.full(len(z), x), np.full(len(z), y), z)
        both = np.array([lines / (2j * np.pi * self.waves.frequency), lines])
        (travelled, speed), mean = self.waves.series(both, times), self.current(z)[..., None]
        travelled, speed = travelled + mean * (times - self.span.start), speed + mean
        for each in (travelled, speed):  # heights count from the bed, which rises
            each[2] -= self.conditions.slope * each[0]
        return travelled, speed

    def _stirring(self, x: float, y: float) -> Stirring | None:
        if not self.wave_friction_velocity:
            return None
        u, v, _ = self._orbits(np.array([x]), np.array([y]), np.zeros(1), layered=False)[:, 0]
        direction = float(np.arctan2(2 * np.vdot(u, v).real, np.vdot(u - v, u + v).real) / 2)
        along = np.cos(direction) * u + np.sin(direction) * v  # the major axis
        amplitude = np.sqrt(2 * self.waves.variance(along[None])) or np.inf
        return Stirring(
            self.wave_friction_velocity,
            float(self.layer.thickness) / 2,
            self.conditions.bed.z0,
            self.frequency,
            direction,
            partial(self.waves.series, along / amplitude),
        )

    def planted(self) -> dict[str, float]:
        waves, bed, current = self.waves, self.conditions.bed, self.conditions.current
        apparent = 0.0
        if bed.z0:
            apparent = float(apparent_roughness(current.friction_velocity, bed.z0, self.layer))
        once = waves.origin + np.linspace(0, waves.period or 1e3 / waves.frequency.min(), 2**15)
        planted = {
            "depth": self.span.depth,
            "slope_deg": float(np.degrees(np.arctan(self.conditions.slope))),
            "z0": bed.z0,
            "bed_offset": bed.offset,
            "friction_velocity": self.friction_velocity,
            "layer_thickness": float(self.layer.thickness),
            "current_friction_velocity": current.friction_velocity,
            "current_direction": current.direction_deg,
            "apparent_roughness": apparent,
            "orbital_velocity": self.orbital_velocity,
            "mean_frequency": self.frequency,
            "hm0": float(4 * waves.series(waves.elevation * (waves.side < 1), once).std()),
        }
        reflector, structure = self.conditions.reflector, self.conditions.structure
        if structure:
            planted |= {"reflection": structure.reflection, "transmission": structure.transmission}
            planted["beach_reflection"] = reflector[0] if reflector else 0.0
        elif reflector:
            planted["reflection"] = reflector[0]
        return planted

    def _shoaling(self, here: _Local) -> Array:
        """Holds the slope terms of the longest waves at their size where the theory ends."""
        reach = SLOPE_PARAMETER_LIMIT * here.wavenumber * here.depth
        return reach / np.maximum(abs(self.conditions.slope), reach)

    def _waves_at(self, x: Array, y: Array) -> _Local:
        """Linear shoaling and refraction. A bound wave is carried as its parents' mean is."""
        waves, start = self.waves, self.span.depth
        parent = waves.frequency / waves.order
        stretch = waves.wavenumber / wavenumber(parent, start)
        alongshore = waves.wavenumber * np.sin(waves.direction)
        way = np.sign(np.cos(waves.direction))
        places, point = np.unique(x, return_inverse=True)
        depth = start - self.conditions.slope * places[:, None]
        if depth.min() <= 0:
            raise InputError(f"x = {places[depth.argmin()]:g} m is above the waterline")

        def cross_shore(h: Array) -> tuple[Array, Array]:
            k = stretch * wavenumber(parent, h)
            return k, way * np.sqrt(np.maximum(k**2 - alongshore**2, 1e-4 * k**2))

        k, k_x = cross_shore(depth)
        on_the_way = start + (depth - start) * (1 + _NODES[:, None, None]) / 2
        phase = places[:, None] * np.tensordot(_WEIGHTS / 2, cross_shore(on_the_way)[1], 1)
        flux = group_speed(parent, start) * np.cos(waves.direction)
        gain = np.sqrt(flux / (group_speed(parent, depth) * k_x / k))
        factor = (gain * np.exp(-1j * phase))[point] * np.exp(-1j * alongshore * y[:, None])
        if self.conditions.structure:
            factor *= waves.side == np.where(x[:, None] > self.conditions.structure.front, 1, -1)
        return _Local(depth[point], k[point], (k_x / k)[point], (alongshore / k)[point], factor)


class TunnelState(SeaState):
    """The flow in an oscillating tunnel. It is the same at every x, and has no surface waves."""

    def _set_waves(self, stretch: Stretch) -> None:
        assert isinstance(self.conditions.sea, Tunnel)
        lines = self.conditions.sea.stream()
        self._stream = stretch.scale * lines.amplitude
        order, none = np.arange(len(self._stream)) + 1, np.zeros(len(self._stream))
        self.waves = Waves(lines.frequency, order, none, none, none, none, none, None, 0.0)
        power = np.abs(self._stream) ** 2
        self._set_layer(float(np.sqrt(power.sum())), float(lines.frequency @ power / power.sum()))

    def elevation(self, times: Array, x: Array, y: Array) -> Array:
        return np.zeros((len(x), len(times)))

    reflected = elevation

    def pressure(self, times: Array, x: Array, y: Array, z: Array) -> Array:
        """Its gradient drives the flow. It is taken to be steady at x = 0."""
        acceleration = 2j * np.pi * self.waves.frequency * self._stream
        return self.waves.series(-np.outer(x, acceleration), times)

    def _orbits(self, x: Array, y: Array, z: Array, layered: bool = True) -> Array:
        u, bed = np.outer(z >= 0, self._stream), self.conditions.bed
        if layered and self.friction_velocity:
            layer = bed.z0, self.friction_velocity, bed.relaxation
            u = u * wave_profile(z[:, None], self.waves.frequency, *layer)
        return np.stack([u, 0 * u, 0 * u])
