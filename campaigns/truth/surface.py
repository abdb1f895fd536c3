"""The true surface, for every instrument that sees it."""

from typing import Any

import numpy as np
import xarray as xr

from ...pipeline.interfaces import Context
from ...pipeline.kernels.spectra import peak_frequency
from ...pipeline.measurements.flags import usable
from ...pipeline.sensors.depth import datum_of
from ...records.quantities import TrueBurst
from ...theory.base import Array
from .base import Series
from .common import flags

SERIES = {"elevation": Series("m", about_mean=True)}


def known(elevation: Array, context: Context[Any]) -> dict[str, Array]:
    burst = TrueBurst({"elevation": elevation}, {}, context.setup, context.segment_samples)
    frequency, density = burst.cross_spectrum(elevation, elevation)
    inside = (frequency > 0) & (frequency >= burst.band[0]) & (frequency <= burst.band[1])
    peak = np.apply_along_axis(lambda s: peak_frequency(frequency, s), -1, density.real * inside)
    return {"elevation": elevation, "tp": 1 / peak}


def truth_above_datum(
    raw: xr.Dataset, truth: xr.Dataset, context: Context[Any]
) -> dict[str, Array]:
    """For an instrument that measures the whole depth."""
    datum, depth = datum_of(context.setup, context.deployment) or 0.0, truth["depth"].values
    return known(depth - datum, context) | {"depth": depth}


def answer(cleaned: xr.Dataset, *faults: str) -> dict[str, Array]:
    found = flags(cleaned["elevation_reason"].values, *faults)
    return {"elevation": usable(cleaned, "elevation"), **found}
