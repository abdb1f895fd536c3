"""Reynolds stress, with the waves removed by the best reference that a point has."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ....records.quantities.turbulence import STRESS
from ....theory import wavenumber
from ....theory.base import GRAVITY, Array
from ...interfaces import Analysis, AnalysisResult, Burst, Context
from ...kernels.turbulence import stress
from ...kernels.turbulence.advection import FEWEST_SAMPLES, Waves, waves_in
from ...kernels.turbulence.stress import PRESSURE, SECOND_SENSOR, Stress
from ...measurements import Measurement
from ...measurements.points import Point, point_coords, points
from ...results import (
    Fields,
    burst_mean,
    commonest,
    interval_mean,
    labels,
    tabled,
    with_points,
    with_pooled,
)
from . import figures
from .inertial import table

_REACH = 0.03  # wavelengths; further apart, waves from different directions are out of step
_APART = 1.5  # heights of the lower sensor; nearer ones share their eddies
_ALLOWED = {"auto": (SECOND_SENSOR, PRESSURE), "pressure": (PRESSURE,), "none": ()}


def flow_at(point: Point) -> Array:
    return np.stack([point.series(name) for name in "uvw"])


def has_turbulence(record: xr.Dataset) -> bool:
    return "w" in record and record.sizes["time"] >= FEWEST_SAMPLES


def methods(context: Context[Any]) -> tuple[str, ...]:
    asked = getattr(context.setup.processing, "wave_removal", "auto")
    return _ALLOWED.get(asked, (SECOND_SENSOR,))


def stress_at(
    point: Point,
    waves: Waves,
    surfaces: Iterable[Point],
    meters: Iterable[Point],
    depth: float | None,
    context: Context[Any],
) -> Stress:
    """By the first method that works, with the nearest of the `surfaces` or other `meters`."""
    flow, found = flow_at(point), stress.no_stress(stress.NO_REFERENCE)
    if not (waves.peak > 0 and methods(context)) or not np.isfinite(flow).all():
        return stress.reynolds_stress(flow, point.rate, waves)
    depth = point.depth if point.depth > 0 else depth
    deep = (2 * np.pi * waves.peak) ** 2 / GRAVITY
    reach = 2 * np.pi * _REACH / (wavenumber(waves.peak, depth) if depth else deep)
    candidates = {PRESSURE: surfaces, SECOND_SENSOR: (m for m in meters if _apart(point, m))}
    for method in methods(context):
        for other in sorted(candidates[method], key=point.distance_to):
            shared = other.covers(point.time)
            if point.distance_to(other) > reach or shared.mean() < 0.5:
                continue
            series = other.horizontal() if method == SECOND_SENSOR else _head(other, context)
            if np.isfinite(series).all():
                given = np.array([np.interp(point.time[shared], other.time, s) for s in series])
                found = stress.reynolds_stress(flow[:, shared], point.rate, waves, given, method)
                if not found.problem:
                    return found
    return found


def _head(surface: Point, context: Context[Any]) -> Array:
    if "elevation" not in surface.record:
        return np.full((1, len(surface.time)), np.nan)
    return surface.head(context.deployment.site.density)[0][None]


def _apart(point: Point, other: Point) -> bool:
    heights = point["velocity_height"], other["velocity_height"]
    return bool(np.hypot(point.distance_to(other), np.ptp(heights)) >= _APART * min(heights))


def variables(found: Stress) -> Fields:
    numbers: dict[str, Array] = {}
    for name, each in zip(STRESS, (found.uw, found.vw), strict=True):
        numbers |= {name: each.value, f"{name}_ci": each.ci}
    texts = zip(stress.TEXTS.items(), (found.method, found.problem), strict=True)
    return tabled((), numbers) | {name: labels((), text, words) for (name, words), text in texts}


def cells(at: xr.Dataset) -> dict[str, str]:
    answered = at["reynolds_uw"].count() > 0
    return {
        "⟨u′w′⟩ (m²/s²)": interval_mean(at, "reynolds_uw"),
        "⟨v′w′⟩ (m²/s²)": interval_mean(at, "reynolds_vw"),
        "stress by": ", ".join(sorted(set(at["stress_method"].values) - {""})) or "–",
        "no stress": "–" if answered else commonest(at["stress_problem"].values),
    }


def _with_partner(burst: Burst, context: Context[Any], surfaces: bool) -> xr.Dataset | None:
    if not (context.partner and has_turbulence(burst.record)):
        return None
    others = [point for record in burst.partner_records for point in points(record)]
    references = others if surfaces else [], [other for other in others if "u" in other.record]
    found = []
    for point in points(burst.record):
        waves = waves_in(flow_at(point), point.rate)
        found.append(stress_at(point, waves, *references, burst.depth, context))
    if all(each.method in ("", stress.PLAIN) for each in found):
        return None  # the partner adds nothing
    return with_points([xr.Dataset(variables(each)) for each in found], point_coords(burst.record))


def _by_surface(burst: Burst, context: Context[Any]) -> xr.Dataset | None:
    """Or by the same partner's velocity, if it has that too."""
    return _with_partner(burst, context, surfaces=True)


def _by_meter(burst: Burst, context: Context[Any]) -> xr.Dataset | None:
    return _with_partner(burst, context, surfaces=False)


def _conclude(bursts: xr.Dataset, context: Context[Any]) -> AnalysisResult:
    def pool(part: xr.Dataset) -> xr.Dataset:
        return burst_mean(part, *STRESS, varying=STRESS)

    results = with_pooled(bursts, context.deployment, pool)
    return AnalysisResult(results, table=table(results, cells))


BY_SURFACE = Analysis(
    _by_surface,
    _conclude,
    (figures.by_burst,),
    name="reynolds_stress",
    needs=(Measurement.VELOCITY,),
    partner_needs=(Measurement.ELEVATION,),
    gives=STRESS,
)
BY_METER = replace(BY_SURFACE, summarise=_by_meter, partner_needs=(Measurement.VELOCITY,))
