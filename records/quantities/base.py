"""What the table of quantities says of each."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...theory.base import Array
from .true_burst import TrueBurst

PLACE = "place"  # as `along`: wherever the instrument measures, be that one point or many


@dataclass(frozen=True)
class Quantity:
    """A statistic of a burst, which results.nc has as NAME, or pooled as interval_NAME."""

    units: str
    along: str | None = None
    """For a profile or a row, its dimension in results.nc."""
    long_run: bool = False
    """Whether its interval covers the sampling variability of the waves too."""
    scale: float | str | Callable[[TrueBurst], ArrayLike] | None = None
    """What makes an error relative: a number, a name in the truth, or a function of the truth.
    By default, the true value itself."""
    partner: str | None = None
    """The other kind of instrument, if it comes of a joint analysis that names one."""
    long_name: str = ""
    standard_name: str = ""
    """From the CF conventions."""
    definition: str = ""
    """Of its true value, in words."""
    truth: Callable[[TrueBurst], ArrayLike] | None = None
    """The same as a function. Without one, the instrument's truth holds it under its name."""
    turn: float | None = None
    """For an angle, the change that brings it back to itself."""
    harmonics: int = 0
    """If it has a last dimension `harmonic`, its length."""
    differences: str = ""
    """How other definitions in common use differ from that of its true value."""
    planted: bool = False
    """Whether `truth` needs only `burst.planted`, so that no series has to be read for it."""

    def beside(self, value: Array, truth: Array) -> Array:
        """The value; or, of an angle, the one that stands for it nearest to the truth."""
        if not self.turn:
            return value
        return value - self.turn * np.nan_to_num(np.rint((value - truth) / self.turn))

    @property
    def attributes(self) -> dict[str, str]:
        standard = {"standard_name": self.standard_name} if self.standard_name else {}
        return {"units": self.units, "long_name": self.long_name, **standard}
