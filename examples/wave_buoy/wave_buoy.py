"""A buoy that heaves like a damped spring, and the processing that undoes that."""

from typing import Literal

import numpy as np

from seatrial.campaigns import extending as kit


class BuoySetup(kit.SounderSetup):
    """What a scientist knows. It keeps the position and processing options of a sounder."""

    kind: Literal["buoy"] = "buoy"
    natural_period: float = 2.0
    damping: float = 0.3

    def filtered(self, series, power):
        """The series through the buoy's response (power 1), or through its inverse (−1)."""
        ratio = np.fft.rfftfreq(2 * len(series), 1 / self.rate) * self.natural_period
        response = 1 / (1 - ratio**2 + 2j * self.damping * ratio)
        mirrored = np.fft.rfft(np.r_[series, series[::-1]])  # so that its ends join
        return np.fft.irfft(mirrored * response**power)[: len(series)]


class BuoyEffects(kit.Effects):
    noise: kit.Noise = kit.Noise(std=0.0005)


class Buoy(BuoySetup, kit.Emulator):
    effects: BuoyEffects = BuoyEffects()

    def emulate(self, scene):
        time = self.stamps(scene.burst)
        surface = scene.flow.elevation(time, self.x, self.y)[0]
        signal = kit.Signal(self.filtered(surface, 1)[None], self.rate)
        signal = self.effects.apply(signal, scene, "noise")
        heave = ("time", signal.values[0], {"units": "m", "long_name": "heave"})
        depth = ("time", scene.flow.still_depth(time, self.x)[0] + surface)
        return kit.Emulated(
            raw=kit.make_record(time, {"heave": heave}),
            truth=kit.make_record(time, {"depth": depth}),
        )


def clean(record, context):
    """Heave to elevation. From there on, it is treated as a sounder's record is."""
    elevation = context.setup.filtered(record["heave"].values, -1)
    sounder = kit.kinds()["sounder"].processor
    return sounder.clean(record.assign(elevation=("time", elevation)), context)


# It gets every analysis of the surface. `score` and `design` find their truth from `depth`.
SENSOR = kit.Sensor(needs=("heave",), clean=clean, measures=(kit.Measurement.ELEVATION,))
KIND = kit.Kind(BuoySetup, Buoy, SENSOR)
