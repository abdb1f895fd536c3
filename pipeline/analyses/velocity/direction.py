"""Where the waves go, and their spread, from velocity with pressure or the surface (PUV)."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from ....records.deployment import Site
from ....records.quantities.flow import DIRECTION
from ....theory.base import Array
from ...checks import Check, CheckDefinition
from ...interfaces import Analysis, AnalysisResult, Burst, Context
from ...kernels.direction import Orbits, folded, mean_direction, orbits
from ...measurements import Measurement
from ...measurements.points import fact, point_coords, point_dims
from ...results import (
    Dims,
    Fields,
    burst_mean,
    interval_mean,
    point_table,
    quantity,
    tabled,
    with_ci,
    with_pooled,
)
from .pairs import paired
from .puv import REACH, Puv, puv_of

_QUANTITIES = dict(zip(("rms", "axis", "direction", "spread"), DIRECTION, strict=True))
_DIAGNOSTICS = {
    "correlation": (
        "pressure_correlation",
        "correlation of pressure with the velocity along the orbital axis",
    ),
    "variance_ratio": (
        "variance_ratio",
        "velocity variance that linear theory gives from the pressure, over the measured one",
    ),
}
LEAST_CORRELATION = 0.5  # below this, waves are not what moves the water

_SHOREWARD = CheckDefinition(
    "waves travel toward the shore",
    "1",
    "linear theory: under a crest the water moves with the wave",
    "The lowest correlation of pressure with the shoreward orbital velocity. If it is negative, "
    "the x axis may point offshore: check heading_deg or site.shoreward_deg.",
    id="shoreward_waves",
    about="record",
    title="Waves travel toward the shore",
    advice="The x axis may point offshore. Check heading_deg and site.shoreward_deg.",
    sense="effect",
)


def summarise(burst: Burst, context: Context) -> xr.Dataset | None:
    pairs, record = paired(burst, REACH), burst.record
    if not any(surface for _, surface in pairs):
        return None
    found = [_orbits(puv_of(*pair, context.deployment.site.density)) for pair in pairs]
    variables = orbit_variables(point_dims(record), found, float(fact(record, "bearing")))
    return xr.Dataset(variables, point_coords(record))


def _orbits(puv: Puv) -> Orbits:
    (u, v, head), point = puv.series, puv.point
    gain, weight = puv.transfer(puv.lines)
    across = v if "v" in point.record else None
    return orbits(u, across, head, point.rate, point.wave_band, gain=gain, weight=weight)


def orbit_variables(dims: Dims, found: Sequence[Orbits], bearing: float) -> Fields:
    """One of `found` for each place along `dims`. `bearing` is that of u, or NaN."""

    def estimates(field: str) -> Array:
        pairs = np.transpose([getattr(each, field) for each in found])
        return pairs if dims else pairs[:, 0]

    variables: Fields = {}
    for field, name in _QUANTITIES.items():
        variables |= tabled(dims, dict(zip((name, f"{name}_ci"), estimates(field), strict=True)))
    for field, (name, long_name) in _DIAGNOSTICS.items():
        values, intervals = estimates(field)
        variables |= with_ci(name, quantity(dims, values, "1", long_name), intervals)
    if np.isfinite(bearing):
        variables["wave_from_direction"] = _nautical(variables["wave_direction"], bearing)
    return variables


def _nautical(direction: xr.Variable, bearing: float) -> xr.Variable:
    return quantity(
        tuple(map(str, direction.dims)),
        (bearing - direction.values + 180) % 360,
        "degree",
        "where the waves come from, clockwise from true north",
        standard_name="sea_surface_wave_from_direction",
        bearing_of_u=bearing,
    )


def pooled(bursts: xr.Dataset) -> xr.Dataset:
    """Means over one interval's bursts. Those of angles are circular."""
    means = burst_mean(
        bursts, *DIRECTION, *(name for name, _ in _DIAGNOSTICS.values() if name in bursts)
    )
    for name, described in DIRECTION.items():
        if turn := described.turn:
            means[name] = means[name].copy(data=mean_angle(bursts[name], turn))
    if "wave_from_direction" in bursts:
        bearing = float(bursts["wave_from_direction"].attrs["bearing_of_u"])
        means["wave_from_direction"] = _nautical(means["wave_direction"].variable, bearing)
    return means


def mean_angle(degrees: xr.DataArray, turn: float) -> Array:
    return folded(mean_direction(degrees.values, turn, degrees.dims.index("burst")), turn)


def pool_and_check(bursts: xr.Dataset, context: Context) -> AnalysisResult:
    results = with_pooled(bursts, context.deployment, pooled)
    surface = context.partner or "hm0" in bursts
    checks = [shoreward_check(results, context.deployment.site)] if surface else []
    return AnalysisResult(results, checks, point_table(results, cells))


def shoreward_check(results: xr.Dataset, site: Site) -> Check:
    correlation, interval = (
        np.ravel(results[f"interval_pressure_correlation{end}"]) for end in ("", "_ci")
    )
    clear = np.abs(correlation) >= LEAST_CORRELATION
    if "wave_from_direction" in results and site.shoreward_deg is None:  # u is toward the east
        return _SHOREWARD.undecided("It needs site.shoreward_deg.")
    if not clear.any():
        return _SHOREWARD.undecided("It needs pressure and velocity that follow the same waves.")
    worst = np.argmin(np.where(clear, correlation, np.inf))
    return _SHOREWARD.shows(correlation[worst], 1, interval[worst], 0)


def cells(at: xr.Dataset) -> dict[str, str]:
    """Entries of the summary table, for one interval and place."""
    columns = {
        "orbital_velocity": ("orbital rms (m/s)", 3),
        "wave_direction": ("direction (°)", 0),
        "wave_spread": ("spread (°)", 0),
        "pressure_correlation": ("corr(u, p)", 2),
    }
    return {heading: interval_mean(at, name, digits) for name, (heading, digits) in columns.items()}


ANALYSIS = Analysis(
    summarise,
    pool_and_check,
    name="direction",
    needs=(Measurement.VELOCITY,),
    partner_needs=(Measurement.ELEVATION,),
    gives=DIRECTION,
    topic="flow",
)
