"""The acoustic Doppler velocimeter: three receivers on one small volume, and a pressure port."""

from typing import Any

import numpy as np
from pydantic import Field

from ..records.frames import instrument_axes
from ..records.layout import make_record
from ..records.presets import PRESETS
from ..records.settings import assumed
from ..records.setups.adv import AdvSetup
from ..synthetic.flow import Motion
from ..synthetic.seas import Tunnel
from ..synthetic.turbulence import Averaging
from ..theory.base import Array
from . import doppler
from .base import Effect, Effects, Emulated, Emulator, Scene, Signal
from .doppler import SampleVolume, WeakSpots
from .effects import Blocking, Clock, Dropouts, Gain, Noise, Quantisation, RolledMounting, Spikes
from .pressure import Drift, Sand
from .sampling import added_noise, clear_water, noise_floor, refuse_above_water, sensed, true_motion

_PING_RATE = 250.0  # Hz; a sample averages all the pulse pairs since the last
_STATED_RATE = 25.0  # Hz, at which a vendor states the noise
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

    def correlation(self, speed: Array, ambiguity: float) -> Array:
        """What is left of that beside the receiver's noise."""
        clean = 1 / (1 + 10 ** (-self.level_db / 10)) if self.enabled else 1.0
        return clean * self.kept(speed, ambiguity)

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
    weak_spots: WeakSpots = WeakSpots()
    doppler_noise: Effect = Effect()
    """The estimator's random error, which grows as correlation falls."""
    gain: Gain = Gain()
    spikes: Spikes = Spikes(share=5e-4, size=0.25)
    """Along a beam."""
    wrapping: Effect = Effect()
    """Velocity is a phase, so each beam's folds at the ambiguity limit."""
    quantisation: Quantisation = Quantisation(step=1e-4)
    dropouts: Dropouts = Dropouts(share=2e-4)
    sand: Sand = Sand()
    pressure_gain: Gain = Gain()
    pressure_drift: Drift = Drift(offset=0.0, per_day=0.0)
    pressure_noise: Noise = Noise(std=10.0)


class Adv(AdvSetup, Emulator):
    """An acoustic Doppler velocimeter (ADV), or a row of them, with a pressure port.

    It records three components of velocity in a small volume, with each beam's correlation and
    echo. A simulation adds Doppler noise, spikes and phase wrapping. Every position and angle is
    one number for all, or a list with one for each.

    Examples
    --------
    >>> adv = st.Adv(height=0.3, rate=16, ambiguity=1.0)
    """

    ambiguity: float = Field(_USUAL_AMBIGUITY, gt=0, json_schema_extra={"assumed": True})
    """The speed along a beam at which its velocity wraps (m/s). The default is for simulations:
    recorded files are unwrapped by the step that their jumps show, or else by this, if given."""
    effects: AdvEffects = AdvEffects()

    @property
    def pairs(self) -> int:
        """The independent pairs of pulses in a sample.

        Where a vendor states the noise, they are as many as give that in clear, still water.
        """
        preset = PRESETS.get(self.preset or "")
        if not (preset and preset.noise_share):
            return round(_PING_RATE / self.rate)
        correlation = Scatterers().correlation(np.zeros(1), self.ambiguity)[0]
        along_beam = self.ambiguity / np.pi * np.sqrt((correlation**-2 - 1) / 2)
        of_one_pair = along_beam * np.linalg.norm(np.linalg.inv(self.beams())[0])
        stated = preset.noise_share * preset.nominal_range(self.ambiguity)
        return 1 + round((of_one_pair / stated) ** 2 * _STATED_RATE / self.rate)

    def from_weak_spot(self, lift: float = 0.0) -> tuple[Array, float]:
        """Each sensor's distance from the nearest weak spot, and a spot's half-width (m).

        The distance is infinite if no spots are known, or if the probe does not look at the bed.
        """
        preset = PRESETS.get(self.preset or "")
        if not preset:
            return np.full(len(self.x), np.inf), 1.0
        spots = preset.weak_spots.get(preset.nominal_range(self.ambiguity), (np.inf,))
        distance = np.abs(np.subtract.outer(self.heights + lift, spots)).min(axis=1)
        looks_down = self._true_axes()[2, 2] > np.cos(np.radians(30))
        return np.where(looks_down, distance, np.inf), preset.weak_spot_width

    def emulate(self, scene: Scene) -> Emulated:
        """One burst: from the flow, to the velocity along the beams, their echo and the record."""
        effects, flow, stamps = self.effects, scene.flow, self.stamps(scene.burst)
        times, x = effects.clock.true_times(self, stamps), np.array(self.x)
        lift = effects.mounting.errors[2]
        z, y = self.heights + lift, np.full(len(x), self.y)
        surface, still = flow.elevation(times, x, y), flow.still_depth(times, x)
        refuse_above_water(self.name, flow, still - z[:, None])
        wet = _for_each_beam(z[:, None] < still + surface)

        motion, blocked, shear = self._sample(scene, times, x, y, z)
        axes = self._true_axes()
        along, shear = self._along_beams(axes, blocked), self._along_beams(axes, shear)

        coherence = effects.scatterers.kept(
            _for_each_beam(np.linalg.norm(blocked, axis=1)), self.ambiguity
        )
        if effects.scatterers.enabled:
            coherence = coherence * _for_each_beam(clear_water(flow, times, x, z, self.y))
        if effects.broadening.enabled:
            size = _ACROSS * effects.sample_volume.width
            spread = doppler.spread(_for_each_beam(motion.dissipation), shear, size)
            coherence = coherence * doppler.coherence(spread, self.ambiguity)
        if effects.weak_spots.acts:
            kept = effects.weak_spots.kept(*self.from_weak_spot(lift))
            coherence = coherence * _for_each_beam(kept[:, None])
        power = effects.scatterers.power(wet, scene.rng("scatterers"))
        phase = np.pi * along / self.ambiguity
        echo = doppler.Echo(phase, coherence, power, np.zeros((len(phase), 1)))

        signal, correlation, counts = doppler.recorded(
            echo, self.ambiguity, self.pairs, self.rate, effects, scene
        )
        if effects.wrapping.enabled:
            signal = doppler.folded(signal, self.ambiguity)
        signal = effects.apply(signal, scene, "quantisation", "dropouts")

        shape, to_axes = (len(x), 3, len(times)), np.linalg.inv(self.beams())
        beams, row = ("gauge", "receiver", "time"), ("gauge", "time")
        velocity = to_axes @ signal.values.reshape(shape)
        ports = zip(x, y, self.port_heights + lift, strict=True)
        water = np.array([effects.sand.pressure(flow, times, *port) for port in ports])
        raw = {
            "velocity": (("gauge", "component", "time"), velocity.astype(np.float32)),
            "correlation": (beams, correlation.reshape(shape)),
            "echo_counts": (beams, counts.reshape(shape)),
            **self._port_record(scene, times, water),
        }
        noise = added_noise(signal, np.where(wet, along, np.nan)).reshape(shape)
        noise_in_w = np.einsum("gb,gbt->gt", axes[:, 2].T @ to_axes, noise)
        faults, meanings = signal.fault_flags("wrapped", "spike", "dropout")
        truth = {
            **true_motion(motion, "gauge"),
            "noise_floor": ("gauge", noise_floor(noise_in_w)),
            "elevation": (row, surface),
            "depth": (row, still + surface),
            "gauge_pressure": (row, water),
            "faults": (beams, faults.reshape(shape), meanings),
        }
        places = {"gauge": ("gauge", np.arange(1, len(x) + 1)), "x": ("gauge", x)}
        return Emulated(
            make_record(stamps, raw, axes="instrument"), make_record(times, truth, places)
        )

    def _sample(
        self, scene: Scene, times: Array, x: Array, y: Array, z: Array
    ) -> tuple[Motion, Array, Array]:
        """The free flow; then the averaged, blocked flow and the shear, as (gauge, 3, time)."""
        effects = self.effects
        duty = 1.0 if effects.sample_time.enabled else 0.0
        width = effects.sample_volume.width if effects.sample_volume.enabled else 0.0
        averaging = Averaging(duty / self.rate, width)
        both = scene.flow.motion(times, np.tile(x, 2), self.y, np.r_[z, z + _STEP], averaging)
        motion, above = both.at(slice(len(x))), both.at(slice(len(x), None))
        blocking = effects.blocking.matrix(scene, x, y, z)
        shear = (above.wave + above.current - motion.wave - motion.current) / _STEP
        blocked = np.einsum("gij,jgt->git", blocking, sensed(motion, duty))
        return motion, blocked, shear.swapaxes(0, 1)

    def _true_axes(self) -> Array:
        """Each head's axes as it is really mounted, as (axis, xyz, gauge)."""
        tilt, heading, _ = self.effects.mounting.errors
        stated = np.array([self.mounting(n) for n in range(len(self.x))])
        return instrument_axes(*(stated + np.array([tilt, heading, self.effects.mounting.roll])).T)

    def _along_beams(self, axes: Array, vectors: Array) -> Array:
        """From (gauge, xyz, time) to (channel, time), with three channels for each gauge."""
        along = np.einsum("bi,ijg,gjt->gbt", self.beams(), axes, vectors)
        return along.reshape(-1, vectors.shape[-1])

    def _port_record(self, scene: Scene, times: Array, water: Array) -> dict[str, Any]:
        """The pressure port's variable, if there is a port and a surface for it to measure."""
        in_tunnel = isinstance(scene.flow.timeline.stretch(scene.start).conditions.sea, Tunnel)
        if in_tunnel or not self.has_port:
            return {}
        effects, row = self.effects, ("gauge", "time")
        signal = effects.apply(Signal(water, self.rate), scene, "pressure_gain", "pressure_noise")
        pressure = signal.values + effects.pressure_drift.error(times)
        if self.quantity == "gauge":
            return {"gauge_pressure": (row, pressure)}
        return {"pressure": (row, pressure + self.air_pressure)}

    def burst_cost(self) -> tuple[float, float]:
        values = self.burst_samples * len(self.x)
        return 1500.0 * values, 210.0 * values


def _for_each_beam(values: Array) -> Array:
    return np.repeat(values, 3, axis=0)
