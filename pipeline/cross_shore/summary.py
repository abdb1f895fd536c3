"""One burst of a row of gauges, reduced to what the checks and figures need."""

import numpy as np
import xarray as xr

from ...records.layout import sampling_rate
from ...records.setups.surface import GaugeSetup
from ...theory.base import GRAVITY, Array
from ..quality import usable
from ..stages import Context
from .balances import heights, mean_levels
from .fields import Fields, described
from .groups import correlation_maps, group_ridge, trough_lags
from .long_waves import long_waves
from .neighbours import phase_steps
from .reflection import nearby_gauges, short_wave_reflection
from .row import Row

FEWEST_PERIODS = 20  # in a burst
LEAST_GAUGES = 3  # for ridges and the split of long waves


def summarise_row(
    record: xr.Dataset, statistics: xr.Dataset, context: Context[GaugeSetup]
) -> xr.Dataset:
    """Empty unless two or more sound gauges have a position and a depth."""
    if not {"x", "still_depth"} <= set(record.coords):
        return xr.Dataset()
    x, elevation = record["x"].values, usable(record, "elevation")
    depth = record["still_depth"].values
    tide = context.deployment.tide.level(record["time"].values)
    sound = np.flatnonzero(np.isfinite(elevation).all(axis=-1) & (depth + tide.mean() > 0))
    chosen = sound[np.unique(x[sound], return_index=True)[1]]  # in order, and one at each x
    if len(chosen) < 2:
        return xr.Dataset()
    options, rate = context.setup.processing, sampling_rate(record)
    peak = options.peak_frequency or _peak(statistics["spectrum"].isel(gauge=chosen[0]))
    if not FEWEST_PERIODS * rate / len(tide) <= peak <= rate / 4:
        return xr.Dataset()

    density = context.deployment.site.density
    row = Row(elevation[chosen] - tide, rate, x[chosen], depth[chosen] + tide.mean(), peak, density)
    close = nearby_gauges(row)
    if options.reflection_gauges:
        close = np.flatnonzero(np.isin(chosen + 1, options.reflection_gauges))
    fields = heights(row) | mean_levels(row) | phase_steps(row) | short_wave_reflection(row, close)
    if row.grouped and len(chosen) >= LEAST_GAUGES:
        fields |= correlation_maps(row) | group_ridge(row) | trough_lags(row) | long_waves(row)
        fields |= _circumstances(row, context)
    return xr.Dataset(fields, {"gauge": chosen + 1}).reindex(gauge=record["gauge"].values)


def _peak(spectrum: xr.DataArray) -> float:
    """The mean frequency weighted by density⁴ (Young 1995), which is steadier than the highest."""
    density = spectrum.values[1:].astype(float)
    return float(np.average(spectrum["frequency"].values[1:], None, (density / density.max()) ** 4))


def _circumstances(row: Row, context: Context[GaugeSetup]) -> Fields:
    repeats = row.distinct < 0.8 * row.elevation.shape[-1] / row.rate
    gap = _shoreline(row, context) - row.x[-1]
    # Over a plane wedge a long wave takes twice as long as it would at its first speed.
    ashore = 2 * gap / np.sqrt(GRAVITY * row.depth[-1])
    return described(
        "signal_period", (), row.distinct if repeats else np.nan, "s", "period of the signal"
    ) | described("shore_travel", (), ashore, "s", "travel time from the last gauge to the shore")


def _shoreline(row: Row, context: Context[GaugeSetup]) -> float:
    """From the surveyed profile, or else from the slope between the last two gauges."""
    profile = context.deployment.site.profile
    bed: Array = np.array(profile) if profile else np.column_stack([row.x, row.still_depth])
    dry = np.flatnonzero(bed[:, 1] <= 0)
    (x0, h0), (x1, h1) = bed[: dry[0] + 1 if dry.size else None][-2:]
    return float(x0 + h0 * (x1 - x0) / (h0 - h1)) if h1 < 0.9 * h0 else np.nan
