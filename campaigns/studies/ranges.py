"""A range or a count, which a study may give in place of a list, and how hard it is searched."""

import math
from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from ...records.settings import Settings

_VALUES = 7  # in a range without a step
_PLACES = 60  # among which a count chooses, without a step
_MOST_STEPS = 400
_WIDE = 4  # a range whose ends differ by this factor is stepped by ratios


class Range(Settings):
    min: float
    """The lowest value."""
    max: float
    """The highest."""
    step: float | None = Field(None, gt=0)
    """From one value to the next."""
    count: int | None = Field(None, ge=1, le=50)
    """How many different values the key takes together, such as the positions of gauges."""

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if not 0 < self.max - self.min < math.inf:
            raise ValueError(f"max must be above min, not {self.max:g} and {self.min:g}")
        if self.step and (self.max - self.min) / self.step > _MOST_STEPS:
            raise ValueError(f"it has over {_MOST_STEPS} steps; raise step")
        if self.count and self.count > len(self.values()):
            raise ValueError(f"{self.count} different values do not fit into it at that step")
        return self

    def values(self, offered: Iterable[float] = ()) -> tuple[Any, ...]:
        """Round numbers, or those in it that are `offered` by a vendor."""
        low, high, step = self.min, self.max, self.step
        if self.count and not step:
            rough = (high - low) / _PLACES
            decade = 10.0 ** math.floor(math.log10(rough))
            step = decade * max(m for m in (1, 2, 5) if m * decade <= rough * (1 + 1e-9))
        if step:
            found = [low + n * step for n in range(math.floor((high - low) / step + 1e-9) + 1)]
        elif offered := list(offered):
            found = [value for value in offered if low <= value <= high]
        elif low > 0 and high >= _WIDE * low:
            inner = (float(f"{v:.2g}") for v in np.geomspace(low, high, _VALUES)[1:-1])
            found = [low, *inner, high]
        else:
            digits = 1 - math.floor(math.log10((high - low) / 2))
            found = [low, *np.linspace(low, high, _VALUES)[1:-1].round(digits).tolist(), high]
        rounded = (float(f"{value:.12g}") for value in found)
        return tuple(dict.fromkeys(int(v) if v.is_integer() else v for v in rounded))


def is_range(table: Any) -> bool:
    return isinstance(table, dict) and any(
        not isinstance(table.get(key, []), list | tuple | dict) for key in Range.model_fields
    )


class Search(Settings):
    """How much is simulated."""

    candidates: int = Field(8, ge=1, le=1000)
    """How many are simulated in a round, for each instrument that is searched on its own."""
    rounds: int = Field(2, ge=1, le=20)
    """The first spreads over what theory lets through. Each later one looks beside the best."""
    confirm: int | None = Field(None, ge=3)
    """Fresh seeds on which the winner is confirmed; by default twice `seeds`."""
