"""Cut evenly sampled runs into bursts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..recording import Burst, Run, Series
from ..wording import count


@dataclass(frozen=True)
class Bursts(Sequence[Burst]):
    """Each is fetched when it is asked for."""

    places: list[tuple[Run, int]]  # a run, and the burst's first sample in it
    rate: float
    full: int
    extras: Mapping[str, int]

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, index: int) -> Burst:  # type: ignore[override]
        run, first = self.places[index]
        values = run.values[:, first : first + self.full]
        time = run.start + (first + np.arange(values.shape[1])) / self.rate
        return Burst.of(time, values, self.extras)


def cut_bursts(
    series: Series, samples: int | None, extras: Mapping[str, int], notes: list[str]
) -> Bursts:
    """Bursts of `samples`, or else of the length of the longest run."""
    full = samples or max(run.values.shape[1] for run in series.runs)
    places = [(run, first) for run in series.runs for first in range(0, run.values.shape[1], full)]
    if short := [rest for run in series.runs if (rest := run.values.shape[1] % full)]:
        notes.append(
            f"Kept {count(len(short), 'burst')} shorter than the full {full} samples; "
            f"the shortest has {min(short)}."
        )
    return Bursts(places, series.rate, full, extras)
