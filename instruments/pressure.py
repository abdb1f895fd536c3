"""The pressure sensor: the weight of the water and air above it, and the waves' share."""

import numpy as np

from ..records.errors import InputError
from ..records.layout import make_record
from ..records.settings import assumed
from ..records.setups.pressure import PressureSetup
from ..theory.base import Array
from .base import Effect, Effects, Emulated, Emulator, Scene, Signal
from .effects import Clock, Dropouts, Gain, Mounting, Noise, Quantisation, Spikes

_DAY = 86400.0


class Weather(Effect):
    """The air's pressure departs from the stated one. A gauge sensor is vented, and immune."""

    amplitude: float = assumed(200.0, ge=0)
    """Size of the swing, which starts from zero (Pa)."""
    period: float = assumed(4 * _DAY, gt=0)
    """Time from one high to the next (s)."""

    def departure(self, times: Array) -> Array:
        return self.enabled * self.amplitude * np.sin(2 * np.pi * times / self.period)


class Drift(Effect):
    """The zero is wrong, and creeps."""

    offset: float = assumed(20.0)
    """Error at the campaign's start (Pa)."""
    per_day: float = assumed(5.0)
    """Its growth (Pa a day)."""

    def error(self, times: Array) -> Array:
        return self.enabled * (self.offset + self.per_day * times / _DAY)


class PressureEffects(Effects):
    clock: Clock = Clock()
    mounting: Mounting = Mounting()
    """Only its height matters."""
    weather: Weather = Weather()
    gain: Gain = Gain()
    drift: Drift = Drift()
    noise: Noise = Noise(std=2.0)
    spikes: Spikes = Spikes(share=1e-4, size=2000.0)
    quantisation: Quantisation = Quantisation(step=1.0)
    dropouts: Dropouts = Dropouts(share=2e-4)


class Pressure(PressureSetup, Emulator):
    effects: PressureEffects = PressureEffects()

    def emulate(self, scene: Scene) -> Emulated:
        effects, flow, stamps = self.effects, scene.flow, self.stamps(scene.burst)
        times = effects.clock.true_times(self, stamps)
        height = self.height + effects.mounting.errors[2]
        depth = flow.still_depth(times, self.x)[0]
        if height >= depth.min():
            raise InputError(f"{self.name} is above still water; lower its height")
        water = flow.pressure(times, self.x, self.y, height)

        vented = self.quantity == "gauge"
        air = 0.0 if vented else self.air_pressure + effects.weather.departure(times)
        # A wrong calibration acts on the water's part: the zero is set in air.
        signal = effects.apply(Signal(water, self.rate), scene, "gain")
        signal = signal.changed(signal.values + air + effects.drift.error(times))
        signal = effects.apply(signal, scene, "noise", "spikes", "quantisation", "dropouts")

        surface = flow.elevation(times, self.x, self.y)[0]
        faults, meanings = signal.fault_flags("spike", "dropout")
        truth = {
            "gauge_pressure": ("time", water[0]),
            "elevation": ("time", surface),
            "depth": ("time", depth + surface),
            "faults": ("time", faults[0], meanings),
        }
        raw = {"gauge_pressure" if vented else "pressure": ("time", signal.values[0])}
        return Emulated(make_record(stamps, raw), make_record(times, truth))
