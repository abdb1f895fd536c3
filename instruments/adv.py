"""The acoustic Doppler velocimeter: three receivers on one small volume, and a pressure port."""

import numpy as np
from pydantic import Field

from ..records.frames import instrument_axes
from ..records.layout import make_record
from ..records.settings import assumed
from ..records.setups.adv import AdvSetup
from ..synthetic.turbulence import Averaging
from ..theory.base import Array
from . import doppler
from .base import Effect, Effects, Emulated, Emulator, Scene, Signal
from .doppler import SampleVolume, recorded
from .effects import Blocking, Clock, Dropouts, Gain, Noise, Quantisation, RolledMounting, Spikes
from .pressure import Drift
from .sampling import added_noise, clear_water, noise_floor, refuse_above_water, sensed, true_motion

_PING_RATE = 250.0  # Hz; a sample averages all the pulse pairs since the last
_USUAL_AMBIGUITY = 0.6  # m/s
_ACROSS = 12**0.5  # a volume's size over its width
_STEP = 0.002  # m, over which the shear is taken


class Scatterers(Effect):
    """How strong and how steady the echo is. Off, it is perfect."""

    level_db: float = assumed(25.0, ge=-20, le=80)
    """Echo of the water above the receiver's noise."""
    coherence: float = assumed(0.995, gt=0, le=1)
    """Its correlation from one pulse to the next in still water."""
    decorrelating_speed: float = assumed(8.0, gt=0)
    """The speed through the volume that would lower that by a factor e (m/s), at an ambiguity of
    0.6 m/s. It is in proportion to the ambiguity, because a lower one needs a longer lag."""
    interference: float = assumed(0.03, ge=0, lt=1)
    """The share of the echo that does not repeat at any speed, such as that of other pulses."""
    patchiness_db: float = assumed(0.9, ge=0, le=20)
    """Standard deviation of the echo's level between samples, as particles come and go."""

    def kept(self, speed: Array, ambiguity: float) -> Array:
        """The correlation from one pulse to the next."""
        if not self.enabled:
            return np.ones_like(speed)
        passed = speed / self.decorrelating_speed * _USUAL_AMBIGUITY / ambiguity
        return self.coherence * (1 - self.interference) * np.exp(-(passed**2))

    def power(self, wet: Array, rng: np.random.Generator) -> Array:
        level = rng.normal(self.level_db, self.patchiness_db, wet.shape) if self.enabled else 80.0
        return wet * 10 ** (level / 10)


class AdvEffects(Effects):
    clock: Clock = Clock()
    mounting: RolledMounting = RolledMounting()
    blocking: Blocking = Blocking()
    sample_volume: SampleVolume = SampleVolume()
    sample_time: Effect = Effect()
    """A sample is the mean over its interval. What is left above the Nyquist frequency aliases."""
    scatterers: Scatterers = Scatterers()
    broadening: Effect = Effect()
    """Turbulence and shear spread the velocities in the volume, which lowers the correlation."""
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
    pressure_drift: Drift = Drift(offset=0.0, per_day=0.0)
    pressure_noise: Noise = Noise(std=10.0)


class Adv(AdvSetup, Emulator):
    ambiguity: float = Field(_USUAL_AMBIGUITY, gt=0, json_schema_extra={"assumed": True})
    """The speed along a beam at which its velocity wraps (m/s). The default is for simulations:
    recorded files are unwrapped only if you give it."""
    effects: AdvEffects = AdvEffects()

    @property
    def pairs(self) -> int:
        """The pairs of pulses in a sample."""
        return round(_PING_RATE / self.rate)

    def emulate(self, scene: Scene) -> Emulated:
        effects, flow, stamps = self.effects, scene.flow, self.stamps(scene.burst)
        times, x = effects.clock.true_times(self, stamps), np.array(self.x)
        extra_tilt, extra_heading, lift = effects.mounting.errors
        z, y = self.heights + lift, np.full(len(x), self.y)
        surface, still = flow.elevation(times, x, y), flow.still_depth(times, x)
        refuse_above_water(self.name, flow, still - z[:, None])
        duty, volume = float(effects.sample_time.enabled), effects.sample_volume
        averaging = Averaging(duty / self.rate, volume.enabled * volume.width)
        both = flow.motion(times, np.tile(x, 2), self.y, np.r_[z, z + _STEP], averaging)
        motion, above = both.at(slice(len(x))), both.at(slice(len(x), None))
        free = sensed(motion, duty)
        met = np.einsum("gij,jgt->git", effects.blocking.matrix(scene, x, y, z), free)
        mountings = np.array([self.mounting(n) for n in range(len(x))])
        extra = np.array([extra_tilt, extra_heading, effects.mounting.roll])
        axes = instrument_axes(*(mountings + extra).T)
        shear = (above.wave + above.current - motion.wave - motion.current) / _STEP
        along, shear = (
            np.einsum("bi,ijg,gjt->gbt", self.beams(), axes, each).reshape(-1, len(times))
            for each in (met, shear.swapaxes(0, 1))
        )

        speed, wet, dissipation = (
            np.repeat(each, 3, axis=0)
            for each in (
                np.linalg.norm(met, axis=1),
                z[:, None] < still + surface,
                motion.dissipation,
            )
        )
        kept = effects.scatterers.kept(speed, self.ambiguity)
        if effects.scatterers.enabled:
            kept = kept * np.repeat(clear_water(flow, times, x, z), 3, axis=0)
        if effects.broadening.enabled:
            spread = doppler.spread(dissipation, shear, _ACROSS * volume.width)
            kept = kept * doppler.coherence(spread, self.ambiguity)
        phase = np.pi * along / self.ambiguity
        power = effects.scatterers.power(wet, scene.rng("scatterers"))
        echo = doppler.Echo(phase, kept, power, np.zeros((len(phase), 1)))
        signal, correlation, counts = recorded(
            echo, self.ambiguity, self.pairs, self.rate, effects, scene
        )
        if effects.wrapping.enabled:
            signal = doppler.folded(signal, self.ambiguity)
        signal = effects.apply(signal, scene, "quantisation", "dropouts")

        water = flow.pressure(times, x, y, self.port_heights + lift)
        pressure = effects.apply(Signal(water, self.rate), scene, "pressure_gain", "pressure_noise")
        pressure = pressure.changed(pressure.values + effects.pressure_drift.error(times))
        vented = self.quantity == "gauge"

        shape, row = (len(x), 3, len(times)), ("gauge", "time")
        velocity = np.linalg.inv(self.beams()) @ signal.values.reshape(shape)
        to_w = axes[:, 2].T @ np.linalg.inv(self.beams())
        noise = added_noise(signal, np.where(wet, along, np.nan)).reshape(shape)
        faults, meanings = signal.fault_flags("wrapped", "spike", "dropout")
        beams = ("gauge", "receiver", "time")
        raw = {
            "velocity": (("gauge", "component", "time"), velocity.astype(np.float32)),
            "correlation": (beams, correlation.reshape(shape)),
            "echo_counts": (beams, counts.reshape(shape)),
            "gauge_pressure" if vented else "pressure": (
                row,
                pressure.values + (0.0 if vented else self.air_pressure),
            ),
        }
        if not self.has_port:
            del raw["gauge_pressure" if vented else "pressure"]
        truth = {
            **true_motion(motion, "gauge"),
            "noise_floor": ("gauge", noise_floor(np.einsum("gb,gbt->gt", to_w, noise))),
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
        return 1500.0 * values, 210.0 * values
