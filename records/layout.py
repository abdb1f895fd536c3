"""A record is one burst of one instrument: an xarray Dataset whose last dimension is time.

In memory, time is seconds since the campaign's start, on the instrument's own clock.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..theory.base import Array
from .cf import ATTRIBUTES

if TYPE_CHECKING:
    import xarray as xr

# Folders of the cache, by which a run knows what it need not do again.
RECORD_CACHE, RESULT_CACHE = ".seatrial-recorded", ".seatrial-analysed"
Variables = Mapping[str, tuple[Any, ...]]  # name: (dimensions, values[, attributes])


def make_record(
    time: Array, variables: Variables, coordinates: Variables | None = None, **attributes: Any
) -> xr.Dataset:
    """Variables that bring no attributes of their own must be in the CF table."""
    import xarray as xr  # slow to import, and a campaign file can be checked without it

    def described(items: Variables) -> dict[str, tuple[Any, ...]]:
        return {
            name: item if len(item) == 3 else (*item, ATTRIBUTES[name])
            for name, item in items.items()
        }

    coords = {"time": ("time", np.asarray(time, dtype=float)), **described(coordinates or {})}
    return xr.Dataset(described(variables), coords, attributes)


def bit_flags(long_name: str, meanings: Iterable[str], dtype: type) -> dict[str, Any]:
    """CF attributes of a variable in which bit n stands for the nth of `meanings`."""
    names = list(meanings)
    masks: Array = (1 << np.arange(len(names))).astype(dtype)
    return {"long_name": long_name, "flag_masks": masks, "flag_meanings": " ".join(names)}


def sampling_rate(record: xr.Dataset) -> float:
    """Samples per second of an evenly sampled record."""
    time = record["time"].values
    return float(f"{(len(time) - 1) / (time[-1] - time[0]):.9g}")
