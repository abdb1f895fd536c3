"""The velocimeter against the truth, with a row for each sensor. Flags are for a whole sample."""

from typing import Any

import numpy as np
import xarray as xr

from ...pipeline.interfaces import Context
from ...pipeline.measurements.flags import usable
from ...theory.base import Array
from .base import Series, Sweep, Truth
from .common import MOTION, flags, signal_sweeps

# The beams' faults do not reach the pressure.
_ELEVATION = Series("m", lambda truth: np.empty((0, truth.sizes["gauge"]), int), about_mean=True)


def _truth(raw: xr.Dataset, truth: xr.Dataset, context: Context[Any]) -> dict[str, Array]:
    held = [name for name in (*MOTION, "depth", "gauge", "x") if name in truth.variables]
    return {
        "elevation": truth["elevation"].values,
        **{name: truth[name].values for name in held},
        "faults": np.bitwise_or.reduce(truth["faults"].values, axis=1),
    }


def _answer(
    raw: xr.Dataset, cleaned: xr.Dataset, summary: xr.Dataset | None, context: Context[Any]
) -> dict[str, Array]:
    reasons = np.bitwise_or.reduce([cleaned[f"{name}_reason"].values for name in "uvw"])
    return {
        **{name: usable(cleaned, name) for name in (*"uvw", "elevation") if name in cleaned},
        **flags(reasons, "wrapped", "spike", "dropout"),
    }


def _sweeps(adv: Any, raw: xr.Dataset) -> list[Sweep]:
    spikes, _, dropouts = signal_sweeps(raw["velocity"].values)
    sooner = tuple(float(f"{adv.ambiguity / factor:.2g}") for factor in (2, 4, 8, 16))
    return [
        Sweep("ambiguity", sooner, "wraps sooner"),
        Sweep("effects.scatterers.level_db", (15, 10, 5, 0), "weaker echo"),
        spikes,
        dropouts,
    ]


TRUTH = Truth(
    _truth,
    _answer,
    {},
    dict.fromkeys("uvw", Series("m s-1")) | {"elevation": _ELEVATION},
    _sweeps,
)
