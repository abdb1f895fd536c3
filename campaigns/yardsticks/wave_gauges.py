"""Wave gauges against the truth, with a row for each position, on the first run's clock."""

from typing import Any

import numpy as np
import xarray as xr

from ...pipeline.stages import Context
from ...theory.base import Array
from . import Quantity, Yardstick, surface
from .common import signal_sweeps

_REFLECTION = {
    "reflection": Quantity("1", scale=1.0),
    # The share of the waves' variance at which the spacing tells the directions apart: ideally 1.
    "reflection_resolved": Quantity("1"),
}


def _truth(raw: xr.Dataset, truth: xr.Dataset, context: Context[Any]) -> dict[str, Array]:
    return surface.statistics(truth["elevation"].values, context) | {
        "gauge": truth["gauge"].values,
        "reflection": np.array(truth.attrs.get("reflection", 0.0)),
        "reflection_resolved": np.array(1.0),
    }


def _answer(
    raw: xr.Dataset, cleaned: xr.Dataset, summary: xr.Dataset | None, context: Context[Any]
) -> dict[str, Array]:
    # Merging the runs cuts the ends that they do not share.
    time = raw["time"].values - context.setup.clock_error(raw["time"].values)
    whole = cleaned.reindex(time=time, fill_value={"elevation_reason": 0})
    found = surface.answer(whole, summary, "dry", "spike", "dropout")
    return found | {n: summary[n].values for n in _REFLECTION if summary and n in summary}


YARDSTICK = Yardstick(
    _truth,
    _answer,
    surface.quantities("gauge") | _REFLECTION,
    surface.SERIES,
    lambda gauges, raw: signal_sweeps(raw["elevation"].values),
)
