"""The LDV against the truth: the flow along its axes wherever a particle showed it, and the bed."""

import numpy as np
import xarray as xr

from ...instruments.ldv import Ldv
from ...pipeline.interfaces import Context
from ...pipeline.measurements.stays import in_water
from ...records.setups.ldv import LdvSetup
from ...theory.base import Array
from .base import Series, Sweep, Truth
from .common import MOTION, flags, signal_sweeps

_NO_FLOW = 0b11  # the faults in_bed and noise


def _truth(raw: xr.Dataset, truth: xr.Dataset, context: Context[LdvSetup]) -> dict[str, Array]:
    angle = np.radians(context.setup.directions(raw.sizes["axis"]))[:, None]
    along = np.cos(angle) * truth["u"].values + np.sin(angle) * truth["v"].values
    empty = np.isnan(raw["axis_velocity"].values)
    return {
        "axis_velocity": np.where(empty | (truth["faults"].values & _NO_FLOW != 0), np.nan, along),
        **{name: truth[name].values for name in MOTION[3:] if name in truth},
        "exempt": empty,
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


TRUTH = Truth(_truth, _answer, {}, {"axis_velocity": Series("m s-1")}, _sweeps)
