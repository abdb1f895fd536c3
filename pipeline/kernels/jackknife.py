"""Confidence intervals for any statistic of a record, by leaving out one block at a time."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ...theory.base import Array

BLOCKS = 10


class Estimate(NamedTuple):
    value: Array
    margin: Array  # half the width of the 95% interval


def jackknife(statistic: Callable[[Array], ArrayLike], size: int, distinct: float) -> Estimate:
    """`statistic(keep)` over all `size` samples, with its margin. `keep` marks the samples to use.

    A signal that repeats every `distinct` samples tells nothing new the second time, so a block is
    left out of every repeat at once.
    """
    block = (np.arange(size) % distinct * BLOCKS / distinct).astype(int)
    partial = np.array([statistic(block != omitted) for omitted in range(BLOCKS)])
    error = np.sqrt((BLOCKS - 1) * partial.var(axis=0))
    value = np.asarray(statistic(np.ones(size, bool)))
    return Estimate(value, scipy.special.stdtrit(BLOCKS - 1, 0.975) * error)
