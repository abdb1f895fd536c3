"""Results for each axis, station and visit of a block, and their means over an interval."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from ....records.cf import ATTRIBUTES
from ....records.setups.ldv import LdvSetup
from ....theory.base import Array
from ...kernels.uncertainty import student
from ...measurements.stays import stays_of
from ...results import quantity

RECORD = ("axis", "station", "visit")


def layout(record: xr.Dataset, setup: LdvSetup) -> xr.Dataset:
    """The coordinates of a block's summary."""
    heights, axes = np.array(setup.heights or [np.nan]), record.sizes["axis"]
    visits = max(stay.visit for stay in stays_of(record, setup)) + 1
    counts = dict(zip(RECORD, (axes, len(heights), visits), strict=True))
    return xr.Dataset(
        coords={
            **{name: (name, np.arange(n) + 1, ATTRIBUTES[name]) for name, n in counts.items()},
            "nominal_height": ("station", heights, ATTRIBUTES["nominal_height"]),
            "axis_direction": quantity(
                "axis", setup.directions(axes), "degree", "anticlockwise from shoreward"
            ),
        }
    )


class Pooled(NamedTuple):
    """The mean of an interval's records, as (axis, station)."""

    mean: Array
    error: Array  # its standard error, from their scatter
    records: Array

    @property
    def ci(self) -> Array:
        return student(self.records - 1) * self.error


def over_records(values: xr.DataArray) -> Pooled:
    data = values.transpose("axis", "station", "burst", "visit").values
    records = np.ma.masked_invalid(data.reshape(*data.shape[:2], -1))
    count = records.count(axis=-1)
    mean = records.mean(axis=-1)
    squares = np.sum((records - mean[..., None]) ** 2, axis=-1)
    error = np.ma.sqrt(squares / (count * (count - 1)))
    return Pooled(np.ma.filled(mean, np.nan), np.ma.filled(error, np.nan), count)
