"""A block's records: the profiler's stays at one height, or the whole burst at a fixed station."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...records.cf import ATTRIBUTES
from ...records.errors import InputError
from ...records.setups.ldv import LdvSetup
from ...theory.base import Array
from ..kernels.uncertainty import student
from ..results import quantity

RECORD = ("axis", "station", "visit")


class Stay(NamedTuple):
    station: int  # from 0
    visit: int  # from 0
    slots: slice


def stays_of(record: xr.Dataset, setup: LdvSetup) -> list[Stay]:
    size = record.sizes["time"]
    if "station" not in record.coords or "visit" not in record.coords:
        if len(setup.heights or ()) > 1:
            raise InputError("the files were read as one station; read them again with `heights`")
        station = visit = np.zeros(size, int)
    else:
        station, visit = record["station"].values - 1, record["visit"].values - 1
    if station.max() >= len(setup.heights or [None]):
        raise InputError(f"the record has {station.max() + 1} stations; give a height for each")
    edges = [0, *(np.flatnonzero((np.diff(station) != 0) | (np.diff(visit) != 0)) + 1), size]
    return [
        Stay(int(station[start]), int(visit[start]), slice(start, end))
        for start, end in pairwise(edges)
    ]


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
