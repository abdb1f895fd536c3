"""The mean currents on a beach that is uniform along the shore: undertow and alongshore current.

Energy, stresses and fluxes are divided by the water's density. Breaking feeds rollers, which carry
water shoreward and hand their momentum to the current as they decay.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy

from ...theory.base import GRAVITY, KARMAN, Array
from ...theory.currents import bed_drag, drag_coefficient, roller_flux
from ...theory.dispersion import phase_speed
from ..conditions import Bed
from ..surf import Solution

# Horizontal mixing: by breakers, over h·D^⅓ (Battjes 1975), and elsewhere, over h·√(gh).
_BREAKER_MIXING, _BACKGROUND_MIXING = 1.0, 0.02
# These three were fitted to the undertow of DELILAH, LIP11D test 1B and the LSTF together.
_TROUGH = 0.5  # the water returns below this share of Hm0 under the mean level
_SURFACE_SHEAR = 2.0  # from the bed to the troughs, over the friction velocity at the surface
_AWASH = (0.5, 1.0)  # Hm0 over depth, between which rollers collapse and stop carrying water


class Forcing(NamedTuple):
    """What drives currents, beside the breaking of straight waves."""

    slowness: float = 0.0  # sin θ/c of the waves (s/m)
    wind: complex = 0j  # its stress, as x + iy (m²/s²)
    pressure: float = 0.0  # an acceleration along the shore (m/s²)


class Currents(NamedTuple):
    """In every cell of a solution, or at one place."""

    x: Array
    depth: Array
    trough: Array  # the height (m) below which the water returns
    orbital: Array  # rms velocity of the waves at the bed (m/s)
    undertow: Array  # the flux that returns, over the depth (m/s), negative seaward
    alongshore: Array  # mean over the depth (m/s)
    surface_stress: Array  # shoreward, of rollers and wind (m²/s²)

    @classmethod
    def of(cls, solution: Solution, forcing: Forcing, z0: float) -> "Currents":
        """`z0` is the bed's roughness length (m). Without one, it has the default drag."""
        means = solution.means
        depth = np.maximum(means.depth, solution.dry)
        wet = means.depth > 2 * solution.dry
        speed = phase_speed(solution.plan.peak_frequency, depth)
        roller, loss = roller_flux(means.x, means.dissipation, speed)
        carried = np.interp(means.hm0 / depth, _AWASH, (1, 0)) * roller / speed**2
        force = forcing.slowness * loss + wet * (forcing.wind.imag + forcing.pressure * depth)
        mixing = _BREAKER_MIXING * np.cbrt(loss) + _BACKGROUND_MIXING * np.sqrt(GRAVITY * depth)
        stress = partial(bed_stress, orbital=means.orbital, z0=z0 or Bed().z0, depth=depth)
        return cls(
            means.x,
            depth,
            depth - _TROUGH * np.minimum(means.hm0, depth),
            means.orbital,
            means.velocity - carried / depth,
            alongshore_current(means.x, force, stress, wet * mixing * depth**2),
            loss / speed + wet * forcing.wind.real,
        )

    def at(self, x: float, z0: float) -> "MeanFlow":
        here = Currents(*(np.asarray(np.interp(x, self.x, each)) for each in self))
        depth, trough = float(here.depth), float(here.trough)
        shear = _SURFACE_SHEAR * np.sign(here.surface_stress) * np.sqrt(abs(here.surface_stress))
        shear *= np.interp(2 * (1 - trough / depth), (0.9, 1), (1, 0))  # the swash is well mixed
        flow = complex(here.undertow * depth / trough - shear / 3, here.alongshore)
        roughness = z0
        if z0 and flow:
            stress = bed_stress(np.array(abs(flow)), here.orbital, z0, depth)
            roughness = depth * math.exp(-1 - KARMAN * abs(flow) / math.sqrt(stress))
            roughness = max(min(roughness, trough / 20), z0)
        return MeanFlow(depth, trough, flow, float(shear), z0, float(roughness))


def bed_stress(current: Array, orbital: Array, z0: float, depth: Array | float) -> Array:
    """The mean stress (m²/s²) under waves. It is never less than by the law of the wall alone."""
    wall = (KARMAN / np.maximum(np.log(depth / z0) - 1, 3)) ** 2 * current**2
    waves = bed_drag(np.abs(current), orbital, drag_coefficient(z0, depth))
    return np.sign(current) * np.maximum(waves, wall)


def alongshore_current(
    x: Array, force: Array, stress: Callable[[Array], Array], mixing: Array
) -> Array:
    """V (m/s) from force = stress(V) − d(mixing·dV/dx)/dx, with no mixing through either end.

    `force` is in m²/s², and `mixing` is the eddy viscosity times the depth. Newton's method.
    """
    current = np.sign(force) * np.sqrt(np.abs(force) / stress(np.ones(len(x))))
    if not force.any():
        return current
    width, step = np.gradient(x), 1e-6
    link = np.pad(np.sqrt(mixing[1:] * mixing[:-1]) / np.diff(x), 1)
    for _ in range(50):
        before, held = current, stress(current)
        slope = (stress(np.abs(before) + step) - np.abs(held)) / step
        bands = np.array([-link[:-1], link[:-1] + link[1:] + slope * width, -link[1:]])
        current = scipy.linalg.solve_banded((1, 1), bands, width * (force - held + slope * before))
        if np.abs(current - before).max() < step:
            break
    return current


class MeanFlow(NamedTuple):
    """The current over one place: a logarithmic profile, and a parabola from the surface's stress.

    The waves' layer slows the current as a greater roughness would (Grant & Madsen 1979).
    """

    depth: float
    trough: float
    flow: complex  # u + iv of the logarithmic part, as means over the depth (m/s)
    shear: float  # the parabola's rise from the bed to the troughs (m/s)
    z0: float  # zero if there is no boundary layer
    apparent_roughness: float

    @property
    def friction_velocity(self) -> float:
        if not self.z0:
            return 0.0
        return KARMAN * abs(self.flow) / self._mean_log(self.depth)

    @property
    def direction(self) -> float:
        """Of the stress on the bed, anticlockwise from shoreward (rad)."""
        return float(np.angle(self.flow))

    def velocity(self, z: Array, layer_thickness: float) -> Array:
        """u and v (m/s) at heights `z`, as (2, point)."""
        level = np.clip(z, 0, self.trough)
        u = self.flow.real * self._shape(level, self.trough, layer_thickness)
        u += self.shear * (level / self.trough) ** 2
        # Above the troughs only the waves' own flow is left, which goes shoreward.
        u *= np.interp(z, (self.trough, self.depth), (1, 0))
        v = self.flow.imag * self._shape(np.minimum(z, self.depth), self.depth, layer_thickness)
        return np.array([u, v])

    def _shape(self, z: Array, top: float, layer_thickness: float) -> Array:
        """It is 0 at z0, and its mean up to `top` is about 1."""
        if not self.z0:
            return np.ones(len(z))
        knee = max(layer_thickness, math.e * self.apparent_roughness)
        z = np.maximum(z, self.z0)
        inner = np.log(np.minimum(z, knee) / self.z0) / np.log(knee / self.z0)
        outer = np.log(np.maximum(z, knee) / self.apparent_roughness)
        return inner * outer / self._mean_log(top)

    def _mean_log(self, top: float) -> float:
        """The mean of ln(z/roughness) up to `top`, held at 1 in a film of water."""
        height = top / self.apparent_roughness
        return float(np.log(height) - 1 + 1 / height) if height > 6.3 else 1.0
