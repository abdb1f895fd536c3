"""The pressure sensor: the weight of the water and air above it, and the waves' share.

Out of the water (on deck, at low tide, in a trough or on a dry bed) it reads the air alone. A
buried one also reads the water in the sand above it.
"""

from typing import Any, ClassVar, Self

import numpy as np
import scipy
from pydantic import Field, model_validator

from ..records.layout import make_record
from ..records.settings import assumed
from ..records.setups.pressure import PressureSetup
from ..synthetic.flow import Flow
from ..theory import wavenumber
from ..theory.base import GRAVITY, Array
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
        amplitude = self.amplitude if self.enabled else 0.0
        return amplitude * np.sin(2 * np.pi * times / self.period)


class Drift(Effect):
    """The zero is wrong, and creeps."""

    neutral: ClassVar[dict[str, Any]] = {"offset": 0, "per_day": 0}

    offset: float = assumed(20.0)
    """Error at the campaign's start (Pa)."""
    per_day: float = assumed(5.0)
    """Its growth (Pa a day)."""

    def error(self, times: Array) -> Array:
        if not self.enabled:
            return np.zeros(len(times))
        return self.offset + self.per_day * times / _DAY


class Handling(Effect):
    """It logs on deck, is lowered into place, and is brought up again."""

    neutral: ClassVar[dict[str, Any]] = {"deployed": None, "recovered": None}

    deployed: float | None = None
    """When it enters the water, after the campaign's start (s); by default it is there already."""
    recovered: float | None = None
    """When it is out of the water again (s); by default it stays."""
    duration: float = Field(20.0, gt=0)
    """The time that it takes to sink, and to rise (s)."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.deployed is None or self.recovered is None:
            return self
        if self.recovered <= self.deployed:
            raise ValueError("`recovered` must come after `deployed`")
        return self

    def lowered(self, times: Array) -> Array:
        """How far down it is: 0 on deck, and 1 in place."""
        if not self.enabled:
            return np.ones(len(times))
        since = times - (-np.inf if self.deployed is None else self.deployed)
        until = (np.inf if self.recovered is None else self.recovered) - times
        return np.clip(np.minimum(since, until) / self.duration, 0, 1)


class Sand(Effect):
    """The waves' pressure fades on its way down to a buried port. Off, it does not."""

    neutral: ClassVar[dict[str, Any]] = {"decay": 0}

    decay: float = Field(1.0, ge=0, le=100)
    """It falls as exp(decay·kz). The processing assumes 1, as in deep, saturated sand. Gas in the
    sand makes it larger."""

    def pressure(self, flow: Flow, times: Array, x: float, y: float, height: float) -> Array:
        """The pressure of the water (Pa) at a port, on evenly spaced times."""
        pressure = flow.pressure(times, x, y, max(height, 0))[0]
        if height >= 0:
            return np.asarray(pressure)
        weight = flow.density * GRAVITY
        if self.enabled and pressure.any():
            duration = len(times) * (times[1] - times[0])
            frequency = np.arange(len(times)) / (2 * duration)
            k = wavenumber(frequency, pressure.mean() / weight)
            terms = scipy.fft.dct(pressure) * np.exp(self.decay * k * height)
            pressure = np.where(pressure > 0, scipy.fft.idct(terms), 0)
        return np.asarray(pressure - weight * height)


class PressureEffects(Effects):
    clock: Clock = Clock()
    mounting: Mounting = Mounting()
    """Only its height matters."""
    sand: Sand = Sand()
    handling: Handling = Handling()
    weather: Weather = Weather()
    gain: Gain = Gain()
    drift: Drift = Drift()
    noise: Noise = Noise(std=2.0)
    spikes: Spikes = Spikes(share=1e-4, size=2000.0)
    quantisation: Quantisation = Quantisation(step=1.0)
    dropouts: Dropouts = Dropouts(share=2e-4)


class Pressure(PressureSetup, Emulator):
    """A pressure sensor or logger, on, above or in the bed.

    It records the weight of the water and air above it. Short waves fade with depth, so a deep
    sensor feels little of them. A simulation adds weather, drift, noise and spikes.

    Examples
    --------
    >>> logger = st.Pressure(height=0.2, rate=4)
    """

    effects: PressureEffects = PressureEffects()

    def emulate(self, scene: Scene) -> Emulated:
        effects, flow, stamps = self.effects, scene.flow, self.stamps(scene.burst)
        times = effects.clock.true_times(self, stamps)
        height = self.height + effects.mounting.errors[2]
        surface = flow.elevation(times, self.x, self.y)[0]
        depth = np.maximum(flow.still_depth(times, self.x)[0] + surface, 0)
        lowered = effects.handling.lowered(times)
        dry = (depth <= max(height, 0)) | (lowered == 0)
        water = lowered * effects.sand.pressure(flow, times, self.x, self.y, height)[None]
        if height >= 0:
            water = np.where(dry, 0, water)

        vented = self.quantity == "gauge"
        air = 0.0 if vented else self.air_pressure + effects.weather.departure(times)
        # A wrong calibration acts on the water's part: the zero is set in air.
        signal = effects.apply(Signal(water, self.rate), scene, "gain")
        signal = signal.changed(signal.values + air + effects.drift.error(times))
        signal = effects.apply(signal, scene, "noise", "spikes", "quantisation", "dropouts")

        signal = signal.changed(signal.values, dry=dry[None], moving=(~dry & (lowered < 1))[None])
        faults, meanings = signal.fault_flags("spike", "dropout", "dry", "moving")
        truth = {
            "gauge_pressure": ("time", water[0]),
            "elevation": ("time", surface),
            "depth": ("time", depth),
            "faults": ("time", faults[0], meanings),
        }
        raw = {"gauge_pressure" if vented else "pressure": ("time", signal.values[0])}
        return Emulated(make_record(stamps, raw), make_record(times, truth))
