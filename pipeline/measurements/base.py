"""What every type of measurement holds."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import xarray as xr

from ...records.layout import sampling_rate
from ...records.specification import Specification
from ...records.user_code import UserCodeError
from ...theory.base import Array
from ..context import Context


@dataclass(frozen=True)
class Measured:
    """One burst of one measurement, read from a processed record.

    A type adds its values, flags and positions as plain arrays. It computes each once, when it is
    first asked for, so an analysis must not change them.
    """

    record: xr.Dataset
    context: Context[Any]

    @property
    def instrument(self) -> Specification:
        """What the sensor averages over, and its stated uncertainties."""
        return self.context.instrument

    @cached_property
    def time(self) -> Array:
        """Seconds from the campaign's start."""
        return self.record.variables["time"].values

    @cached_property
    def rate(self) -> float:
        """Samples per second."""
        return sampling_rate(self.record)

    def check(self) -> None:
        """Raise an error if the record is not laid out as this type needs."""

    def require(self, holds: bool, what: str) -> None:
        """For `check`. A wrong layout is a fault of the sensor's code, and not of one burst."""
        if not holds:
            raise UserCodeError(f"{self.instrument.name}: its processed record must have {what}")

    def require_flagged(self, name: str) -> None:
        """For `check`: the variable must have time last, and come with its flags."""
        variables = self.record.variables
        self.require(
            all(name + end in variables for end in ("", "_reason", "_problem")),
            f"{name} and its flags, as Flagged.variables({name!r}, ...) makes them",
        )
        self.require(variables[name].dims[-1:] == ("time",), f"time as the last axis of {name}")
