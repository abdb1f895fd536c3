"""The cleaning steps that evenly sampled records share."""

from functools import partial

import numpy as np

from ...records.deployment import Processing
from ...theory.base import Array
from ..kernels.cleaning import cut_off_above, fill_gaps, find_spikes
from ..kernels.series import runs_of
from ..kernels.steadiness import rhythm
from ..measurements.flags import Flagged, Reason
from .user_stages import by_channel, masked

MAX_DRY = 0.1  # the share of a burst for which a sensor may be out of the water
# Filling may make up no more than this share of a channel's variance.
_MAX_INVENTED = 0.02
_MAX_SATURATED = 0.005  # of the samples; that moves the skewness of a random sea by 0.03


def repaired(
    series: Flagged, rate: float, period: float, options: Processing, max_run: int, smooth: bool
) -> Flagged:
    """Despike, fill short gaps, and set aside what cannot be filled. `period` is the waves'."""
    series = series.set_aside([dead_channel(row) for row in series.values])
    find = partial(find_spikes, threshold=options.spike_threshold, max_run=max_run)
    series = series.rejected(masked(options.despike, find, series.values, rate), Reason.SPIKE)

    values, missing = series.values, np.isnan(series.values)
    if options.fill_gaps is True:
        max_gap = int((period if options.max_gap is None else options.max_gap) * rate + 1e-9)
        values = fill_gaps(values, max_gap, smooth)
        problems = [_too_gappy(row, rate, period, max_gap, options.max_filled) for row in missing]
    else:
        if options.fill_gaps:
            values = np.where(missing, by_channel(options.fill_gaps, values, rate), values)
        problems = [
            "fill_gaps left gaps" if np.isnan(row).any() else _too_filled(gaps, options.max_filled)
            for row, gaps in zip(values, missing, strict=True)
        ]
    filled = Flagged(values, series.reasons, series.problems)
    return filled.marked(missing & np.isfinite(values), Reason.FILLED).set_aside(problems)


def unsaturated(series: Flagged) -> Flagged:
    """Flag samples at either end of the sensor's range, and set aside a channel with many."""
    found = np.zeros(series.values.shape, bool)
    for n in np.flatnonzero(series.problems == ""):
        row = np.where(series.reasons[n] & Reason.FILLED, np.nan, series.values[n])
        found[n] = cut_off_above(row)
        if not (series.reasons[n] & Reason.DRY).any():  # or the bed is what cuts the troughs off
            found[n] |= cut_off_above(-row)
    problems = [
        f"saturated: {share:.1%} of its samples are at the end of its range"
        if share > _MAX_SATURATED
        else ""
        for share in found.mean(axis=-1)
    ]
    return series.marked(found, Reason.SATURATED).set_aside(problems)


def typical_period(values: Array, rate: float) -> float:
    """A wave period (s) that gaps, spikes and noise barely move, from the autocorrelation."""
    lags = [beat.period for row in values if (beat := rhythm(row, rate))]
    return float(max(np.median(lags) if lags else 0, 4) / rate)


def dead_channel(row: Array) -> str:
    if np.isfinite(first := row[:2]).all() and len(set(first)) > 1:
        return ""
    known = row[np.isfinite(row)]
    if not len(known):
        return "dead channel: no valid samples"
    return f"dead channel: always {known[0]:g}" if np.ptp(known) == 0 else ""


def _too_gappy(missing: Array, rate: float, period: float, max_gap: int, max_filled: float) -> str:
    _, lengths = runs_of(missing)
    if not len(lengths):
        return ""
    if lengths.max() > max_gap:
        return f"a gap of {lengths.max() / rate:.3g} s, where max_gap is {max_gap / rate:.3g} s"
    if problem := _too_filled(missing, max_filled):
        return problem
    # Interpolation recovers a gap that is short beside the waves, and nothing of half a wave.
    invented = np.sum(lengths * np.minimum(2 * lengths / (period * rate), 1) ** 4) / len(missing)
    return f"its gaps hide {invented:.0%} of the waves" if invented > _MAX_INVENTED else ""


def _too_filled(missing: Array, max_filled: float) -> str:
    if missing.mean() <= max_filled:
        return ""
    return f"{missing.mean():.0%} of samples are bad, where max_filled is {max_filled:.0%}"
