"""Wave gauges: wires through the surface, all at once or moved along in repeated runs."""

from dataclasses import replace

import numpy as np
from pydantic import PositiveInt

from ..records.errors import InputError
from ..records.layout import make_record
from ..records.settings import assumed
from ..records.setups.wave_gauges import GaugeSetup
from ..theory.base import Array
from .base import Effect, Effects, Emulated, Emulator, Scene, Signal, SignalEffect
from .effects import Clock, Dropouts, Gain, Noise, Quantisation, Spikes


class StartJitter(Effect):
    """The logger and the wave board do not start together, and differently in each run."""

    std: float = assumed(0.2, ge=0)
    """Standard deviation of a run's delay behind the first (s)."""

    def delays(self, runs: int, rng: np.random.Generator) -> Array:
        if not self.enabled:
            return np.zeros(runs)
        return np.r_[0.0, self.std * rng.standard_normal(runs - 1)]


class Drying(Effect):
    """When the water falls below its tip, a gauge reads the level of the tip."""

    clearance: float = assumed(0.003, ge=0)
    """Height of the tip above the bed (m)."""

    def hold_at_tip(self, signal: Signal, depth: Array) -> Signal:
        tip = self.clearance - depth
        return signal.changed(np.maximum(signal.values, tip), dry=signal.values < tip)


class Meniscus(SignalEffect):
    """Water clings to the wire, so the reading trails the surface whichever way that moves."""

    height: float = assumed(1e-4, ge=0)
    """How far it trails (m)."""

    def apply(self, signal: Signal, rng: np.random.Generator) -> Signal:
        surface = np.ascontiguousarray(signal.values.T)
        held, ceiling = surface - self.height, surface + self.height
        before = surface[0]
        for now, highest in zip(held, ceiling, strict=True):
            before = np.minimum(np.maximum(before, now), highest, out=now)
        return signal.changed(held.T)


class ChannelDrift(SignalEffect):
    """An error that each channel draws for itself."""

    lasting: bool = False
    """Whether all the records have the same errors, as after one calibration."""


class GainDrift(ChannelDrift):
    """Conductivity changes after calibration, so each channel's gain is off, and moves."""

    std: float = assumed(0.005, ge=0, le=0.2)
    """Standard deviation of the relative error at the start of a record."""
    per_hour: float = assumed(0.005, ge=0, le=0.2)
    """Standard deviation of its change in an hour."""

    def apply(self, signal: Signal, rng: np.random.Generator) -> Signal:
        return signal.changed(signal.values * (1 + _drift(signal, self.std, self.per_hour, rng)))


class ZeroDrift(ChannelDrift):
    """Each channel's zero is set in still water, imperfectly, and then moves."""

    std: float = assumed(5e-5, ge=0)
    """Standard deviation of the error at the start of a record (m)."""
    per_hour: float = assumed(2e-4, ge=0)
    """Standard deviation of its change in an hour (m)."""

    def apply(self, signal: Signal, rng: np.random.Generator) -> Signal:
        return signal.changed(signal.values + _drift(signal, self.std, self.per_hour, rng))


def _drift(signal: Signal, std: float, per_hour: float, rng: np.random.Generator) -> Array:
    channels, samples = signal.values.shape
    start, rate = rng.standard_normal((2, channels, 1))
    return std * start + per_hour * rate * np.arange(samples) / signal.rate / 3600


class Mislabelling(Effect):
    """Mistakes in the log book. Positions count from 1, in the order of `x`."""

    swapped: tuple[PositiveInt, PositiveInt] | None = None
    """Two positions whose records have changed places."""
    position: PositiveInt | None = None
    """A position whose record has the wrong calibration."""
    factor: float = 1.0
    """Recorded over true at that position; −1 is a flipped sign."""

    def mislabel(self, signal: Signal, gauge: Array, first: Array) -> Signal:
        """`gauge` is each row's position from 0, and `first` each position's first row."""
        named = max([*(self.swapped or ()), self.position or 1])
        if named > len(first):
            raise InputError(f"mislabelling names position {named}, of only {len(first)}")
        values = signal.values * np.where(gauge + 1 == self.position, self.factor, 1)[:, None]
        if self.swapped:
            rows = first[np.subtract(self.swapped, 1)]
            values[rows] = values[rows[::-1]]
        return signal.changed(values)


class GaugeEffects(Effects):
    clock: Clock = Clock()
    start_jitter: StartJitter = StartJitter()
    drying: Drying = Drying()
    meniscus: Meniscus = Meniscus()
    gain: Gain = Gain()
    gain_drift: GainDrift = GainDrift()
    zero_drift: ZeroDrift = ZeroDrift()
    noise: Noise = Noise(std=1e-4)
    spikes: Spikes = Spikes(share=1e-5, size=0.1)
    quantisation: Quantisation = Quantisation(step=1e-4)
    dropouts: Dropouts = Dropouts(share=1e-5)
    mislabelling: Mislabelling = Mislabelling()


class WaveGauges(GaugeSetup, Emulator):
    """A row of wave gauges (wires or staffs), which record the surface above still water.

    The gauges run all at once, or are moved along between repeated runs of the same waves. A
    simulation adds the meniscus, drifts of gain and zero, noise, and drying in the swash.

    Examples
    --------
    >>> gauges = st.WaveGauges(x=[0.0, 0.4, 1.0], rate=20)
    """

    effects: GaugeEffects = GaugeEffects()

    def emulate(self, scene: Scene) -> Emulated:
        effects, flow, stamps = self.effects, scene.flow, self.stamps(scene.burst)
        times = effects.clock.true_times(self, stamps)
        layout = self.layout(self.channels or 1)
        x = self.by_position(self.x or (0.0,), len(layout.gauge))
        surface, depth = flow.elevation(times, x, self.y), flow.still_depth(times, x)

        delay = effects.start_jitter.delays(layout.run.max() + 1, scene.rng("start_jitter"))
        values = surface[layout.gauge]
        for run in np.flatnonzero(delay):
            mine = layout.run == run
            values[mine] = flow.elevation(times - delay[run], x[layout.gauge[mine]], self.y)
        signal = Signal(values, self.rate)
        if effects.drying.enabled:
            signal = effects.drying.hold_at_tip(signal, depth[layout.gauge])
        signal = effects.apply(signal, scene, "meniscus", "gain")
        for name, drift in (("gain_drift", effects.gain_drift), ("zero_drift", effects.zero_drift)):
            signal = effects.apply(
                signal, replace(scene, burst=0) if drift.lasting else scene, name
            )
        signal = effects.apply(signal, scene, "noise", "spikes", "quantisation", "dropouts")
        if effects.mislabelling.enabled:
            signal = effects.mislabelling.mislabel(signal, layout.gauge, layout.first)

        # The truth has one row a position, on the first run's clock, as the processed record does.
        faults, meanings = signal.fault_flags("dry", "spike", "dropout")
        delay = delay[layout.run[layout.first]]
        faults = np.array(
            [
                np.roll(row, -round(late * self.rate))
                for row, late in zip(faults[layout.first], delay, strict=True)
            ]
        )
        truth = {
            "elevation": (("gauge", "time"), surface),
            "faults": (("gauge", "time"), faults, meanings),
            "run_delay": ("gauge", delay),
        }
        places = {
            "gauge": ("gauge", np.arange(1, len(x) + 1)),
            "x": ("gauge", x),
            "still_depth": ("gauge", depth.mean(axis=-1)),
        }
        raw = make_record(stamps, {"elevation": (("gauge", "time"), signal.values)})
        return Emulated(raw, make_record(times, truth, places))
