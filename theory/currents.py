"""The terms of the mean momentum balance in a surf zone. All are divided by the water's density."""

import numpy as np
from numpy.typing import ArrayLike

from .base import GRAVITY, Array, real

ROLLER_SLOPE = 0.075  # β
AIR_DENSITY = 1.22  # kg/m³
WIND_DRAG = 1.5e-3  # over shoaling waves; the open sea has about 1.2e-3


def roller_flux(x: Array, dissipation: Array, speed: Array) -> tuple[Array, Array]:
    """The rollers' shoreward flux of energy R (m⁴/s³), and its loss (m³/s³), from x[0] on.

    dR/dx = D − gβR/c², with D the waves' `dissipation` by breaking and c their `speed`.
    """
    decay = GRAVITY * ROLLER_SLOPE / speed**2  # 1/m
    kept = np.exp(-decay * np.gradient(x))
    carried, flux, loss = 0.0, np.zeros(len(x)), np.zeros(len(x))
    for cell, width in enumerate(np.gradient(x)):
        flux[cell] = kept[cell] * carried + (1 - kept[cell]) * dissipation[cell] / decay[cell]
        loss[cell] = max(dissipation[cell] - (flux[cell] - carried) / width, 0)
        carried = flux[cell]
    return flux, loss


def drag_coefficient(z0: ArrayLike, depth: ArrayLike) -> Array:
    """Manning and Strickler's 0.015·(k/h)^⅓, with k = 30·z0. It is held where k exceeds h."""
    return 0.015 * np.cbrt(np.minimum(30 * real(z0) / depth, 2))


def bed_drag(current: ArrayLike, orbital: ArrayLike, coefficient: ArrayLike) -> Array:
    """The mean stress (m²/s²) of a `current` across waves of that rms `orbital` velocity (m/s).

    It is the coefficient times ⟨|u|·v⟩, for which V·√((0.8σ)² + V²) is exact in a weak current
    under Gaussian waves, and in a strong one.
    """
    return real(coefficient) * real(current) * np.hypot(0.8 * real(orbital), current)


def wind_stress(speed: float, density: float) -> float:
    """Of a wind of that `speed` (m/s) at 10 m, on water of that `density` (m²/s²)."""
    return WIND_DRAG * AIR_DENSITY / density * speed**2
