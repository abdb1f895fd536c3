"""Turbulence at a point, from the instrument's own record."""

from typing import Any

import numpy as np
import xarray as xr

from ....records.quantities.turbulence import ENERGY, SPECTRAL, STRESS
from ...interfaces import Analysis, AnalysisResult, Burst, Context
from ...kernels.turbulence.dissipation import at_point
from ...kernels.turbulence.stress import kinetic_energy, plain_where_calm
from ...measurements import Measurement
from ...measurements.flags import Reason, flagged
from ...measurements.points import Point, point_coords, points
from ...results import (
    burst_mean,
    commonest,
    each_point,
    interval_mean,
    rounded,
    tabled,
    with_points,
    with_pooled,
)
from . import figures, inertial, stress
from .inertial import CURVES, band_of, probe_of

_VARYING = ("dissipation", *ENERGY, *STRESS)


def summarise(burst: Burst, context: Context[Any]) -> xr.Dataset | None:
    if not stress.has_turbulence(burst.record):
        return None
    row = points(burst.record)
    parts = [_at(point, row, burst.depth, context) for point in row]
    return with_points(parts, point_coords(burst.record))


def _at(point: Point, row: list[Point], depth: float | None, context: Context[Any]) -> xr.Dataset:
    flow, height = stress.flow_at(point), point["velocity_height"]
    filled = np.stack([flagged(point.record, name, Reason.FILLED) for name in "uvw"])
    probe = probe_of(context)
    found = at_point(flow, point.rate, probe, height, band_of(context), filled)
    energy = kinetic_energy(flow, point.rate, found)
    (name,) = ENERGY
    more = tabled((), {name: energy.value, f"{name}_ci": energy.ci})
    removed = stress.stress_at(point, found.waves, row, row, depth, context)
    more |= stress.variables(plain_where_calm(removed, flow, point.rate, found.waves))
    return inertial.summary("point", found.dissipation, found.vertical, more).isel(point=0)


def pool_and_check(bursts: xr.Dataset, context: Context[Any]) -> AnalysisResult:
    def pool(part: xr.Dataset) -> xr.Dataset:
        return burst_mean(part, *inertial.POOLED, *ENERGY, *STRESS, *CURVES, varying=_VARYING)

    results = with_pooled(bursts, context.deployment, pool).drop_vars(CURVES)
    checks = [
        check.within(*scope)
        for scope, at in each_point(bursts)
        for means in [burst_mean(at, "dissipation_slope", "isotropy")]
        for check in inertial.checks(means, at["dissipation_problem"].values, context)
    ]
    return AnalysisResult(results, checks, inertial.table(results, _cells))


def _cells(at: xr.Dataset) -> dict[str, str]:
    low, high = (rounded(at[f"interval_fit_{edge}"], 2) for edge in ("low", "high"))
    answered = int(at["dissipation"].count())
    return {
        "noise in w (m/s)": rounded(at.interval_noise_floor, 2),
        "ε (m²/s³)": interval_mean(at, "dissipation"),
        "band (Hz)": f"{low} to {high}" if answered else "–",
        "bursts with ε": f"{answered} of {at.sizes['burst']}",
        "no ε": commonest(at["dissipation_problem"].values),
        "kinetic energy (m²/s²)": interval_mean(at, "turbulent_kinetic_energy"),
    } | stress.cells(at)


ANALYSIS = Analysis(
    summarise,
    pool_and_check,
    (figures.inertial_range, figures.by_burst),
    averaged=tuple(CURVES),
    name="turbulence",
    needs=(Measurement.VELOCITY,),
    gives=SPECTRAL | ENERGY | STRESS,
)
