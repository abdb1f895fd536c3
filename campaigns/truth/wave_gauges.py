"""Wave gauges against the truth, with a row for each position, on the first run's clock."""

from typing import Any

import xarray as xr

from ...pipeline.interfaces import Context
from ...theory.base import Array
from . import surface
from .base import Truth
from .common import signal_sweeps


def _truth(raw: xr.Dataset, truth: xr.Dataset, context: Context[Any]) -> dict[str, Array]:
    places = {name: truth[name].values for name in ("gauge", "x")}
    depth = (truth["elevation"] + truth["still_depth"]).values
    return places | {"elevation": truth["elevation"].values, "depth": depth}


def _answer(
    raw: xr.Dataset, cleaned: xr.Dataset, summary: xr.Dataset | None, context: Context[Any]
) -> dict[str, Array]:
    # Merging the runs cuts the ends that they do not share.
    time = raw["time"].values - context.setup.clock_error(raw["time"].values)
    whole = cleaned.reindex(time=time, fill_value={"elevation_reason": 0})
    return surface.answer(whole, "dry", "spike", "dropout")


TRUTH = Truth(
    _truth,
    _answer,
    {},
    surface.SERIES,
    lambda gauges, raw: signal_sweeps(raw["elevation"].values),
)
