"""The BASS: the flow along four acoustic paths, and what the cage and electronics do to it."""

from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from ..records.errors import InputError
from ..records.layout import make_record
from ..records.settings import assumed
from ..records.setups.bass import BassSetup
from ..synthetic.flow import Motion
from ..synthetic.turbulence import Averaging
from ..theory.base import Array
from .base import Effect, Effects, Emulated, Emulator, Scene, Signal, SignalEffect
from .effects import Blocking, Clock, Dropouts, Gain, Noise, Quantisation, RolledMounting, Spikes
from .sampling import added_noise, blocked_samples, clear_water, noise_floor, true_motion

# Gauss's rule along a path of unit length: the centre, which all share, and a point each side.
_REACH, _CENTRE_WEIGHT = np.sqrt(0.15), 4 / 9


class Wake(Effect):
    """A path reads low when the flow runs along it, through the wake of its transducer."""

    loss: float = assumed(0.05, ge=0, le=1)
    """Share of the reading lost when the flow lies in the path's vertical plane."""
    width_deg: float = assumed(15.0, gt=0, le=90)
    """Angle from that plane at which the loss has fallen by a factor e (°)."""

    def factor(self, paths: Array, flow: Array) -> Array:
        """(path, time), for the flow (u, v, w) at the crossing."""
        turn = np.arctan2(flow[1], flow[0]) - np.arctan2(paths[:, 1], paths[:, 0])[:, None]
        angle = np.degrees(np.arcsin(np.sin(turn)))
        return 1 - self.loss * np.exp(-((angle / self.width_deg) ** 2))


class ZeroOffsets(SignalEffect):
    """Each path's reading in still water."""

    offsets: tuple[float, float, float, float] = assumed((0.003, -0.002, 0.001, 0.002))
    """One for each path (m/s)."""

    def apply(self, signal: Signal, rng: np.random.Generator) -> Signal:
        return signal.changed(signal.values + np.array(self.offsets)[:, None])


class BadPath(SignalEffect):
    """One path is fouled or failing."""

    neutral: ClassVar[dict[str, Any]] = {"path": None}

    path: int | None = Field(None, ge=1, le=4)
    """Which one; by default none."""
    gain: float = assumed(1.0)
    """Its reading over the true one; 0 is a dead path."""
    noise: float = assumed(0.1, ge=0)
    """Standard deviation of its extra noise (m/s)."""

    def apply(self, signal: Signal, rng: np.random.Generator) -> Signal:
        if self.path is None:
            return signal
        bad = np.zeros(signal.values.shape, bool)
        bad[self.path - 1] = True
        faulty = self.gain * signal.values + rng.normal(0, self.noise, len(bad.T))
        return signal.changed(np.where(bad, faulty, signal.values), bad_path=bad)


class BassEffects(Effects):
    clock: Clock = Clock()
    mounting: RolledMounting = RolledMounting()
    blocking: Blocking = Blocking()
    path_averaging: Effect = Effect()
    """Each path averages the flow along its length."""
    wake: Wake = Wake()
    gain: Gain = Gain()
    bad_path: BadPath = BadPath()
    zero_offsets: ZeroOffsets = ZeroOffsets()
    noise: Noise = Noise(std=0.001)
    spikes: Spikes = Spikes(share=2e-4, size=0.5)
    quantisation: Quantisation = Quantisation(step=3e-4)
    dropouts: Dropouts = Dropouts(share=5e-4)


class Bass(BassSetup, Emulator):
    """A BASS travel-time current meter, with four crossed acoustic paths.

    Each path records the mean velocity along itself. A simulation adds the wakes of the
    transducers, zero offsets, noise and spikes, and can make one path fail.

    Examples
    --------
    >>> bass = st.Bass(height=0.5, effects={"bad_path": {"path": 2}})
    """

    effects: BassEffects = BassEffects()

    def emulate(self, scene: Scene) -> Emulated:
        """One burst: from the flow, to its mean along each path, and through the electronics."""
        effects, stamps = self.effects, self.stamps(scene.burst)
        times = effects.clock.true_times(self, stamps)
        extra_tilt, extra_heading, extra_height = effects.mounting.errors
        paths = self.paths(extra_tilt, extra_heading, effects.mounting.roll)
        centre = np.array([self.x, self.y, self.height + extra_height])
        if centre[2] <= self.path_length / 2 * paths[:, 2].max():
            raise InputError(f"the paths of {self.name} reach into the bed; raise its height")

        motion, along, top = self._along_paths(scene, times, centre, paths)
        signal = Signal(along.astype(np.float32), self.rate)
        signal = effects.apply(signal, scene, "gain", "bad_path", "zero_offsets", "noise")
        signal = effects.apply(signal, scene, "spikes", "quantisation", "dropouts")
        # Sound does not cross the paths in air, and bubbles stop some pulses.
        clear = clear_water(scene.flow, times, self.x, top, self.y)
        if clear.min() < 1:
            signal = signal.without(blocked_samples(clear, along.shape, effects.dropouts, scene))

        dims, layout = ("path", "time"), {"path": ("path", np.arange(1, 5))}
        surface = scene.flow.elevation(times, self.x, self.y)[0]
        truth = {
            **true_motion(motion, None),
            "noise_floor": ((), noise_floor(np.linalg.pinv(paths)[2] @ added_noise(signal, along))),
            "elevation": ("time", surface),
            "depth": ("time", scene.flow.still_depth(times, self.x)[0] + surface),
            "faults": (dims, *signal.fault_flags("bad_path", "spike", "dropout")),
        }
        bad_path = effects.bad_path.path if effects.bad_path.enabled else None
        return Emulated(
            make_record(stamps, {"path_velocity": (dims, signal.values)}, layout),
            make_record(times, truth, layout, bad_path=np.int32(bad_path or 0)),
        )

    def _along_paths(
        self, scene: Scene, times: Array, centre: Array, paths: Array
    ) -> tuple[Motion, Array, float]:
        """The free flow at the centre, what each path senses, and the highest point sampled."""
        # Eddies are averaged exactly along each path, and the smooth flow by Gauss's rule.
        effects, arms = self.effects, _REACH * self.path_length * paths
        x, y, z = np.vstack([centre + 0 * arms, centre + arms, centre - arms]).T
        averaging = Averaging(path=np.tile(self.path_length * paths.T, 3))
        motion = scene.flow.motion(times, x, y, z, averaging)
        blocking = effects.blocking.matrix(scene, x, y, z)
        at_centre = motion.at(slice(1))
        flow = np.einsum("ij,jt->it", blocking[0], at_centre.total[:, 0])
        along = paths @ flow
        if effects.path_averaging.enabled:
            response = np.einsum("pi,pij->pj", np.tile(paths, (3, 1)), blocking)
            smooth = np.einsum("pj,jpt->pt", response, motion.wave + motion.current)
            along = np.einsum("pj,jpt->pt", response[:4], motion.averaged[:, :4])
            along += (
                _CENTRE_WEIGHT * smooth[:4] + (1 - _CENTRE_WEIGHT) * (smooth[4:8] + smooth[8:]) / 2
            )
        if effects.wake.enabled:
            along = along * effects.wake.factor(paths, flow)
        return at_centre, along, z.max()

    def burst_cost(self) -> tuple[float, float]:
        return 2000.0 * self.burst_samples, 170.0 * self.burst_samples
