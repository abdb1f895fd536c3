"""Quality control of surface elevation, and a guard against wrong units."""

from functools import partial

import numpy as np
import scipy

from ...records.errors import InputError
from ...records.setups.surface import SurfaceProcessing
from ...theory.base import Array
from ..kernels.series import detrended, run_lengths, runs_of, without_tide
from ..kernels.spectra import segments
from ..measurements.flags import Flagged, Reason
from .repair import repaired, typical_period, unsaturated
from .user_stages import masked

_HIGHEST_SEA = 25.0  # m; no Hm0 on record comes near it


def clean_elevation(
    series: Flagged, rate: float, options: SurfaceProcessing, burst_samples: int
) -> Flagged:
    period = typical_period(series.values, rate)
    flat = partial(np.apply_along_axis, lambda row: _flat_line(row, round(2 * period * rate)), -1)
    series = series.rejected(masked(options.flat_line, flat, series.values, rate), Reason.FLAT_LINE)
    max_run = max(1, round((options.max_spike_duration or period / 4) * rate))
    series = repaired(series, rate, period, options, max_run, smooth=True)
    series = unsaturated(series)
    series = series.set_aside([_only_noise(row, rate) for row in series.values])
    return series.marked(series.values.shape[-1] < burst_samples, Reason.SHORT_BURST)


def _flat_line(row: Array, longest: int) -> Array:
    """Stretches where a channel that otherwise moves repeats one value."""
    repeats = np.r_[False, row[1:] == row[:-1]]
    repeats[repeats] = run_lengths(repeats) > longest
    others = row[~repeats & np.isfinite(row)]
    if not repeats.any() or len(np.unique(others)) < 2:
        return np.zeros(len(row), bool)
    # Waves die away into still water, whereas a sensor sticks in mid-wave.
    faint = np.ptp(np.quantile(others, [0.02, 0.98])) / 10
    for start, length in zip(*runs_of(repeats), strict=True):
        around = row[max(start - longest // 4, 0) : start + length + longest // 4]
        if np.all(np.abs(around - row[start]) < faint):
            repeats[start : start + length] = False
    return repeats


def _only_noise(row: Array, rate: float) -> str:
    if len(row) < 256 or not np.isfinite(row).all():
        return ""
    density = segments(row, 1, 64).density()[2:-1]
    white = density.all() and scipy.stats.gmean(density) > 0.85 * density.mean()
    # Sampled fast, the waves lie below all those frequencies, and show only in the variance.
    white = white and density.mean() / 2 > detrended(without_tide(row, rate)).var() / 4
    return "noise without waves, as from a sensor in air" if white else ""


def refuse_wrong_units(name: str, units: str, values: Array, depth: float | None) -> None:
    """Refuse waves that could not stand in `depth`, which is what a wrong unit makes of them."""
    known = values[np.isfinite(values)]
    if not len(known):
        return
    # Quartiles ignore spikes, and the median of pieces a tide or a lowering. At sea this is Hm0.
    pieces = np.array_split(known, np.clip(len(known) // 128, 1, 7))
    height = 4 * np.median([np.ptp(np.quantile(each, [0.25, 0.75])) for each in pieces]) / 1.349
    limit = min(2 * depth, _HIGHEST_SEA) if depth else _HIGHEST_SEA
    if height > limit:
        smaller = [unit for unit in ("cm", "mm") if unit != units.strip().lower()]
        where = f"in {depth:g} m of water" if depth else "which no sea reaches"
        raise InputError(
            f"{name}: with units = {units!r} the waves are {height:.3g} m high, {where}. "
            f"Are the files in {' or '.join(smaller)}? Check source.units and the depth"
        )
