"""Finding where a sensor reached the end of its range."""

import math

import numpy as np

from ...theory.base import Array
from .gaps import runs_of

_ORDER = 6  # of the differences that keep the noise and lose the waves
_CLEAR = 6  # tolerances by which a signal must fall away from its limit
_FINEST = 1e5  # steps in the range; values that are closer differ only by rounding
_FEWEST = 5  # samples at the limit


def cut_off_above(series: Array) -> Array:
    """A mask of the samples at an upper limit, which the signal meets at a corner.

    A crest that is only rounded to the logger's step is flat too, but it leaves the flat
    smoothly, as does the long trough of a shallow-water wave.
    """
    known = series[np.isfinite(series)]
    if not len(known) or np.ptp(known) == 0:
        return np.zeros(len(series), bool)
    series = np.rint((series - known.max()) / np.ptp(known) * _FINEST)
    levels, counts = np.unique(series[np.isfinite(series)], return_counts=True)
    if len(levels) < 3:
        return np.zeros(len(series), bool)
    step, depth = np.diff(levels).min(), levels[-1] - series
    # Sampled slowly, a limit shows only as one value that is far commoner than its neighbours.
    common = counts[-1] >= _FEWEST * counts[-11:-1].max()
    if _cornered(depth, depth == 0, step, common):
        return np.asarray(depth == 0)
    # Noise that enters after the limit blurs it.
    rough = np.abs(np.diff(series, _ORDER))
    if np.isfinite(rough).any():
        blur = 7 * np.nanmedian(rough) / 0.6745 / math.sqrt(math.comb(2 * _ORDER, _ORDER))
        # Where much of a record is that near the limit, it is the troughs of steep waves.
        if (
            blur > step
            and np.mean(depth < blur) < 0.25
            and _cornered(depth, depth < blur, blur, False)
        ):
            return np.asarray(depth < blur)
    return np.zeros(len(series), bool)


def _cornered(depth: Array, flat: Array, tolerance: float, common: bool) -> bool:
    """`depth` is the distance from the limit, which is within `tolerance` where it is `flat`."""
    starts, lengths = runs_of(flat)
    if not common:
        starts, lengths = starts[lengths >= 3], lengths[lengths >= 3]
    if lengths.sum() < _FEWEST:
        return False
    # Half a flat's length beyond it, a parabola has fallen by four tolerances.
    reach = max(int(np.median(lengths)) // 2, 1)
    away = np.arange(1, 2 * reach + 1)
    sides = [starts[:, None] - away, (starts + lengths - 1)[:, None] + away]
    # A bore's trough has a corner too, but only on the side where the next front arrives.
    sides = [np.vstack(sides)] if common else sides
    return all(_falls_straight(depth, places, tolerance) for places in sides)


def _falls_straight(depth: Array, places: Array, tolerance: float) -> bool:
    """Whether the signal leaves flats at its full slope, along `places` (flat, sample)."""
    exits = depth[places[((places >= 0) & (places < len(depth))).all(axis=1)]]
    exits = exits[np.isfinite(exits).all(axis=1)]
    if not len(exits):
        return False
    fall = np.median(exits, axis=0) if len(exits) < 4 else exits.mean(axis=0)
    clear = np.flatnonzero(fall[: len(fall) // 2] > _CLEAR * tolerance)
    if not len(clear):
        return False
    slope = fall / (np.arange(len(fall)) + 0.5)
    first, there, beyond = slope[[0, clear[0], 2 * clear[0] + 1]]
    return bool(first > 0.7 * there and there > 0.7 * beyond)
