"""The coherent Doppler profiler: the flow in each cell, its echo, and the estimate from that."""

from typing import Any, Literal

import numpy as np

from ..records.frames import instrument_axes
from ..records.layout import make_record
from ..records.settings import assumed
from ..records.setups.cdp import INCLINED, CdpSetup
from ..synthetic.flow import Motion
from ..synthetic.turbulence import Averaging
from ..theory.base import Array
from . import doppler
from .base import Effect, Effects, Emulated, Emulator, Scene, Signal
from .doppler import SampleVolume
from .effects import (
    Blocking,
    Clock,
    Dropouts,
    Gain,
    Mounting,
    Noise,
    Quantisation,
    SoundSpeed,
    Spikes,
)
from .sampling import added_noise, clear_water, noise_floor, sensed, true_profile

_ACROSS = 8 / 3  # Kolmogorov's structure function across the separation, over (εr)^(2/3)


class Scattering(Effect):
    """The strength of the echoes, in decibels above the receiver's noise. Off, noise is nil."""

    level_db: float = assumed(27.0, ge=-20, le=80)
    """Echo of the water well above the bed."""
    near_bed_db: float = assumed(6.0, ge=0, le=40)
    """Extra echo from suspended sand at the bed."""
    sand_height: float = assumed(0.05, gt=0)
    """Height over which that extra falls by a factor e (m)."""
    bed_db: float = assumed(25.0, ge=0, le=60)
    """The bed's own echo, above that of the water next to it."""

    def power(self, z: Array) -> Array:
        level = self.level_db if self.enabled else 80.0
        return 10 ** ((level + self.near_bed_db * np.exp(-np.abs(z) / self.sand_height)) / 10)


class Decorrelation(Effect):
    """Scatterers leave the cell, and turbulence and shear rearrange them, between pulses."""

    beam_width: float = assumed(0.012, gt=0)
    """Distance across the beam over which the echo decorrelates (m)."""
    turbulent_share: float = assumed(0.35, ge=0)
    """Spread of velocity inside a cell, as a fraction of the eddies' rms difference across it."""


class BedEcho(Effect):
    """The bed's mirror echo, which the inclined receiver hears through its sidelobes."""

    level_db: float = assumed(10.0, ge=-40, le=60)
    """Its strength above the echo of the water at the bed."""


class CdpEffects(Effects):
    """What changes its record, in the order in which they act."""

    clock: Clock = Clock()
    """The error of its clock."""
    mounting: Mounting = Mounting()
    """The errors of its tilt, its heading and its height."""
    blocking: Blocking = Blocking()
    """The flow around the housings."""
    sound_speed: SoundSpeed = SoundSpeed()
    """The error of the sound speed, which scales ranges and velocities."""
    sample_volume: SampleVolume = SampleVolume()
    """A bin averages along its length, and across the beam."""
    sample_time: Effect = Effect()
    """A sample is the mean over its train of pulses."""
    scattering: Scattering = Scattering()
    """The strength of the echoes."""
    decorrelation: Decorrelation = Decorrelation()
    """The echo changes from one pulse to the next."""
    bed_echo: BedEcho = BedEcho()
    """The bed's echo, heard through the sidelobes."""
    doppler_noise: Effect = Effect()
    """The estimator's random error, which grows as correlation falls."""
    gain: Gain = Gain()
    """The error of its scale."""
    noise: Noise = Noise()
    """White noise beside the estimator's own (m/s)."""
    spikes: Spikes = Spikes(share=0.002, size=0.08)
    """Single false samples along a beam."""
    wrapping: Effect = Effect()
    """Velocity is a phase, so it folds at the ambiguity limit."""
    quantisation: Quantisation = Quantisation(step=1e-4)
    """Rounding of the recorded velocity."""
    dropouts: Dropouts = Dropouts(share=0.002, runs_per_hour=30, run_duration=0.15)
    """Lost samples."""


def _over_ripples(scene: Scene, time: float, x: Array, z: Array) -> tuple[float, Array, Array]:
    """The sand's height, each bin's height over a flat bed, and how the ripples turn its flow.

    They stand still for a burst.
    """
    bed = scene.flow.local_bed(time, x[-1])._replace(offset=0.0)  # this profiler finds the bed
    return bed.relief, bed.flat_height(z), scene.flow.ripple_matrix(time, x, bed.clearance(z))


class Cdp(CdpSetup, Emulator):
    """A coherent Doppler profiler, which measures u and w in millimetre bins down to the bed.

    A transceiver looks straight down. A second receiver, shoreward of it at the same height,
    listens to the same bins at an angle. The defaults are those of Zou, Hay & Bowen (2003). It
    gives ⟨uw⟩, the moments, the undertow, the dissipation, and the bed's slope and roughness. Your
    own record needs `beam_velocity` by `beam`, `range` and `time`.

    Examples
    --------
    >>> profiler = st.Cdp(height=0.6, bin_size=0.01, vertical_top=0.3, inclined_top=0.2)
    >>> profiler.channels
    62
    """

    fidelity: Literal["statistical", "pulse"] = "statistical"
    """Draw each estimate from its distribution, or generate every pulse's complex echo."""
    effects: CdpEffects = CdpEffects()
    """What changes its record in a simulation. The pipeline is not told."""

    @classmethod
    def keys_from_record(cls, setup: Any, raw: Any, cleaned: Any) -> dict[str, Any]:
        ranges, inclined = raw["range"].values, raw["beam"].values == INCLINED
        size, bed = float(np.diff(ranges[~inclined]).mean()), float(cleaned.attrs["bed_range"])
        # Half a bin more keeps rounding from losing one.
        return {
            "bin_size": size,
            "height": bed,
            "vertical_top": bed - ranges.min() + size / 2,
            "inclined_top": bed - ranges[inclined].min() + size / 2,
            "below_bed": ranges.max() - bed + size / 2,
        }

    def emulate(self, scene: Scene) -> Emulated:
        effects, stamps = self.effects, self.stamps(scene.burst)
        times = effects.clock.true_times(self, stamps)
        extra_tilt, extra_heading, extra_height = effects.mounting.errors
        axes = instrument_axes(self.tilt_deg + extra_tilt, self.heading_deg + extra_heading)
        height = self.height + extra_height

        # Both receivers listen to the same bins of the vertical beam.
        beam, distance = self.cells()
        ranges, bin_of = np.unique(distance, return_inverse=True)
        faster = effects.sound_speed.ratio(self.sound_speed)
        x, y, z = np.array([[self.x], [self.y], [height]]) - np.outer(axes[2], faster * ranges)
        relief, level, rippled = _over_ripples(scene, float(times.mean()), x, z)
        # The bed's bin is still.
        z = np.where(z - relief < self.bin_size / 2, np.minimum(level, 0) - 1e-9, level)
        train = self.pulse_pairs * self.pulse_lag if effects.sample_time.enabled else 0.0
        volume = effects.sample_volume
        averaging = Averaging(train)
        if volume.enabled:
            averaging = Averaging(train, volume.width, self.bin_size * axes[2][:, None])
        motion = scene.flow.motion(times, x, y, z, averaging)
        flow = sensed(motion)  # the train is too short to smooth the waves

        angle = self.bisector(beam, distance)[:, None]
        away = -np.sin(angle) * axes[0] - np.cos(angle) * axes[2]
        met = rippled @ effects.blocking.matrix(scene, x, y, z) / faster
        response = np.einsum("ci,cij->jc", away, met[bin_of])
        along: Any = sum(
            r[:, None].astype(np.float32) * f[bin_of] for r, f in zip(response, flow, strict=True)
        )
        limit = self.ambiguity(beam, distance)[:, None].astype(np.float32)

        clear = clear_water(scene.flow, times, self.x, height, self.y)
        coherence = self._coherence(motion, bin_of, away, limit)
        bed = (height - relief) / axes[2, 2] / faster
        echo = doppler.Echo(
            np.pi * along / limit,
            coherence * clear if effects.decorrelation.enabled else coherence,
            *(power * (clear > 0) for power in self._powers(beam, distance, bed)),
        )
        estimate = self._estimate(echo, scene.rng("doppler_noise"))
        phase = doppler.unfolded(estimate, echo)
        signal = Signal((limit * phase / np.pi).astype(np.float32), self.rate)
        signal = effects.apply(signal, scene, "gain", "noise", "spikes")
        correlation = doppler.spoilt(estimate.correlation, signal, scene.rng("spike_correlation"))
        if effects.wrapping.enabled:
            signal = doppler.folded(signal, limit)
        signal = effects.apply(signal, scene, "quantisation", "dropouts")
        in_echo = np.broadcast_to(echo.static_power.any(-1, keepdims=True), signal.values.shape)
        signal = signal.changed(signal.values, bed_echo=in_echo)

        lost = np.where(np.isnan(signal.values), np.float32(np.nan), np.float32(0))
        cells = ("cell", "time")
        raw = {
            "beam_velocity": (cells, signal.values),
            "correlation": (cells, correlation.astype(np.float32) + lost),
            "amplitude": (cells, 10 * np.log10(estimate.power, dtype=np.float32) + lost),
        }
        vertical, floor = beam != INCLINED, np.full(len(ranges), np.nan)
        floor[bin_of[vertical]] = noise_floor(added_noise(signal, along, vertical))
        truth = {
            **true_profile(motion, "bin"),
            "noise_floor": ("bin", floor),
            "faults": (cells, *signal.fault_flags("bed_echo", "wrapped", "spike", "dropout")),
        }
        layout = {"beam": ("cell", beam), "range": ("cell", distance)}
        heights = {"height": ("bin", level)}
        return Emulated(
            make_record(stamps, raw, layout), make_record(times, truth, layout | heights)
        )

    def _coherence(self, motion: Motion, bin_of: Array, away: Array, limit: Array) -> Array:
        """Correlation of the scatterers' echo from one pulse to the next, as (cell, time)."""
        effect, (u, v, w) = self.effects.decorrelation, motion.wave + motion.current
        if not effect.enabled:
            return np.ones((len(bin_of), u.shape[-1]), np.float32)
        transit = (u**2 + v**2) / effect.beam_width**2 + (w / self.bin_size) ** 2
        eddies = np.cbrt(motion.dissipation * effect.beam_width) ** 2
        variance = (_ACROSS * effect.turbulent_share**2 * eddies)[bin_of]
        if len(u) > 1:  # the change from bin to bin is spread evenly over each
            shares = away.astype(np.float32).T[..., None]
            change = sum(
                s * np.gradient(c, axis=0)[bin_of] for s, c in zip(shares, (u, v), strict=False)
            )
            variance += change**2 / 12
        passing = np.exp(-(self.pulse_lag**2) / 2 * transit)[bin_of]
        return passing * doppler.coherence(np.sqrt(variance), limit)

    def _powers(self, beam: Array, distance: Array, bed: float) -> tuple[Array, Array]:
        """Power of the moving and of the motionless echo in each cell."""
        scattering, z = self.effects.scattering, bed - distance
        above, below = z >= self.bin_size / 2, z < -self.bin_size / 2
        at_bed = scattering.power(np.zeros(()))
        static = np.where(~above & ~below, at_bed * 10 ** (scattering.bed_db / 10), 0.0)
        if self.effects.bed_echo.enabled:
            heard = (beam == INCLINED) & above & self.hears_bed(distance, bed)
            static[heard] = at_bed * 10 ** (self.effects.bed_echo.level_db / 10)
        return np.where(above, scattering.power(z), 0.0)[:, None], static[:, None]

    def _estimate(self, echo: doppler.Echo, rng: np.random.Generator) -> doppler.PulsePair:
        if not self.effects.doppler_noise.enabled:
            return doppler.noiseless_estimate(echo)
        if self.fidelity == "pulse":
            return doppler.pulse_estimate(echo, self.pulse_pairs, rng)
        return doppler.statistical_estimate(echo, self.pulse_pairs, rng)
