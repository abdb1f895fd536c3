"""Pressure and horizontal velocity at one point, over the time that they share."""

from typing import NamedTuple

import numpy as np
import scipy

from ....theory import wavenumber
from ....theory.base import Array
from ....theory.dispersion import cosh_ratio
from ...kernels.pressure import velocity_per_head
from ...kernels.tide import without_tide
from ...measurements.points import Point

REACH = 0.03  # wavelengths; the phase across a wider gap would read as over 10° of spread


class Puv(NamedTuple):
    point: Point
    series: Array  # u, v and the head, which is NaN if there is no surface nearby
    surface: Point | None
    port: float  # the height at which the head is felt
    elevation: Array  # on the same times

    def transfer(self, frequency: Array) -> tuple[Array, Array]:
        """Linear theory's speed per unit of head, and what turns its variance into the surface's.

        Without a depth they are NaN and 1.
        """
        surface, height = self.surface, self.point["velocity_height"]
        if not (surface and (depth := surface.depth) > height and depth >= self.port):
            return np.full(len(frequency), np.nan), np.ones(len(frequency))
        frequency = np.clip(frequency, 1e-6, self.point.wave_band[1])
        k, least = wavenumber(frequency, depth), np.nan_to_num(1 / surface["max_gain"])
        weight = np.maximum(cosh_ratio(k * self.port, k * depth), least) ** -2
        return velocity_per_head(frequency, depth, self.port, height), weight

    @property
    def lines(self) -> Array:
        return scipy.fft.rfftfreq(max(self.series.shape[-1], 1), 1 / self.point.rate)


def puv_of(point: Point, surface: Point | None, density: float) -> Puv:
    shared = (surface or point).covers(point.time)
    flow = point.horizontal()[:, shared].astype(float)
    both, port = np.full((2, shared.sum()), np.nan), np.nan
    if surface and np.isfinite(surface.depth):
        head, port = surface.head(density)
        both = np.array([head, without_tide(surface.series("elevation"), surface.rate)])
        if surface is not point:
            both = scipy.interpolate.CubicSpline(surface.time, both, axis=1)(point.time[shared])
    return Puv(point, np.vstack([flow, both[0]]), surface, port, both[1])
