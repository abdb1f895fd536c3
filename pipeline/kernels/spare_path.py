"""Velocity from four inclined acoustic paths, and what the redundant one says of the others."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...records.errors import InputError
from ...theory.base import Array, real


class PathTest(NamedTuple):
    """How well four paths agree."""

    mismatch: float  # standard deviation of p1 − p2 + p3 − p4, over that of a typical path
    bad_path: int | None  # counting from 0


def velocity_from_paths(paths: ArrayLike, directions: Array) -> Array:
    """Least-squares (u, v, w) from `paths` (path, time); NaN where fewer than three are numbers."""
    paths = _four(paths)
    known = np.isfinite(paths)
    pattern = (1 << np.arange(4)) @ known
    velocity = np.full((3, paths.shape[1]), np.nan)
    for code in np.unique(pattern[known.sum(0) >= 3]):
        times = pattern == code
        used = known[:, times.argmax()]
        velocity[:, times] = np.linalg.pinv(directions[used]) @ paths[used][:, times]
    return velocity


def spare_path_test(paths: ArrayLike, tolerance: float = 0.2) -> PathTest:
    """Name the bad path, if the two opposed pairs disagree on w by more than `tolerance`.

    One spare path shows that there is a fault, but not where. Two facts settle that: near a bed w
    is small, so the pair with the livelier w holds the fault; and a path fails by adding noise or
    by losing signal, as in a wake. A path that reads too high is blamed on its partner.
    """
    paths = _four(paths)
    known = np.isfinite(paths)
    if known.all(0).sum() < max(3, known.sum(1).max() / 2):
        return PathTest(np.nan, int(known.sum(1).argmin()))
    paths = paths[:, known.all(0)]
    paths = paths - paths.mean(1, keepdims=True)
    vertical = (paths[:2] + paths[2:]) / 2
    typical = np.sqrt(np.mean(paths**2))
    if typical == 0:
        return PathTest(np.nan, None)
    mismatch = float(2 * np.std(vertical[0] - vertical[1]) / typical)
    if mismatch <= tolerance:
        return PathTest(mismatch, None)

    pair = int(vertical.std(1).argmax())
    # Two readings of the same horizontal component, with the sound pair's w taken out.
    readings = {
        pair: paths[pair] - vertical[1 - pair],
        pair + 2: vertical[1 - pair] - paths[pair + 2],
    }
    weak, strong = sorted(readings, key=lambda path: readings[path].std())
    excess = readings[strong] - readings[weak]
    alive = paths[weak, 1:] @ paths[weak, :-1] > paths[weak] @ paths[weak] / 2
    # Noise added to the stronger reading has nothing in common with the weaker one.
    shared = abs(excess @ readings[weak])
    unrelated = shared < 0.3 * np.linalg.norm(excess) * np.linalg.norm(readings[weak])
    return PathTest(mismatch, strong if alive and unrelated else weak)


def _four(paths: ArrayLike) -> Array:
    array = real(paths)
    if array.ndim != 2 or len(array) != 4:
        raise InputError(f"give four path velocities as (path, time), not shape {array.shape}")
    return array
