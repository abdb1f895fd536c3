"""Wave gauges in a flume run: each gauge's zero, and the window in which the waves are steady."""

from typing import Any

import numpy as np
import scipy
import xarray as xr

from ...records.deployment import MIN_SAMPLES
from ...records.layout import sampling_rate
from ...records.options.row import RowProcessing
from ...theory.base import Array
from ..context import Context
from ..kernels.run_window import Flume, find_window
from ..kernels.series import QUARTILE, median
from ..kernels.steadiness import bridged
from .repair import typical_period

ENVELOPES = tuple(f"{waves}_envelope" for waves in ("incident", "reflected", "transmitted"))
# The most that still water moves, over the waves' standard deviation; and for how many periods.
_STILL = ((0.15, 2.0), (0.04, 0.75))
_FIRST_SAMPLES = 8
_FINE = 20  # samples in a period, from which the noise can be told from the waves
_SAME_DEPTH = 0.1  # a mean level within this share of the depth is the depth
_MOMENTS = 240  # at which the envelopes are kept, for a figure


def still_water_levels(elevation: Array, rate: float) -> Array | None:
    """Return each gauge's level before the waves start, if the record begins in still water."""
    present = np.isfinite(elevation[:, :_FIRST_SAMPLES]).any(axis=-1)
    if not present.any():
        return None
    live = elevation[present]
    spread, first = np.nanstd(live, axis=-1), np.nanmedian(live[:, :_FIRST_SAMPLES], axis=-1)
    # Far from the mean under the waves, the logger was stuck or the gauges were not yet in place.
    highest = spread.argmax()
    if abs(first[highest] - np.nanmean(live[highest])) > spread[highest] / 2:
        return None
    period = typical_period(live, rate) * rate
    # A median, so that neither noise nor a spike ends the still water.
    width = 3 + 2 * int(min(period / 16, 25))
    smooth = np.array([scipy.ndimage.median_filter(bridged(row), width) for row in live])
    moved = np.abs(smooth - median(smooth[:, : max(width, _FIRST_SAMPLES)])[:, None]).max(axis=0)
    noise = 0.0
    if period > _FINE:
        bends = np.diff(live[:, : int(period)], 2)
        noise = float(np.nanmedian(np.abs(bends))) / (QUARTILE * np.sqrt(6 * width))
    for share, periods in _STILL:
        # The longest waves run ahead of the rest.
        limit = share * spread.max()
        end = int(0.8 * np.argmax(moved > limit + min(5 * noise, limit)))
        if end >= max(_FIRST_SAMPLES, periods * period):
            return np.ma.median(np.ma.masked_invalid(elevation[:, :end]), axis=-1).filled(np.nan)
    return None


def holds_depth(elevation: Array, depth: Array) -> bool:
    """Whether the gauges record the depth of the water, and not its level."""
    level = np.ma.masked_invalid(elevation).mean(axis=-1).filled(np.nan)
    known = np.isfinite(level) & (depth > 0)
    if not known.any():
        return False
    level, depth = level[known], depth[known]
    if np.ptp(depth) <= _SAME_DEPTH * depth.max():
        return bool(np.all(np.abs(level - depth) < _SAME_DEPTH * depth))
    return bool(np.ptp(level - depth) < np.ptp(level) / 2)  # still water is level


def cut_to_steady_waves(
    record: xr.Dataset, x: Array, depth: Array, context: Context[Any], cut: bool
) -> xr.Dataset:
    """Find the window of a run, and if `cut`, return only that part of it.

    The record gains the `ENVELOPES` of the whole run. If it is cut, it gains the attributes
    `window`, in seconds from its first sample, `window_doubt` and `window_is_steady`.
    """
    site, rate = context.deployment.site, sampling_rate(record)
    wet = np.flatnonzero(~(depth <= 0))
    order = wet[np.unique(x[wet], return_index=True)[1]] if np.isfinite(x).all() else wet
    before, behind = site.sides(x[order])
    if named := context.options(RowProcessing).reflection_gauges:
        before &= np.isin(order + 1, named)
    front = site.structure[0] if site.structure else np.nan
    flume = Flume(x[order], depth[order], np.flatnonzero(before), np.flatnonzero(behind), front)
    window = find_window(record["elevation"].values[order], rate, flume)
    if window is None:
        return record

    time, *amplitudes = window.envelopes
    moments = np.linspace(time[0], time[-1], _MOMENTS)
    record = record.assign(
        {
            name: ("moment", np.interp(moments, time, each), {"units": "m", "long_name": name})
            for name, each in zip(ENVELOPES, amplitudes, strict=True)
        }
        | {"moment_time": ("moment", moments, {"units": "s", "long_name": "time in the run"})}
    )
    first, last = round(window.start * rate), round(window.end * rate)
    if not cut or last - first < MIN_SAMPLES:
        return record
    return record.isel(time=slice(first, last)).assign_attrs(
        window=(first / rate, last / rate),
        window_doubt=window.doubt,
        window_is_steady=window.steady,
        trimmed=np.int32(record.sizes["time"] - (last - first)),
    )
