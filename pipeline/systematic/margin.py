"""The errors of one result, and the 95% interval that they make together."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...theory.base import Array
from ..kernels.uncertainty import Z95

_ONE_SIDED = 1.645 / Z95

Values = Mapping[Any, Array]  # the bursts' results by name


class Margin(NamedTuple):
    """The errors of one result: independent ones at their 95% size, and a bias that is left in."""

    shifts: list[Any]
    bias: Any = 0.0

    def times(self, size: Any) -> "Margin":
        return Margin([size * shift for shift in self.shifts], size * self.bias)

    def beside(self, sampling: Any) -> Array:
        """Return the systematic part that gives a 95% interval, in quadrature with `sampling`."""
        chance, bias, *shifts = map(np.nan_to_num, (sampling, self.bias, *self.shifts))
        total = together([chance, *shifts], bias)
        return np.asarray(np.sqrt(np.maximum(total**2 - chance**2, 0)))


def together(shifts: Iterable[Any], bias: ArrayLike = 0.0) -> Array:
    """Return the 95% half-width from independent `shifts`, and a `bias` that is not removed."""
    spread, size = np.sqrt(sum(np.square(shift) for shift in shifts)), np.abs(bias)
    return np.maximum(np.hypot(size, spread), size + _ONE_SIDED * spread)


Margins = dict[str, Margin]  # by the name of the result
