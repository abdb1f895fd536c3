"""Confidence intervals for any statistic of a record, by leaving out one block at a time."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...theory.base import Array
from .uncertainty import REPLICATES, half_width, jackknife_scatter


class Estimate(NamedTuple):
    value: Array
    ci: Array  # half the width of the 95% interval

    def part(self, index: int | slice) -> "Estimate":
        return Estimate(self.value[index], self.ci[index])


def jackknife(statistic: Callable[[Array], ArrayLike], size: int, distinct: float) -> Estimate:
    """`statistic(keep)` over all `size` samples, with its interval. `keep` marks those to use.

    A signal that repeats every `distinct` samples tells nothing new the second time, so a block is
    left out of every repeat at once.
    """
    block = (np.arange(size) % distinct * REPLICATES / distinct).astype(int)
    partial = np.array([statistic(block != omitted) for omitted in range(REPLICATES)])
    value = np.asarray(statistic(np.ones(size, bool)))
    return Estimate(value, half_width(jackknife_scatter(partial)))
