"""Cut evenly sampled runs into bursts."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..recording import Burst, Run, Series
from ..wording import count

_USUAL = 1800.0  # s: seven of the longest infragravity waves, and a twenty-fifth of a tide
_FEWEST = 1024  # samples in such a burst, for a logger that is too slow to need cutting
_LONGEST = 2.5  # such bursts, up to which a run stays whole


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
    """Bursts of `samples`; or else as long as the longest run, unless no sea is steady so long."""
    full = samples or max(run.values.shape[1] for run in series.runs)
    usual = max(_USUAL * series.rate, _FEWEST)
    if cut := not samples and full > _LONGEST * usual:
        full = math.ceil(full / round(full / usual))  # which leaves no scrap at the end
        notes.append(
            f"Cut the record into bursts of {full} samples ({full / series.rate / 60:.3g} min), "
            "in each of which the sea is nearly steady. `burst_samples` sets another length."
        )
    places = [(run, first) for run in series.runs for first in range(0, run.values.shape[1], full)]
    rests = (run.values.shape[1] % full for run in series.runs)
    if short := [rest for rest in rests if 0 < rest < (0.99 if cut else 1) * full]:
        notes.append(
            f"Kept {count(len(short), 'burst')} shorter than the full {full} samples; "
            f"the shortest has {min(short)}."
        )
    return Bursts(places, series.rate, full, extras)
