"""The LDV against the truth: the flow along its axes wherever a particle showed it, and the bed."""

import numpy as np
import xarray as xr

from ...instruments.ldv import Ldv
from ...pipeline.ldv.cleaning import in_water
from ...pipeline.stages import Context
from ...records.setups.ldv import LdvSetup
from ...theory.base import Array
from . import Quantity, Series, Sweep, Yardstick
from .common import flags, signal_sweeps

# Fitted to a whole interval, against the BASS.
_LAYER = {
    "z0": Quantity("m", partner="bass"),
    "bed_offset": Quantity("m", scale="layer_thickness", partner="bass"),
    "friction_velocity": Quantity("m s-1", partner="bass"),
    "layer_thickness": Quantity("m", partner="bass"),
    "current_friction_velocity": Quantity("m s-1", partner="bass"),
    "apparent_roughness": Quantity("m", partner="bass"),
}
_NO_FLOW = 0b11  # the faults in_bed and noise


def _truth(raw: xr.Dataset, truth: xr.Dataset, context: Context[LdvSetup]) -> dict[str, Array]:
    angle = np.radians(context.setup.directions(raw.sizes["axis"]))[:, None]
    along = np.cos(angle) * truth["u"].values + np.sin(angle) * truth["v"].values
    empty = np.isnan(raw["axis_velocity"].values)
    return {
        "axis_velocity": np.where(empty | (truth["faults"].values & _NO_FLOW != 0), np.nan, along),
        "exempt": empty,
        **{name: np.array(truth.attrs[name]) for name in _LAYER},
    }


def _answer(
    raw: xr.Dataset, cleaned: xr.Dataset, summary: xr.Dataset | None, context: Context[LdvSetup]
) -> dict[str, Array]:
    spoilt = (cleaned["axis_velocity_problem"].values != "")[:, None]
    velocity = np.where(spoilt, np.nan, in_water(cleaned))
    found = flags(cleaned["axis_velocity_reason"].values, "in_bed", "spike", "saturated")
    return found | {"axis_velocity": velocity, "flagged": found["flagged"] | spoilt}


def _sweeps(ldv: Ldv, raw: xr.Dataset) -> list[Sweep]:
    spikes, noise, _ = signal_sweeps(raw["axis_velocity"].values)
    return [spikes, noise, Sweep("effects.arrivals.share", (0.1, 0.07, 0.05, 0.02), "valid slots")]


YARDSTICK = Yardstick(_truth, _answer, _LAYER, {"axis_velocity": Series("m s-1")}, _sweeps)
