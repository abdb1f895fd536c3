"""Radiation stress, energy flux, and infragravity waves by direction, from velocity and surface."""

from typing import Any

import numpy as np
import xarray as xr

from ....records.options.surface import SurfaceProcessing
from ....records.quantities.radiation import BY_DIRECTION, RADIATION
from ...interfaces import Analysis, AnalysisResult, Burst, Context
from ...kernels.long_wave_split import split_by_velocity
from ...kernels.pressure import pressure_cutoff
from ...kernels.radiation import WaveLines
from ...kernels.series import detrended
from ...kernels.uncertainty import REPLICATES, Estimate, upper_reach
from ...kernels.wave_statistics import BANDS
from ...measurements import Measurement
from ...results import (
    BurstSummary,
    interval_mean,
    mean_fields,
    point_table,
    stacked_fields,
    tabled,
    with_pooled,
)
from .direction import REACH, Pair, paired

_MOST_GAIN = 10.0  # of the velocity or the pressure, on the way to the surface
_LONG_FLUX = "energy_flux_x_infragravity"
_NEED_V = ("sxy", "syy", "energy_flux_y")
_COLUMNS = {
    "sxx": "Sxx (N/m)",
    "sxy": "Sxy (N/m)",
    "energy_flux_x": "shoreward flux (W/m)",
    _LONG_FLUX: "infragravity flux (W/m)",
    "incoming_hm0_infragravity": "its incoming Hm0 (m)",
    "outgoing_hm0_infragravity": "its outgoing Hm0 (m)",
}


def summarise(burst: Burst, context: Context[Any]) -> BurstSummary | None:
    velocity, pairs = burst.velocity, paired(burst, REACH)
    if all(pair.surface is None for pair in pairs):
        return None
    unknown, parts = Estimate(np.nan, np.nan), []
    for pair in pairs:
        found = dict.fromkeys(RADIATION, unknown) | _at_point(pair, context)
        if not velocity.has("v"):
            found |= dict.fromkeys(_NEED_V, unknown)
        parts.append(tabled((), found))
    variables = stacked_fields(parts, velocity.dims)
    if not velocity.has("v"):
        variables["sxx"].attrs["comment"] = "Without v, all the waves are taken to travel along u"
    return BurstSummary(variables, velocity.coords)


def _at_point(pair: Pair, context: Context[Any]) -> dict[str, Estimate]:
    """Those of the results that one point's series can give."""
    (point, surface), series, transfer = pair, pair.series(), pair.transfer()
    if surface is None or len(series[0]) < 4 * REPLICATES:
        return {}
    if not np.isfinite(series.sum() + transfer[0].sum()):
        return {}
    options, density = context.options(SurfaceProcessing), context.deployment.site.density
    depth, edges = surface.depth, (*options.band_edges, np.inf)
    lowest = min(point.height, surface.head_height)
    reach = min(point.wave_band[1], pressure_cutoff(lowest, depth, _MOST_GAIN, pair.current))
    lines = WaveLines.of(series, point.rate, depth, pair.current, transfer, reach)

    found: dict[str, Estimate] = {}
    band = options.band or (edges[1], np.inf)
    if lines.follows_waves(band):
        stress, flux = lines.radiation_stress(band, density), lines.energy_flux(band, density)
        found |= {name: stress.part(n) for n, name in enumerate(("sxx", "sxy", "syy"))}
        found |= {"energy_flux_x": flux.part(0), "energy_flux_y": flux.part(1)}
        for n, name in enumerate(BANDS):
            in_band = lines.energy_flux((edges[n], edges[n + 1]), density)
            found[f"energy_flux_x_{name}"] = in_band.part(0)
        found[_LONG_FLUX] = upper_reach(found[_LONG_FLUX], 2)
    long_band = edges[0], min(edges[1], reach)
    if point.waves_along_u and len(lines.within(long_band)) >= REPLICATES:
        u, v, _, elevation = detrended(series)
        split = split_by_velocity(
            elevation, np.stack([u, v]), point.rate, depth, point.height, long_band
        )
        heights = split.estimate()
        found |= {name: heights.part(n) for n, name in enumerate(BY_DIRECTION)}
    return found


def conclude(bursts: xr.Dataset, context: Context[Any]) -> AnalysisResult:
    def cells(at: xr.Dataset) -> dict[str, str]:
        return {heading: interval_mean(at, name) for name, heading in _COLUMNS.items()}

    results = with_pooled(bursts, context.deployment, lambda part: mean_fields(part, *RADIATION))
    return AnalysisResult(results, table=point_table(results, cells))


ANALYSIS = Analysis(
    summarise,
    conclude,
    name="radiation_stress",
    needs=(Measurement.VELOCITY,),
    partner_needs=(Measurement.ELEVATION,),
    gives=RADIATION,
)
