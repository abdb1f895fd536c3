"""The cleaning steps that evenly sampled records share: dead channels, spikes, gaps, saturation.

A user's function may take the place of a step. `by_channel`, `masked` and `unwrapped` run it, and
check what it returns.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ...records.deployment import Processing
from ...records.user_code import UserFunction
from ...theory.base import Array
from ..kernels.cleaning import cut_off_above, fill_gaps, find_spikes
from ..kernels.series import finite, median, runs_of, share_of
from ..kernels.steadiness import rhythm
from ..kernels.unwrap import Unwrapped, unwrap_velocity
from ..measurements.flags import Flagged, Reason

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
        if not missing.any():
            return series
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
        row = np.where(series.reasons[n] & int(Reason.FILLED), np.nan, series.values[n])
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


def _too_gappy(missing: Array, rate: float, period: float, max_gap: int, max_filled: float) -> str:
    """Say why a channel's gaps cannot be filled. The text is empty if they can."""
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
