"""Put repeated runs of one wave-board signal on one clock."""

import numpy as np
import scipy

from ...theory.base import Array
from .correlation import Ridge, correlate


def run_delays(reference: Array, rate: float, longest: float) -> Ridge:
    """How far (s) each run's waves lie behind the first run's, and how alike the runs are.

    `reference` (run, time) is the record of a gauge that stayed in place. `longest` (s) must be
    under half the time after which the signal repeats.
    """
    steady = scipy.signal.detrend(reference)
    return correlate(steady[0], steady, rate, longest).highest()


def merge_runs(records: Array, delay: Array, rate: float) -> tuple[Array, slice]:
    """Each row of `records` (gauge, time) advanced by its `delay` (s), between samples too.

    Only the span that every row covers is returned, with its place in the undelayed record.
    """
    steps, size = delay * rate, records.shape[-1]
    span = slice(int(np.ceil(max(-steps.min(), 0))), size - int(np.ceil(max(steps.max(), 0))))
    moved = [
        scipy.ndimage.shift(row, -step, order=5, mode="mirror")[span] if step else row[span]
        for row, step in zip(records, steps, strict=True)
    ]
    return np.array(moved), span
