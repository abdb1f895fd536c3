"""The turbulent wave boundary layer with a relaxing eddy viscosity (Zou & Hay 2003)."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .base import KARMAN, Array, non_negative, positive, real


def layer_scale(frequency: ArrayLike, friction_velocity: ArrayLike) -> Array:
    """ℓ = κu*/ω (m). The layer is about 2ℓ thick."""
    return KARMAN * real(friction_velocity) / (2 * np.pi * real(frequency))


def layer_profiles(zeta: Array, zeta0: Array, relaxation: ArrayLike) -> tuple[Array, Array, Array]:
    """Velocity defect F/F0, stress T/F0 and bed stress T0/F0 at ζ = z/ℓ, where dT/dζ = −iF."""
    defect, stress = _scaled_profiles(zeta, real(relaxation))
    defect0, stress0 = _scaled_profiles(zeta0, real(relaxation))
    decay = np.exp(-2 * (np.sqrt(1j * zeta) - np.sqrt(1j * zeta0))) / defect0
    return defect * decay, stress * decay, stress0 / defect0


def _scaled_profiles(zeta: Array, alpha: Array) -> tuple[Array, Array]:
    """F and T times exp(2σ), so that neither underflows far from the bed."""
    sigma = np.sqrt(1j * zeta)
    r = 1 + 1j * alpha * zeta
    root = np.sqrt(r)
    # The paper's ker1 + i·kei1 is K1(2σ). scipy's Kelvin functions differ from it by −i.
    stress = sigma * scipy.special.kve(1, 2 * sigma) / root
    return scipy.special.kve(0, 2 * sigma) / root + alpha * stress / (2 * r), stress


def wave_friction_velocity(
    orbital_velocity: ArrayLike, frequency: ArrayLike, z0: ArrayLike, relaxation: ArrayLike = 2
) -> Array:
    """Peak friction velocity u* = κ|Ub|·|T(ζ0)/F(ζ0)| (m/s).

    `orbital_velocity` is the amplitude just above the layer, and `z0` is a thirtieth of the
    Nikuradse roughness. `relaxation` = 0 is plain eddy viscosity. The model needs a rough
    turbulent layer much thicker than z0.
    """
    speed = non_negative("orbital_velocity", orbital_velocity)
    frequency, z0 = positive("frequency", frequency), positive("z0", z0)
    moving = np.where(speed == 0, 1.0, speed)
    estimate = 0.1 * moving
    for _ in range(100):  # each pass at least halves the error in log u*
        defect, stress = _scaled_profiles(z0 / layer_scale(frequency, estimate), real(relaxation))
        previous, estimate = estimate, KARMAN * moving * np.abs(stress / defect)
        if not np.any(np.abs(estimate - previous) > 1e-12 * estimate):
            break
    return np.where(speed == 0, 0.0, estimate)[()]
