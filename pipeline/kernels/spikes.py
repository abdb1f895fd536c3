"""Find the spikes in a series, and keep its steep crests and bores."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ...theory.base import Array
from .series import QUARTILE, cells, finite, median, quantiles, runs_of

_REACH = 5  # samples to each side of a jump, which show the motion around it
_NEIGHBOURS = np.arange(-_REACH, _REACH + 1)
_TENTH = 0.1257  # the size below which a tenth of standard normal variates lie
_CELL = 128  # samples over which the noise and the motion are taken as steady
_CROWD = 20  # samples to each side, within which three spikes or a run of four make a crowd
_FAINTEST = 1e-3  # of the range; a smaller stray is not worth the search
_STEEPENING = 5.0  # the most by which one step up a wave exceeds the one before
_RIDDLED = 15.0  # the ratio in `is_riddled`, which is 6 for white noise
_SHORTEST_BORE = 6  # samples; in fewer, scattered values may line up by chance
_SKIRT = 0.1  # the least share of a crest's steepest step by which it goes on falling


def find_spikes(values: ArrayLike, threshold: float = 6.0, max_run: int = 3) -> Array:
    """Return a mask of the spikes in (..., time), which may hold NaN.

    A spike is a jump that a second jump undoes within `max_run` samples. A jump is a step that
    differs from its neighbours by `threshold` times the noise, plus three of those neighbours.
    The front of a bore ends at a new level, and a sharp crest does not jump, so both are kept.
    Spikes may follow one another, so a run of scattered values may be longer than `max_run`.
    """
    values = np.asarray(values)
    spikes = np.zeros(values.shape, bool)
    for channel in np.ndindex(values.shape[:-1]):
        valid = np.flatnonzero(np.isfinite(values[channel]))
        if len(valid) > len(_NEIGHBOURS):
            x = values[channel][valid].astype(np.result_type(values, np.float32), copy=False)
            spikes[channel][valid[_find_in_series(x, valid, threshold, max_run)]] = True
    return spikes


def _find_in_series(x: Array, place: Array, threshold: float, max_run: int) -> Array:
    """`find_spikes` for the valid samples `x` of one series, and their `place` in it."""
    found = _find_excursions(x, place, threshold, max_run)
    kept = np.flatnonzero(~found) if found.any() else slice(None)
    is_crowded = np.count_nonzero(found) > len(x) / (2 * _CROWD)
    if not (is_crowded or _may_hide_spikes(_slopes(x[kept], place[kept])[0], threshold)):
        return found
    # Close together, spikes hide one another. So start again, and take the largest out first.
    crowded = _find_strays(x, place, threshold)
    kept = np.flatnonzero(~crowded)
    if not (crowded & ~found).any() or len(kept) <= len(_NEIGHBOURS):
        return found
    crowded[kept] = _find_excursions(x[kept], place[kept], threshold, max_run)
    return crowded


def _slopes(x: Array, place: Array) -> tuple[Array, Array]:
    """The change per sample from each value to the next, and the samples between them."""
    spacing = (place[1:] - place[:-1]).astype(x.dtype)
    return (x[1:] - x[:-1]) / spacing, spacing


def _mostly_reverses(slope: Array) -> bool:
    """Whether the steps are those of noise, and not of waves."""
    return bool(np.count_nonzero(slope[1:] * slope[:-1] < 0) > len(slope) / 2)


def _may_hide_spikes(slope: Array, threshold: float) -> bool:
    """Whether a series has a very sharp bend, or a cluster of sharp ones."""
    bend, tenth = np.abs(slope[1:] - slope[:-1]), len(slope) // 10
    if np.count_nonzero(bend < bend.max(initial=0) * _TENTH / (2 * threshold)) <= tenth:
        return False
    # Spikes do not reach the quietest tenth of the bends and the steps.
    quiet = max(np.partition(bend, tenth)[tenth], np.partition(np.abs(slope), tenth)[tenth] / 2)
    least = 2 * threshold * quiet / _TENTH
    sharp = np.flatnonzero(bend > least)
    return bool(bend.max() > 3 * least or np.any(sharp[3:] - sharp[:-3] < _CROWD // 2))


def _scatter_about(values: Array, size: int) -> Array:
    """The standard deviation about each of `size` samples, even if most `values` are wild."""
    values, width = np.abs(values), min(_CELL, len(values))
    ordered = np.sort(cells(values, width))
    scatter = ordered[:, width // 20] / (_TENTH / 2)
    for _ in range(4):  # from the median of those within three deviations
        within = np.count_nonzero(ordered <= 3 * scatter[:, None], axis=1)
        scatter = ordered[np.arange(len(ordered)), within // 2] / QUARTILE
    scatter = scipy.ndimage.maximum_filter1d(scatter, 3)
    least = values[values > 0].min(initial=values.max())  # a coarse logger's rounding
    return np.maximum(scatter, least).take(np.arange(size) // width, mode="clip")


def _find_strays(x: Array, place: Array, threshold: float) -> Array:
    """Spikes in runs and crowds: the samples that cannot be joined to the smooth stretches.

    Those stretches grow by each sample that lies between its good neighbours, or near them, or
    that goes on up a slope. So they take in steep crests and the fronts of bores.
    """
    slope = _slopes(x, place)[0]
    bend = np.diff(slope)
    noise, motion = _scatter_about(bend, len(x)) / np.sqrt(3), _scatter_about(slope, len(x))
    smooth = np.abs(bend) <= 5 * noise[1:-1]
    good = np.convolve(smooth[:-2] & smooth[1:-1] & smooth[2:], np.ones(5)) > 0
    if not good.any():
        return good
    ordinary = np.maximum(threshold * noise + motion, _FAINTEST * np.ptp(x))
    strays, leeway = np.flatnonzero(~good), ordinary
    while len(strays):
        known = np.flatnonzero(good)
        # A stray at an end of the record has only one neighbour.
        sides = known.take(known.searchsorted(strays) + np.array([[-1], [0]]), mode="clip")
        steps, apart = x[strays] - x[sides], place[sides[1]] - place[sides[0]]
        outside = np.abs(steps).min(axis=0) * (steps[0] * steps[1] > 0)
        front = np.abs(steps[1] - steps[0]) - motion[strays] * apart
        unseen = np.where(apart, 0, 3 * motion[strays] * np.abs(sides[0] - strays))
        behind = np.clip(2 * sides - strays, 0, len(x) - 1)
        before = (x[sides] - x[behind]) * (good[behind] & (np.abs(sides - strays) == 1))
        climbs = (steps * before > 0) & (np.abs(steps) < _STEEPENING * np.abs(before))
        joins = (outside <= np.maximum(leeway[strays] + unseen, front)) | climbs.any(axis=0)
        if not joins.any():
            break
        good[strays[joins]], strays = True, strays[~joins]
        leeway = ordinary / 2  # or each small spike that joins would let in a larger one
    # A few strays by themselves may be a breaking crest, which `_find_excursions` judges better.
    count = ~good * (1 + np.r_[True, good[:-1]])  # the first of a run counts twice
    crowded = np.convolve(count, np.ones(2 * _CROWD + 1))[_CROWD:-_CROWD] > 4
    return _without_bores(x, _without_crests(x, ~good & crowded, float(median(noise))))


def _without_bores(x: Array, found: Array) -> Array:
    """Unmark long runs that seldom turn, unless they jump to a false level and back."""
    starts, lengths = runs_of(found)
    is_long = lengths >= _SHORTEST_BORE
    for start, stop in zip(starts[is_long], (starts + lengths)[is_long], strict=True):
        steps = np.diff(x[max(start - 1, 0) : stop + 1])
        turns = np.count_nonzero(steps[1:] * steps[:-1] < 0)
        gentler_end = min(abs(steps[0]), abs(steps[-1]))
        if turns <= len(steps) / 3 and gentler_end < 2 * np.abs(steps[1:-1]).max():
            found[start:stop] = False
    return found


def _without_crests(x: Array, found: Array, noise: float) -> Array:
    """Unmark crests that are only a few samples wide. They have a skirt, and a spike has none."""
    marked = np.flatnonzero(found[_REACH:-_REACH]) + _REACH
    near = x[marked[:, None] + _NEIGHBOURS]
    near = near - (near[:, -1:] - near[:, :1]) * _NEIGHBOURS / (2 * _REACH)  # any longer wave
    near *= np.sign(near[:, [_REACH]] - near[:, :1])
    # The five steps down from each sample, to either side.
    falls = -np.diff([near[:, _REACH:], near[:, _REACH::-1]])
    onward = np.minimum(falls[..., :3].argmax(axis=-1)[..., None] + np.arange(4), _REACH - 1)
    steepest, skirt, hem, flat = np.moveaxis(np.take_along_axis(falls, onward, -1), -1, 0)
    smooth = (falls[..., :2] >= 0).all(axis=-1) & (noise < skirt) & (skirt < steepest)
    smooth &= (skirt + hem > _SKIRT * steepest) & (hem > 0.03 * skirt - 2 * noise)
    # Under a spike on the crest of a wave, the steps would not die away.
    blur = 2 * noise * _mostly_reverses(np.diff(x))
    smooth &= hem < skirt / 2 + blur
    smooth &= np.abs(flat) < np.maximum(_SKIRT * steepest, hem / 2) + blur
    found[marked[smooth.all(axis=0), None] + _NEIGHBOURS] = False
    return found


def is_riddled(series: Array) -> bool:
    """Whether a quarter or more of the samples are still spikes, in most parts of a series.

    That is when they stand out from both neighbours by far more than the quietest steps.
    """
    steps = np.diff(finite(series))
    if len(steps) < _CELL or not steps.any():
        return False
    steps = cells(steps, _CELL)
    steps = steps[:: -(-len(steps) // 9)]  # a few cells are enough
    size = np.abs(steps)
    peaks = np.minimum(size[:, 1:], size[:, :-1]) * (steps[:, 1:] * steps[:, :-1] < 0)
    rounding = size[size > 0].min(initial=size.max())
    quiet = np.maximum(quantiles(size, 0.1)[0], rounding)
    return bool(np.mean(quantiles(peaks, 0.75)[0] > _RIDDLED * quiet) > 0.5)


def find_lone_spikes(series: Array, threshold: float) -> Array:
    """Spikes as small as the waves' steps, in a series with no waves above a quarter of its rate.

    The eighth difference removes such waves, and makes a spike 70 times as large.
    """
    rough = np.zeros(len(series))
    rough[4:-4] = np.abs(np.diff(series, 8))
    rough[np.isnan(rough)] = 0
    if np.count_nonzero(rough) < len(series) / 2:
        return np.zeros(len(series), bool)
    # Twice the threshold, because what is left of the waves comes in groups.
    large = rough > 2 * threshold * median(rough[rough > 0]) / QUARTILE
    if not large.any():
        return large
    clear = ~scipy.ndimage.maximum_filter1d(np.isnan(series), 11)
    return large & clear & (rough == scipy.ndimage.maximum_filter1d(rough, 9))


def _find_excursions(x: Array, place: Array, threshold: float, max_run: int) -> Array:
    """Spikes that lie apart, down to the smallest that the noise allows."""
    slope, spacing = _slopes(x, place)
    jump = (slope - _median_of_five(slope)) * spacing
    noise = _step_noise(slope)

    found = np.zeros(len(x), bool)
    start = np.flatnonzero(np.abs(jump) > threshold * noise)
    if not len(start):
        return found
    around = np.abs(slope[start.clip(_REACH, len(slope) - 1 - _REACH)[:, None] + _NEIGHBOURS])
    motion = np.sort(around, axis=1)[:, _REACH] * spacing[start]
    if _mostly_reverses(slope):  # noise must not count as motion too
        motion = np.maximum(motion - QUARTILE * noise, 0)
    sudden = np.abs(jump[start]) > threshold * noise + 3 * motion
    start, motion = start[sudden], motion[sudden]

    ahead = start[:, None] + np.arange(max_run + 1)
    following = jump.take(ahead, mode="clip") * (ahead < len(jump))
    level = np.abs(np.cumsum(following, axis=1))
    reach = np.maximum.accumulate(level, axis=1)
    back = (level < 0.4 * reach) & (np.abs(following) > 0.4 * reach[:, :1])
    resume, inside = -1, list[int]()
    lengths = back.argmax(axis=1)
    clearance, shift = _clearance_and_shift(x, start, lengths)
    # The waves explain an ordinary shift, unless they would then dwarf the excursion too.
    ordinary = threshold * noise + (lengths + 3) * motion
    fronts = shift > np.clip(ordinary, clearance, (lengths + 3) * clearance)
    # Two jumps of the noise may lie far apart, with good samples between them.
    returns = back.any(axis=1) & ((lengths <= 3) | (clearance > threshold * noise))
    candidates = (part.tolist() for part in (start, lengths, returns, fronts))
    for first, length, closed, front in zip(*candidates, strict=True):
        if first <= resume or (closed and front):  # the end of a spike, or a bore's overshoot
            continue
        if closed:
            resume = first + length
            inside.extend(range(first + 1, resume + 1))
        elif first > 0 and abs(jump[first - 1] + jump[first]) < 0.4 * abs(jump[first]):
            found[first] = True  # the way out was just too small to count as a jump
        elif np.sort(np.abs(slope[max(first - 2, 0) : first + 3]))[-2] > abs(jump[first]) / 3:
            continue  # a wave's own steep face
        elif first < max_run:  # the record starts or ends inside the spike
            found[: first + 1] = True
        elif first >= len(jump) - max_run:
            found[first + 1 :] = True
    found[inside] = True
    return _without_crests(x, found, noise)


def _clearance_and_shift(x: Array, start: Array, length: Array) -> tuple[Array, Array]:
    """How far each excursion stands out, and by how much the level changes across it."""
    before, after = (
        np.sort(x.take(edge[:, None] + np.arange(3), mode="clip"), axis=1)[:, 1]
        for edge in (start - 2, start + length + 1)
    )
    clearance = np.minimum(np.abs(x[start + 1] - before), np.abs(x[start + 1] - after))
    return clearance, np.abs(after - before)


def _median_of_five(values: Array) -> Array:
    """A running median with mirrored ends, by comparisons, which is faster than any sort."""
    padded = np.concatenate([values[2:0:-1], values, values[-2:-4:-1]])
    low, high = np.minimum(padded[:-1], padded[1:]), np.maximum(padded[:-1], padded[1:])
    # The least and the greatest of four neighbours cannot be the median.
    a, b = np.maximum(low[:-3], low[3:]), np.minimum(high[:-3], high[3:])
    return np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), values))


def _step_noise(slope: Array) -> float:
    """The scatter of one step, from the second differences."""
    bend, middle = np.abs(np.diff(slope)), (len(slope) - 1) // 2
    typical = np.partition(bend, middle)[middle]
    noise = max(typical / QUARTILE, 0.5 * bend.mean()) / np.sqrt(3)
    if typical == 0 and np.count_nonzero(slope) > len(_NEIGHBOURS):  # a coarse logger's rounding
        return float(max(noise, median(np.abs(slope[slope != 0])) / np.sqrt(12)))
    return float(noise)
