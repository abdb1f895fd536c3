"""The Aquadopp HR: three slanted beams that look down through a row of cells at the bed."""

from typing import Any

import numpy as np

from ..records.errors import InputError
from ..records.frames import instrument_axes
from ..records.layout import make_record
from ..records.settings import assumed
from ..records.setups import aquadopp_hr
from ..synthetic.turbulence import Averaging
from ..theory.base import Array
from . import doppler
from .base import Effect, Effects, Emulated, Emulator, Scene, Signal
from .doppler import SampleVolume, recorded
from .effects import Blocking, Clock, Dropouts, Gain, Mounting, Noise, Quantisation, Spikes
from .sampling import added_noise, clear_water, noise_floor, refuse_above_water, sensed, true_motion

_PING_RATE = 120.0  # Hz; from the scatter of a real one's echo level
_FADING = 250.0  # dB/m, of the incoherent echo from beyond the bed


class Echoes(Effect):
    """How strong and how steady the echo is. Off, the water's is perfect."""

    level_db: float = assumed(45.0, ge=-20, le=80)
    """Echo of the water above the receiver's noise."""
    coherence: float = assumed(0.95, gt=0, le=1)
    """Its correlation from one pulse to the next in still water."""
    beam_spread: float = assumed(0.04, ge=0)
    """Spread of velocity in a cell that flow across the beam makes, as a fraction of its speed."""
    bed_db: float = assumed(15.0, ge=0, le=60)
    """The bed's own echo, above that of the water."""


class Sidelobe(Effect):
    """Sound that goes straight down is back from the bed before the slanted beams reach it."""

    level_db: float = assumed(-3.0, ge=-60, le=60)
    """That echo's strength above the water's."""


class AquadoppEffects(Effects):
    """What changes its record, in the order in which they act."""

    clock: Clock = Clock()
    """The error of its clock."""
    mounting: Mounting = Mounting()
    """The errors of its tilt, its heading and its height."""
    blocking: Blocking = Blocking()
    """The flow around the housings."""
    sample_volume: SampleVolume = SampleVolume(width=0.006)
    """A cell averages along its length, and across the beam."""
    sample_time: Effect = Effect()
    """A sample is the mean over its interval. What is left above the Nyquist frequency aliases."""
    scatterers: Echoes = Echoes()
    """How strong and how steady the echo is."""
    broadening: Effect = Effect()
    """Turbulence and shear spread the velocities in a cell, which lowers the correlation."""
    bed_echo: Sidelobe = Sidelobe()
    """The bed's echo, heard through the sidelobes."""
    doppler_noise: Effect = Effect()
    """The estimator's random error, which grows as correlation falls."""
    gain: Gain = Gain()
    """The error of its scale."""
    spikes: Spikes = Spikes(share=5e-4, size=0.15)
    """Along a beam."""
    wrapping: Effect = Effect()
    """Velocity is a phase, so each beam's folds at a limit that falls as the profile lengthens."""
    quantisation: Quantisation = Quantisation(step=1e-3)
    """Rounding of the recorded velocity."""
    dropouts: Dropouts = Dropouts()
    """Lost samples."""
    pressure_gain: Gain = Gain()
    """The error of the pressure's scale."""
    pressure_noise: Noise = Noise(std=10.0)
    """White noise in the pressure (Pa)."""


class AquadoppHR(aquadopp_hr.AquadoppHR, Emulator):
    """Nortek's Aquadopp HR: a pulse-coherent profiler that looks down at the bed.

    Its results are along `cell`: the mean flow, the orbital velocity, ⟨uw⟩, the moments and the
    dissipation. It finds the bed from its echo. With the site's depth, the bed's slope and the wave
    boundary layer are fitted too. Its pressure gives the waves' direction, and not the depth.

    Examples
    --------
    >>> profiler = st.AquadoppHR(rate=2, height=0.5, cell_size=0.02)
    >>> len(profiler.ranges())
    25
    """

    effects: AquadoppEffects = AquadoppEffects()
    """What changes its record in a simulation. The pipeline is not told."""

    @classmethod
    def keys_from_record(cls, setup: Any, raw: Any, cleaned: Any) -> dict[str, Any]:
        ranges, bed = raw["range"].values, float(cleaned.attrs["bed_range"])
        size = float(np.diff(ranges).mean())
        keys = {"cell_size": size, "cells": len(ranges), "blanking": max(ranges[0] - size, 0)}
        return keys | {"height": bed if np.isfinite(bed) else setup.height}

    @property
    def pairs(self) -> int:
        """The pairs of pulses in a sample."""
        return round(_PING_RATE / self.rate)

    def placed(self) -> tuple[Array, Array]:
        """Where its head truly is, and the unit vectors (beam, xyz) along which it sends."""
        extra_tilt, extra_heading, lift = self.effects.mounting.errors
        tilt, heading, roll = self.mounting(0)
        beams = self.beams() @ instrument_axes(tilt + extra_tilt, heading + extra_heading, roll)
        if self.beam_angle_deg < 5 or (beams[:, 2] > -0.2).any() or self.height + lift <= 0:
            raise InputError(
                f"{self.name} is simulated above the bed, with three slanted beams that look down; "
                "check height, tilt_deg, roll_deg and beam_angle_deg (at least 5)"
            )
        return np.array([self.x, self.y, self.height + lift]), beams

    def emulate(self, scene: Scene) -> Emulated:
        effects, flow, stamps = self.effects, scene.flow, self.stamps(scene.burst)
        times, (head, beams) = effects.clock.true_times(self, stamps), self.placed()
        surface, still = flow.elevation(times, self.x, self.y), flow.still_depth(times, self.x)
        refuse_above_water(self.name, flow, still - head[2])

        # Each cell has a point on each beam, and one on the axis, where its truth is taken.
        ranges, size = self.ranges(), self.cell_size / self.slant
        rays = np.tile(
            np.vstack([beams / self.slant, beams.mean(axis=0) / self.slant]).T, len(ranges)
        )
        x, y, z = head[:, None] + rays * np.repeat(ranges, 4)
        duty, volume = float(effects.sample_time.enabled), effects.sample_volume
        averaging = Averaging(duty / self.rate)
        if volume.enabled:
            averaging = Averaging(duty / self.rate, volume.width, rays * self.cell_size)
        motion = flow.motion(times, x, y, z, averaging)
        on_beam = np.flatnonzero(np.arange(len(z)) % 4 < 3)
        cells, away = motion.at(on_beam), np.tile(beams, (len(ranges), 1))
        x, y, z = x[on_beam], y[on_beam], z[on_beam]
        response = np.einsum("ci,cij->cj", away, effects.blocking.matrix(scene, x, y, z))
        along = np.einsum("cj,jct->ct", response.astype(np.float32), sensed(cells, duty))

        shape = (len(ranges), 3, len(times))
        spread = np.zeros_like(along)
        if effects.broadening.enabled:
            smooth = np.einsum("cj,jct->ct", away, cells.wave + cells.current).reshape(shape)
            shear = np.gradient(smooth, size, axis=0).reshape(along.shape)
            spread = doppler.spread(cells.dissipation, shear, size)
        wet = head[2] < (still + surface)[0]
        clear = (
            clear_water(flow, times, self.x, head[2], self.y) if effects.scatterers.enabled else 1
        )
        echo = doppler.Echo(
            np.pi * along / self.phase_limit,
            self.coherence(np.linalg.norm(cells.total, axis=0), spread) * (z > 0)[:, None] * clear,
            *(power[:, None] * wet for power in self._powers(z, head[2])),
        )
        signal, correlation, counts = recorded(
            echo, self.phase_limit, self.pairs, self.rate, effects, scene
        )
        if effects.wrapping.enabled:
            signal = doppler.folded(signal, self.ambiguity)
        signal = effects.apply(signal, scene, "quantisation", "dropouts")
        signal = signal.changed(signal.values, bed_echo=echo.static_power > 0)

        water = flow.pressure(times, *head)
        pressure = effects.apply(Signal(water, self.rate), scene, "pressure_gain", "pressure_noise")
        matrix, dims = np.linalg.inv(self.beams()), ("cell", "receiver", "time")
        velocity = (matrix @ signal.values.reshape(shape)).astype(np.float32)
        raw = {
            "velocity": (("cell", "component", "time"), velocity),
            "beam_matrix": (("direction", "receiver"), matrix),
            "correlation": (dims, correlation.reshape(shape)),
            "echo_counts": (dims, counts.reshape(shape)),
            "gauge_pressure": ("time", pressure.values[0]),
        }
        faults, meanings = signal.fault_flags("bed_echo", "wrapped", "spike", "dropout")
        true_along = np.einsum("cj,jct->ct", away.astype(np.float32), cells.total)
        noise = added_noise(signal, np.where(wet, along, np.nan))
        truth = {
            **true_motion(motion.at(slice(3, None, 4)), "cell"),
            "beam_velocity": (dims, true_along.reshape(shape)),
            "noise_floor": ("cell", noise_floor(noise.reshape(len(ranges), -1))),
            "elevation": ("time", surface[0]),
            "gauge_pressure": ("time", water[0]),
            "faults": (dims, faults.reshape(shape), meanings),
        }
        layout = {"range": ("cell", ranges)}
        heights = {"height": ("cell", z.reshape(-1, 3).mean(axis=1))}
        return Emulated(
            make_record(stamps, raw, layout, axes="instrument"),
            make_record(times, truth, layout | heights),
        )

    def coherence(self, speed: Array, spread: Array) -> Array:
        echoes = self.effects.scatterers
        if not echoes.enabled:
            return doppler.coherence(spread, self.phase_limit)
        spread = np.hypot(spread, echoes.beam_spread * speed)
        return echoes.coherence * doppler.coherence(spread, self.phase_limit)

    def _powers(self, z: Array, head: float) -> tuple[Array, Array]:
        """Power of the moving and of the motionless echo, in cells at heights `z`."""
        echoes, sidelobe, half = self.effects.scatterers, self.effects.bed_echo, self.cell_size / 2
        water = 10 ** ((echoes.level_db if echoes.enabled else 80.0) / 10)
        at_bed = (z < half) & (z >= -half)
        beyond = 10 ** (_FADING * np.minimum(z + half, 0) / 10)
        static = water * 10 ** (echoes.bed_db / 10) * at_bed
        if sidelobe.enabled:
            heard = (np.repeat(self.ranges(), 3) > head * self.slant) & (z >= half)
            static[heard] = water * 10 ** (sidelobe.level_db / 10)
        return water * beyond * ~at_bed, static

    def burst_cost(self) -> tuple[float, float]:
        values = self.burst_samples * len(self.ranges())
        return 1500.0 * values, 130.0 * values
