"""The water level on a datum, with the bed and the sensor's zero from which it was found."""

from typing import Any

import numpy as np
import xarray as xr

from ...records.layout import ATTRIBUTES
from ...records.quantities.waves import DATUM
from ..interfaces import Analysis, AnalysisResult, Burst, Context
from ..kernels.uncertainty import Estimate, mean_half_width
from ..measurements import Measurement
from ..results import (
    BurstSummary,
    Fields,
    mean_fields,
    method_error,
    point_table,
    rounded,
    tabled,
    with_pooled,
)

_RANGES = {
    "water_level": "water level (m)",
    "bed_level": "bed level (m)",
    "port_height": "port above the bed (m)",
    "zero_offset": "zero in air (Pa)",
    "zero_drift": "its drift (Pa a day)",
}


def summarise(burst: Burst, context: Context[Any]) -> BurstSummary | None:
    surface, variables = burst.surface, Fields()
    given = [name for name in ("bed_level", "zero_offset", "zero_drift") if surface.has(name)]
    if not (given or surface.has("bed_rise")):
        return None
    if surface.has("bed_level"):
        level = Estimate(surface.water_level, mean_half_width(surface.waves))
        variables |= tabled(surface.dims, {"water_level": level})
        variables |= method_error("water_level", surface.dims, surface.level_error)
    for name in ("port_height", *given):
        variables[name] = xr.Variable(surface.dims, surface.per_point(name), ATTRIBUTES[name])
    return BurstSummary(variables, surface.coords)


def conclude(bursts: xr.Dataset, context: Context[Any]) -> AnalysisResult:
    names = [name for name in _RANGES if name in bursts]

    def pool(part: xr.Dataset) -> Fields:
        return mean_fields(part, "water_level" if "water_level" in names else "port_height")

    def cells(at: xr.Dataset) -> dict[str, str]:
        label = str(at["interval"].values)
        number = [survey.name for survey in context.deployment.intervals].index(label)
        inside = at["interval_index"].values == number
        return {_RANGES[name]: _range(at[name].values[inside]) for name in names}

    results = with_pooled(bursts, context.deployment, pool)
    return AnalysisResult(results, table=point_table(results, cells))


def _range(values: Any) -> str:
    low, high = rounded(np.fmin.reduce(values), 4), rounded(np.fmax.reduce(values), 4)
    return low if low == high else f"{low} to {high}"


ANALYSIS = Analysis(
    summarise,
    conclude,
    name="water_level",
    needs=(Measurement.PRESSURE,),
    gives=DATUM,
    topic="levels",
)
