"""Where a pressure port is out of the water, whatever the air's pressure is that day."""

import numpy as np
import scipy

from ...theory.base import Array
from ..kernels.cleaning import cut_off_above
from ..kernels.series import detrended
from ..kernels.steadiness import bridged, cells, rhythm, spread
from .repair import MAX_DRY

LEAST_COVER = 0.02  # m of water over the port, below which it counts as dry
_HIGHEST_AIR = 0.6  # m of water; the weather adds no more than this to the stated air pressure
_CALM = 0.01  # m; the most that air, with a sensor's noise, varies within a cell
_CELL = 15.0  # s
_SPELL = 60.0  # s over which troughs may expose a port for MAX_DRY of the time


def in_air(head: Array, rate: float) -> Array:
    """A mask of the samples at which a `head` of water (m) is the air's alone."""
    known = head[np.isfinite(head)]
    if len(known) < 2 or np.ptp(known) == 0 or np.quantile(known, 0.005) > _HIGHEST_AIR:
        return np.zeros(len(head), bool)
    return head <= max(_air_level(head, rate), 0) + LEAST_COVER


def _air_level(head: Array, rate: float) -> float:
    """Air is a floor that the record rests on. Still water is not, as troughs go below it."""
    pieces = cells(bridged(head), min(max(round(_CELL * rate), 8), len(head)))
    level, calm = np.median(pieces, axis=-1), spread(detrended(pieces)) < _CALM
    floor = float(np.nanquantile(head, 0.005))
    if calm.all():  # the smallest waves in a flume are as calm, but have a rhythm
        beat = rhythm(head, rate)
        waves = beat and beat.oscillates
        return 0.0 if waves or np.ptp(level) > 2 * LEAST_COVER else float(level.max())
    resting = calm & (level < floor + LEAST_COVER)
    if resting.sum() >= 2 and np.quantile(level, 0.9) > floor + 2 * LEAST_COVER:
        return float(np.median(level[resting]))
    return float(np.nanmin(head)) if cut_off_above(-head).any() else 0.0


def dry_spells(dry: Array, rate: float) -> Array:
    """A mask of the stretches in which more than the odd trough exposes the sensor."""
    if not dry.any():
        return dry
    width = max(min(round(_SPELL * rate), len(dry) // 4), 1)
    return scipy.ndimage.uniform_filter1d(dry.astype(float), width) > MAX_DRY
