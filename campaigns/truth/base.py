"""What the truth of an instrument consists of."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import xarray as xr

from ...pipeline.interfaces import Context
from ...records.quantities import Quantity
from ...theory.base import Array


@dataclass(frozen=True)
class Series:
    """A cleaned signal, sample for sample with the raw record."""

    units: str
    # The rows of the truth's `faults` that can spoil its rows, as (source, row).
    sources: Callable[[xr.Dataset], Array] | None = None
    about_mean: bool = False  # whether its datum is a matter of convention
    leak: str | None = None  # the series that a tilt would mix into it


@dataclass(frozen=True)
class Sweep:
    """One fault, from mild to severe. `key` is a setting of the instrument."""

    key: str
    values: tuple[float, ...]
    meaning: str = ""


@dataclass(frozen=True)
class Truth:
    """`truth` turns a burst's raw and truth records into the true series.

    It gives NaN where no answer can be expected, the places of a profile under the name of its
    dimension, and as "exempt" a mask of the channels or samples on which flags are not judged.
    Its "faults" stand in for the record's, if flags are to have another shape than those.

    `answer` gives the same names, and flags, from what the built-in pipeline made of a burst: its
    raw record, its processed one, and its summary if it has one. `sweeps` suits the faults' sizes
    to the instrument and to its raw record.

    A quantity that an analysis gives needs no mention here. Those in `quantities` are further ones,
    which `truth` and `answer` must give by name.
    """

    truth: Callable[[xr.Dataset, xr.Dataset, Context[Any]], dict[str, Array]]
    answer: Callable[[xr.Dataset, xr.Dataset, xr.Dataset | None, Context[Any]], dict[str, Array]]
    quantities: Mapping[str, Quantity] = field(default_factory=dict)
    series: Mapping[str, Series] = field(default_factory=dict)
    sweeps: Callable[[Any, xr.Dataset], list[Sweep]] = lambda emulator, raw: []
