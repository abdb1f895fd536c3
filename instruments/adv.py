"""The acoustic Doppler velocimeter: three receivers on one small volume, and a pressure port."""

import numpy as np
from pydantic import Field

from ..records.errors import InputError
from ..records.frames import instrument_axes
from ..records.layout import make_record
from ..records.settings import assumed
from ..records.setups.adv import DB_PER_COUNT, AdvSetup
from ..synthetic.turbulence import Averaging
from ..theory.base import Array
from . import doppler
from .base import Effect, Effects, Emulated, Emulator, Scene, Signal
from .effects import Blocking, Clock, Dropouts, Gain, Mounting, Noise, Quantisation, Spikes
from .sampling import sensed, true_motion

_PING_RATE = 250.0  # Hz; a sample averages all the pulse pairs since the last
_NOISE_COUNTS = 45


class Scatterers(Effect):
    """How strong and how steady the echo is. Off, it is perfect."""

    level_db: float = assumed(25.0, ge=-20, le=80)
    """Echo of the water above the receiver's noise."""
    coherence: float = assumed(0.995, gt=0, le=1)
    """Its correlation from one pulse to the next in still water."""
    decorrelating_speed: float = assumed(8.0, gt=0)
    """The speed through the volume that would lower that by a factor e (m/s)."""

    def echo(self, phase: Array, speed: Array, wet: Array) -> doppler.Echo:
        kept = self.coherence * np.exp(-((speed / self.decorrelating_speed) ** 2))
        power = wet * 10 ** ((self.level_db if self.enabled else 80.0) / 10)
        coherence = kept if self.enabled else np.ones_like(kept)
        return doppler.Echo(phase, coherence, power, np.zeros((len(phase), 1)))


class SampleVolume(Effect):
    """Eddies smaller than the sampling volume are averaged away."""

    width: float = assumed(0.004, ge=0, le=0.1)
    """Standard deviation of its Gaussian weight (m); a volume 14 mm across has 4 mm."""


class AdvEffects(Effects):
    clock: Clock = Clock()
    mounting: Mounting = Mounting()
    blocking: Blocking = Blocking()
    sample_volume: SampleVolume = SampleVolume()
    sample_time: Effect = Effect()
    """A sample is the mean over its interval. What is left above the Nyquist frequency aliases."""
    scatterers: Scatterers = Scatterers()
    doppler_noise: Effect = Effect()
    """The estimator's random error, which grows as correlation falls."""
    gain: Gain = Gain()
    spikes: Spikes = Spikes(share=5e-4, size=0.25)
    """Along a beam."""
    wrapping: Effect = Effect()
    """Velocity is a phase, so each beam's folds at the ambiguity limit."""
    quantisation: Quantisation = Quantisation(step=1e-4)
    dropouts: Dropouts = Dropouts(share=2e-4)
    pressure_gain: Gain = Gain()
    pressure_noise: Noise = Noise(std=10.0)


class Adv(AdvSetup, Emulator):
    ambiguity: float = Field(0.6, gt=0, json_schema_extra={"assumed": True})
    """The speed along a beam at which its velocity wraps (m/s)."""
    effects: AdvEffects = AdvEffects()

    def emulate(self, scene: Scene) -> Emulated:
        effects, flow, stamps = self.effects, scene.flow, self.stamps(scene.burst)
        times, x = effects.clock.true_times(self, stamps), np.array(self.x)
        extra_tilt, extra_heading, lift = effects.mounting.errors
        z, y = self.heights + lift, np.full(len(x), self.y)
        surface, still = flow.elevation(times, x, y), flow.still_depth(times, x)
        if (z >= still.min(axis=1)).any():
            raise InputError(f"{self.name} is above still water; lower its height")
        duty, volume = float(effects.sample_time.enabled), effects.sample_volume
        motion = flow.motion(
            times, x, y, z, Averaging(duty / self.rate, volume.enabled * volume.width)
        )
        free = sensed(motion, duty)
        met = np.einsum("gij,jgt->git", effects.blocking.matrix(scene, x, y, z), free)
        mountings = np.array([self.mounting(n) for n in range(len(x))])
        axes = instrument_axes(*(mountings + np.array([extra_tilt, extra_heading, 0])).T)
        along = np.einsum("bi,ijg,gjt->gbt", self.beams(), axes, met).reshape(-1, len(times))

        speed, wet = (
            np.repeat(each, 3, axis=0)
            for each in (np.linalg.norm(met, axis=1), z[:, None] < still + surface)
        )
        echo = effects.scatterers.echo(np.pi * along / self.ambiguity, speed, wet)
        estimate = doppler.noiseless_estimate(echo)
        if effects.doppler_noise.enabled:
            pairs = max(round(_PING_RATE / self.rate), 2)
            estimate = doppler.statistical_estimate(echo, pairs, scene.rng("doppler_noise"))
        phase = echo.phase + doppler.wrapped(estimate.phase - echo.phase, np.pi)
        signal = Signal(self.ambiguity * phase / np.pi, self.rate)
        signal = effects.apply(signal, scene, "gain", "spikes")
        if effects.wrapping.enabled:
            folded = np.abs(signal.values) > self.ambiguity
            signal = signal.changed(doppler.wrapped(signal.values, self.ambiguity), wrapped=folded)
        signal = effects.apply(signal, scene, "quantisation", "dropouts")

        water = flow.pressure(times, x, y, self.port_heights + lift)
        pressure = effects.apply(Signal(water, self.rate), scene, "pressure_gain", "pressure_noise")
        vented = self.quantity == "gauge"

        shape, row = (len(x), 3, len(times)), ("gauge", "time")
        velocity = np.linalg.inv(self.beams()) @ signal.values.reshape(shape)
        counts = _NOISE_COUNTS + 10 * np.log10(estimate.power) / DB_PER_COUNT
        faults, meanings = signal.fault_flags("wrapped", "spike", "dropout")
        beams = ("gauge", "receiver", "time")
        raw = {
            "velocity": (("gauge", "component", "time"), velocity.astype(np.float32)),
            "correlation": (beams, estimate.correlation.reshape(shape).astype(np.float32)),
            "echo_counts": (beams, np.rint(counts).reshape(shape).astype(np.float32)),
            "gauge_pressure" if vented else "pressure": (
                row,
                pressure.values + (0.0 if vented else self.air_pressure),
            ),
        }
        truth = {
            **true_motion(motion, "gauge"),
            "elevation": (row, surface),
            "depth": (row, still + surface),
            "gauge_pressure": (row, water),
            "faults": (beams, faults.reshape(shape), meanings),
        }
        places = {"gauge": ("gauge", np.arange(1, len(x) + 1)), "x": ("gauge", x)}
        return Emulated(
            make_record(stamps, raw, axes="instrument"), make_record(times, truth, places)
        )

    def burst_cost(self) -> tuple[float, float]:
        values = self.burst_samples * len(self.x)
        return 1000.0 * values, 170.0 * values
