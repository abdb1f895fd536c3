"""The ADCP: beams that lean apart, each with its own cells; a pressure port; surface tracking."""

from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from ..records.errors import InputError
from ..records.frames import instrument_axes
from ..records.layout import ATTRIBUTES, beam_coordinates, make_record
from ..records.settings import assumed
from ..records.setups.adcp import AdcpSetup, beam_vectors
from ..synthetic.flow import Motion
from ..synthetic.turbulence import Averaging
from ..theory.base import Array
from . import doppler
from .base import Effect, Effects, Emulated, Emulator, Scene, Signal
from .effects import Clock, Dropouts, Gain, Noise, Quantisation, RolledMounting, Spikes
from .pressure import Drift
from .sampling import blocked_samples, clear_water, refuse_above_water, true_profile
from .sounder import Bubbles, SteepFaces

_CORRELATION = 0.9  # of a strong echo
_NOISE_CORRELATION = 0.15
_NEAR_DB = 50.0  # the echo of the water beside the head, over the receiver's noise
_FOOTPRINT = 0.02  # of the range: the half-width of the surface that the vertical beam lights


class DopplerNoise(Effect):
    """White noise along each beam. It falls as 1/cell size and as 1/√pings."""

    std: float = assumed(0.02, ge=0)
    """Of one ping in a cell of 1 m (m/s). It is about 20 m/s over the frequency in kHz."""


class Fading(Effect):
    """The echo weakens with range, until the receiver's noise takes over."""

    reach: float = assumed(30.0, gt=0)
    """The range at which the echo is as weak as that noise (m)."""

    def power(self, distance: Array) -> Array:
        """The echo of the water over the receiver's noise."""
        return 10 ** (_NEAR_DB * (1 - self.enabled * distance / self.reach) / 10)


class Ringing(Effect):
    """The head rings after a ping. With too short a `blanking`, near cells read too slow."""

    distance: float = assumed(0.05, ge=0)
    """The range at which the ringing is as strong as the water's echo (m). It falls by 20 dB in
    each further such distance."""

    neutral: ClassVar[dict[str, Any]] = {"distance": 0}

    def power(self, near_edge: Array) -> Array:
        """Over the water's echo, in cells whose weight starts at `near_edge` (m)."""
        if not self.acts:
            return np.zeros(len(near_edge))
        return 100.0 ** (1 - np.maximum(near_edge, 0) / self.distance)


class Sidelobes(Effect):
    """The echo of the moving surface enters the slanted beams' last cells, and draws them to 0."""

    level_db: float = assumed(15.0, ge=-30, le=60)
    """Its strength over the water's echo."""


class AdcpEffects(Effects):
    clock: Clock = Clock()
    mounting: RolledMounting = RolledMounting()
    cell_weighting: Effect = Effect()
    """A cell is a mean along its beam, with a triangular weight that is two cells wide."""
    fading: Fading = Fading()
    ringing: Ringing = Ringing()
    sidelobes: Sidelobes = Sidelobes()
    air: Effect = Effect()
    """Cells above the surface hold noise. Off, they hold the flow under the surface."""
    bubbles: Effect = Effect()
    """Under breakers, bubbles take the echo from some samples."""
    doppler_noise: DopplerNoise = DopplerNoise()
    gain: Gain = Gain()
    spikes: Spikes = Spikes(share=1e-4, size=1.0)
    wrapping: Effect = Effect()
    """Velocity is a phase, so each beam's folds at the ambiguity limit."""
    quantisation: Quantisation = Quantisation(step=1e-3)
    dropouts: Dropouts = Dropouts(share=2e-4)
    pressure_gain: Gain = Gain()
    pressure_drift: Drift = Drift(offset=0.0, per_day=0.0)
    pressure_noise: Noise = Noise(std=20.0)
    surface_bubbles: Bubbles = Bubbles(reach=0.15)
    steep_faces: SteepFaces = SteepFaces(angle_deg=20.0)
    surface_noise: Noise = Noise(std=0.01)


class _Water(NamedTuple):
    """What the beams meet. The first two are (beam, cell, time)."""

    along: Array  # the velocity away from the head
    clear: Array  # 1 in clear water, less among bubbles, and 0 in air
    above: Motion  # on the vertical through the head, at the cells' nominal heights


class Adcp(AdcpSetup, Emulator):
    """An acoustic Doppler current profiler (ADCP) on the bed, with a pressure port.

    It records the velocity along three to five beams in each cell, and may track the surface. In
    a simulation each beam samples the flow at its own place. It adds Doppler noise, phase wrapping,
    the surface's sidelobe echo, cells in air and bubbles.

    Examples
    --------
    >>> adcp = st.Adcp(height=0.5, beams=5, cell_size=0.5, cells=26, rate=2)
    """

    ambiguity: float | None = Field(2.5, gt=0, json_schema_extra={"assumed": True})
    """The speed along a beam at which its velocity wraps (m/s). The default is for simulations:
    a recorded file states its own, or it is found from the record's jumps."""
    effects: AdcpEffects = AdcpEffects()

    @model_validator(mode="after")
    def _check_simulation(self) -> Self:
        if self.ambiguity is None:
            raise ValueError("a simulation needs an `ambiguity`")
        return self

    @classmethod
    def keys_from_record(cls, setup: Any, raw: Any, cleaned: Any) -> dict[str, Any]:
        ranges, size = raw["range"].values, float(cleaned.attrs["cell_size"])
        keys = {"cell_size": size, "cells": len(ranges), "blanking": max(ranges[0] - size, 0)}
        keys |= {"beams": raw.sizes["beam"], "surface_tracking": "surface_range" in raw}
        if "beam_angle" in raw.variables:
            angle, azimuth = raw["beam_angle"].values, raw["beam_azimuth"].values
            keys |= {"beam_angle_deg": angle[0], "beam_azimuths_deg": azimuth[angle > 0].tolist()}
        return keys

    @property
    def layout(self) -> tuple[Array, Array]:
        """Each beam's angle from the axis, and its azimuth (°)."""
        return self.beam_layout(self.beams or len(self.beam_azimuths_deg or range(4)) + 1)

    @property
    def ranges(self) -> Array:
        """From the head to the centre of each cell, along the instrument's axis (m)."""
        return (self.blanking + self.cell_size * np.arange(1, self.cells + 1)).round(6)

    @property
    def tracks_surface(self) -> bool:
        if self.surface_tracking is None:
            return bool(self.layout[0][-1] == 0)
        return self.surface_tracking

    @property
    def limit(self) -> float:
        """The ambiguity (m/s)."""
        assert self.ambiguity
        return self.ambiguity

    @property
    def beam_noise(self) -> float:
        """In one sample of a cell with a strong echo (m/s)."""
        noise = self.effects.doppler_noise
        return noise.enabled * noise.std / self.cell_size / self.pings**0.5

    def placed(self) -> tuple[Array, Array]:
        """The head's position, and its axes in the shore's, as it is really mounted."""
        tilt, heading, lift = self.effects.mounting.errors
        angles = np.add(self.stated_angles or 0, (tilt, heading, self.effects.mounting.roll))
        return np.array([self.x, self.y, self.height + lift]), instrument_axes(*angles)

    def cell_positions(self) -> tuple[Array, Array]:
        """The cells as (xyz, beam, cell), and the beams' unit vectors as (beam, xyz)."""
        (head, axes), own = self.placed(), beam_vectors(*self.layout)
        beams = own @ axes
        return head[:, None, None] + (beams / own[:, 2:]).T[..., None] * self.ranges, beams

    def emulate(self, scene: Scene) -> Emulated:
        """One burst: from the flow, to the velocity along the beams, their echo and the record."""
        effects, flow, stamps = self.effects, scene.flow, self.stamps(scene.burst)
        times, (head, axes) = effects.clock.true_times(self, stamps), self.placed()
        if axes[2, 2] < 0.5:
            raise InputError(f"{self.name}: a simulated ADCP must look up. Check roll_deg")
        surface, still = (
            flow.elevation(times, self.x, self.y)[0],
            flow.still_depth(times, self.x)[0],
        )
        refuse_above_water(self.name, flow, still - head[2])
        depth = np.maximum(still + surface, 0)

        water = self._sample(scene, times, depth)
        signal, correlation, amplitude = self._echo(scene, water, depth - head[2])
        signal = effects.apply(signal, scene, "gain", "spikes")
        if effects.wrapping.enabled:
            signal = doppler.folded(signal, self.limit)
        signal = effects.apply(signal, scene, "quantisation", "dropouts")

        dims, shape = ("beam", "range", "time"), water.along.shape
        pressure = flow.pressure(times, *head)
        raw = {
            "beam_velocity": (dims, signal.values.reshape(shape)),
            "correlation": (dims, correlation),
            "amplitude": (dims, amplitude),
            **self._port_record(scene, times, pressure),
        }
        if self.tracks_surface:
            raw["surface_range"] = ("time", self._tracked(scene, times, depth))
        faults, meanings = signal.fault_flags(
            "wrapped", "spike", "dropout", "surface_echo", "dry", "no_echo"
        )
        truth = {
            **true_profile(water.above, "height"),
            "elevation": ("time", surface),
            "depth": ("time", depth),
            "gauge_pressure": ("time", pressure[0]),
            "faults": (("beam", "height", "time"), faults.reshape(shape), meanings),
        }
        return Emulated(
            make_record(stamps, raw, beam_coordinates(len(water.along), self.ranges)),
            make_record(times, truth, {"height": ("height", self.height + self.ranges)}),
        )

    def _sample(self, scene: Scene, times: Array, depth: Array) -> _Water:
        """Cells that no crest reaches take the flow of the last one that some crest does."""
        flow, (places, beams) = scene.flow, self.cell_positions()
        wetted = int(np.clip(np.sum(places[2].min(axis=0) < depth.max()) + 1, 1, self.cells))
        upright = np.broadcast_arrays(self.x, self.y, self.height + self.ranges[:wetted])
        x, y, z = np.hstack([places[..., :wetted].reshape(3, -1), upright])
        averaging = Averaging()
        if self.effects.cell_weighting.enabled:
            lengths = self.cell_size / np.cos(np.radians(self.layout[0]))
            paths = np.vstack([beams * lengths[:, None], np.zeros(3)]).repeat(wetted, axis=0)
            averaging = Averaging(path=paths.T, triangular=True)
        # Linear theory grows without bound above the mean surface, so it is held at that level.
        level = z if flow.has_swash else np.minimum(z, depth.mean())
        motion = flow.motion(times, x, y, level, averaging)

        count, shape = len(beams) * wetted, (len(beams), wetted, len(times))
        smooth, eddies = (
            np.einsum("bi,ibct->bct", beams.astype(np.float32), each[:, :count].reshape(3, *shape))
            for each in (motion.wave + motion.current, motion.averaged)
        )
        if averaging:
            smooth[:, 1:-1] += np.diff(smooth, 2, axis=1) / 12
        cell = np.minimum(np.arange(self.cells), wetted - 1)
        clear = self._clear(scene, times, x[:count], y[:count], z[:count], depth.min())
        return _Water(
            (smooth + eddies)[:, cell], clear.reshape(shape)[:, cell], motion.at(count + cell)
        )

    @staticmethod
    def _clear(scene: Scene, times: Array, x: Array, y: Array, z: Array, trough: float) -> Array:
        flow = scene.flow
        if flow.has_swash:
            return clear_water(flow, times, x, z)
        clear, high = np.ones((len(z), len(times)), np.float32), z > 0.8 * trough
        if high.any():
            depth = flow.still_depth(times, x[high]) + flow.elevation(times, x[high], y[high])
            clear[high] = z[high, None] < depth
        return clear

    def _echo(self, scene: Scene, water: _Water, distance: Array) -> tuple[Signal, Array, Array]:
        """The velocity that the mixed echoes give, their correlation, and their level (dB).

        `distance` is from the head up to the surface (m), at each time.
        """
        effects, shape, size = self.effects, water.along.shape, self.cell_size
        ranges = self.ranges.astype(np.float32)[:, None]
        slant = np.cos(np.radians(self.layout[0], dtype=np.float32))[:, None, None]
        # The share of a cell's weight that lies beyond the surface's first echo.
        beyond = np.clip((ranges - slant * distance.astype(np.float32)) / size + 1, 0, 1) ** 2
        sidelobe = effects.sidelobes.enabled * 10 ** (effects.sidelobes.level_db / 10) * beyond
        ringing = effects.ringing.power(self.ranges - size).astype(np.float32)[:, None]
        rising = np.gradient(distance).astype(np.float32) * np.float32(self.rate)
        echo = 1 + sidelobe + ringing
        values = (water.along + sidelobe * rising) / echo

        dry = (water.clear == 0) & effects.air.enabled
        lost = dry
        if scene.flow.has_swash:
            blocked = blocked_samples(water.clear, shape, effects.bubbles, scene)
            lost = dry | (blocked & (water.clear > 0))
        power = effects.fading.power(ranges) * echo * ~lost
        coherent = power / (1 + power)
        noise = self.beam_noise / np.maximum(coherent, 1e-3)
        values += noise * scene.rng("doppler_noise").standard_normal(shape, np.float32)
        silent = coherent < _NOISE_CORRELATION
        values[silent] = scene.rng("air").uniform(-self.limit, self.limit, silent.sum())

        faults = {"surface_echo": (sidelobe > 0) & ~dry, "dry": dry, "no_echo": silent & ~dry}
        flat = {name: mask.reshape(-1, shape[-1]) for name, mask in faults.items()}
        signal = Signal(values.reshape(-1, shape[-1]), self.rate, flat)
        correlation = np.maximum(_CORRELATION * coherent, _NOISE_CORRELATION)
        return signal, correlation, 10 * np.log10(1 + power)

    def _port_record(self, scene: Scene, times: Array, water: Array) -> dict[str, Any]:
        effects = self.effects
        signal = effects.apply(Signal(water, self.rate), scene, "pressure_gain", "pressure_noise")
        pressure = signal.values[0] + effects.pressure_drift.error(times)
        if self.quantity == "gauge":
            return {"pressure": ("time", pressure, ATTRIBUTES["gauge_pressure"])}
        return {"pressure": ("time", pressure + self.air_pressure)}

    def _tracked(self, scene: Scene, times: Array, depth: Array) -> Array:
        """The range to the surface along the instrument's axis (m)."""
        effects, flow, (head, axes) = self.effects, scene.flow, self.placed()
        axis, distance = axes[2], max(depth.mean() - head[2], self.cell_size)
        radius = _FOOTPRINT * distance
        rim = radius * np.array([[1, -1, 0, 0], [0, 0, 1, -1]])
        x, y = (head + axis * distance / axis[2])[:2, None] + rim
        patch = flow.elevation(times, x, y)
        level = flow.still_depth(times, self.x)[0] + patch.mean(axis=0)
        signal = Signal(np.maximum(level - head[2], 0)[None] / axis[2], self.rate)
        signal = effects.apply(signal, scene, "surface_bubbles")
        if effects.surface_bubbles.enabled and flow.has_swash:
            aeration = flow.aeration(times, self.x)
            signal = effects.surface_bubbles.under_breakers(signal, aeration, scene.rng("breakers"))
        if effects.steep_faces.enabled:
            normal = np.vstack([(patch[1::2] - patch[::2]) / (2 * radius), np.ones(len(times))])
            cosine = axis @ normal / np.linalg.norm(normal, axis=0)
            angle = np.degrees(np.arccos(np.minimum(cosine, 1)))
            signal = effects.steep_faces.lose(signal, angle, scene.rng("steep_faces"))
        return np.asarray(effects.apply(signal, scene, "surface_noise").values[0])

    def burst_cost(self) -> tuple[float, float]:
        values = self.burst_samples * self.cells * (len(self.layout[0]) + 1)
        return 160.0 * values, 30.0 * values
