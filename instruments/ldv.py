"""The profiling LDV: the flow at each station, the particles that reveal it, and false returns."""

from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, NonNegativeInt, model_validator

from ..records.deployment import MIN_SAMPLES
from ..records.frames import instrument_axes
from ..records.layout import make_record
from ..records.settings import assumed
from ..records.setups.ldv import Axes, Heights, LdvSetup
from ..synthetic.flow import Motion
from ..theory.base import Array, ratio
from .base import Effect, Effects, Emulated, Emulator, Scene, Signal, SignalEffect
from .effects import Blocking, Clock, Dropouts, Mounting, Noise, Quantisation, Spikes
from .sampling import blocked_samples, clear_water, true_motion

_LEAST_RANGE = 0.48  # m/s, as at Duck


class SensingVolume(Effect):
    """Particles cross at different heights, so shear scatters their velocities."""

    height: float = Field(0.001, ge=0, le=0.1)
    """Height of the volume (m)."""


class Arrivals(Effect):
    """A slot is valid only if a particle crosses in it. Off, every slot is valid."""

    share: float = Field(0.14, gt=0, le=1)
    """Median share of valid slots in a record."""
    variability: float = assumed(0.4, ge=0, le=3)
    """Standard deviation of the logarithm of that share, between records."""
    speed_bias: float = assumed(0.5, ge=0, le=1)
    """The part of the arrivals that comes in proportion to the flow's speed."""

    def odds(self, speed: Array, record_number: Array, rng: np.random.Generator) -> Array:
        """The chance that each slot is valid."""
        usual = _record_means(speed, record_number)
        share = self.share * np.exp(self.variability * rng.normal(size=len(usual)))
        return share[record_number] * (
            1 + self.speed_bias * (ratio(speed, usual[record_number], 1.0) - 1)
        )


class BedReturns(Effect):
    """Sand at the focus scatters strongly. Deeper in the bed, little light comes back."""

    share: float = Field(0.8, ge=0, le=1)
    """Share of valid slots with the focus on the sand."""
    reach: float = assumed(0.006, gt=0)
    """Depth in the sand at which that has fallen by a factor e (m)."""
    deep_share: float = assumed(0.02, ge=0, le=1)
    """Share of valid slots far below."""

    def odds(self, clearance: Array) -> Array:
        near = np.exp(-((clearance / self.reach) ** 2))
        return self.deep_share + (self.share - self.deep_share) * near


class AxisGains(SignalEffect):
    """A wrong calibration of each axis."""

    neutral: ClassVar[dict[str, Any]] = {"factors": (1, 1)}

    factors: tuple[float, float] = (1.0, 1.0)
    """Recorded over true, for axes 1 and 2."""

    def apply(self, signal: Signal, rng: np.random.Generator) -> Signal:
        return signal.changed(self.of_axes(len(signal.values))[:, None] * signal.values)

    def of_axes(self, count: int) -> Array:
        """The factor of each of `count` axes. A third axis has no error."""
        return np.array([*self.factors, 1.0])[:count] if self.enabled else np.ones(count)


class BuriedAxis(Effect):
    """A flawed fibre fills one axis with noise, through which the flow shows in some blocks."""

    neutral: ClassVar[dict[str, Any]] = {"axis": None}

    axis: int | None = Field(None, ge=1, le=2)
    """Which axis; by default none."""
    noise_share: float = assumed(0.4, ge=0, le=1)
    """Share of its otherwise empty slots that hold noise."""
    wave_blocks: tuple[NonNegativeInt, ...] = ()
    """The blocks, from 0, in which it sees the flow as well."""
    wave_share: float = Field(0.35, ge=0, le=1)
    """Share of slots that hold the flow in those blocks."""


class BadBlocks(Effect):
    """Wrong validation settings pass noise as valid, on every axis."""

    neutral: ClassVar[dict[str, Any]] = {"blocks": ()}

    blocks: tuple[NonNegativeInt, ...] = ()
    """The blocks, from 0."""
    share: float = assumed(0.3, ge=0, le=1)
    """Share of their valid samples that are noise."""


class Limit(SignalEffect):
    """The processor cannot report a higher speed."""

    neutral: ClassVar[dict[str, Any]] = {"speed": None}

    speed: float | None = Field(None, gt=0)
    """The limit (m/s); by default there is none."""

    def apply(self, signal: Signal, rng: np.random.Generator) -> Signal:
        if self.speed is None:
            return signal
        held = np.clip(signal.values, -self.speed, self.speed)
        return signal.changed(held, saturated=np.abs(signal.values) > self.speed)


class LdvEffects(Effects):
    clock: Clock = Clock()
    mounting: Mounting = Mounting()
    blocking: Blocking = Blocking()
    sensing_volume: SensingVolume = SensingVolume()
    gain: AxisGains = AxisGains()
    noise: Noise = Noise(std=0.002)
    spikes: Spikes = Spikes(share=0.001, size=0.3)
    arrivals: Arrivals = Arrivals()
    bed_returns: BedReturns = BedReturns()
    buried_axis: BuriedAxis = BuriedAxis()
    bad_blocks: BadBlocks = BadBlocks()
    limit: Limit = Limit()
    quantisation: Quantisation = Quantisation(step=5e-4)
    dropouts: Dropouts = Dropouts()


class Ldv(LdvSetup, Emulator):
    """A laser Doppler velocimeter (LDV) that steps through heights just above the bed.

    A sample is valid only when a particle crosses the beams, so its record has gaps. A burst is a
    block, in which it goes round its `heights`, and `dwell` seconds at one height make a record.
    A simulation adds returns from the sand, false returns and a bias toward fast particles.

    Examples
    --------
    >>> ldv = st.Ldv(heights=[0.01, 0.02, 0.04, 0.08], dwell=90)
    >>> in_a_flume = st.Ldv(heights=[0.002, 0.005, 0.01, 0.05], components="uw")
    """

    heights: Heights = (0.005, 0.01, 0.02, 0.04, 0.08, 0.16)
    """Heights above the nominal bed, in the order visited (m)."""
    axes_deg: Axes = (0.0, 90.0)
    """Direction of each horizontal axis, anticlockwise from shoreward (°)."""
    effects: LdvEffects = LdvEffects()

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.dwell * self.rate < MIN_SAMPLES:
            raise ValueError(f"rate × dwell must give at least {MIN_SAMPLES} slots")
        if (self.effects.buried_axis.axis or 0) > len(self.axis_vectors()):
            raise ValueError("effects.buried_axis names axis 2, but axes_deg has only one")
        return self

    def emulate(self, scene: Scene) -> Emulated:
        effects, stamps = self.effects, self.stamps(scene.burst)
        times = effects.clock.true_times(self, stamps)
        axes = self.axis_vectors()
        layout = {**self.itinerary(stamps), "axis": ("axis", np.arange(len(axes)) + 1)}
        record_number = (layout["visit"][1] - 1) * len(self.heights) + layout["station"][1] - 1
        free, stress, at_focus, clearance = self._sample(scene, times, record_number)

        extra_tilt, extra_heading, _ = effects.mounting.errors
        along = axes @ instrument_axes(extra_tilt, extra_heading) @ at_focus
        signal = Signal(along.astype(np.float32), self.rate)
        signal = effects.apply(signal, scene, "gain", "noise", "spikes")
        signal = self._keep_valid_slots(
            signal, scene, np.linalg.norm(at_focus, axis=0), record_number, clearance
        )
        signal = self._lose_in_air_and_bubbles(signal, scene, times, clearance)
        signal = effects.apply(signal, scene, "limit", "quantisation", "dropouts")

        dims, bad = ("axis", "time"), effects.bad_blocks
        truth = {
            **true_motion(free, None),
            # Its height changes, so these are the means of each record, at each of its slots.
            "dissipation": (
                "time",
                _record_means(free.dissipation[0], record_number)[record_number].astype(np.float32),
            ),
            "reynolds_uw": ("time", stress[0]),
            "reynolds_vw": ("time", stress[1]),
            "height": ("time", clearance.astype(np.float32)),
            "gain": (
                "axis",
                effects.gain.of_axes(len(axes)),
                {"units": "1", "long_name": "recorded over true"},
            ),
            "faults": (dims, *signal.fault_flags("in_bed", "noise", "spike", "saturated")),
        }
        planted = {"bad_block": np.int32(bad.enabled and scene.burst in bad.blocks)}
        return Emulated(
            make_record(stamps, {"axis_velocity": (dims, signal.values)}, layout),
            make_record(times, truth, layout, **planted),
        )

    def _sample(
        self, scene: Scene, times: Array, record_number: Array
    ) -> tuple[Motion, Array, Array, Array]:
        """For each slot: the free flow and its stress, the flow at the focus, and its clearance.

        Ripples move so slowly that each record has one height.
        """
        flow, effects = scene.flow, self.effects
        middles = _record_means(times, record_number)
        nominal = np.resize(self.heights, len(middles)) + effects.mounting.errors[2]
        # The centre of the volume, and Gauss's two points across it.
        size = effects.sensing_volume.height if effects.sensing_volume.enabled else 0.0
        across = size / np.sqrt(12) * np.array([0, -1, 1])
        beds = [flow.local_bed(middle, self.x) for middle in middles]
        z = np.array([bed.flat_height(h + across) for bed, h in zip(beds, nominal, strict=True)])
        clearance = np.array([bed.clearance(h) for bed, h in zip(beds, nominal, strict=True)])

        side = scene.rng("sensing_volume").integers(1, 3, len(times))
        free, at_focus = Motion.still(1, len(times)), np.empty((3, len(times)), np.float32)
        stress = np.empty((2, len(times)), np.float32)
        for record, heights in enumerate(z):
            slots = np.flatnonzero(record_number == record)
            motion = flow.motion(times[slots], self.x, self.y, heights)
            for whole, part in zip(free.series, motion.at(slice(1)).series, strict=True):
                whole[..., slots] = part
            stress[:, slots] = motion.stress[:, :1]
            at_focus[:, slots] = motion.total[:, side[slots], np.arange(len(slots))]
        blocking = effects.blocking.matrix(scene, np.array(self.x), np.array(self.y), z[:, 0])
        return (
            free,
            stress,
            np.einsum("tij,jt->it", blocking[record_number], at_focus),
            clearance[record_number],
        )

    def _lose_in_air_and_bubbles(
        self, signal: Signal, scene: Scene, times: Array, clearance: Array
    ) -> Signal:
        """Empty the slots in air, and some of those in which bubbles cross the beams."""
        heights, which = np.unique(clearance, return_inverse=True)
        clear = clear_water(scene.flow, times, self.x, heights, self.y)
        if clear.min() == 1:
            return signal
        clear = clear[which, np.arange(len(times))]
        lost = blocked_samples(clear, clear.shape, self.effects.arrivals, scene)
        return signal.changed(np.where(lost, np.nan, signal.values))

    def _keep_valid_slots(
        self, signal: Signal, scene: Scene, speed: Array, record_number: Array, clearance: Array
    ) -> Signal:
        """Empty the slots that no particle crossed, and fill some with noise."""
        effects, shape = self.effects, signal.values.shape
        rng, odds = scene.rng("arrivals"), np.ones(shape)
        if effects.arrivals.enabled:
            odds *= effects.arrivals.odds(speed, record_number, rng)
        in_bed = np.broadcast_to(clearance <= 0, shape)
        if effects.bed_returns.enabled:
            odds = np.where(in_bed, effects.bed_returns.odds(clearance), odds)
        draw, false = rng.random(shape), np.zeros(shape, bool)
        if self.measures_w:  # For the stress, all axes are set to take the same particles.
            draw[1:] = draw[0]
        valid = draw < odds

        buried, bad = effects.buried_axis, effects.bad_blocks
        if buried.enabled and buried.axis:
            row = buried.axis - 1
            wave_share = buried.wave_share if scene.burst in buried.wave_blocks else 0.0
            valid[row] = draw[row] < wave_share
            false[row] = ~valid[row] & (
                scene.rng("buried_axis").random(shape[1]) < buried.noise_share
            )
        if bad.enabled and scene.burst in bad.blocks:
            false |= valid & (scene.rng("bad_blocks").random(shape) < bad.share)
        # False returns fill the processor's range. Without a limit, that holds all of the flow.
        if effects.limit.enabled and effects.limit.speed:
            reach = effects.limit.speed
        else:
            reach = max(_LEAST_RANGE, float(np.abs(signal.values).max()))
        noise = scene.rng("false_returns").uniform(-reach, reach, shape)
        values = np.where(false, noise, np.where(valid, signal.values, np.nan))
        return signal.changed(values, in_bed=in_bed, noise=false)

    def burst_cost(self) -> tuple[float, float]:
        return 2000.0 * self.burst_samples, 140.0 * self.burst_samples


def _record_means(values: Array, record_number: Array) -> Array:
    """The mean of the values in each record."""
    return np.bincount(record_number, values) / np.bincount(record_number)
