"""Heights, periods and shape of the waves, by burst and by interval."""

from typing import Any

import numpy as np
import xarray as xr

from ....records.layout import sampling_rate
from ....records.quantities.waves import SURFACE
from ....theory import breaking_height
from ...checks import Check, CheckDefinition
from ...interfaces import Analysis, AnalysisResult, Burst, Context
from ...kernels.wave_statistics import BANDS, CROSSINGS, NORMAL, surface_statistics
from ...measurements import Measurement
from ...measurements.flags import Reason, flagged, usable
from ...measurements.points import fact, point_coords, point_dims
from ...results import (
    Fields,
    burst_mean,
    interval_mean,
    labels,
    point_table,
    quantity,
    rounded,
    tabled,
    why_none,
    with_pooled,
)
from . import figures
from .depth import depth_checks, depths
from .doubts import doubts

_BREAKING = CheckDefinition(
    "waves are within the breaking limit",
    "1",
    "Miche's criterion with γ = 1.2, the top of its range (Zou, Bowen & Hay 2006, eq. 19)",
    "The largest Hrms over the breaking height. Above 1, suspect the units, gain or depth.",
    id="breaking_limit",
    about="record",
    title="Waves are no higher than the depth allows",
    advice="The waves are too high for this depth. Check the units, the gain and the depth.",
    sense="most",
)
_POOLED = ("hm0", "tp", *NORMAL, *CROSSINGS, "skewness", "asymmetry", "mean_level", "mean_depth")


def summarise(burst: Burst, context: Context[Any]) -> xr.Dataset:
    record, options, dims = burst.record, context.setup.processing, point_dims(burst.record)
    welch = context.segment_samples, options.overlap
    found = surface_statistics(
        usable(record, "elevation"), sampling_rate(record), *welch, options.band, options.band_edges
    )
    others = {"frequency": ("frequency",), "spectrum": (*dims, "frequency"), "dof": ()}
    saturated = flagged(record, "elevation", Reason.SATURATED)
    duration = record.sizes["time"] / sampling_rate(record)
    edge = found.pop("peak_at_edge")
    variables: Fields = {
        "duration": quantity((), duration, "s", "length of the part that is analysed"),
        "peak_at_edge": quantity(dims, edge, "1", "1 if the peak is at an end of the band"),
        "saturated_share": quantity(dims, saturated.mean(axis=-1), "1", "share of samples cut off"),
    }
    for name, values in found.items():
        variables |= tabled(others.get(name, dims), {name: values})
    _state_methods(variables, options.band, options.band_edges)
    above = "the bed" if np.all(fact(record, "datum") == 0) else "still water"
    variables["mean_level"].attrs["long_name"] = f"mean level above {above}"
    problem = labels(dims, record["elevation_problem"].values, "why there are no numbers")
    variables |= {"problem": problem} | depths(
        record, found["mean_level"], found["mean_level_ci"], context.deployment
    )
    return xr.Dataset(variables, point_coords(record))


def _state_methods(
    variables: Fields, band: tuple[float, float] | None, edges: tuple[float, ...]
) -> None:
    limits = f"{band[0]:g} to {band[1]:g} Hz" if band else "the whole resolved band"
    method = f"Four times the standard deviation about the tide and any drift, over {limits}"
    variables["hm0"].attrs["comment"] = method
    for name, low, high in zip(BANDS, edges, (*edges[1:], None), strict=False):
        words = f"Hm0 from {low:g} " + (f"to {high:g} Hz" if high else "Hz upward")
        variables[f"hm0_{name}"].attrs["long_name"] = words
    for name in CROSSINGS:
        variables[name].attrs["comment"] = "Waves run from one downward zero crossing to the next"


def pool_and_check(bursts: xr.Dataset, context: Context) -> AnalysisResult:
    def pool(part: xr.Dataset) -> xr.Dataset:
        means = burst_mean(part, *_POOLED, "spectrum", normal=NORMAL)
        dof = (part["dof"] * part["hm0"].notnull()).sum("burst")
        return means.assign(dof=dof.drop_attrs(deep=False).assign_attrs(part["dof"].attrs))

    def cells(at: xr.Dataset) -> dict[str, str]:
        return {
            "Hm0 (m)": interval_mean(at, "hm0", digits),
            "Tp (s)": rounded(at.interval_tp),
            "Tm02 (s)": rounded(at.interval_tm02),
            "skewness": interval_mean(at, "skewness", 2),
            "asymmetry": interval_mean(at, "asymmetry", 2),
            "mean level (m)": rounded(at.interval_mean_level),
            "no numbers": why_none(at["problem"]),
        }

    results = with_pooled(bursts, context.deployment, pool)
    digits = 2 if float(results["interval_hm0"].fillna(0).max()) > 0.3 else 4
    checks = [_breaking_check(bursts), *depth_checks(bursts, context.deployment), *doubts(bursts)]
    return AnalysisResult(results, checks, point_table(results, cells))


def _breaking_check(bursts: xr.Dataset) -> Check:
    hm0, ci, period, water = (
        np.ravel(bursts[name]) for name in ("hm0", "hm0_ci", "tm01", "mean_depth")
    )
    known = np.isfinite(hm0 + period) & (water > 0)
    if not known.any():
        return _BREAKING.undecided("It needs a depth and a wave height.")
    limit = np.sqrt(2) * breaking_height(1 / period[known], water[known], gamma=1.2)
    share, margin = hm0[known] / limit, ci[known] / limit
    worst = np.argmax(share - margin)
    within = share[worst] <= 1 + margin[worst]
    return _BREAKING.verdict("pass" if within else "fail", share[worst], 1, margin[worst])


ANALYSIS = Analysis(
    summarise,
    pool_and_check,
    (figures.spectra, figures.statistics),
    name="waves",
    needs=(Measurement.ELEVATION,),
    gives=SURFACE,
    topic="waves",
)
