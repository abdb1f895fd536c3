"""Cut evenly sampled runs into bursts."""

import numpy as np

from .recording import Burst, Series
from .wording import count


def cut_bursts(series: Series, samples: int | None, notes: list[str]) -> tuple[list[Burst], int]:
    """The bursts and their full length: `samples`, or else that of the longest run."""
    full = samples or max(run.values.shape[1] for run in series.runs)
    bursts = []
    for run in series.runs:
        for first in range(0, run.values.shape[1], full):
            values = run.values[:, first : first + full]
            time = run.start + (first + np.arange(values.shape[1])) / series.rate
            bursts.append(Burst(time, values))
    if short := [len(burst.time) for burst in bursts if len(burst.time) < full]:
        notes.append(
            f"Kept {count(len(short), 'burst')} shorter than the full {full} samples; "
            f"the shortest has {min(short)}."
        )
    return bursts, full
