"""A profiler of u, v and w: an ideal one with simple errors, or a Vectrino Profiler."""

from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from ..records.frames import instrument_axes
from ..records.layout import make_record
from ..records.settings import assumed
from ..records.setups.adv import BISECTOR
from ..records.setups.velocity_profile import VelocityProfileSetup
from ..synthetic.turbulence import Averaging
from ..theory.base import Array
from . import doppler
from .base import Effect, Effects, Emulated, Emulator, Scene, Signal
from .doppler import WeakSpots
from .effects import Blocking, Clock, Dropouts, Gain, Mounting, Noise, Spikes
from .sampling import added_noise, noise_floor, refuse_above_water, sensed, true_motion

_VOLUME_PER_WIDTH = 12**-0.5  # a Gaussian with this standard deviation averages like the volume
# A Vectrino's four beams, as unit vectors: two in the plane of x and z, and two in that of y and z.
_SINE, _COSINE = np.sin(BISECTOR), np.cos(BISECTOR)
BEAMS = np.array(
    [[_SINE, 0, _COSINE], [0, _SINE, _COSINE], [-_SINE, 0, _COSINE], [0, -_SINE, _COSINE]]
)
# From the beams to X, Y and Z1.
FROM_BEAMS = np.array([[1, 0, -1, 0], [0, 1, 0, -1], [1, 0, 1, 0]]) / (
    2 * np.array([[_SINE], [_SINE], [_COSINE]])
)
_RANGE_VELOCITY = 1480**2 / (8 * 10e6)  # c²/8f (m²/s): ambiguity × the distance between pulses
WEAK_SPOT_WIDTH = 0.003  # m, to each side
_ECHO_POWER = 2.3  # of the beams' overlap, in the echo's level


class CrossingBeams(Effect):
    """Four Doppler beams that cross at a sweet spot. Away from it, the echo fades into noise.

    Each beam's velocity has the noise of its pulse pairs, and wraps at `ambiguity`.
    """

    neutral: ClassVar[dict[str, Any]] = {"level_db": None}

    level_db: float | None = Field(None, ge=-20, le=80)
    """Echo at the sweet spot above the receiver's noise. Without it the profiler is ideal."""
    sweet_spot: float = Field(0.0475, gt=0)
    """Its distance from the transmitter (m)."""
    half_width: float = Field(0.009, gt=0)
    """The distance from it at which the beams' overlap is halved (m)."""
    coherence: float = assumed(0.985, gt=0, le=1)
    """The echo's correlation from one pulse to the next, without noise or turbulence."""
    pairs_per_second: float = Field(1355.0, ge=100, le=1e5)
    """Pairs of pulses that are averaged in each second."""

    def overlap(self, distance: Array) -> Array:
        """Of the beams at `distance` (m) from the transmitter; 1 at the sweet spot."""
        return 1 / (1 + ((distance - self.sweet_spot) / self.half_width) ** 2)

    def power(self, distance: Array) -> Array:
        """The echo's power over that of the noise."""
        assert self.level_db is not None
        return 10 ** (self.level_db / 10) * self.overlap(distance) ** _ECHO_POWER


class VelocityProfileEffects(Effects):
    """What changes an ideal profiler's record."""

    clock: Clock = Clock()
    """The error of its clock."""
    mounting: Mounting = Mounting()
    """The errors of its tilt, its heading and its heights."""
    blocking: Blocking = Blocking()
    """The flow around the housings."""
    beams: CrossingBeams = CrossingBeams()
    weak_spots: WeakSpots = WeakSpots()
    gain: Gain = Gain()
    """The error of its scale."""
    noise: Noise = Noise(std=0.003)
    """White noise in each component (m/s)."""
    spikes: Spikes = Spikes(size=0.3)
    """Single false samples; none by default."""
    dropouts: Dropouts = Dropouts()
    """Lost samples; none by default."""


class VelocityProfile(VelocityProfileSetup, Emulator):
    """Any profiler's finished record: u, and any of v and w, by height and time.

    Use it for your own profile, from whatever instrument or model. `height` is in metres above
    the bed, u is shoreward and w is upward. It gives ⟨uw⟩, the moments, the undertow, the
    dissipation, and the friction velocity and roughness of the wave boundary layer. In a
    simulation it is an ideal profiler at `heights`, with white noise. With
    ``preset="nortek-vectrino-profiler"`` it has that instrument's beams.

    Examples
    --------
    >>> profiler = st.VelocityProfile(heights=[0.005, 0.01, 0.02, 0.05, 0.1], rate=4)
    >>> profiler.heights[-1]
    0.1
    >>> results = st.process(my_dataset, "velocity_profile", site={"depth": 4})  # doctest: +SKIP
    """

    effects: VelocityProfileEffects = VelocityProfileEffects()
    """What changes its record in a simulation. The pipeline is not told."""

    @model_validator(mode="after")
    def _check_probe(self) -> Self:
        if not self.effects.beams.acts:
            return self
        if not (self.probe_height and self.ambiguity):
            raise ValueError(
                "a Doppler profiler needs `probe_height`, the height of its transmitter above the "
                "bed (m), and a `velocity_range`"
            )
        if self.simulated_heights[-1] >= self.probe_height:
            raise ValueError("`heights` must be below `probe_height`")
        return self

    @classmethod
    def keys_from_record(cls, setup: Any, raw: Any, cleaned: Any) -> dict[str, Any]:
        return {"heights": raw["height"].values.clip(1e-6).tolist()}

    @property
    def pairs(self) -> int:
        """The pairs of pulses in a sample."""
        return max(round(self.effects.beams.pairs_per_second / self.rate), 2)

    @property
    def ranges(self) -> Array:
        """Each cell's distance from the transmitter (m)."""
        assert self.probe_height
        return self.probe_height - np.array(self.simulated_heights)

    def from_weak_spot(self, heights: Array) -> Array:
        """The distance (m) from the height at which the bed's echo of the last pulse arrives."""
        assert self.ambiguity
        return np.abs(heights - _RANGE_VELOCITY / self.ambiguity)

    def emulate(self, scene: Scene) -> Emulated:
        effects, flow, stamps = self.effects, scene.flow, self.stamps(scene.burst)
        times = effects.clock.true_times(self, stamps)
        extra_tilt, extra_heading, extra_height = effects.mounting.errors
        axes = instrument_axes(self.tilt_deg + extra_tilt, self.heading_deg + extra_heading)
        heights = np.array(self.simulated_heights)
        x, y, z = np.broadcast_arrays(self.x, self.y, heights + extra_height)
        refuse_above_water(self.name, flow, flow.still_depth(times, self.x) - z[-1])

        middle = float(times.mean())  # ripples stand still for a burst
        bed = flow.local_bed(middle, self.x)._replace(offset=0.0)
        rippled = flow.ripple_matrix(middle, x, bed.clearance(z))
        path = np.array([[0], [0], [self.cell_size]]) if self.cell_size else None
        duty = 1.0 if effects.beams.acts else 0.0
        averaging = Averaging(duty / self.rate, _VOLUME_PER_WIDTH * self.sample_volume, path)
        motion = flow.motion(times, x, y, bed.flat_height(z), averaging)
        response = axes @ rippled @ effects.blocking.matrix(scene, x, y, z)
        met = np.einsum("cij,jct->ict", response.astype(np.float32), sensed(motion, duty))

        signal, quality = Signal(met.reshape(-1, len(times)), self.rate), dict[str, Any]()
        if effects.beams.acts:
            signal, quality = self._through_beams(met, motion.dissipation, z, scene)
        signal = effects.apply(signal, scene, "gain", "noise", "spikes", "dropouts")
        noise = added_noise(signal, met.reshape(signal.values.shape)).reshape(met.shape)
        faults, meanings = signal.fault_flags("spike", "dropout", "wrapped")
        cells, layout = ("height", "time"), {"height": ("height", heights)}
        recorded = signal.values.reshape(met.shape)
        raw = {name: (cells, values) for name, values in zip("uvw", recorded, strict=True)}
        truth = {
            **true_motion(motion, "height"),
            "noise_floor": ("height", noise_floor(noise[2])),
            "faults": (("component", *cells), faults.reshape(met.shape), meanings),
        }
        return Emulated(
            make_record(stamps, raw | quality, layout), make_record(times, truth, layout)
        )

    def _through_beams(
        self, flow: Array, dissipation: Array, z: Array, scene: Scene
    ) -> tuple[Signal, dict[str, Any]]:
        """X, Y and Z1 from the `flow` (xyz, cell, time), and the beams' correlation and echo."""
        assert self.ambiguity
        beams, limit = self.effects.beams, self.ambiguity
        along = np.tensordot(BEAMS, flow, 1)
        spread = doppler.spread(dissipation, np.zeros(1), max(self.sample_volume, self.cell_size))
        coherence = beams.coherence * doppler.coherence(spread, limit)
        coherence *= self.effects.weak_spots.kept(self.from_weak_spot(z), WEAK_SPOT_WIDTH)[:, None]
        power = beams.power(self.ranges)[:, None]
        echo = doppler.Echo(np.pi * along / limit, coherence, power, np.zeros_like(power))
        exact = doppler.noiseless_estimate(echo)
        estimate = doppler.separate_pairs(exact, self.pairs, scene.rng("beams"))
        # Where the beams hardly overlap, few particles make the echo, and the pairs repeat it.
        error = doppler.wrapped(estimate.phase - exact.phase, np.pi)
        error = error / np.sqrt(beams.overlap(self.ranges))[:, None]
        velocity = along + limit / np.pi * error

        recorded = np.tensordot(FROM_BEAMS, doppler.wrapped(velocity, limit), 1)
        wrapped = np.tensordot(FROM_BEAMS != 0, np.abs(velocity) > limit, 1)
        rows, dims = (-1, flow.shape[-1]), ("receiver", "height", "time")
        signal = Signal(
            recorded.reshape(rows).astype(np.float32), self.rate, {"wrapped": wrapped.reshape(rows)}
        )
        return signal, {
            "correlation": (dims, estimate.correlation.astype(np.float32)),
            "snr": (dims, 10 * np.log10(estimate.power, dtype=np.float32)),
        }

    def burst_cost(self) -> tuple[float, float]:
        values = self.burst_samples * len(self.simulated_heights)
        return (1200.0 if self.effects.beams.acts else 600.0) * values, 120.0 * values
