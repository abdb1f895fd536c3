"""What a run leaves: the flow at the chosen positions, at any height and time."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...theory.base import GRAVITY, Array, ratio, real
from ..flow import points
from .planning import Plan
from .state import BREAKING, DEPTH, DISSIPATION, LAYERED
from .vertical import Variable, polynomial_weights, short_wave_correction


class Means(NamedTuple):
    """Means over the run, in every cell of the profile."""

    x: Array  # m
    depth: Array  # of the water, m
    level: Array  # m above still water; on land that stays dry, the bed
    hm0: Array  # 4σ of the surface, m
    velocity: Array  # mean of u over depth and time, m/s; it returns the waves' own water
    orbital: Array  # rms of u in the lowest layer, m/s
    breaking: Array  # share of the time under a breaking front
    flux: Array  # of energy, shoreward less seaward, over the density, m⁴/s³
    friction: Array  # loss of energy to the bed, over the density, m³/s³
    dissipation: Array  # the same by breaking


class Picture(NamedTuple):
    """The whole surface for the first twenty peak periods."""

    time: Array
    x: Array
    elevation: Array  # (time, x), m above still water; NaN where the bed is dry


@dataclass(frozen=True, eq=False)
class Solution:
    """Times (s) run from 0 to the plan's duration, in any order.

    x must be among the kept positions. x and z (height above the local bed) broadcast to one list
    of points, and results are (point, time). Each call filters whole series, so ask for many
    times at once. There is no roller, boundary layer or turbulence: u slips over the bed.
    """

    plan: Plan
    x: Array
    series: Array  # (sample, position, channel)
    dry: float  # a film no deeper than this (m) is no water
    means: Means
    picture: Picture
    lagoon_levels: tuple[float, ...] = ()  # m above still water, at the time asked for

    def still_depth(self, x: ArrayLike) -> Array:
        """(point,) in metres, negative on land."""
        return np.interp(np.atleast_1d(real(x)), *self.plan.profile)

    def depth(self, times: ArrayLike, x: ArrayLike) -> Array:
        """Of the water (m); exactly zero while the bed is dry. A sensor above it is in air."""
        depth = self._channel(DEPTH, times, x)
        return np.where(depth > self.dry, depth, 0)

    def elevation(self, times: ArrayLike, x: ArrayLike) -> Array:
        """The surface (m) above still water; the bed's level while it is dry."""
        return self.depth(times, x) - self.still_depth(x)[:, None]

    def head(self, times: ArrayLike, x: ArrayLike, z: ArrayLike) -> Array:
        """The water's pressure over ρg (m); zero in air. Below the bed it is hydrostatic."""
        x, z = points(x, z)
        rows = [self.sampled_head(*point) for point in zip(x, z, strict=True)]
        above = self.depth(times, x) - z[:, None]
        return np.where(above > 0, np.maximum(above + self.at_times(times, rows), 0), 0)

    def velocity(self, times: ArrayLike, x: ArrayLike, z: ArrayLike) -> Array:
        """u and w (m/s) as (2, point, time); zero in air and in the bed."""
        x, z = points(x, z)
        rows = np.array([self.sampled_velocity(*point) for point in zip(x, z, strict=True)])
        wet = (self.depth(times, x) > z[:, None]) & (z[:, None] >= 0)
        late = self.plan.time_step / 2
        return np.array([self.at_times(real(times) - late, rows[:, part]) * wet for part in (0, 1)])

    def discharge(self, times: ArrayLike, x: ArrayLike) -> Array:
        """u summed over the depth (m²/s)."""
        first = LAYERED + self.plan.layers
        layers = [self._kept(at)[first : first + self.plan.layers] for at in points(x)[0]]
        mean = self.at_times(real(times) - self.plan.time_step / 2, np.mean(layers, axis=1))
        return mean * self.depth(times, x)

    def free_stream(self, times: ArrayLike, x: ArrayLike) -> Array:
        """u (m/s) just above the boundary layer, which it drives."""
        return self.velocity(times, x, 0.0)[0]

    def breaking(self, times: ArrayLike, x: ArrayLike) -> Array:
        """1 under a breaking front, 0 elsewhere, and between at its edges."""
        return np.clip(self._channel(BREAKING, times, x, smooth=False), 0, 1)

    def dissipation(self, times: ArrayLike, x: ArrayLike) -> Array:
        """Power lost to breaking, per area of bed and over the density (m³/s³).

        It follows the mixing in the fronts in time, and its mean is that of `means`.
        """
        x = points(x)[0]
        mixing = np.array([self._kept(each)[DISSIPATION] for each in x], float)
        shape = ratio(mixing, mixing.mean(axis=1, keepdims=True), 1.0)
        mean = np.interp(x, self.means.x, self.means.dissipation)
        return np.maximum(self.at_times(times, mean[:, None] * shape, smooth=False), 0)

    def _kept(self, x: float) -> Array:
        """(channel, sample) at one position."""
        index = int(np.argmin(np.abs(self.x - x)))
        if not abs(self.x[index] - x) <= 1e-6 * (self.plan.faces[1] - self.plan.faces[0]):
            raise ValueError(f"the flow at x = {x:g} m was not kept")
        return self.series[:, index].T

    def _channel(self, channel: int, times: ArrayLike, x: ArrayLike, smooth: bool = True) -> Array:
        return self.at_times(times, [self._kept(each)[channel] for each in points(x)[0]], smooth)

    def sampled_head(self, x: float, z: float) -> Array:
        """The part of the head (m) that is not hydrostatic, at each sample."""
        kept, layers = self._kept(x).astype(float), self.plan.layers
        depth = kept[DEPTH]
        excess = np.vstack([kept[LAYERED : LAYERED + layers] / GRAVITY, 0 * depth])
        return self._profile("head", excess, depth, z, excess + depth)

    def sampled_velocity(self, x: float, z: float) -> Array:
        """u and w as (2, sample), half a step after the depth. In air, those of the surface."""
        kept, layers = self._kept(x).astype(float), self.plan.layers
        depth, (u, w) = kept[DEPTH], np.split(kept[LAYERED + layers :], 2)
        slope = -np.interp(x, self.plan.x, np.gradient(self.plan.depth, self.plan.x))
        along_bed = slope * self._profile("u", u, depth, 0, u)
        return np.array(
            [
                self._profile("u", u, depth, z, u),
                self._profile("w", w - slope * u[0], depth, z, w - slope * u[0])
                + along_bed
                + (slope * u[0] - along_bed) * min(layers * z / max(depth.mean(), self.dry), 1),
            ]
        )

    def _profile(self, name: Variable, levels: Array, depth: Array, z: float, wave: Array) -> Array:
        sigma = np.clip(z / np.maximum(depth, self.dry), 0, 1)
        value = np.sum(polynomial_weights(name, self.plan.layers, sigma) * levels, axis=0)
        if depth.min() <= self.dry:  # the swash has no short waves
            return value
        mean = float(depth.mean())
        height = float(np.clip(z / mean, 0, 1))
        return value + short_wave_correction(name, self.plan, wave, mean, height)

    def at_times(self, times: ArrayLike, rows: ArrayLike, smooth: bool = True) -> Array:
        """From (point, sample) to (point, time), by a cubic or by straight lines."""
        plan, values = self.plan, np.asarray(rows)
        place = np.atleast_1d(real(times)) / (plan.stride * plan.time_step) + 3
        if not np.all((place >= 1) & (place < plan.samples - 2)):
            raise ValueError(f"the flow was solved only from 0 to {plan.duration:g} s")
        left = place.astype(int)
        t = place - left
        a, b, c, d = (values[:, left + shift] for shift in (-1, 0, 1, 2))
        line = b + t * (c - b)
        if not smooth:
            return line
        return line + t * (t - 1) / 6 * ((2 - t) * (a - 2.0 * b + c) + (1 + t) * (b - 2.0 * c + d))
