"""Incoming and outgoing long waves from the surface and the velocity at a single point."""

from typing import Any

import numpy as np
import xarray as xr

from ....records.options.surface import SurfaceProcessing
from ...interfaces import AnalysisResult, Burst, Context
from ...kernels.jackknife import jackknife
from ...kernels.reflection import split_by_velocity
from ...results import BurstSummary, burst_mean, interval_mean, point_table, tabled, with_pooled
from .row import FEWEST_WAVES, cross_shore_velocity, split_bands, weighted_peak

RESULTS = ("incoming_hm0", "outgoing_hm0")


def summarise(burst: Burst, context: Context[Any]) -> BurstSummary | None:
    """Return None for a row, which has its own analysis."""
    if len(burst.surface.points) > 1:
        return None
    (surface,), (velocity,) = burst.surface.points, cross_shore_velocity(burst)
    if velocity is None or not surface.depth > velocity.height or np.ptp(surface.elevation) == 0:
        return None
    peak = context.options(SurfaceProcessing).peak_frequency or weighted_peak(surface.segments)
    if peak > surface.rate / 4 or peak * np.ptp(surface.time) < FEWEST_WAVES:
        return None

    bands = split_bands(np.stack([surface.detided, velocity.horizontal[0]]), surface.rate, peak)
    (low, u), envelope = bands.low, bands.envelope[0]
    waves = split_by_velocity(low, envelope, u, bands.rate, surface.depth, velocity.height, peak)
    heights = jackknife(lambda keep: 4 * waves[:, keep].std(axis=-1), len(u), len(u))
    values = {}
    for name, height, ci in zip(RESULTS, heights.value, heights.ci, strict=True):
        values[name] = height.reshape(burst.surface.shape)
        values[f"{name}_ci"] = ci.reshape(burst.surface.shape)
    return BurstSummary(tabled(burst.surface.dims, values), burst.surface.coords)


def conclude(bursts: xr.Dataset, context: Context[Any]) -> AnalysisResult:
    results = with_pooled(bursts, context.deployment, lambda part: burst_mean(part, *RESULTS))

    def cells(at: xr.Dataset) -> dict[str, str]:
        return {
            "incoming Hm0 (m)": interval_mean(at, "incoming_hm0"),
            "outgoing Hm0 (m)": interval_mean(at, "outgoing_hm0"),
        }

    return AnalysisResult(results, table=point_table(results, cells))
