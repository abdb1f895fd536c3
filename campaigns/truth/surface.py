"""The true surface, for every instrument that sees it."""

from typing import Any

import xarray as xr

from ...pipeline.interfaces import Context
from ...pipeline.measurements.flags import usable
from ...pipeline.sensors.depth import datum_of
from ...theory.base import Array
from .base import Series
from .common import flags

SERIES = {"elevation": Series("m", about_mean=True)}


def truth_above_datum(
    raw: xr.Dataset, truth: xr.Dataset, context: Context[Any]
) -> dict[str, Array]:
    """For an instrument that measures the whole depth."""
    datum, depth = datum_of(context.setup, context.deployment) or 0.0, truth["depth"].values
    return {"elevation": depth - datum, "depth": depth}


def answer(cleaned: xr.Dataset, *faults: str) -> dict[str, Array]:
    found = flags(cleaned["elevation_reason"].values, *faults)
    return {"elevation": usable(cleaned, "elevation"), **found}
