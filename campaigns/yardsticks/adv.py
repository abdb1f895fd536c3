"""The velocimeter against the truth, with a row for each sensor. Flags are for a whole sample."""

from typing import Any

import numpy as np
import xarray as xr

from ...pipeline.quality import usable
from ...pipeline.stages import Context
from ...theory.base import Array
from . import Quantity, Series, Sweep, Yardstick, surface
from .common import flags, signal_sweeps

_MEANS = {f"{c}_mean": Quantity("m s-1", "gauge", long_run=True, scale="speed") for c in "uvw"}
_QUANTITIES = surface.quantities("gauge") | _MEANS
# The beams' faults do not reach the pressure.
_ELEVATION = Series("m", lambda truth: np.empty((0, truth.sizes["gauge"]), int), about_mean=True)


def _truth(raw: xr.Dataset, truth: xr.Dataset, context: Context[Any]) -> dict[str, Array]:
    flow = {name: truth[name].values for name in "uvw"}
    return {
        **surface.statistics(truth["elevation"].values, context),
        **flow,
        **{f"{name}_mean": part.mean(axis=-1) for name, part in flow.items()},
        "speed": np.sqrt(sum(np.mean(part**2, axis=-1) for part in flow.values())),
        "gauge": truth["gauge"].values,
        "faults": np.bitwise_or.reduce(truth["faults"].values, axis=1),
    }


def _answer(
    raw: xr.Dataset, cleaned: xr.Dataset, summary: xr.Dataset | None, context: Context[Any]
) -> dict[str, Array]:
    reasons = np.bitwise_or.reduce([cleaned[f"{name}_reason"].values for name in "uvw"])
    return {
        **{name: usable(cleaned, name) for name in (*"uvw", "elevation")},
        **{name: summary[name].values for name in _QUANTITIES if summary and name in summary},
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


YARDSTICK = Yardstick(
    _truth,
    _answer,
    _QUANTITIES,
    dict.fromkeys("uvw", Series("m s-1")) | {"elevation": _ELEVATION},
    _sweeps,
)
