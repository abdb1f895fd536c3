"""Second-order waves bound to a pair of free waves, at the sum of their frequencies."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .base import GRAVITY, Array, positive, real
from .dispersion import wavenumber
from .orbital import velocity_shape


class Coupling(NamedTuple):
    """Amplitudes per unit a1·a2, to be summed over ordered pairs (1, 2) and (2, 1)."""

    wavenumber: Array  # k1 + k2, rad/m
    elevation: Array  # 1/m
    potential: Array  # at the surface, in the phase of u; 1/s


def sum_coupling(first: ArrayLike, second: ArrayLike, depth: ArrayLike) -> Coupling:
    """Stokes's second order for two frequencies (Hz) that travel one way over a flat bed.

    It needs a small Ursell number: the bound wave must stay well below the free ones.
    """
    w1, w2 = 2 * np.pi * positive("frequency", first), 2 * np.pi * positive("frequency", second)
    k1, k2 = wavenumber(first, depth), wavenumber(second, depth)
    omega, k = w1 + w2, k1 + k2
    uu = GRAVITY**2 * k1 * k2 / (w1 * w2)  # the product of the two surface velocities
    forcing = (
        omega * (w1 * w2 - uu) + (w1**3 + w2**3) / 2 - GRAVITY**2 * (k1**2 / w1 + k2**2 / w2) / 2
    )
    potential = forcing / (GRAVITY * k * np.tanh(k * real(depth)) - omega**2) / 2
    bernoulli = (uu - w1 * w2 - w1**2 - w2**2) / 4
    return Coupling(k, (omega * potential - bernoulli) / GRAVITY, potential)


def bound_velocity_transfer(
    first: ArrayLike,
    second: ArrayLike,
    height: ArrayLike,
    depth: ArrayLike,
    slope: ArrayLike = 0,
    z0: ArrayLike | None = None,
    friction_velocity: ArrayLike | None = None,
    relaxation: ArrayLike = 2,
) -> tuple[Array, Array]:
    """Complex u/η and w/η (1/s) under the wave forced by frequencies `first` and `second` (Hz).

    The other arguments are those of `velocity_transfer`. The slope terms are a free wave's, taken
    at the forced wavenumber: they meet the bed condition but omit the harmonic's faster shoaling.
    """
    k, elevation, potential = sum_coupling(first, second, depth)
    frequency = real(first) + real(second)
    u, w = velocity_shape(frequency, k, height, depth, slope, z0, friction_velocity, relaxation)
    surface = k * potential / elevation
    return surface * u, surface * w
