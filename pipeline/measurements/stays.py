"""A block's records: the profiler's stays at one height, or the whole burst at a fixed station."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...records.errors import InputError
from ...records.setups.ldv import LdvSetup
from ...theory.base import Array
from .flags import Reason, flagged

BURIED = "buried in false returns; only a BASS can pick the flow out"
BAD_BLOCK = "false returns on every axis, as from wrong validation settings"
FEWEST_SAMPLES = 10  # valid ones, in a record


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


def in_water(record: xr.Dataset) -> Array:
    """A processed block's values, with NaN in the records that give no statistics."""
    unfit = flagged(record, "axis_velocity", Reason.IN_BED | Reason.TOO_FEW_VALID)
    return np.where(unfit, np.nan, record["axis_velocity"].values.astype(float))
