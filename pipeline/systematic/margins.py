"""Adding up the errors of several sources."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...records.deployment import Setup
from ...theory.base import Array

Z95 = 1.96  # standard deviations in the half-width of a 95% interval
_ONE_SIDED = 1.645 / Z95


class Margin(NamedTuple):
    """Of one result: independent errors at their 95% size, and a bias that is not removed."""

    shifts: list[Any]
    bias: Any = 0.0

    def times(self, size: Any) -> "Margin":
        return Margin([size * shift for shift in self.shifts], size * self.bias)

    def beside(self, sampling: Any) -> Array:
        """The systematic part that gives a 95% interval, in quadrature with `sampling`."""
        chance, bias, *shifts = map(np.nan_to_num, (sampling, self.bias, *self.shifts))
        return np.asarray(
            np.sqrt(np.maximum(together([chance, *shifts], bias) ** 2 - chance**2, 0))
        )


def together(shifts: Iterable[Any], bias: ArrayLike = 0.0) -> Array:
    """The 95% half-width from independent `shifts`, and a `bias` that is known but not removed."""
    spread, size = np.sqrt(sum(np.square(shift) for shift in shifts)), np.abs(bias)
    return np.maximum(np.hypot(size, spread), size + _ONE_SIDED * spread)


def scale_uncertainty(setup: Setup) -> float:
    """Relative, from its calibration and its sound speed. A plug-in's setup may state neither."""
    sound = getattr(setup, "sound_speed_uncertainty", 0.0) / getattr(setup, "sound_speed", 1.0)
    return float(np.hypot(getattr(setup, "gain_uncertainty", 0.0), sound))
