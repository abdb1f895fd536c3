"""A mast with a wave staff and a current meter, as a `Sensor` that gets the built-in analyses."""

from typing import Literal

import numpy as np
import xarray as xr

from seatrial.campaigns import extending as kit

GIVEN = {}  # the last of each thing that seatrial handed over


class MastSetup(kit.Setup):
    kind: Literal["mast"] = "mast"
    x: float = 0.0
    height: float = 1.0
    gain_uncertainty: float = 0.03
    processing: kit.SounderSetup.model_fields["processing"].annotation = (
        kit.SounderSetup().processing
    )


class MastEffects(kit.Effects):
    noise: kit.Noise = kit.Noise(std=0.002)


class Mast(MastSetup, kit.Emulator):
    effects: MastEffects = MastEffects()

    def emulate(self, scene):
        time = self.stamps(scene.burst)
        surface = scene.flow.elevation(time, self.x)
        flow = scene.flow.velocity(time, self.x, 0, self.height)[:, 0]
        true = np.vstack([surface, flow])
        read = self.effects.apply(kit.Signal(true, self.rate), scene, "noise").values
        raw, truth = (
            kit.make_record(time, {n: ("time", v) for n, v in zip(NAMES, rows, strict=True)})
            for rows in (read, true)
        )
        return kit.Emulated(raw, truth)


NAMES = ("elevation", "u", "v", "w")


def clean(record, context):
    variables = {}
    for name in NAMES:
        variables |= kit.Flagged.of(record[name].values[None]).variables(name, None)
    return kit.make_record(
        record["time"].values,
        variables,
        x=context.setup.x,
        y=0.0,
        datum=context.deployment.site.depth,
        velocity_height=context.setup.height,
        wave_band=np.array([0.05, 0.4]),
    )


def summarise(burst, context):
    GIVEN["mast_burst"], GIVEN["mast_context"] = burst, context
    lean = burst.record["w"].values.mean()
    return xr.Dataset({"lean": ((), lean, {"units": "m s-1", "long_name": "mean of w"})})


def conclude(bursts, context):
    question = kit.Question("it stands upright", "m s-1", "a level bed")
    return kit.Findings(bursts, [question.agrees(bursts["lean"].mean(), 0, 0.01, 0.01)])


def truth(raw, truth, context):
    return {name: truth[name].values for name in NAMES}


def answer(raw, cleaned, summary, context):
    return {name: cleaned[name].values for name in NAMES}


KIND = kit.Kind(
    MastSetup,
    Mast,
    kit.Sensor(
        NAMES,
        clean,
        (kit.Measurement.ELEVATION, kit.Measurement.VELOCITY),
        health=kit.Analysis(summarise, conclude, name="upright"),
        aliases={"height_of_waves": "hm0"},
    ),
    kit.Truth(truth, answer, series={"elevation": kit.Series("m"), "u": kit.Series("m s-1")}),
)
