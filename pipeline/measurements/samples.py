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
from ..kernels.phase import Cycles, continued, find_cycles
from .base import Measured
from .flags import Reason, flagged

# Two problems that a sensor may give to an axis. The analyses treat each in its own way.
NOISY_AXIS = "buried in false returns; only a BASS can pick the flow out"
NOISY_BLOCK = "false returns on every axis, as from wrong validation settings"
FEWEST_SAMPLES = 10  # valid samples in a dwell that gives statistics
_FEWEST_WAVES = 4  # in a dwell under regular waves
_MOST_DRIFT = 5.0  # degrees; the standard error of a phase that is carried from the top station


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
    def flow(self) -> Array:
        """As `in_water`, and NaN on an axis that has a problem."""
        return np.where((self.problems == "")[:, None], self.in_water, np.nan)

    @cached_property
    def in_bed(self) -> Array:
        """A mask of the times at which it has a sample from the bed."""
        return np.asarray(self.flagged(Reason.IN_BED).any(axis=0))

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

    # Regular waves

    @cached_property
    def top_dwells(self) -> list[Dwell]:
        """The visits to the highest station that has a horizontal flow."""
        level = self.flow[~self.vertical]
        moving = [dwell for dwell in self.dwells if np.isfinite(level[:, dwell.samples]).any()]
        top = max(moving, key=lambda dwell: self.heights[dwell.station], default=None)
        return [dwell for dwell in moving if top and dwell.station == top.station]

    @cached_property
    def along_waves(self) -> Array:
        """The flow along the horizontal axis that varies most at the top station."""
        level = self.flow[~self.vertical]
        at_top = level[:, self.top_dwells[0].samples] if self.top_dwells else level
        return level[np.ma.masked_invalid(at_top).std(axis=1).filled(0).argmax()]

    @cached_property
    def cycles(self) -> list[Cycles | None]:
        """Each dwell's own cycles. All are None unless the waves are regular in most dwells."""

        def find(dwell: Dwell, period: float | None, regular: int) -> Cycles | None:
            span = dwell.samples
            return find_cycles(self.time[span], self.along_waves[span], period, regular)

        nothing: list[Cycles | None] = [None] * len(self.dwells)
        fewest = _FEWEST_WAVES * (1 if len(self.dwells) > 2 else 2)
        if not (self.top_dwells and (top := find(self.top_dwells[0], None, fewest))):
            return nothing
        regular = [find(dwell, top.period, fewest) for dwell in self.dwells]
        moving = sum(np.isfinite(self.along_waves[dwell.samples]).any() for dwell in self.dwells)
        if 2 * sum(map(bool, regular)) <= moving:
            return nothing
        pairs = zip(regular, self.dwells, strict=True)
        return [cycles or find(dwell, top.period, 0) for cycles, dwell in pairs]

    @cached_property
    def _steady_period(self) -> tuple[float, float]:
        """The period (s) that the dwells share, and its standard error from their scatter."""
        lines = [each.steady_period() for each in self.cycles if each]
        if len(lines) < 3:
            return np.nan, np.nan
        periods = np.array(lines)
        return float(periods.mean()), float(periods.std(ddof=1) / np.sqrt(len(periods)))

    def phase_drift(self, span: slice) -> float:
        """The standard error (°) of the top station's phase, if it is carried to these samples."""
        (period, error), middle = self._steady_period, self.time[span].mean()
        wait = min(abs(self.time[dwell.samples].mean() - middle) for dwell in self.top_dwells)
        return float(360 * wait * error / period**2)

    @cached_property
    def traverse_cycles(self) -> tuple[Cycles, str] | None:
        """The top station's cycles through the whole burst, and words for them.

        It is None unless the heights share a clock, and the period is steady enough.
        """
        own = zip(self.cycles, self.dwells, strict=True)
        visits = [cycles for cycles, dwell in own if cycles and dwell in self.top_dwells]
        if not visits:
            return None
        if len(self.dwells) == 1:
            return visits[0], "the velocity"
        drift = max(self.phase_drift(dwell.samples) for dwell in self.dwells)
        if "clocks" in self.record.attrs or not drift < _MOST_DRIFT:
            return None
        cycles = continued(visits, self._steady_period[0], self.time[0], self.time[-1])
        return cycles, "the velocity at the top station"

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
