"""Wave groups and long waves along a row: their speeds, lags, heights and growth.

The methods are those of Janssen, Battjes & van Dongeren (2003). A positive lag means that a gauge
is behind the reference, or that the long wave is behind its group.
"""

from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import scipy
import xarray as xr

from ....records.deployment import Site
from ....records.options.surface import SurfaceProcessing
from ....theory import group_speed, radiation_stress
from ....theory.base import GRAVITY, Array
from ....theory.long_waves import forced_long_wave
from ...interfaces import AnalysisResult, Burst, Context
from ...kernels.correlation import Correlation, speed_ratio
from ...kernels.uncertainty import Estimate, frequency_scatter, half_width, upper_reach
from ...results import (
    BurstSummary,
    Fields,
    described,
    interval_mean,
    mean_fields,
    point_table,
    stacked_fields,
    tabled,
    with_pooled,
)
from ..velocity.direction import REACH, paired
from .row import FEWEST_WAVES, Row, ShorewardFlow, split_at_point, weighted_peak

_LEAST_CORRELATION = 0.4  # a ridge of lower correlation is not followed
_SAME_PATTERN = 0.7  # the groups have lost their pattern when half its variance is gone
_LOSSLESS = 0.85  # the evolution model is tested while the short waves keep this share of flux
_GROUP_BANDS = 10  # into which the evolution model divides the low band
_MAP_STEPS = 512  # at most, either side of zero lag
_BOUND = "the most long waves in step with the groups, over those of local equilibrium"
DIRECTIONS = ("incoming_hm0", "outgoing_hm0")
MAPS = tuple(
    f"{name}_correlation"
    for name in ("envelope", "long_wave", "inshore_long_wave", "local", "forcing")
)
_LEAST_DEPTH_RATIO = 1.2  # the deepest gauge over the shallowest


def correlation_maps(row: Row) -> Fields:
    """Figures 3, 5 and 7 of Janssen, Battjes & van Dongeren (2003)."""
    energy, low, edge = row.energy, row.bands.low, max(row.unbroken - 1, 0)
    pairs = {
        "envelope": (energy[0], energy, "squared envelope with that at the first gauge"),
        "long_wave": (low[0], low, "long waves with those at the first gauge"),
        "inshore_long_wave": (low[edge], low, "long waves with those at the surf zone's edge"),
        "local": (energy, low, "long waves with the local squared envelope"),
        "forcing": (energy[0], low, "long waves with the squared envelope at the first gauge"),
    }
    # A power of two, so that bursts of slightly different peak frequency share their lags.
    step = 2 ** np.ceil(np.log2(max(0.5 / row.bands.rate, row.longest_lag / _MAP_STEPS)))
    reach = int(row.longest_lag / step)
    lag = step * np.arange(-reach, reach + 1)
    fields = described("lag", "lag", lag, "s", "time lag")
    for name, (first, second, text) in pairs.items():
        found = row.correlate(first, second)
        curves = scipy.interpolate.CubicSpline(found.lag, np.nan_to_num(found.value), axis=-1)
        values = curves(lag).astype(np.float32)
        fields |= described(
            f"{name}_correlation", ("gauge", "lag"), values, "1", f"correlation of {text}"
        )
    return fields


def _ridge_speed(row: Row, series: Array, travel: Array, reference: int = 0) -> Estimate:
    """The speed of `series` seaward of the surf zone, over the speed that gave `travel`."""
    seaward = series[: row.unbroken]
    followed = row.correlate(series[reference], seaward).highest().correlation >= _LEAST_CORRELATION

    def ratio(keep: Array) -> float:
        lag = row.correlate(series[reference], seaward, keep).highest().lag
        return speed_ratio(lag[followed], travel[: row.unbroken][followed])

    return row.estimate(ratio)


def group_speeds(row: Row) -> Fields:
    """How fast the groups travel, and how far they keep their pattern."""
    lag, likeness = row.correlate(row.energy[0], row.energy).highest()
    ratio = _ridge_speed(row, row.energy, row.group_travel)
    lost = np.flatnonzero(~(likeness >= _SAME_PATTERN))
    reach = row.x[lost[0]] if lost.size else np.nan
    lag = np.where(likeness >= _LEAST_CORRELATION, lag, np.nan)
    speeds = group_speed([[row.bands.carrier[0]], [row.peak]], row.depth[: max(row.unbroken, 1)])
    spread = abs(np.mean(speeds[0] / speeds[1]) - 1)
    return (
        described("group_lag", "gauge", lag, "s", "lag of the groups behind the first gauge")
        | described("group_likeness", "gauge", likeness, "1", "highest envelope correlation")
        | described("group_reach", (), reach, "m", f"first x where that is below {_SAME_PATTERN}")
        | described("group_travel", "gauge", row.group_travel, "s", "travel time at group speed")
        | described("free_travel", "gauge", row.free_travel, "s", "travel time at sqrt(gh)")
        | described("group_speed_ratio", (), ratio, "1", "speed of groups over the group speed")
        | described("group_speed_spread", (), spread, "1", "its change from peak to centroid")
    )


def trough_lags(row: Row) -> Fields:
    """The lag of the long wave's trough behind its group, measured and modelled (figure 9)."""
    (modelled, spectral), outside = _evolution_lags(row), row.unbroken
    lossless = int(np.argmin(np.append(row.flux[:outside], 0) >= _LOSSLESS * row.flux[0]))

    def trough(found: Correlation) -> Array:
        """Beyond half the mean group period it would be the next group's."""
        lag = found.trough_nearest().lag
        return np.where(np.abs(lag) < 0.5 / row.bands.group_frequency[0], lag, np.nan)

    def incoming(count: int, keep: Array | None = None) -> Array:
        return trough(row.correlate(row.energy[:count], row.long_waves.incoming[:count], keep))

    def measure(keep: Array) -> Array:
        local = row.correlate(row.energy, row.bands.low, keep)
        at_zero = local.value[:, local.lag.size // 2]
        # Outgoing waves make the lag wander. Only a dense row can take them out cleanly.
        lags = incoming(lossless, keep) if row.dense(lossless) else trough(local)[:lossless]
        inverted = (at_zero > 0) & (np.arange(at_zero.size) >= outside)
        overall = [
            _rise(row.x[:lossless], lags),
            at_zero[:outside].mean() if outside else np.nan,
            at_zero[-1] if row.ends_in_inner_surf else np.nan,
        ]
        return np.concatenate([np.where(inverted, np.nan, trough(local)), at_zero, overall])

    found, size = row.estimate(measure), row.x.size
    alone = incoming(size) if row.dense(size) else np.full(size, np.nan)
    expected, summed = (_rise(row.x[:lossless], each[:lossless]) for each in (modelled, spectral))
    zero_lag = "correlation of long waves with the local squared envelope at zero lag"
    return (
        described("trough_lag", "gauge", found.part(np.s_[:size]), "s", "lag of the trough")
        | described("incoming_trough_lag", "gauge", alone, "s", "that of incoming waves")
        | described("trough_lag_aer", "gauge", modelled, "s", "that lag by amplitude evolution")
        | described("trough_lag_spectral", "gauge", spectral, "s", "the same for all groups")
        | described("zero_lag_correlation", "gauge", found.part(np.s_[size:-3]), "1", zero_lag)
        | described("lag_growth", (), found.part(-3), "s", "growth of the trough's lag")
        | described("lag_growth_aer", (), expected, "s", "the same by amplitude evolution")
        | described("lag_growth_spectral", (), summed, "s", "the same for all groups")
        | described("offshore_correlation", (), found.part(-2), "1", f"mean unbroken {zero_lag}")
        | described("inshore_correlation", (), found.part(-1), "1", f"last gauge's {zero_lag}")
        | described("bound_share", (), _bound_share(row), "1", _BOUND)
        | described("carrier", (), row.bands.carrier[0], "Hz", "centroid of the high band")
        | described("group_frequency", (), row.bands.group_frequency[0], "Hz", "that of the low")
    )


def _bound_share(row: Row) -> float:
    """The size of the regression of the low band on the envelope, over that of eq. 17."""
    depth, energy, low = (each[: row.unbroken] for each in (row.depth, row.energy, row.bands.low))
    energy = energy - energy.mean(axis=-1, keepdims=True)
    detuning = GRAVITY * depth - group_speed(row.peak, depth) ** 2
    bound = radiation_stress(1, row.peak, depth, density=1) / detuning
    shares = np.abs(np.sum(energy * low, axis=-1)) / np.sum(energy**2, axis=-1) / bound
    return float(shares.max()) if len(shares) else np.nan


def _rise(x: Array, values: Array) -> float:
    """How far a fitted line rises from the first x to the last."""
    known = np.isfinite(values)
    if known.sum() < 3:
        return np.nan
    return float(np.polyfit(x[known], values[known], 1)[0] * np.ptp(x))


def _evolution_lags(row: Row) -> Array:
    """By amplitude evolution, with the measured envelope: for one group frequency, and for all.

    The paper takes the low band's centroid. The measured lag is the trough of a correlation, which
    the faster groups dominate, and may be only half as long.
    """
    found, count = np.full((2, row.x.size), np.nan), row.unbroken
    carrier, mean = row.bands.carrier[0], row.bands.group_frequency[0]
    if count < 2 or not np.isfinite(carrier + mean):
        return found
    # A level approach starts the model from equilibrium, clear of the scatter between gauges.
    index = np.append(0, np.arange(count))
    x = np.append(2 * row.x[0] - row.x[1], row.x[:count])
    product = row.energy.mean(axis=-1)[index]
    wave = partial(forced_long_wave, product, carrier, x=x, depth=row.depth[index])
    found[0, :count] = wave(mean).phase_lag[1:] / (2 * np.pi * mean)

    frequency, power = scipy.signal.periodogram(row.energy[:count], row.bands.rate)
    lags = np.linspace(-0.5, 0.5, 2001) / mean
    depression = np.zeros((count, len(lags)))
    for low, high in pairwise(np.linspace(0, row.peak / 2, _GROUP_BANDS + 1)):
        inside = (frequency > low) & (frequency <= high)
        share = power[:, inside]
        if share.any():
            group = float(np.average(frequency[inside], weights=share.sum(axis=0)))
            size, behind = wave(group)
            phase = 2 * np.pi * group * lags - behind[1:, None]
            depression += (share.sum(axis=-1) * size[1:])[:, None] * np.cos(phase)
    found[1, :count] = lags[depression.argmax(axis=-1)]
    return found


def incoming_and_outgoing(row: Row) -> Fields:
    """The heights of the long waves that go each way, and their growth."""
    split, size = row.long_waves, row.x.size
    waves, outside = np.stack([split.incoming, split.outgoing]), np.s_[: row.unbroken]

    def measure(keep: Array) -> Array:
        heights = 4 * waves[..., keep].std(axis=-1)
        for gauge, at_point in row.splits.items():
            heights[:, gauge] = at_point.heights(keep)
        growth = [fit_shoaling_exponent(h[outside], row.depth[outside]) for h in heights]
        return np.concatenate([heights.ravel(), growth])

    found = row.estimate(measure)
    found.ci[:size] = upper_reach(found.part(np.s_[:size])).ci
    for gauge, at_point in row.splits.items():  # a height that is held at 0 has an interval too
        both = [gauge, size + gauge]
        if np.isfinite(found.ci[both]).all():
            found.ci[both] = at_point.estimate(row.distinct * row.bands.rate).ci
    fields = described("long_resolved", "gauge", split.resolved, "1", "share split by direction")
    for n, way in enumerate(("incoming", "outgoing")):
        height, exponent = found.part(np.s_[n * size : (n + 1) * size]), found.part(n - 2)
        fields |= described(f"{way}_hm0", "gauge", height, "m", f"height of {way} long waves")
        fields |= described(f"{way}_exponent", (), exponent, "1", f"α in {way} height ∝ h^−α")
    return fields


def summarise_point(burst: Burst, context: Context[Any]) -> BurstSummary | None:
    """The same heights at a single point, from its velocity and the surface there; and the flux."""
    pair, *others = paired(burst, REACH)
    point, surface = pair
    if others or surface is None or not surface.depth > point.height > 0:
        return None
    u, v, _, elevation = pair.series()
    peak = context.options(SurfaceProcessing).peak_frequency or weighted_peak(surface.segments)
    if not FEWEST_WAVES * point.rate / max(len(u), 1) <= peak <= point.rate / 4:
        return None

    frequency, density = scipy.signal.periodogram(elevation, point.rate, detrend="linear")
    short, weight = frequency >= peak / 2, context.deployment.site.density * GRAVITY
    flux = weight * density[short] * frequency[1] * group_speed(frequency[short], surface.depth)
    found = {"energy_flux": Estimate(flux.sum(), half_width(frequency_scatter(flux)))}
    if point.waves_along_u:
        flow = ShorewardFlow(np.stack([u, v]), point.height)
        heights = split_at_point(elevation, flow, point.rate, surface.depth, peak).estimate()
        found |= {name: heights.part(n) for n, name in enumerate(DIRECTIONS)}
    velocity = burst.velocity
    return BurstSummary(stacked_fields([tabled((), found)], velocity.dims), velocity.coords)


def conclude_point(bursts: xr.Dataset, context: Context[Any]) -> AnalysisResult:
    names = [name for name in DIRECTIONS if name in bursts]

    def pool(part: xr.Dataset) -> Fields:
        return mean_fields(part, *names, "energy_flux")

    def cells(at: xr.Dataset) -> dict[str, str]:
        return {name.replace("_hm0", " Hm0 (m)"): interval_mean(at, name) for name in names}

    results = with_pooled(bursts, context.deployment, pool)
    return AnalysisResult(results, table=point_table(results, cells) if names else [])


def outgoing_speed(row: Row) -> Fields:
    """The speed of the outgoing long waves over √(gh)."""
    split = row.long_waves
    # The rate of rise favours the shorter long waves, which are split best and mark time best.
    rising, reference = np.gradient(split.outgoing, axis=-1), np.isfinite(split.outgoing[:, 0])
    ratio = _ridge_speed(row, rising, -row.free_travel, int(reference.argmax()))
    return described(
        "outgoing_speed_ratio", (), ratio, "1", "speed of outgoing long waves over sqrt(gh)"
    )


def fit_shoaling_exponent(height: Array, depth: Array) -> float:
    """α in height ∝ depth^−α, by least squares in logarithms; NaN if the depths barely differ."""
    known = height > 0
    if known.sum() < 2 or depth[known].max() < _LEAST_DEPTH_RATIO * depth[known].min():
        return np.nan
    return float(-np.polyfit(np.log(depth[known]), np.log(height[known]), 1)[0])


def signal_and_shore(row: Row, site: Site) -> Fields:
    """The period after which the signal repeats, and the travel time on to the shoreline."""
    repeats = row.distinct < 0.8 * row.duration
    gap = _shoreline(row, site) - row.x[-1]
    # Over a plane wedge a long wave takes twice as long as it would at its first speed.
    ashore = 2 * gap / np.sqrt(GRAVITY * row.depth[-1])
    return described(
        "signal_period", (), row.distinct if repeats else np.nan, "s", "period of the signal"
    ) | described("shore_travel", (), ashore, "s", "travel time from the last gauge to the shore")


def _shoreline(row: Row, site: Site) -> float:
    """From the surveyed profile, or else from the slope between the last two gauges."""
    profile = site.profile
    bed: Array = np.array(profile) if profile else np.column_stack([row.x, row.still_depth])
    dry = np.flatnonzero(bed[:, 1] <= 0)
    if dry.size:
        bed = bed[: dry[0] + 1]
    (x0, h0), (x1, h1) = bed[-2:]
    return float(x0 + h0 * (x1 - x0) / (h0 - h1)) if h1 < 0.9 * h0 else np.nan
