"""The surface and the velocity at one point, or at a row of points.

`Surface` and `PointVelocity` hold a whole burst. In a row, their arrays have the dimension `gauge`
first. Their `points` give the same for one point at a time, with what is derived from it: series
without the tide, and their Fourier transforms. Each of those is computed once, when an analysis
first asks for it, so an analysis must not change it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ...records.options.surface import SurfaceProcessing
from ...theory.base import GRAVITY, Array
from ..kernels.current import WaveCurrent, current_from_velocity
from ..kernels.direction import OrbitalMotion, orbital_motion
from ..kernels.series import LOWEST_WAVES, without_tide
from ..kernels.spectra import Segments, segments
from ..kernels.wave_statistics import lowest_waves
from .base import Measured
from .flags import Reason, flagged, usable


class AtPoints(Measured):
    """A measurement at one point, or at a row of points along `gauge`."""

    @cached_property
    def dims(self) -> tuple[str, ...]:
        """The dimensions of a result that has one value for each point."""
        return ("gauge",) if "gauge" in self.record.dims else ()

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """The shape of such a result."""
        return tuple(self.record.sizes[dim] for dim in self.dims)

    @cached_property
    def coords(self) -> dict[str, xr.Variable]:
        """The coordinates that label a row's points in the results; none for one point."""
        variables = self.record.variables
        return {str(n): variables[n] for n in self.record.coords if variables[n].dims == ("gauge",)}

    @property
    def x(self) -> Array:
        """The shoreward position of each point (m); NaN if it is not known."""
        return self.per_point("x")

    def has(self, name: str) -> bool:
        """Whether the sensor gave this variable or attribute."""
        return name in self.record.variables or name in self.record.attrs

    def per_point(self, name: str) -> Array:
        """Return a number that the sensor gave for each point; NaN if it did not."""
        given = self._given(name)
        return given if given.shape == self.shape else np.full(self.shape, given)

    def gather(self, parts: Sequence[ArrayLike]) -> Array:
        """Join a value or an array for each of the `points`, with `dims` in front."""
        return np.array(parts) if self.dims else np.asarray(parts[0])

    def flagged(self, name: str, reasons: Reason) -> Array:
        """Return a mask of the samples of a series that have any of these reasons."""
        return flagged(self.record, name, reasons)

    def problems(self, name: str) -> Array:
        """Return why a series gives no numbers at each point; empty text where it does."""
        return self.record.variables[f"{name}_problem"].values

    def _given(self, name: str) -> Array:
        if name in self.record.variables:
            return np.asarray(self.record.variables[name].values, float)
        return np.asarray(self.record.attrs.get(name, np.nan), float)


class Surface(AtPoints):
    """The surface at one point, or at a row of points."""

    def check(self) -> None:
        self.require_flagged("elevation")

    @cached_property
    def elevation(self) -> Array:
        """Height above `datum` (m). It is NaN throughout at a point that has a problem."""
        return usable(self.record, "elevation")

    @property
    def datum(self) -> Array:
        """The height above the bed at which `elevation` is zero (m)."""
        return self.per_point("datum")

    @property
    def surveyed_depth(self) -> Array:
        """The still-water depth (m), where the sensor measures the whole depth; otherwise NaN."""
        return self.per_point("surveyed_depth")

    @property
    def water_level(self) -> Array:
        """The mean level above the survey's datum (m); NaN where the bed's level is not known."""
        return np.asarray(self.per_point("bed_level") + self.datum + self.elevation.mean(axis=-1))

    @cached_property
    def level_error(self) -> Array:
        """What the sensor's zero and scale may do to the mean level at each point (m), at 95%."""
        if self.has("level_error"):  # the points belong to different instruments
            return self.per_point("level_error")
        stated = self.instrument.uncertainty
        # A gauge's scale acts on the level alone, and another sensor's on all the water above it.
        above = self.elevation.mean(axis=-1)
        if self.has("port_height"):
            above = above + self.datum - self.per_point("port_height")
        elif self.instrument.heights:
            above = above + self.datum - self.instrument.heights[0]
        return np.hypot(stated.level, stated.scale * np.nan_to_num(above))

    @cached_property
    def points(self) -> list["SurfacePoint"]:
        return [SurfacePoint(self, index) for index in np.ndindex(self.shape)]

    @property
    def waves(self) -> Array:
        """The `waves` of all the points."""
        return self.gather([point.waves for point in self.points])

    @property
    def segments(self) -> Segments:
        """The `segments` of all the points."""
        coefficients = self.gather([point.segments.coefficients for point in self.points])
        return self.points[0].segments._replace(coefficients=coefficients)


class PointVelocity(AtPoints):
    """Evenly sampled u, and any of v and w, at one point or at a row of points."""

    def check(self) -> None:
        self.require_flagged("u")

    @cached_property
    def components(self) -> dict[str, Array]:
        """Those of u, v and w that were recorded (m/s). One with a problem is NaN throughout."""
        return {name: usable(self.record, name) for name in "uvw" if name in self.record.variables}

    @property
    def bearing(self) -> float:
        """The direction of u, clockwise from true north (°); NaN if it is not known."""
        return float(self._given("bearing"))

    @cached_property
    def wave_bands(self) -> Array:
        """For each point, the lowest and highest frequency (Hz) at which the motion is waves."""
        return np.full((*self.shape, 2), self._given("wave_band"))

    @cached_property
    def points(self) -> list["VelocityPoint"]:
        return [VelocityPoint(self, index) for index in np.ndindex(self.shape)]


@dataclass(frozen=True, eq=False)
class MeasuredPoint:
    """One point of a measurement."""

    whole: AtPoints
    index: tuple[int, ...]  # picks this point from the arrays of `whole`

    @property
    def time(self) -> Array:
        return self.whole.time

    @property
    def rate(self) -> float:
        return self.whole.rate

    @cached_property
    def x(self) -> float:
        return self.number("x")

    @cached_property
    def y(self) -> float:
        return self.number("y")

    def number(self, name: str) -> float:
        """Return a number that the sensor gave for this point; NaN if it did not."""
        return float(self.whole.per_point(name)[self.index])

    def distance_to(self, other: "MeasuredPoint") -> float:
        """Return the horizontal distance (m)."""
        return float(np.hypot(self.x - other.x, self.y - other.y))

    def covers(self, time: Array) -> Array:
        """Return a mask of those times that lie within this burst."""
        return (time >= self.time[0]) & (time <= self.time[-1])

    def welch(self, series: Array) -> Segments:
        """Return the Welch segments of a series on this point's times."""
        context = self.whole.context
        return segments(series, self.rate, context.segment_samples, context.overlap)


@dataclass(frozen=True, eq=False)
class SurfacePoint(MeasuredPoint):
    """The surface at one point."""

    whole: Surface

    @property
    def elevation(self) -> Array:
        return self.whole.elevation[self.index]

    @cached_property
    def depth(self) -> float:
        """The mean depth (m)."""
        return self.number("datum") + float(self.elevation.mean())

    @cached_property
    def detided(self) -> Array:
        """The elevation without tide, seiche and drift. Its mean stays."""
        return without_tide(self.elevation, self.rate)

    @cached_property
    def waves(self) -> Array:
        """As `detided`, but with all that lies in the bands which the options name."""
        options = self.whole.context.options(SurfaceProcessing)
        lowest = lowest_waves(options.band, options.band_edges)
        if lowest == LOWEST_WAVES:
            return self.detided
        return without_tide(self.elevation, self.rate, lowest)

    @cached_property
    def segments(self) -> Segments:
        """The Welch segments of `waves`."""
        return self.welch(self.waves)

    @cached_property
    def pressure_head(self) -> Array | None:
        """Gauge pressure over ρg (m), if the surface was found from that."""
        if not self.whole.has("gauge_pressure"):
            return None
        pressure = self.whole.record.variables["gauge_pressure"].values[self.index]
        return pressure / (self.whole.context.deployment.site.density * GRAVITY)

    @cached_property
    def head(self) -> Array:
        """The waves where they were measured (m), without the tide: at a port, or the surface."""
        if self.pressure_head is None or not np.isfinite(self.elevation).all():
            return self.detided
        return without_tide(self.pressure_head, self.rate)

    @property
    def head_height(self) -> float:
        """The height above the bed at which `head` was measured (m)."""
        return self.depth if self.pressure_head is None else self.number("port_height")

    @property
    def current(self) -> float:
        """The current along the waves (m/s), if a port was corrected for one; otherwise 0."""
        return float(np.nan_to_num(self.number("wave_current")))


@dataclass(frozen=True, eq=False)
class VelocityPoint(MeasuredPoint):
    """The velocity at one point."""

    whole: PointVelocity

    @property
    def height(self) -> float:
        """Above the bed (m)."""
        return self.number("velocity_height")

    @property
    def wave_band(self) -> tuple[float, float]:
        """The lowest and highest frequency (Hz) at which the motion is waves."""
        low, high = self.whole.wave_bands[self.index]
        return float(low), float(high)

    @property
    def waves_along_u(self) -> bool:
        """Whether u is sound and the waves travel within 45° of it, so it can split long waves."""
        return abs(self.orbital_motion.axis.direction) < 45

    @cached_property
    def flow(self) -> Array:
        """u, v and w as (3, time). A component that was not recorded is NaN."""
        components = self.whole.components
        absent = np.full(len(self.time), np.nan)
        return np.stack([components[n][self.index] if n in components else absent for n in "uvw"])

    @cached_property
    def horizontal(self) -> Array:
        """u and v as (2, time), with a steady current. If v was not recorded, it is zero."""
        components = self.whole.components
        u = components["u"][self.index]
        v = components["v"][self.index] if "v" in components else np.zeros_like(u)
        return without_tide(np.stack([u, v]), self.rate)

    @cached_property
    def segments(self) -> Segments:
        """The Welch segments of `horizontal`."""
        return self.welch(self.horizontal)

    @cached_property
    def orbital_motion(self) -> OrbitalMotion:
        """The horizontal motion in `wave_band`, as one wave."""
        return orbital_motion(self.horizontal, self.rate, self.wave_band)

    @cached_property
    def wave_current(self) -> WaveCurrent:
        """The current along the waves. The sensor's own pressure tells their direction best."""
        speed = self.number("wave_current")
        if np.isfinite(speed):
            return WaveCurrent(speed, self.orbital_motion.mean_frequency)
        return current_from_velocity(np.vstack([self.horizontal, self.flow[2]]), self.rate)


P = TypeVar("P", bound=MeasuredPoint)


def nearest_point(points: list[P], x: float) -> P:
    """Return the point that is nearest to `x` across the shore."""
    distances = np.abs([point.x - x for point in points])
    return points[int(np.nan_to_num(distances, nan=np.inf).argmin())]
