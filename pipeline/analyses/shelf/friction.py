"""The friction that explains the swell's loss between stations, and where it leads inshore."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....records.deployment import Site
from ....theory.base import Array
from ...kernels.energy_balance import carry_spectrum, fit_friction, spectral_set_down
from ..cross_shore.row import SATURATED
from .stations import Station

POINTS = 200  # along the model's curves
SHALLOWEST = 0.1  # the model stops where the depth is this share of the last station's Hm0


class Course(NamedTuple):
    """The modelled swell along the bed; NaN once it has broken."""

    height: Array
    set_down: Array
    breaking_depth: float  # 0 if it reaches the shore unbroken; NaN if the bed stops short of that


class Seabed(NamedTuple):
    """Mean depth from the first station shoreward, straight between its points."""

    x: Array
    depth: Array
    reaches_shore: bool

    @classmethod
    def under(cls, stations: list[Station], site: Site) -> "Seabed":
        """The surveyed profile, moved to pass through the measured depths."""
        at, measured = np.transpose([(s.x, s.depth) for s in stations])
        surveyed = site.depth_at(at)
        if not site.profile or np.isnan(surveyed).any():
            return cls(at, measured, False)
        x = np.union1d(at, [point for point, _ in site.profile if point > at[0]])
        depth = site.depth_at(x) + np.interp(x, at, measured - surveyed)
        # A profile that ends at the still-water line is a shore, even under a tide.
        ashore = bool(site.depth_at(x[-1]) <= 0)
        least = min(SHALLOWEST * stations[-1].height, measured.min() / 2)
        dry = np.flatnonzero((depth < least) & (x > at[-1]))
        if dry.size:
            x, depth, ashore = x[: dry[0] + 1], depth[: dry[0] + 1], True
            x[-1] = np.interp(least, depth[:-3:-1], x[:-3:-1])
        return cls(x, np.maximum(depth, least), ashore)

    def between(self, start: float, end: float) -> tuple[Array, Array]:
        x = np.union1d([start, end], self.x[(self.x > start) & (self.x < end)])
        return x, np.interp(x, self.x, self.depth)

    def sampled(self) -> Array:
        """Positions that crowd where the depth changes fast."""
        x = np.union1d(self.x, np.linspace(self.x[:-1], self.x[1:], 50))
        change = np.abs(np.diff(np.log(np.interp(x, self.x, self.depth)))) + np.diff(x) / np.ptp(x)
        progress = np.append(0, np.cumsum(change))
        return np.interp(np.linspace(0, progress[-1], POINTS), progress, x)


def friction_between(outer: Station, inner: Station, bed: Seabed) -> tuple[float, float]:
    """P·ρ/ρ', and the half-width of its 95% interval."""
    if not (outer.unbroken and inner.unbroken):
        return np.nan, np.nan
    path = bed.between(outer.x, inner.x)

    def fitted(outer: Station, inner: Station) -> float:
        return fit_friction(outer.variance, inner.flux() / outer.flux(), outer.frequency, *path)

    def scaled(station: Station, sign: int) -> Station:
        return replace(station, variance=station.variance * np.exp(sign * station.error))

    best = fitted(outer, inner)
    shifts = fitted(scaled(outer, 1), inner) - best, fitted(outer, scaled(inner, -1)) - best
    return best, float(np.hypot(*shifts))


def carried(start: Station, bed: Seabed, friction: float, x: Array) -> Course:
    """The swell of `start` at each x, which must not lie seaward of it."""
    path = np.union1d(x, bed.between(start.x, bed.x[-1])[0])
    depth = np.interp(path, bed.x, bed.depth)
    variance = carry_spectrum(start.variance, start.frequency, path, depth, max(friction, 0))
    height = 4 * np.sqrt(variance.sum(axis=-1))
    broken = np.logical_or.accumulate(height > SATURATED * depth)
    breaks = depth[broken][0] if broken.any() else 0.0 if bed.reaches_shore else np.nan
    curves = np.where(broken, np.nan, [height, spectral_set_down(variance, start.frequency, depth)])
    height, set_down = curves[:, np.searchsorted(path, x)]
    return Course(height, set_down, float(breaks) if np.isfinite(friction) else np.nan)
