"""One burst of a row of sensors, reduced to what the checks and figures need."""

from typing import Any

import numpy as np
import scipy
import xarray as xr

from ....records.layout import sampling_rate
from ....theory.base import GRAVITY, Array
from ...interfaces import Context
from ...kernels.harmonics import fundamental
from ...kernels.spectra import detrended, segments
from ...kernels.tide import LOWEST_WAVES, slow_curve
from ...measurements.flags import usable
from ...measurements.points import fact, point_coords
from ...results import Fields, described
from .balances import heights, mean_levels
from .groups import correlation_maps, group_ridge, trough_lags
from .long_waves import long_waves
from .neighbours import phase_steps
from .reflection import MOST_GAUGES, no_reflection, short_wave_reflection
from .row import Row

FEWEST_PERIODS = 20  # in a burst
LEAST_GAUGES = 3  # for ridges and the split of long waves


def summarise_row(record: xr.Dataset, context: Context[Any]) -> xr.Dataset | None:
    """None unless it has points at several x. What cannot be analysed says why."""
    x, tide = fact(record, "x"), context.deployment.tide.level(record["time"].values)
    if record.sizes.get("gauge", 1) < 2 or np.ptp(x) == 0:
        return None

    def nothing(why: str) -> xr.Dataset:
        return xr.Dataset(no_reflection(why), point_coords(record))

    if np.isnan(x).all():
        return nothing("The gauges' positions are not known. Give `x`.")
    elevation, depth, level_error = _about_still_water(record, tide, context)
    whole = np.isfinite(elevation).all(axis=-1)
    if np.isnan(depth).all() and whole.any():
        return nothing("The depth is not known. Give site.depth.")
    sound = np.flatnonzero(whole & (depth + tide.mean() > 0))
    chosen = sound[np.unique(x[sound], return_index=True)[1]]  # in order, and one at each x
    if len(chosen) < 2:
        return nothing("Fewer than two gauges are sound and under water.")
    options, rate = context.setup.processing, sampling_rate(record)
    elevation = elevation.copy()
    elevation[chosen] -= _unpredicted_tide(elevation[chosen] - tide, rate)
    first = elevation[chosen[0]]
    # A gauge in a node of the standing pattern may see little but harmonics.
    repeats = fundamental(max(elevation[chosen[:MOST_GAUGES]] - tide, key=np.std), rate)
    regular = bool(np.isfinite(repeats))
    peak = repeats if regular else options.peak_frequency or peak_of(first, rate, context)
    periods = peak * len(tide) / rate
    if not peak <= rate / 4:
        return nothing(f"Waves of {peak:.3g} Hz need {4 * peak:.3g} samples a second.")
    if periods < FEWEST_PERIODS and not regular:
        return nothing(
            f"The burst has about {periods:.0f} waves. Unless they are regular, "
            f"{FEWEST_PERIODS} are needed."
        )

    row = Row(
        elevation[chosen] - tide,
        rate,
        x[chosen],
        depth[chosen] + tide.mean(),
        peak,
        context.deployment.site.density,
        level_error,
        record.attrs.get("clock_error", 0.0),
    )
    given = getattr(options, "reflection_gauges", None)
    named = np.flatnonzero(np.isin(chosen + 1, given)) if given else None
    axis = segments(first, rate, context.segment_samples, options.overlap).frequency
    fields = heights(row) | short_wave_reflection(row, named, regular, axis)
    if periods >= FEWEST_PERIODS:
        fields |= mean_levels(row) | phase_steps(row)
    if periods >= FEWEST_PERIODS and row.grouped and len(chosen) >= LEAST_GAUGES:
        fields |= correlation_maps(row) | group_ridge(row) | trough_lags(row) | long_waves(row)
        fields |= _circumstances(row, context)
    summary = xr.Dataset(fields, {"gauge": chosen + 1}).reindex(gauge=record["gauge"].values)
    return summary.assign_coords(point_coords(record))


def _unpredicted_tide(elevation: Array, rate: float) -> Array:
    """The slow curves, if at every point they hold more variance than the longest waves do.

    Bound waves reach down to 0 Hz too. Taken from only some points, they would seem to reflect.
    """
    curve = slow_curve(elevation, rate)
    frequency, density = scipy.signal.periodogram(detrended(elevation - curve), rate)
    longest = density[:, frequency < 5 * LOWEST_WAVES].sum(axis=-1) * frequency[1]
    return np.asarray(curve * (detrended(curve).var(axis=-1) > longest).all())


def _about_still_water(
    record: xr.Dataset, tide: Array, context: Context[Any]
) -> tuple[Array, Array, float]:
    """The elevation above still water, the still-water depth, and how well the level is known.

    A gauge is zeroed in still water. A sensor that measures the whole depth has only the survey.
    """
    elevation, datum = usable(record, "elevation"), fact(record, "datum")
    surveyed = fact(record, "surveyed_depth")
    if "surveyed_depth" not in record:
        return elevation, datum, 0.0
    measured = datum + elevation.mean(axis=-1) - tide.mean()
    sound = np.isfinite(measured)
    level, height = (measured - surveyed)[sound], 4 * (elevation - tide)[sound].std(axis=-1)
    if sound.any() and np.all(np.abs(level) < height.max() / 4):
        given = context.deployment.site.depth_uncertainty
        error = 0.05 * float(surveyed[sound].max()) if given is None else given
        return elevation + (datum - surveyed)[:, None], surveyed, error
    return elevation + (datum - measured)[:, None], measured, np.inf


def peak_of(elevation: Array, rate: float, context: Context[Any]) -> float:
    """The mean frequency weighted by density⁴ (Young 1995), which is steadier than the highest."""
    welch = segments(elevation, rate, context.segment_samples, context.setup.processing.overlap)
    density = welch.density()[1:].astype(float)
    return float(np.average(welch.frequency[1:], None, (density / density.max()) ** 4))


def _circumstances(row: Row, context: Context[Any]) -> Fields:
    repeats = row.distinct < 0.8 * row.elevation.shape[-1] / row.rate
    gap = _shoreline(row, context) - row.x[-1]
    # Over a plane wedge a long wave takes twice as long as it would at its first speed.
    ashore = 2 * gap / np.sqrt(GRAVITY * row.depth[-1])
    return described(
        "signal_period", (), row.distinct if repeats else np.nan, "s", "period of the signal"
    ) | described("shore_travel", (), ashore, "s", "travel time from the last gauge to the shore")


def _shoreline(row: Row, context: Context[Any]) -> float:
    """From the surveyed profile, or else from the slope between the last two gauges."""
    profile = context.deployment.site.profile
    bed: Array = np.array(profile) if profile else np.column_stack([row.x, row.still_depth])
    dry = np.flatnonzero(bed[:, 1] <= 0)
    (x0, h0), (x1, h1) = bed[: dry[0] + 1 if dry.size else None][-2:]
    return float(x0 + h0 * (x1 - x0) / (h0 - h1)) if h1 < 0.9 * h0 else np.nan
