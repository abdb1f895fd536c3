"""The cleaning steps that evenly sampled records share: dead channels, spikes, gaps, saturation.

A user's function may take the place of a step. `by_channel`, `masked` and `unwrapped` run it, and
check what it returns.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy

from ...records.deployment import MIN_SAMPLES, Processing
from ...records.user_code import UserFunction
from ...theory.base import Array
from ..kernels.cleaning import cut_off_above, fill_gaps
from ..kernels.series import finite, median, runs_of, share_of
from ..kernels.spikes import find_spikes, is_riddled
from ..kernels.steadiness import rhythm
from ..kernels.unwrap import Unwrapped, unwrap_velocity
from ..measurements.flags import Flagged, Reason

MAX_DRY = 0.1  # the share of a burst for which a sensor may be out of the water
# Filling may make up no more than this share of a channel's variance.
_MAX_INVENTED = 0.02
_WAVES_A_GAP = 10  # at least, for gaps of a part of a wave to be left out
_MAX_SATURATED = 0.005  # of the samples; that moves the skewness of a random sea by 0.03


def repaired(
    series: Flagged, rate: float, period: float, options: Processing, max_run: int, smooth: bool
) -> Flagged:
    """Despike, fill short gaps, and set aside what cannot be filled. `period` is the waves'.

    Longer gaps are flagged as TOO_FEW_VALID. The pipeline leaves those times out of the analysis.
    """
    series = series.set_aside([dead_channel(row) for row in series.values])
    find = partial(find_spikes, threshold=options.spike_threshold, max_run=max_run)
    series = series.rejected(masked(options.despike, find, series.values, rate), Reason.SPIKE)
    series = unless_riddled(series, options)

    values, missing = series.values, np.isnan(series.values)
    long = np.zeros(missing.shape, bool)
    if options.fill_gaps is True:
        if not missing.any():
            return series
        max_gap = int((period if options.max_gap is None else options.max_gap) * rate + 1e-9)
        values = fill_gaps(values, max_gap, smooth)
        problems = [""] * len(values)
        for n in np.flatnonzero(missing.any(axis=-1) & (series.problems == "")):
            long[n], problems[n] = _sort_gaps(
                missing[n], period * rate, max_gap, options.max_filled
            )
            if problems[n]:
                long[n] = False
            elif long[n].any():
                values[n] = _bridge(values[n], long[n], period * rate)
    else:
        if options.fill_gaps:
            values = np.where(missing, by_channel(options.fill_gaps, values, rate), values)
        problems = [
            "fill_gaps left gaps" if np.isnan(row).any() else _too_filled(gaps, options.max_filled)
            for row, gaps in zip(values, missing, strict=True)
        ]
    filled = Flagged(values, series.reasons, series.problems).marked(long, Reason.TOO_FEW_VALID)
    return filled.marked(missing & ~long & np.isfinite(values), Reason.FILLED).set_aside(problems)


def unless_riddled(despiked: Flagged, options: Processing) -> Flagged:
    """Set aside each channel that had too many spikes for the built-in despiking to find them."""
    if options.despike is not True:
        return despiked
    why = "too many spikes to tell from the signal"
    return despiked.set_aside([why if is_riddled(row) else "" for row in despiked.values])


def longest_spike(period: float, rate: float) -> int:
    """The most samples for which a velocity may stay at a false level: a quarter of a wave."""
    return max(3, round(period * rate / 4))


def unsaturated(series: Flagged) -> Flagged:
    """Flag samples at either end of the sensor's range, and set aside a channel with many."""
    found = np.zeros(series.values.shape, bool)
    for n in np.flatnonzero(series.problems == ""):
        row = np.where(
            series.reasons[n] & int(Reason.FILLED | Reason.TOO_FEW_VALID), np.nan, series.values[n]
        )
        found[n] = cut_off_above(row)
        if not (series.reasons[n] & int(Reason.DRY)).any():  # or the bed cuts the troughs off
            found[n] |= cut_off_above(-row)
    problems = [""] * len(found)
    for channel, share in enumerate(share_of(found)):
        if share > _MAX_SATURATED:
            problems[channel] = f"saturated: {share:.1%} of its samples are at the end of its range"
    return series.marked(found, Reason.SATURATED).set_aside(problems)


def typical_period(values: Array, rate: float) -> float:
    """A wave period (s) that gaps, spikes and noise barely move, from the autocorrelation."""
    rhythms = [rhythm(row, rate) for row in values]
    samples = [found.period for found in rhythms if found] or [0]
    return max(float(median(np.array(samples))), 4) / rate


def dead_channel(row: Array) -> str:
    """Say why a channel is dead. The text is empty if its values vary."""
    if len(row) > 1 and 0 < abs(float(row[0]) - float(row[1])) < np.inf:
        return ""
    known = finite(row)
    if not len(known):
        return "dead channel: no valid samples"
    return f"dead channel: always {known[0]:g}" if np.ptp(known) == 0 else ""


def _sort_gaps(missing: Array, period: float, max_gap: int, max_filled: float) -> tuple[Array, str]:
    """Return a mask of the gaps that are too long to fill, and why the others cannot be, if so.

    `period` and `max_gap` are in samples.
    """
    size, (_, lengths) = len(missing), runs_of(missing)
    # Interpolation recovers a gap that is short beside the waves, and nothing of half a wave.
    hidden = lengths * np.minimum(2 * lengths / period, 1) ** 4 / size
    is_long = lengths > max_gap
    wide = lengths > period / 4
    # Many such gaps would come with the waves, and to leave them out would choose the low waves.
    if hidden[~is_long].sum() > _MAX_INVENTED and wide.sum() * _WAVES_A_GAP * period < size:
        is_long |= wide
    long = np.zeros(size, bool)
    long[missing] = np.repeat(is_long, lengths)
    if np.count_nonzero(~missing) < MIN_SAMPLES:
        return long, f"only {np.count_nonzero(~missing)} samples are valid"
    problem = _too_filled(missing[~long], max_filled)
    if not problem and hidden[~is_long].sum() > _MAX_INVENTED:
        problem = f"its gaps hide {hidden[~is_long].sum():.0%} of the waves"
    return long, problem


def _bridge(row: Array, long: Array, period: float) -> Array:
    """Let the `long` gaps rest on the trend, only so that filters can run across them."""
    place, known = np.arange(len(row)), ~long & np.isfinite(row)
    trend = np.polyval(np.polyfit(place[known], row[known], 1), place)
    inner = scipy.ndimage.minimum_filter1d(long, int(period / 2) + 1)
    return fill_gaps(np.where(inner, trend, np.where(long, np.nan, row)), len(row))


def _too_filled(missing: Array, max_filled: float) -> str:
    if missing.mean() <= max_filled:
        return ""
    return f"{missing.mean():.0%} of samples are bad, where max_filled is {max_filled:.0%}"


def by_channel(function: UserFunction, values: Array, *more: Any, mask: bool = False) -> Array:
    """Call function(series, *more) on a copy of each channel that has samples.

    An array among `more` has an entry for each channel.
    """
    result = np.zeros(values.shape, bool) if mask else values.copy()
    for n in np.flatnonzero(np.isfinite(values).any(axis=-1)):
        own = [given[n].copy() if isinstance(given, np.ndarray) else given for given in more]
        result[n] = function.checked(function(values[n].copy(), *own), values[n].shape, mask)
    return result


def masked(
    stage: bool | UserFunction, built_in: Callable[[Array], Array], values: Array, *more: Any
) -> Array:
    """Return a mask of the samples that a step rejects: the built-in one, or the user's."""
    if isinstance(stage, UserFunction):
        return by_channel(stage, values, *more, mask=True) & np.isfinite(values)
    return built_in(values) if stage else np.zeros(values.shape, bool)


def unwrapped(stage: bool | UserFunction, velocity: Array, limits: Array) -> Unwrapped:
    """Unwrap each channel at its limit. What a user's function leaves as NaN is ambiguous."""
    if not isinstance(stage, UserFunction):
        return unwrap_velocity(velocity, limits[:, None])
    result = by_channel(stage, velocity, limits)
    return Unwrapped(result, np.isnan(result) & np.isfinite(velocity))
