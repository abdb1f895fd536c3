"""Merging repeated runs of one wave-board signal into one row of gauges."""

from typing import NamedTuple

import numpy as np

from ...records.errors import InputError
from ...records.setups.surface import Layout
from ...theory.base import Array
from ..kernels.alignment import merge_runs, run_delays
from ..measurements.flags import Flagged

ALIKE = 0.8  # a run that correlates less with the first did not repeat it


class Merged(NamedTuple):
    series: Flagged  # a row for each position
    span: slice  # of the first run's samples
    delay: Array  # s, of each position's run
    likeness: Array


def merged(series: Flagged, layout: Layout, rate: float, longest: float) -> Merged:
    """Put every channel on the clock of the first run whose fixed gauge works."""
    fixed = layout.fixed
    sound = series.problems[fixed] == ""
    if not sound.any():
        why = series.problems[fixed[0]]
        raise InputError(f"the runs cannot be aligned on the gauge that stays in place: {why}")
    delay, likeness = np.full((2, len(fixed)), np.nan)
    longest = min(longest, series.values.shape[-1] / rate / 4)
    delay[sound], likeness[sound] = run_delays(series.values[fixed[sound]], rate, longest)
    aligned = likeness >= ALIKE
    problems = np.where(sound, "its run does not repeat the first", "its run's fixed gauge failed")
    series = series.set_aside(np.where(aligned, "", problems)[layout.run])

    # Where a position was recorded more than once, the first sound record stands for it.
    order = np.lexsort((series.problems != "", layout.gauge))
    kept = order[np.unique(layout.gauge[order], return_index=True)[1]]
    run, problems = layout.run[kept], series.problems[kept]
    shift = np.where(problems == "", delay[run], 0)
    values, span = merge_runs(series.values[kept], shift, rate)
    nearest = np.arange(span.start, span.stop) + np.rint(shift * rate).astype(int)[:, None]
    reasons = np.take_along_axis(series.reasons[kept], nearest, axis=-1)
    return Merged(Flagged(values, reasons, problems), span, delay[run], likeness[run])
