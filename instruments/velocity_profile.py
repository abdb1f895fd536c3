"""An ideal profiler: the flow at each of its heights, with simple errors added."""

import numpy as np

from ..records.frames import instrument_axes
from ..records.layout import make_record
from ..records.setups.velocity_profile import VelocityProfileSetup
from ..synthetic.turbulence import Averaging
from .base import Effects, Emulated, Emulator, Scene, Signal
from .effects import Blocking, Clock, Dropouts, Gain, Mounting, Noise, Spikes
from .sampling import added_noise, noise_floor, refuse_above_water, sensed, true_motion

_VOLUME_PER_WIDTH = 12**-0.5  # a Gaussian with this standard deviation averages like the volume


class VelocityProfileEffects(Effects):
    """What changes an ideal profiler's record."""

    clock: Clock = Clock()
    """The error of its clock."""
    mounting: Mounting = Mounting()
    """The errors of its tilt, its heading and its heights."""
    blocking: Blocking = Blocking()
    """The flow around the housings."""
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
    simulation it is an ideal profiler at `heights`, with white noise.

    Examples
    --------
    >>> profiler = st.VelocityProfile(heights=[0.005, 0.01, 0.02, 0.05, 0.1], rate=4)
    >>> profiler.heights[-1]
    0.1
    >>> results = st.process(my_dataset, "velocity_profile", site={"depth": 4})  # doctest: +SKIP
    """

    effects: VelocityProfileEffects = VelocityProfileEffects()
    """What changes its record in a simulation. The pipeline is not told."""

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
        averaging = Averaging(0.0, _VOLUME_PER_WIDTH * self.sample_volume, path)
        motion = flow.motion(times, x, y, bed.flat_height(z), averaging)
        response = axes @ rippled @ effects.blocking.matrix(scene, x, y, z)
        met = np.einsum("cij,jct->ict", response.astype(np.float32), sensed(motion))

        signal = Signal(met.reshape(-1, len(times)), self.rate)
        signal = effects.apply(signal, scene, "gain", "noise", "spikes", "dropouts")
        noise = added_noise(signal, met.reshape(signal.values.shape)).reshape(met.shape)
        faults, meanings = signal.fault_flags("spike", "dropout")
        cells, layout = ("height", "time"), {"height": ("height", heights)}
        recorded = signal.values.reshape(met.shape)
        raw = {name: (cells, values) for name, values in zip("uvw", recorded, strict=True)}
        truth = {
            **true_motion(motion, "height"),
            "noise_floor": ("height", noise_floor(noise[2])),
            "faults": (("component", *cells), faults.reshape(met.shape), meanings),
        }
        return Emulated(make_record(stamps, raw, layout), make_record(times, truth, layout))

    def burst_cost(self) -> tuple[float, float]:
        values = self.burst_samples * len(self.simulated_heights)
        return 600.0 * values, 100.0 * values
