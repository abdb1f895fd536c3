"""The mean current."""

import xarray as xr

from ....records.quantities.flow import CURRENT
from ....theory.base import Array
from ...interfaces import Analysis, AnalysisResult, Burst, Context
from ...kernels.uncertainty import mean_half_width
from ...measurements import Measurement
from ...measurements.flags import usable
from ...measurements.points import point_coords, point_dims
from ...results import (
    Dims,
    Fields,
    burst_mean,
    labels,
    plus_minus,
    point_table,
    tabled,
    why_none,
    with_pooled,
)
from . import figures


def mean_flow(dims: Dims, flow: dict[str, Array]) -> Fields:
    means: dict[str, Array] = {}
    for name, values in flow.items():
        means |= {f"{name}_mean": values.mean(axis=-1), f"{name}_mean_ci": mean_half_width(values)}
    return tabled(dims, means)


def summarise(burst: Burst, context: Context) -> xr.Dataset:
    record, dims = burst.record, point_dims(burst.record)
    flow = {name: usable(record, name).astype(float) for name in "uvw" if name in record}
    first = record["u_problem"]
    for name in flow:
        first = first.where(first != "", record[f"{name}_problem"])
    problem = labels(dims, first.values, "why there is no velocity")
    return xr.Dataset(mean_flow(dims, flow) | {"velocity_problem": problem}, point_coords(record))


def pooled(bursts: xr.Dataset) -> xr.Dataset:
    return burst_mean(bursts, *(name for name in CURRENT if name in bursts), varying=CURRENT)


def pool_and_check(bursts: xr.Dataset, context: Context) -> AnalysisResult:
    def cells(at: xr.Dataset) -> dict[str, str]:
        return {
            f"mean {name} (m/s)": plus_minus(at[mean], at[f"{mean}_ci"], 3)
            for name in "uv"
            if (mean := f"interval_{name}_mean") in at
        } | {"no velocity": why_none(at["velocity_problem"])}

    results = with_pooled(bursts, context.deployment, pooled)
    return AnalysisResult(results, table=point_table(results, cells))


ANALYSIS = Analysis(
    summarise,
    pool_and_check,
    (figures.motion,),
    name="currents",
    needs=(Measurement.VELOCITY,),
    gives=CURRENT,
    topic="flow",
)
