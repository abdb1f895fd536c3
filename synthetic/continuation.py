"""A measured record continued past its ends, with no trace of the joins.

A mirror image would turn the waves' phase at each end, and cut a hole in them. So the record goes
on from another place in itself, where the waves are most like those at its end.
"""

import numpy as np
import scipy

from ..theory.base import Array, ratio

_MATCHED = 2.0  # mean periods


def continued(series: Array, samples: Array) -> Array:
    """Those samples of `series` (channel, time). The first channel is the elevation."""
    before, after = max(-samples.min(), 0), max(samples.max() + 1 - series.shape[1], 0)
    parts = _sequel(series[:, ::-1], before)[:, ::-1], series, _sequel(series, after)
    return np.hstack(parts)[:, samples + before]


def _sequel(series: Array, count: int) -> Array:
    surface, size = series[0], series.shape[1]
    if not count or size < 16:
        return np.zeros((len(series), count))
    crossings = np.count_nonzero(np.diff(surface > surface.mean()))
    length = int(np.clip(_MATCHED * 2 * size / max(crossings, 1), 4, size // 4))
    weight = np.linspace(0, 1, length) ** 2  # the last samples matter most
    earlier = surface[: size - max(min(size // 2, 20 * length), length)]
    misfit = scipy.signal.correlate(earlier**2, weight, "valid")
    misfit -= 2 * scipy.signal.correlate(earlier, weight * surface[-length:], "valid")
    # Rounding must not choose between the equal waves of a regular sea.
    join = length + int(np.round(ratio(misfit, np.abs(misfit).max(), 0.0), 9).argmin())
    loop = series[:, join:].copy()
    step = series[:, -1] - series[:, join - 1]
    loop += step[:, None] * np.exp(-8 * np.arange(1, loop.shape[1] + 1) / length)
    return loop[:, np.arange(count) % loop.shape[1]]
