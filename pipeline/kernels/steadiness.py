"""Find the part of a series in which the sensor is in place and the waves are running.

The series is cut into short pieces, called cells here, whose level and wave height are compared.
"""

from typing import NamedTuple

import numpy as np
import scipy

from ...theory.base import Array
from .series import (
    QUARTILE,
    cells,
    detrended,
    finite,
    keeps_last_result,
    median,
    quantiles,
    runs_of,
    without_tide,
)
from .spikes import find_spikes

_BLOCKS = 40  # in which the level is followed
_CELL = 1.5  # wave periods over which the height is followed
# Below this share of the usual height, for so many cells at an end or inside, waves have stopped.
# The lulls of a narrow swell are shorter.
_STILL = ((0.05, 3, 8), (0.25, 25, 40))
_REGULAR = 0.08  # scatter of the height, over its median, below which waves count as regular
_CHANGE = 1.6  # ratio of heights from which two parts of a record are different seas
_LONE = 5  # the most crests and troughs of a solitary wave or a focused group
_LEAST_SEA = 60  # cells in each of those parts, to tell that from wave groups


class Rhythm(NamedTuple):
    """The typical period of a series, from its autocorrelation."""

    period: float  # samples
    oscillates: bool  # as waves do, and noise, drift and turbulence do not
    repeat: int  # samples from crest to crest, or 0 if that varies. Steep crests shorten `period`.


def bridged(series: Array) -> Array:
    """Return a series with straight lines across its gaps. It must have a valid sample."""
    valid = np.isfinite(series)
    if valid.all():
        return np.asarray(series, float)
    return np.interp(np.arange(len(series)), np.flatnonzero(valid), series[valid])


@keeps_last_result
def rhythm(series: Array, rate: float) -> Rhythm | None:
    """Find the typical period, which gaps, spikes and noise barely move. None if nothing varies."""
    known = finite(series)
    if len(known) < 8:
        return None
    low, high = quantiles(known, 0.02, 0.98)
    if low == high:
        return None
    waves = detrended(without_tide(bridged(series.clip(low, high)), rate))
    padded = scipy.fft.next_fast_len(2 * len(series), real=True)
    lines = scipy.fft.rfft(waves, padded)
    correlation = scipy.fft.irfft(lines * lines.conj(), padded)[: len(series)]
    # A sinusoid's falls to a half in a sixth of its period.
    period = 6 * int(np.argmax(correlation[1:] < correlation[1] / 2))
    oscillates = bool(correlation[: 2 * period + 6].min() < -0.25 * correlation[0])
    starts, lengths = runs_of(correlation > correlation[0] / 2)
    repeat = 0
    if len(starts) > 1:
        repeat = int(starts[1] + correlation[starts[1] : starts[1] + lengths[1]].argmax())
    return Rhythm(period, oscillates, repeat)


def spread(rows: Array) -> Array:
    """Return the range of each row without its outer tenths."""
    low, high = quantiles(rows, 0.1, 0.9)
    return np.asarray(high - low)


def longest(mask: Array) -> slice:
    """Return the longest run of true values."""
    starts, lengths = runs_of(mask)
    if not len(starts):
        return slice(0, 0)
    return slice(int(starts[lengths.argmax()]), int((starts + lengths)[lengths.argmax()]))


def moving(level: Array) -> Array:
    """A mask of where the level shifts as no tide or long wave does: the sensor is being moved."""
    width, found = len(level) // (5 * _BLOCKS), np.zeros(len(level), bool)
    if width < 2 or np.isfinite(level).mean() < 0.5:
        return found
    level = bridged(level)
    # Medians drop spikes, and their mean still feels a shift that is over within a block.
    fine = median(cells(level, width))
    means = cells(fine, 5).mean(axis=-1)
    change = np.diff(means)
    odd = np.abs(change - median(change))
    usual = median(odd) / QUARTILE
    if odd.max() <= 7 * usual:
        return found
    unusual = odd > 3 * usual
    unusual |= scipy.ndimage.binary_closing(unusual, np.ones(3))
    shifts = {}
    for start, length in zip(*runs_of(unusual), strict=True):
        run = change[start : start + length]
        shift = np.ptp(np.cumsum(np.r_[0, run]))
        # Waves that are longer than a block go to and fro.
        if odd[start : start + length].max() > 7 * usual and shift > np.abs(run).sum() / 3:
            span = 5 * width * start, 5 * width * (start + length + 1)
            shifts[span], found[slice(*span)] = (shift, abs(run.sum())), True
    if not shifts or found.mean() > 0.6:
        return np.zeros(len(level), bool)
    rest = [level[a : a + n] for a, n in zip(*runs_of(~found), strict=True) if n > 4 * width]
    height = max((np.ptp(np.quantile(detrended(each), [0.02, 0.98])) for each in rest), default=0)
    for span, (shift, lasting) in shifts.items():
        in_still_water = lasting < shift / 2 and height < shift / 100
        lone_wave = in_still_water or _is_crest(level[slice(*span)])
        found[slice(*span)] = shift > height and not lone_wave
    return found


def _is_crest(level: Array) -> bool:
    """Whether the level rises to a rounded top and falls back. A moved sensor comes to rest."""
    level = level[~find_spikes(level)]
    before, after = median(level[:5]), median(level[-5:])
    above = level - max(before, after)
    rise, fall = above.max(), min(before, after) - level.min()
    is_rounded = np.sum(above > 0.9 * rise) <= max(0.6 * np.sum(above > rise / 2), 2)
    return bool(rise > max(2 * abs(after - before), fall) and is_rounded)


def cuts_a_lone_wave(series: Array, part: slice, margin: int) -> bool:
    """Whether a few crests or troughs dwarf the waves in `part`, and are not well inside it."""
    inside = finite(series[part])
    if not len(inside) or part.stop - part.start == len(series):
        return False
    away, least = np.abs(bridged(series) - median(inside)), 2 * spread(inside)
    if away.max() <= least:
        return False
    away[find_spikes(series)] = 0
    high = away > away.max() / 2
    # A level that does not come back is no wave.
    if away.max() <= least or high[0] or high[-1] or len(runs_of(high)[0]) > _LONE:
        return False
    return bool(high[: part.start + margin].any() or high[part.stop - margin :].any())


class Running(NamedTuple):
    """Where a series has waves."""

    part: slice  # the longest in which waves run, at full height
    steady: slice  # within which their height does not change either


def running(series: Array, rate: float) -> Running:
    """Leave out still water and a wavemaker's ramps, but not the lulls between wave groups.

    A record of one large wave is kept whole.
    """
    whole, beat = slice(0, len(series)), rhythm(series, rate)
    if beat is None:
        return Running(whole, whole)
    width = max(round(_CELL * beat.period), beat.repeat, 12)
    if len(series) < 8 * width:
        return Running(whole, whole)
    heights = spread(cells(without_tide(bridged(series), rate), width))
    smooth = scipy.ndimage.median_filter(heights, 3)
    if not smooth.any():
        return Running(whole, whole)
    ranked = np.sort(smooth)
    usual = ranked[np.searchsorted(np.cumsum(ranked**2), np.sum(ranked**2) / 2)]
    heights = np.where(cells(np.isnan(series), width).mean(axis=-1) > 0.3, 1, heights / usual)

    part = _cells_with_waves(heights) if beat.oscillates else slice(0, len(heights))
    steady = _cells_of_one_sea(heights[part])
    first, last = part.start + steady.start, part.start + steady.stop
    found = Running(
        slice(part.start * width, min(part.stop * width, len(series))),
        slice(first * width, min(last * width, len(series))),
    )
    return Running(whole, whole) if cuts_a_lone_wave(series, found.steady, width) else found


def _cells_with_waves(heights: Array) -> slice:
    """The longest run of cells with waves. `heights` are relative to the usual one."""
    count, still = len(heights), np.zeros(len(heights), bool)
    for share, at_end, inside in _STILL:
        starts, lengths = runs_of(heights < share)
        # Lulls that keep coming are the long troughs between steep waves, or groups.
        ordinary = 3 * median(lengths) if len(lengths) > 5 else 0
        for start, length in zip(starts, lengths, strict=True):
            if length >= max(inside if 0 < start < count - length else at_end, ordinary):
                still[start : start + length] = True
    part = longest(~still)
    first, last, own = part.start, part.stop, heights[part]
    if len(own) < 3:
        return part
    regular = np.mean(np.abs(own - 1) < _REGULAR) > 0.6
    full = np.flatnonzero(own > (1 - _REGULAR / 2 if regular else 0.6))
    if not len(full):
        return part
    # The first cell to reach the full height may still begin on the ramp.
    if first > 0 or (regular and own[0] < 0.6):
        first = part.start + full[0] + 1
    if last < count or (regular and own[-1] < 0.6):
        last = part.start + full[-1]
    return slice(int(first), int(max(first, last)))


def _cells_of_one_sea(heights: Array) -> slice:
    """The longer side of the one change of height that best divides the cells, if it is large."""
    count = len(heights)
    regular = count > 8 and median(np.abs(np.diff(heights))) < _REGULAR / 4
    least, limit = (max(4, count // 8), 1.25) if regular else (_LEAST_SEA, _CHANGE)
    if count < 2 * least:
        return slice(0, count)
    split = np.arange(least, count - least + 1)
    sums = np.cumsum(scipy.ndimage.median_filter(heights, 3) ** 2 + 1e-12)
    before, after = sums[split - 1] / split, (sums[-1] - sums[split - 1]) / (count - split)
    best = int(np.argmin(split * np.log(before) + (count - split) * np.log(after)))
    if abs(np.log(before[best] / after[best])) < 2 * np.log(limit):
        return slice(0, count)
    at = int(split[best])
    return slice(0, at) if 2 * at >= count else slice(at, count)
