"""Velocities at uneven times, measured at one height after another.

The processed record holds the flagged variable `axis_velocity` (axis, time), in m/s. A sample that
is missing is NaN. These are optional:

- `axis_tilt` (axis): 90 for an axis that points up; by default 0, which is horizontal
- `axis_direction` (axis): degrees anticlockwise from shoreward; by default 0 and 90
- `station` (time): which of the instrument's `heights` it is at, from 1; by default the first
- `visit` (time): how often it has come to that height in this burst, from 1; by default once
- `false_share` (axis): the share of the samples that are false returns
- the attribute `clocks`, if the times at one height cannot be compared with those at another
"""

from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...theory.base import Array
from .base import Measured
from .flags import Reason, flagged

# Two problems that a sensor may give to an axis. The analyses treat each in its own way.
NOISY_AXIS = "buried in false returns; only a BASS can pick the flow out"
NOISY_BLOCK = "false returns on every axis, as from wrong validation settings"
FEWEST_SAMPLES = 10  # valid samples in a dwell that gives statistics


class Dwell(NamedTuple):
    """The samples taken during one stop at one height. The results call this a record."""

    station: int  # from 0
    visit: int  # from 0
    samples: slice


def find_dwells(record: xr.Dataset) -> list[Dwell]:
    """Split a raw or processed record wherever its station or visit changes."""
    size = record.sizes["time"]
    station, visit = stops = np.zeros((2, size), int)
    for row, name in zip(stops, ("station", "visit"), strict=True):
        if name in record.variables:
            row[:] = record.variables[name].values - 1
    edges = [0, *(np.flatnonzero(np.diff(stops).any(axis=0)) + 1), size]
    return [
        Dwell(int(station[start]), int(visit[start]), slice(start, end))
        for start, end in pairwise(edges)
    ]


class VelocitySamples(Measured):
    """Velocities at uneven times, measured at one height after another."""

    @cached_property
    def values(self) -> Array:
        """Velocity (m/s) as (axis, time)."""
        return self.record.variables["axis_velocity"].values

    @cached_property
    def in_water(self) -> Array:
        """The values, with NaN in dwells that are in the bed or have too few samples."""
        unfit = self.flagged(Reason.IN_BED | Reason.TOO_FEW_VALID)
        return np.where(unfit, np.nan, self.values.astype(float))

    @cached_property
    def problems(self) -> Array:
        """For each axis, why it gives no numbers; empty if it does."""
        return self.record.variables["axis_velocity_problem"].values

    @cached_property
    def false_share(self) -> Array:
        """For each axis, the share of false returns; NaN if it is not known."""
        if "false_share" in self.record.variables:
            return self.record.variables["false_share"].values
        return np.full(len(self.values), np.nan)

    @cached_property
    def directions(self) -> Array:
        """The direction of each axis (°), anticlockwise from shoreward."""
        if "axis_direction" in self.record.variables:
            return self.record.variables["axis_direction"].values
        x, y, _ = np.transpose(self.instrument.probe.paths[: len(self.values)])
        return np.degrees(np.arctan2(y, x))

    @cached_property
    def vertical(self) -> Array:
        """A mask of the axes that point up. Their `directions` mean nothing."""
        if "axis_tilt" in self.record.variables:
            return self.record.variables["axis_tilt"].values == 90
        return np.zeros(len(self.values), bool)

    @cached_property
    def heights(self) -> Array:
        """The nominal height of each station (m); one NaN if none is given."""
        return np.array(self.instrument.heights or [np.nan])

    @property
    def position(self) -> tuple[float, float]:
        """x and y (m). An instrument that gives no x is at 0."""
        return (self.instrument.x or (0.0,))[0], self.instrument.y

    @cached_property
    def dwells(self) -> list[Dwell]:
        return find_dwells(self.record)

    @property
    def shape(self) -> tuple[int, int, int]:
        """The number of axes, stations and visits."""
        return len(self.values), len(self.heights), max(dwell.visit for dwell in self.dwells) + 1

    def flagged(self, reasons: Reason) -> Array:
        """Return which samples have any of these reasons."""
        return flagged(self.record, "axis_velocity", reasons)

    def check(self) -> None:
        self.require_flagged("axis_velocity")
        self.require(
            self.values.ndim == 2 and len(self.values) in (1, 2, 3),
            "one to three axes in axis_velocity, as (axis, time)",
        )
        self.require(
            all(d.visit >= 0 and 0 <= d.station < len(self.heights) for d in self.dwells),
            "`station` and `visit` counted from 1, and a height for each station in the "
            "`heights` of its setup's specification()",
        )
        self.require(
            len({dwell[:2] for dwell in self.dwells}) == len(self.dwells),
            "a new `visit` each time that it comes back to a station",
        )
