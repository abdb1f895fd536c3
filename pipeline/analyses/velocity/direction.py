"""Where the waves go, and their spread, from velocity with pressure or the surface (PUV)."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy
import xarray as xr

from ....records.deployment import Site
from ....records.quantities.flow import DIRECTION
from ....theory import wavenumber
from ....theory.base import Array
from ....theory.dispersion import pressure_ratio
from ...checks import Check, CheckDefinition
from ...interfaces import Analysis, AnalysisResult, Burst, Context
from ...kernels.direction import MOST_EDDIES, Orbits, orbits
from ...kernels.pressure import unblocked_frequency, velocity_per_head
from ...kernels.uncertainty import Estimate
from ...measurements import Measurement
from ...measurements.points import PointVelocity, SurfacePoint, VelocityPoint, nearest_point
from ...results import (
    BurstSummary,
    Dims,
    Fields,
    burst_mean,
    described,
    frequency_axis,
    interval_mean,
    method_error,
    point_table,
    quantity,
    tabled,
    with_pooled,
)

_DIAGNOSTICS = {
    "pressure_correlation": "correlation of pressure with the velocity along the orbital axis",
    "variance_ratio": "velocity variance that linear theory gives from the pressure, over the "
    "measured one",
}
REACH = 0.03  # wavelengths; the phase across a wider gap would read as over 10° of spread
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


class Pair(NamedTuple):
    """The velocity at a point, and the surface there if it is known."""

    point: VelocityPoint
    surface: SurfacePoint | None

    @property
    def shared(self) -> Array:
        """A mask of the velocity's times at which both were recorded."""
        return (self.surface or self.point).covers(self.point.time)

    @property
    def current(self) -> float:
        """The current along the waves (m/s); 0 if it is not known."""
        return float(np.nan_to_num(self.point.wave_current.speed))

    def series(self) -> Array:
        """Return u, v, the head and the elevation at the shared times, without the tide."""
        point, surface, shared = self.point, self.surface, self.shared
        both = np.full((2, shared.sum()), np.nan)
        if surface and np.isfinite(surface.depth):
            both = np.array([surface.head, surface.detided])
            if surface.whole.record is not point.whole.record:
                spline = scipy.interpolate.CubicSpline(surface.time, both, axis=1)
                both = spline(point.time[shared])
        return np.vstack([point.horizontal[:, shared], both], dtype=float)

    def transfer(self) -> tuple[Array, Array]:
        """Return linear theory's speed per unit of head, and surface over head in variance.

        Both are at the Fourier lines of `series`. Without a depth they are NaN and 1.
        """
        point, surface = self.point, self.surface
        frequency = scipy.fft.rfftfreq(max(self.shared.sum(), 1), 1 / point.rate)
        if not (surface and surface.depth > point.height and surface.depth >= surface.head_height):
            return np.full(len(frequency), np.nan), np.ones(len(frequency))
        depth, port, current = surface.depth, surface.head_height, self.current
        top = min(point.wave_band[1], unblocked_frequency(depth, current))
        frequency = np.clip(frequency, 1e-6, top)
        k = wavenumber(frequency, depth, current)
        least = np.nan_to_num(1 / surface.number("max_gain"))
        weight = np.maximum(pressure_ratio(k, port, depth), least) ** -2
        return velocity_per_head(frequency, depth, port, point.height, current), weight


def paired(burst: Burst, reach: float) -> list[Pair]:
    """Pair each point's velocity with the surface.

    That is the instrument's own. In a joint analysis it is the partner's, within `reach`
    wavelengths.
    """
    points = burst.velocity.points
    if burst.partners:
        return [Pair(point, _partner_surface(point, burst, reach)) for point in points]
    if burst.surface.has("elevation"):
        return list(map(Pair, points, burst.surface.points))
    return [Pair(point, None) for point in points]


def _partner_surface(point: VelocityPoint, burst: Burst, reach: float) -> SurfacePoint | None:
    """The nearest point of the partner's burst that overlaps most, if that is near enough."""
    candidates = [nearest_point(other.surface.points, point.x) for other in burst.partners]
    surface = max(candidates, key=lambda other: other.covers(point.time).sum())
    frequency = point.orbital_motion.mean_frequency
    if not (frequency > 0 and surface.whole.has("elevation") and surface.depth > 0):
        return None
    near = point.distance_to(surface) * wavenumber(frequency, surface.depth) <= 2 * np.pi * reach
    return surface if near else None


def with_frequency(variables: Fields, velocity: PointVelocity, context: Context) -> BurstSummary:
    """Label results that include Welch spectra. Those of a joint analysis start above 0 Hz."""
    frequency = scipy.fft.rfftfreq(context.segment_samples, 1 / velocity.rate)
    if context.partner_instrument:
        frequency = frequency[1:]
        variables = {
            name: each.isel(frequency=slice(1, None), missing_dims="ignore")
            for name, each in variables.items()
        }
    return BurstSummary(variables, velocity.coords | {"frequency": frequency_axis(frequency)})


def summarise(burst: Burst, context: Context) -> BurstSummary | None:
    velocity, pairs = burst.velocity, paired(burst, REACH)
    if burst.partners and all(pair.surface is None for pair in pairs):
        return None
    fits = []
    for pair in pairs:
        (u, v, head, _), point = pair.series(), pair.point
        gain, weight = pair.transfer()
        across = v if velocity.has("v") else None
        series = u, across, head, point.rate, point.wave_band
        fits.append(partial(orbits, *series, gain=gain, weight=weight))
    return BurstSummary(orbit_variables(velocity.dims, fits, velocity.bearing), velocity.coords)


def orbit_variables(dims: Dims, fits: Sequence[Callable[..., Orbits]], bearing: float) -> Fields:
    """`fits` are `orbits` with the series of each place along `dims`. `bearing` is u's, or NaN."""
    found = [fit() for fit in fits]
    fields: Array = np.array(found).transpose(1, 2, 0)  # (field, value or interval, place)
    estimates = [Estimate(*(field if dims else field[:, 0])) for field in fields]
    variables = tabled(dims, dict(zip(DIRECTION, estimates[:4], strict=True)))
    least = [fit(eddies=MOST_EDDIES).spread.value for fit in fits]
    spread = variables["wave_spread"]
    variables |= method_error("wave_spread", dims, spread.values - np.reshape(least, spread.shape))
    for (name, words), estimate in zip(_DIAGNOSTICS.items(), estimates[4:], strict=True):
        variables |= described(name, dims, estimate, "1", words)
    if np.isfinite(bearing):
        variables["wave_from_direction"] = nautical(variables["wave_direction"], bearing)
    return variables


def nautical(direction: xr.Variable, bearing: float) -> xr.Variable:
    """Return where the waves come from, given the `bearing` of u."""
    return quantity(
        tuple(map(str, direction.dims)),
        (bearing - direction.values + 180) % 360,
        "degree",
        "where the waves come from, clockwise from true north",
        standard_name="sea_surface_wave_from_direction",
        bearing_of_u=bearing,
    )


def pooled(bursts: xr.Dataset) -> xr.Dataset:
    """Return the means over one interval's bursts."""
    means = burst_mean(bursts, *DIRECTION, *(name for name in _DIAGNOSTICS if name in bursts))
    if "wave_from_direction" in bursts:
        bearing = float(bursts.variables["wave_from_direction"].attrs["bearing_of_u"])
        means["wave_from_direction"] = nautical(means.variables["wave_direction"], bearing)
    return means


def pool_and_check(bursts: xr.Dataset, context: Context) -> AnalysisResult:
    results = with_pooled(bursts, context.deployment, pooled)
    checks = []
    if context.partner_instrument or "hm0" in bursts:
        checks.append(shoreward_check(results, context.deployment.site))
    return AnalysisResult(results, checks, point_table(results, cells))


def shoreward_check(results: xr.Dataset, site: Site) -> Check:
    correlation, interval = (
        results[f"interval_pressure_correlation{end}"].values.ravel() for end in ("", "_ci")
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
