"""Turbulence at a point: dissipation, kinetic energy, and Reynolds stress without the waves.

The waves are removed from the stress by the best reference that the point has: a second velocity
sensor, or the surface. A joint analysis takes that reference from another instrument.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ....records.options.velocity import TurbulenceProcessing
from ....records.quantities.flow import ENERGY, SPECTRAL, STRESS
from ....theory import wavenumber
from ....theory.base import GRAVITY, Array
from ...interfaces import Analysis, AnalysisResult, Burst, Context
from ...kernels.turbulence import stress
from ...kernels.turbulence.advection import FEWEST_SAMPLES, Waves, waves_in
from ...kernels.turbulence.dissipation import at_point
from ...kernels.turbulence.stress import PRESSURE, SECOND_SENSOR, Stress
from ...measurements import Measurement
from ...measurements.flags import Reason
from ...measurements.points import (
    MeasuredPoint,
    PointVelocity,
    SurfacePoint,
    VelocityPoint,
    nearest_point,
)
from ...results import (
    BurstSummary,
    Fields,
    burst_mean,
    commonest,
    each_point,
    interval_mean,
    labels,
    mean_fields,
    method_error,
    rounded,
    stacked_fields,
    tabled,
    with_pooled,
)
from .. import figures
from . import inertial
from .inertial import CURVES

_VARYING = ("dissipation", *ENERGY, *STRESS)
_REACH = 0.03  # wavelengths; further apart, waves from different directions are out of step
_APART = 1.5  # heights of the lower sensor; nearer ones share their eddies
_METHODS = {
    "auto": (SECOND_SENSOR, PRESSURE),
    "pressure": (PRESSURE,),
    "second_sensor": (SECOND_SENSOR,),
    "none": (),
}


def summarise(burst: Burst, context: Context[Any]) -> BurstSummary | None:
    velocity = burst.velocity
    if not _has_turbulence(velocity):
        return None
    filled = np.stack([velocity.flagged(name, Reason.FILLED) for name in "uvw"], axis=-2)
    options = context.options(TurbulenceProcessing)
    band, probe = options.dissipation_band, context.instrument.probe.only(options.averaging)
    surfaces, parts = _surface_points([burst]), []
    for point, depth in zip(velocity.points, _depths(burst), strict=True):
        flow, rate = point.flow, point.rate
        found = at_point(flow, rate, probe, point.height, band, filled[point.index])
        summary = inertial.labelled("point", found.dissipation, found.vertical)
        variables = {name: each[0] for name, each in summary.data_vars.items()}
        energy, error = stress.kinetic_energy(flow, rate, found, _shallow(point, surfaces))
        variables |= tabled((), {"turbulent_kinetic_energy": energy})
        variables |= method_error("turbulent_kinetic_energy", (), error)
        removed = _stress_at(point, found.waves, surfaces, velocity.points, depth, context)
        variables |= _stress_fields(stress.plain_where_calm(removed, flow, rate, found.waves))
        parts.append(variables)
    return BurstSummary(stacked_fields(parts, velocity.dims), velocity.coords | summary.coords)


def summarise_joint(burst: Burst, context: Context[Any], with_surface: bool) -> BurstSummary | None:
    """The stress, by the partner's velocity if it has any, or `with_surface` by its surface."""
    velocity = burst.velocity
    if not (context.partner_instrument and _has_turbulence(velocity)):
        return None
    surfaces = _surface_points(burst.partners) if with_surface else []
    others = [other.velocity for other in burst.partners if other.velocity.has("u")]
    meters = [point for other in others for point in other.points]
    found = [
        _stress_at(point, waves_in(point.flow, point.rate), surfaces, meters, depth, context)
        for point, depth in zip(velocity.points, _depths(burst), strict=True)
    ]
    if all(each.method in ("", stress.PLAIN) for each in found):
        return None  # the partner adds nothing
    variables = stacked_fields([_stress_fields(each) for each in found], velocity.dims)
    return BurstSummary(variables, velocity.coords)


def _has_turbulence(velocity: PointVelocity) -> bool:
    return velocity.has("w") and len(velocity.time) >= FEWEST_SAMPLES


def _surface_points(bursts: Sequence[Burst]) -> list[SurfacePoint]:
    surfaces = [burst.surface for burst in bursts if burst.surface.has("elevation")]
    return [point for surface in surfaces for point in surface.points]


def _shallow(point: VelocityPoint, surfaces: list[SurfacePoint]) -> Array | None:
    """The speed that the instrument's own surface would give the water, if all waves were long."""
    surface = nearest_point(surfaces, point.x) if surfaces else None
    if surface is None or not surface.depth > 0:
        return None
    return np.asarray(surface.head * np.sqrt(GRAVITY / surface.depth))


def _depths(burst: Burst) -> list[float | None]:
    """The depth at each point: as its own sensor measures it, or else the site's."""
    if not burst.surface.has("elevation"):
        return [burst.depth] * len(burst.velocity.points)
    return [point.depth if point.depth > 0 else burst.depth for point in burst.surface.points]


def _stress_at(
    point: VelocityPoint,
    waves: Waves,
    surfaces: Sequence[SurfacePoint],
    meters: Sequence[VelocityPoint],
    depth: float | None,
    context: Context[Any],
) -> Stress:
    """The stress by the first method that works, with the nearest of `surfaces` or `meters`."""
    flow, methods = point.flow, _METHODS[context.options(TurbulenceProcessing).wave_removal]
    if not (waves.peak > 0 and methods and np.isfinite(flow).all()):
        return stress.reynolds_stress(flow, point.rate, waves)
    deep = (2 * np.pi * waves.peak) ** 2 / GRAVITY
    reach = 2 * np.pi * _REACH / (wavenumber(waves.peak, depth) if depth else deep)
    references: dict[str, list[tuple[MeasuredPoint, Array]]] = {
        PRESSURE: [(surface, surface.head[None]) for surface in surfaces],
        SECOND_SENSOR: [(meter, meter.horizontal) for meter in meters if _are_apart(point, meter)],
    }
    found = stress.no_stress(stress.NO_REFERENCE)
    for method in methods:
        for other, series in sorted(references[method], key=lambda r: point.distance_to(r[0])):
            shared = other.covers(point.time)
            if point.distance_to(other) > reach or shared.mean() < 0.5:
                continue
            if np.isfinite(series).all():
                given = np.array([np.interp(point.time[shared], other.time, s) for s in series])
                found = stress.reynolds_stress(flow[:, shared], point.rate, waves, given, method)
                if not found.problem:
                    return found
    return found


def _are_apart(point: VelocityPoint, other: VelocityPoint) -> bool:
    distance = np.hypot(point.distance_to(other), point.height - other.height)
    return bool(distance >= _APART * min(point.height, other.height))


def _stress_fields(found: Stress) -> Fields:
    numbers = {"reynolds_uw": found.uw, "reynolds_vw": found.vw}
    texts = zip(stress.TEXTS.items(), (found.method, found.problem), strict=True)
    fields = tabled((), numbers) | {name: labels((), text, words) for (name, words), text in texts}
    for name, error in zip(numbers, found.error, strict=True):
        fields |= method_error(name, (), error)
    return fields


def pool_and_check(bursts: xr.Dataset, context: Context[Any]) -> AnalysisResult:
    def pool(part: xr.Dataset) -> Fields:
        return mean_fields(part, *inertial.POOLED, *ENERGY, *STRESS, *CURVES, varying=_VARYING)

    results, checks = with_pooled(bursts, context.deployment, pool).drop_vars(CURVES), []
    for scope, at in each_point(bursts):
        means = burst_mean(at, "dissipation_slope", "isotropy")
        for check in inertial.checks(means, at["dissipation_problem"].values, context):
            checks.append(check.within(*scope))
    return AnalysisResult(results, checks, inertial.table(results, _cells))


def pool_joint(bursts: xr.Dataset, context: Context[Any]) -> AnalysisResult:
    def pool(part: xr.Dataset) -> Fields:
        return mean_fields(part, *STRESS, varying=STRESS)

    results = with_pooled(bursts, context.deployment, pool)
    return AnalysisResult(results, table=inertial.table(results, _stress_cells))


def _cells(at: xr.Dataset) -> dict[str, str]:
    low, high = (rounded(at[f"interval_fit_{edge}"], 2) for edge in ("low", "high"))
    count = int(at["dissipation"].count())
    return {
        "noise in w (m/s)": rounded(at.interval_noise_floor, 2),
        "ε (m²/s³)": interval_mean(at, "dissipation"),
        "band (Hz)": f"{low} to {high}" if count else "–",
        "bursts with ε": f"{count} of {at.sizes['burst']}",
        "no ε": commonest(at["dissipation_problem"].values),
        "kinetic energy (m²/s²)": interval_mean(at, "turbulent_kinetic_energy"),
    } | _stress_cells(at)


def _stress_cells(at: xr.Dataset) -> dict[str, str]:
    has_stress = at["reynolds_uw"].count() > 0
    return {
        "⟨u′w′⟩ (m²/s²)": interval_mean(at, "reynolds_uw"),
        "⟨v′w′⟩ (m²/s²)": interval_mean(at, "reynolds_vw"),
        "stress by": ", ".join(sorted(set(at["stress_method"].values) - {""})) or "–",
        "no stress": "–" if has_stress else commonest(at["stress_problem"].values),
    }


ANALYSIS = Analysis(
    summarise,
    pool_and_check,
    (figures.inertial_range, figures.by_burst),
    averaged=tuple(CURVES),
    name="turbulence",
    needs=(Measurement.VELOCITY,),
    gives=SPECTRAL | ENERGY | STRESS,
)
BY_SURFACE = Analysis(
    partial(summarise_joint, with_surface=True),
    pool_joint,
    (figures.by_burst,),
    name="reynolds_stress",
    needs=(Measurement.VELOCITY,),
    partner_needs=(Measurement.ELEVATION,),
    gives=STRESS,
)
BY_METER = replace(
    BY_SURFACE,
    summarise=partial(summarise_joint, with_surface=False),
    partner_needs=(Measurement.VELOCITY,),
)
