"""A pressure port in air: which samples were taken there, and what they say of its zero."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np

from ...theory.base import GRAVITY, Array
from ..kernels.cleaning import cut_off_above
from ..kernels.series import cells, detrended, finite, quantiles
from ..kernels.steadiness import bridged, rhythm, spread
from .placement import Placement
from .repair import dead_channel

# How the air's pressure is removed: by a barometer, by the sensor, or as a stated constant.
Reference = Literal["barometer", "gauge", "constant"]

LARGE_ZERO = 0.1  # m of water; a sound sensor and a nearby barometer agree better than this
_LEAST_COVER = 0.02  # m of water over the port, below which it counts as dry
_HIGHEST_AIR = 0.6  # m of water; the weather adds no more than this to the stated air pressure
_CALM = 0.01  # m; the most that air, with a sensor's noise, varies within a cell
_CELL = 15.0  # s
_SAME_LEVEL = 0.05  # m
_LONGEST_WAVES = 50.0  # T√(g/h). A flume's waves are shorter, and most gusts are longer.
_ENTRY = 8  # cells in a row that are unlike air, which show that the port has gone in
_NEAR_ENTRY = 3600.0  # s. Earlier it may have been at another altitude or temperature.
_KEPT_CELLS = 1000  # of earlier bursts, which reach further back than that
_FEWEST_CELLS = 3


def dry_samples(
    head: Array, rate: float, converted: bool, place: Placement, reference: Reference
) -> Array:
    """Return a mask of the samples in which no water covers the port, or the bed over it.

    A level that is `converted` already does not depend on the weather.
    """
    cover = head + min(place.height, 0)  # the sand stays wet when the bed is dry
    if converted:
        return (cover <= _LEAST_COVER) & (not dead_channel(cover))
    known = finite(cover)
    if len(known) < 2 or known.min() > _HIGHEST_AIR:
        return np.zeros(len(head), bool)
    if np.ptp(known) == 0 or quantiles(known, 0.005)[0] > _HIGHEST_AIR:
        return np.zeros(len(head), bool)
    return cover <= max(_air_level(cover, rate, place, reference), 0) + _LEAST_COVER


def _cell_width(rate: float) -> int:
    return max(round(_CELL * rate), 8)


def _air_level(cover: Array, rate: float, place: Placement, reference: Reference) -> float:
    """What the port reads in air: a floor on which the record rests.

    Still water is no such floor, as troughs go below it.
    """
    pieces = cells(bridged(cover), min(_cell_width(rate), len(cover)))
    level, calm = np.median(pieces, axis=-1), spread(detrended(pieces)) < _CALM
    if np.ptp(level) <= 2 * _LEAST_COVER:
        expected = place.cover + min(place.height, 0)
        may_be_weather = reference == "constant" and not abs(level.mean() - expected) < _SAME_LEVEL
        if may_be_weather and calm.mean() > 0.9:  # it may be knocked now and then
            return float(level.max())
        if calm.all() and not _has_small_waves(cover, rate, place, reference):
            return float(level.max())
    if calm.all():  # small waves, or a tide
        return 0.0
    floor = float(np.nanquantile(cover, 0.005))
    resting = calm & (level < floor + _LEAST_COVER)
    if resting.sum() >= 2 and np.quantile(level, 0.9) > floor + 2 * _LEAST_COVER:
        return float(np.median(level[resting]))
    return float(np.nanmin(cover)) if cut_off_above(-cover).any() else 0.0


def _has_small_waves(cover: Array, rate: float, place: Placement, reference: Reference) -> bool:
    """The smallest waves are as calm as air, but have a rhythm that suits the depth."""
    beat, mean = rhythm(cover, rate), float(np.nanmean(cover))
    if not (beat and beat.oscillates and mean > 0):
        return False
    if reference == "barometer" and mean > LARGE_ZERO:
        return True
    depth = mean + max(place.height, 0)
    return bool(beat.period / rate * np.sqrt(GRAVITY / depth) < _LONGEST_WAVES)


class AirReading(NamedTuple):
    """What a port read in air, beyond the air's own pressure."""

    time: float  # s
    head: float  # m of water


def reading_in_air(
    bursts: Iterable[tuple[Array, Array]], rate: float, height: float
) -> AirReading | None:
    """Return the steady reading in air just before the port enters the water, if there is one.

    `bursts` gives times and heads (m) from one end of the record inward. It is followed only as
    far as the water.
    """
    found, entry = np.empty((3, 0)), None  # for each cell: time, level, and 1 if it is like air
    for time, head in bursts:
        known, width = np.isfinite(head), _cell_width(rate)
        if known.sum() < width:
            continue
        pieces = cells(head[known], width)
        level = np.median(pieces, axis=-1)
        noise = np.minimum(spread(np.diff(pieces, 2)) / np.sqrt(6), 3 * _CALM)
        calm = spread(detrended(pieces)) < _CALM + noise
        like_air = calm & (np.abs(level) < _HIGHEST_AIR)
        middle = cells(time[known], width).mean(axis=-1)
        found = np.hstack([found[:, -_KEPT_CELLS:], [middle, level, like_air]])
        entry = _entry(found[1], found[2] > 0)
        if entry is not None:
            break
    if entry is None:
        return None
    time, level = found[:2, :entry][:, found[2, :entry] > 0]
    if not len(time):
        return None
    near = np.abs(time - time[-1]) <= _NEAR_ENTRY
    steady = near & (np.abs(level - np.median(level[near])) < _CALM / 2)
    if steady.sum() < max(_FEWEST_CELLS, near.sum() / 2):
        return None
    zero = float(level[steady].mean())
    if height < 0 and zero > -height / 2 > _CALM:  # the water in the sand over a buried port
        return None
    return AirReading(float(time[steady].mean()), zero)


def _entry(level: Array, like_air: Array) -> int | None:
    """The first cell of a run that is unlike air, and deeper than the calm before it."""
    if len(level) < _ENTRY:
        return None
    runs = np.lib.stride_tricks.sliding_window_view(~like_air, _ENTRY).all(axis=-1)
    for start in np.flatnonzero(runs):
        calm, here = level[:start][like_air[:start]], np.median(level[start : start + _ENTRY])
        before = np.median(calm[-4 * _ENTRY :]) if len(calm) else 0.0
        if here > before + _SAME_LEVEL:  # otherwise it is being carried, or waves have begun
            return int(start)
    return None
