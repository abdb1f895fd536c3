"""The acoustic sounder: an upward pencil beam that times the echo from the surface."""

import numpy as np

from ..records.frames import instrument_axes
from ..records.layout import make_record
from ..records.settings import assumed
from ..records.setups.sounder import SounderSetup
from ..theory.base import Array
from .base import Effect, Effects, Emulated, Emulator, Scene, Signal, SignalEffect
from .effects import Clock, Dropouts, Gain, Mounting, Noise, Quantisation, SoundSpeed, Spikes, runs
from .sampling import refuse_above_water

# The centre and four points on the rim of a unit disc, weighted to average a cubic over it.
_DISC = np.array([[0, 1, -1, 0, 0], [0, 0, 0, 1, -1]])
_DISC_WEIGHTS = np.array([4, 1, 1, 1, 1]) / 8
_NEAREST = 0.01  # m; the range that sets the footprint of a sounder above still water


class Footprint(Effect):
    """The echo is the mean over the patch of surface that the beam lights."""

    beam_width_deg: float = assumed(2.0, ge=0.01, le=60)
    """Full width of the beam (°)."""


class SteepFaces(Effect):
    """A steep surface reflects the beam away from the transducer."""

    angle_deg: float = assumed(12.0, gt=0, le=90)
    """Angle between the beam and the surface's normal at which half the echoes are lost (°)."""

    def lose(self, signal: Signal, angle_deg: Array, rng: np.random.Generator) -> Signal:
        lost = angle_deg > self.angle_deg * (1 + 0.1 * rng.logistic(size=angle_deg.shape))
        return signal.changed(np.where(lost, np.nan, signal.values), steep_face=lost[None])


class Bubbles(SignalEffect):
    """Clouds, under high crests and breakers, return the pulse before it reaches the surface."""

    clouds_per_hour: float = assumed(40.0, ge=0)
    """Mean number of clouds that cross the beam in an hour."""
    duration: float = assumed(0.4, gt=0)
    """Mean time that a cloud is in the beam (s)."""
    reach: float = assumed(0.25, gt=0, le=0.6)
    """Mean depth of a cloud, as a fraction of the range."""

    def apply(self, signal: Signal, rng: np.random.Generator) -> Signal:
        values, hit = signal.values.copy(), np.zeros(signal.values.shape, bool)
        crests = np.nan_to_num(np.maximum(values[0] - np.median(values[0]), 0)) ** 2 + 1e-12
        for run in runs(signal, self.clouds_per_hour, self.duration, rng, crests):
            values[:, run] = signal.values[:, run] * (1 - self.reach * rng.uniform(0.5, 1.5))
            hit[:, run] = True
        return signal.changed(values, bubbles=hit)

    def under_breakers(self, signal: Signal, aeration: Array, rng: np.random.Generator) -> Signal:
        """A breaking front brings a cloud of its own, which thins as the bubbles rise."""
        draw, size = rng.random((2, *aeration.shape))
        hit = (draw < aeration) & ~signal.faults["bubbles"]
        values = signal.values * (1 - hit * self.reach * (0.5 + size))
        return signal.changed(values, bubbles=hit | signal.faults["bubbles"])


class SounderEffects(Effects):
    clock: Clock = Clock()
    mounting: Mounting = Mounting()
    footprint: Footprint = Footprint()
    bubbles: Bubbles = Bubbles()
    steep_faces: SteepFaces = SteepFaces()
    sound_speed: SoundSpeed = SoundSpeed()
    gain: Gain = Gain()
    noise: Noise = Noise(std=0.003)
    spikes: Spikes = Spikes(share=0.001, size=0.5)
    quantisation: Quantisation = Quantisation(step=0.001)
    dropouts: Dropouts = Dropouts(share=0.002, runs_per_hour=6, run_duration=0.4)


class Sounder(SounderSetup, Emulator):
    """An acoustic sounder, which looks up and records the range to the surface.

    A simulation averages the surface over the beam's footprint, loses echoes from steep faces, and
    adds early echoes from bubbles.

    Examples
    --------
    >>> sounder = st.Sounder(height=0.5, rate=8)
    """

    effects: SounderEffects = SounderEffects()

    def emulate(self, scene: Scene) -> Emulated:
        effects, flow, stamps = self.effects, scene.flow, self.stamps(scene.burst)
        times = effects.clock.true_times(self, stamps)
        extra_tilt, heading, extra_height = effects.mounting.errors
        beam = instrument_axes(-self.tilt_deg - extra_tilt, heading)[2]
        depth = flow.still_depth(times, self.x)[0]
        clearance = depth - self.height - extra_height
        refuse_above_water(self.name, flow, clearance)

        distance = max(clearance.mean(), _NEAREST) / beam[2]
        radius = distance * np.tan(np.radians(effects.footprint.beam_width_deg / 2))
        x, y = ([self.x, self.y] + distance * beam[:2])[:, None] + radius * _DISC
        patch = flow.elevation(times, x, y)
        surface = _DISC_WEIGHTS @ patch if effects.footprint.enabled else patch[0]
        signal = Signal(np.maximum(clearance + surface, 0)[None] / beam[2], self.rate)

        signal = effects.apply(signal, scene, "bubbles")
        if effects.bubbles.enabled and flow.has_swash:
            aeration = flow.aeration(times, self.x, self.y)
            signal = effects.bubbles.under_breakers(signal, aeration, scene.rng("breakers"))
        if effects.steep_faces.enabled:
            normal = np.stack([patch[2] - patch[1], patch[4] - patch[3], 0 * surface + 2 * radius])
            angle = np.arccos(np.minimum(beam @ normal / np.linalg.norm(normal, axis=0), 1))
            signal = effects.steep_faces.lose(signal, np.degrees(angle), scene.rng("steep_faces"))
        signal = signal.changed(signal.values / effects.sound_speed.ratio(self.sound_speed))
        signal = effects.apply(signal, scene, "gain", "noise", "spikes", "quantisation", "dropouts")

        in_air = clearance + patch[:1] <= 1e-9
        if in_air.any():  # no echo comes
            signal = signal.without(in_air)

        faults, meanings = signal.fault_flags("bubbles", "steep_face", "spike", "dropout")
        truth = {
            "elevation": ("time", patch[0]),
            "depth": ("time", depth + patch[0]),
            "faults": ("time", faults[0], meanings),
        }
        raw = make_record(stamps, {"surface_range": ("time", signal.values[0])})
        return Emulated(raw, make_record(times, truth))
