"""A wave climate: how often each sea comes, and at which states of the tide."""

import math
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from ...records.errors import InputError
from ...records.settings import Settings, Several
from ...synthetic.seas import Ndbc


class SeaState(NamedTuple):
    keys: dict[str, Any]  # of [sea]
    weight: float  # its share of the time


class Climate(Settings):
    """With a climate, a need is to be met for a share of the time."""

    sea: tuple[dict[str, Any], ...] = ()
    """Keys of the campaign's [sea], each with a `weight`: how often it comes, in any unit."""
    files: Annotated[tuple[str, ...], Several] = ()
    """In place of `sea`, the spectral density files of an NDBC buoy."""
    classes: int = Field(4, ge=1, le=50)
    """The buoy's spectra are sorted into this many equal classes of Hm0."""
    tide_levels: int = Field(3, ge=1, le=24)
    """The levels at which each sea is met, each of which stands for an equal time."""
    share: float = Field(0.9, gt=0, lt=1)
    """The share of the time for which each need must be met."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if bool(self.sea) == bool(self.files):
            raise ValueError(
                "give either `sea`, a list of weighted sea states, or a buoy's `files`"
            )
        for state in self.sea:
            weight = state.get("weight")
            if type(weight) not in (int, float) or not 0 < weight < math.inf:  # type: ignore[operator]
                raise ValueError("each sea needs a `weight` above 0, such as its days or its share")
        return self

    def states(self, folder: Path) -> list[SeaState]:
        seas = self.sea or _classes(Ndbc(files=[str(folder / f) for f in self.files]), self.classes)
        total = sum(sea["weight"] for sea in seas)
        return [
            SeaState({k: v for k, v in sea.items() if k != "weight"}, sea["weight"] / total)
            for sea in seas
        ]

    @property
    def keys(self) -> set[str]:
        """The campaign's keys that it sets."""
        states = self.sea or [{"hm0": 0, "tp": 0}]
        return {f"sea.{key}" for sea in states for key in sea}

    @property
    def phases(self) -> list[float]:
        """Of the tide (rad), from high water."""
        return [math.pi * (n + 0.5) / self.tide_levels for n in range(self.tide_levels)]


def _classes(buoy: Ndbc, count: int) -> tuple[dict[str, Any], ...]:
    """Each has the rms Hm0 and the median peak period of its spectra, and their number."""
    found = [(f, density) for _, f, density in buoy.spectra if density.any()]
    if not found:
        raise InputError(f"{buoy.files[0]} has no waves")
    heights = np.array([4 * np.sqrt(np.sum(d * np.gradient(f))) for f, d in found])
    periods = np.array([1 / f[d.argmax()] for f, d in found])
    number = np.digitize(heights, np.linspace(heights.min(), heights.max(), count + 1)[1:-1])
    return tuple(
        {
            "hm0": float(f"{np.sqrt(np.mean(heights[number == n] ** 2)):.3g}"),
            "tp": float(f"{np.median(periods[number == n]):.3g}"),
            "weight": int(np.sum(number == n)),
        }
        for n in np.unique(number)
    )
