"""A vane that sways with the flow, with its own effect, processing, analyses and yardstick."""

from types import SimpleNamespace
from typing import Literal

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from seatrial.campaigns import InputError
from seatrial.campaigns import extending as kit
from seatrial.pipeline import fill_gaps

GIVEN = {}  # the last of each thing that seatrial handed over
SPEED = {"units": "m s-1", "long_name": "sway"}


class VaneSetup(kit.Setup):
    kind: Literal["vane"] = "vane"
    height: float = 0.5


class Weed(kit.SignalEffect):
    """Now and then it holds the vane back."""

    share: float = 0.02

    def apply(self, signal, rng):
        caught = rng.random(signal.values.shape) < self.share
        return signal.changed(np.where(caught, 0.9 * signal.values, signal.values), weed=caught)


class Bent(kit.Effect):
    offset: float = 0.001


class VaneEffects(kit.Effects):
    clock: kit.Clock = kit.Clock()
    bent: Bent = Bent()
    weed: Weed = Weed()
    gain: kit.Gain = kit.Gain(factor=1.1)
    noise: kit.Noise = kit.Noise(std=0.001)
    spikes: kit.Spikes = kit.Spikes(share=0.001, size=0.01)
    quantisation: kit.Quantisation = kit.Quantisation(step=0.001)
    dropouts: kit.Dropouts = kit.Dropouts()


class Vane(VaneSetup, kit.Emulator):
    effects: VaneEffects = VaneEffects()

    def emulate(self, scene):
        GIVEN["scene"] = scene
        time = self.stamps(scene.burst)
        true = scene.flow.velocity(time, 0, 0, self.height)[0]
        bent = self.effects.bent
        signal = kit.Signal(true + bent.offset * bent.enabled, self.rate)
        order = ("weed", "gain", "noise", "spikes", "quantisation", "dropouts")
        signal = self.effects.apply(signal, scene, *order)
        flags, meanings = signal.fault_flags("weed", "spike", "dropout")
        return kit.Emulated(
            kit.make_record(time, {"u": ("time", signal.values[0])}),
            kit.make_record(time, {"u": ("time", true[0]), "faults": ("time", flags[0], meanings)}),
        )


def clean(record, context):
    GIVEN["context"] = context
    read = kit.Flagged.of(record["u"].values[None])
    if np.isnan(read.values).all():
        raise InputError("the vane gave nothing")
    filled = kit.Flagged(fill_gaps(read.values, 8), read.reasons, read.problems)
    return kit.make_record(record["time"].values, filled.variables("sway", None))


def summarise(burst, context):
    GIVEN["burst"] = burst
    sway = burst.record["sway"].values
    power = np.abs(np.fft.rfft(np.nan_to_num(sway[: context.segment_samples]))) ** 2
    return xr.Dataset(
        {
            "spread": ((), np.nanstd(sway), SPEED),
            "power": ("line", power, {"units": "m2 s-2", "long_name": "power"}),
        }
    )


def conclude(bursts, context):
    assert {"time", "interval_index"} <= set(bursts.coords) and "interval" in bursts["power"].dims
    spread = float(bursts["spread"].mean())
    question = kit.Question("it sways gently", "m s-1", "common sense", "Under 2 m/s.")
    found = bursts.rename(power="interval_power").assign(mean_spread=((), spread, SPEED))
    return kit.Findings(found, [question.at_most(spread, 2, 0.01, 0)], [{"sway": f"{spread:.2f}"}])


def draw(dataset, context):
    figure = Figure((2, 1.5))
    figure.subplots().plot(dataset["spread"].values)
    return SimpleNamespace(title="The vane's sway", caption="By burst.", figure=figure)


def summarise_with_pressure(burst, context):
    GIVEN["joint_burst"], GIVEN["joint_context"] = burst, context
    assert context.partner.kind == "pressure" and "spread" in burst.summary
    elevation = burst.partner_records[0]["elevation"].values.ravel()
    agreement = np.corrcoef(np.nan_to_num([burst.record["sway"].values, elevation]))[0, 1]
    return xr.Dataset({"agreement": ((), agreement, {"units": "1", "long_name": "correlation"})})


def conclude_with_pressure(bursts, context):
    question = kit.Question("it leans with the crests", "1", "linear theory")
    return kit.Findings(bursts, [question.agrees(bursts["agreement"].mean(), 1, 0.05, 0.1)])


def truth(raw, truth, context):
    return {"sway": truth["u"].values, "spread": truth["u"].values.std()}


def answer(raw, cleaned, summary, context):
    flagged = cleaned["sway_reason"].values != 0
    return {"sway": cleaned["sway"].values, "spread": summary["spread"], "flagged": flagged}


KIND = kit.Kind(
    VaneSetup,
    Vane,
    kit.Processor(
        ("u",),
        clean,
        kit.Analysis(summarise, conclude, (draw,), streamed=("power",), averaged=("power",)),
        joint=(kit.Analysis(summarise_with_pressure, conclude_with_pressure, partner="pressure"),),
    ),
    kit.Yardstick(truth, answer, {"spread": kit.Quantity("m s-1")}, {"sway": kit.Series("m s-1")}),
)
