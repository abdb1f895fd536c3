"""The points of a processed record, and what is known of each."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ...records.layout import sampling_rate
from ...theory.base import GRAVITY, Array
from ..kernels.tide import without_tide
from .base import Measured
from .flags import usable


def fact(record: xr.Dataset, name: str) -> Array:
    """Something that is known of a record's points; NaN if it is not."""
    known = record[name].values if name in record.variables else record.attrs.get(name, np.nan)
    return np.asarray(known, float)


def point_dims(record: xr.Dataset) -> tuple[str, ...]:
    return ("gauge",) if "gauge" in record.dims else ()


def point_coords(record: xr.Dataset) -> dict[Any, xr.Variable]:
    """The coordinates that label a row's points in the results."""
    return {name: at.variable for name, at in record.coords.items() if at.dims == ("gauge",)}


@dataclass(frozen=True)
class Point:
    """One point of a processed record. A series that gives no numbers is NaN throughout."""

    record: xr.Dataset

    def __getitem__(self, name: str) -> float:
        return float(fact(self.record, name))

    @property
    def time(self) -> Array:
        return self.record["time"].values

    @property
    def rate(self) -> float:
        return sampling_rate(self.record)

    @property
    def wave_band(self) -> tuple[float, float]:
        low, high = fact(self.record, "wave_band")
        return float(low), float(high)

    @property
    def depth(self) -> float:
        """The mean depth (m)."""
        return self["datum"] + float(self.series("elevation").mean())

    def series(self, name: str) -> Array:
        if name not in self.record:
            return np.full(len(self.time), np.nan)
        return usable(self.record, name)

    def horizontal(self) -> Array:
        """u and v, with a steady current. A component that was not recorded counts as zero."""
        u = self.series("u")
        flow = np.stack([u, self.series("v") if "v" in self.record else np.zeros_like(u)])
        return without_tide(flow, self.rate)

    def head(self, density: float) -> tuple[Array, float]:
        """The waves as they were felt (m), and at what height: a port's, or the surface's."""
        level = self.series("elevation")
        if "gauge_pressure" not in self.record:
            return without_tide(level, self.rate), self.depth
        head = self.record["gauge_pressure"].values / (density * GRAVITY)
        felt = head if np.isfinite(level).all() else level
        return without_tide(felt, self.rate), self["port_height"]

    def distance_to(self, other: "Point") -> float:
        return float(np.hypot(self["x"] - other["x"], self["y"] - other["y"]))

    def covers(self, time: Array) -> Array:
        return (time >= self.time[0]) & (time <= self.time[-1])


def points(record: xr.Dataset) -> list[Point]:
    if "gauge" not in record.dims:
        return [Point(record)]
    return [Point(record.isel(gauge=n)) for n in range(record.sizes["gauge"])]


def nearest(record: xr.Dataset, x: float) -> Point:
    """The record's point that is nearest to `x` across the shore."""
    distance = np.nan_to_num(np.abs(fact(record, "x") - x), nan=np.inf)
    return Point(record.isel(gauge=int(distance.argmin()), missing_dims="ignore"))


class Surface(Measured):
    """The surface at one point, or at a row of points."""

    def check(self) -> None:
        self.require_flagged("elevation")


class PointVelocity(Measured):
    """Evenly sampled u, and any of v and w, at one point or at a row of points."""

    def check(self) -> None:
        self.require_flagged("u")
