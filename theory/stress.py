"""Wave shear stress and dissipation (Zou, Bowen & Hay 2006)."""

import numpy as np
from numpy.typing import ArrayLike

from .base import GRAVITY, SEA_WATER_DENSITY, Array, non_negative, positive, real
from .dispersion import (
    bed_orbital_velocity,
    cosh_ratio,
    phase_speed,
    q_coth,
    shallowness,
    wavenumber,
)


def wave_shear_stress(
    frequency: ArrayLike,
    height: ArrayLike,
    depth: ArrayLike,
    amplitude: ArrayLike,
    slope: ArrayLike = 0,
    friction_factor: ArrayLike = 0,
    breaker: ArrayLike = 0,
) -> Array:
    """The waves' ⟨uw⟩ above the boundary layer: the sum of slope, friction and breaking terms.

    Each term is first order, and is off while its argument is zero. Inside the layer, use
    ½a²·Re(u·w*) from `velocity_transfer`.

    Parameters
    ----------
    frequency, height, depth : array_like
        Wave frequency (Hz), height above the bed (m) and water depth (m).
    amplitude : array_like
        Wave amplitude (m).
    slope, friction_factor, breaker : array_like
        Bed slope −dh/dx, wave friction factor fw, and bore coefficient B, which is about 1.

    Returns
    -------
    ndarray
        ⟨uw⟩ (m²/s²), positive if shoreward momentum is carried upward.

    References
    ----------
    Zou, Bowen & Hay (2006). The breaking term keeps a factor c/c_g, which the paper drops.
    """
    z, h, a = non_negative("height", height), positive("depth", depth), real(amplitude)
    k, c = wavenumber(frequency, h), phase_speed(frequency, h)
    q, g = k * h, shallowness(k * h)
    cg = c * (1 + g) / 2

    sloping = real(slope) * (1 - z / h * (q_coth(q) / (1 + g) ** 2 + g / (1 + g)))
    # The energy lost to the bed pushes one way, and the layer's displacement the other.
    gradient = bed_orbital_velocity(a, frequency, h) * g * z / (4 * h * cg)
    displacement = a * GRAVITY * cosh_ratio(k * z, q) / (2 * c**2)
    friction = real(friction_factor) * (gradient - displacement)
    breaking = c / cg * real(breaker) ** 3 * a * k * z / (np.pi * h)
    return g * GRAVITY * a**2 / (2 * h) * (sloping + friction + breaking)


def friction_dissipation(
    frequency: ArrayLike,
    depth: ArrayLike,
    amplitude: ArrayLike,
    friction_factor: ArrayLike,
    density: ArrayLike = SEA_WATER_DENSITY,
) -> Array:
    """Energy that regular waves lose to a rough bed, ½ρ·fw·ub·⟨Ub²⟩.

    Parameters
    ----------
    frequency, depth, amplitude : array_like
        Wave frequency (Hz), water depth (m) and wave amplitude (m).
    friction_factor, density : array_like
        Wave friction factor fw, and density of the water (kg/m³).

    Returns
    -------
    ndarray
        Loss for each area of bed (W/m²), which is positive.

    References
    ----------
    Zou, Bowen & Hay (2006).
    """
    speed = bed_orbital_velocity(amplitude, frequency, depth)
    return real(density) * real(friction_factor) * speed**3 / 4


def breaking_dissipation(
    frequency: ArrayLike,
    depth: ArrayLike,
    amplitude: ArrayLike,
    breaker: ArrayLike = 1,
    density: ArrayLike = SEA_WATER_DENSITY,
) -> Array:
    """Energy that regular waves lose as bores of height H = 2a, ρgf(BH)³/4h.

    It holds in the surf zone, where every wave breaks.

    Parameters
    ----------
    frequency, depth, amplitude : array_like
        Wave frequency (Hz), water depth (m) and wave amplitude (m).
    breaker, density : array_like
        Bore coefficient B, and density of the water (kg/m³).

    Returns
    -------
    ndarray
        Loss for each area of bed (W/m²), which is positive.

    References
    ----------
    Zou, Bowen & Hay (2006).
    """
    bore = 2 * real(breaker) * real(amplitude)
    return real(density) * GRAVITY * real(frequency) * bore**3 / (4 * positive("depth", depth))


def random_breaking_dissipation(
    frequency: ArrayLike,
    depth: ArrayLike,
    rms_height: ArrayLike,
    breaker: ArrayLike = 1,
    density: ArrayLike = SEA_WATER_DENSITY,
) -> Array:
    """The same for Rayleigh's heights, of which (Hrms/0.42h)⁴ break (Thornton & Guza 1983)."""
    share = np.minimum(real(rms_height) / (0.42 * real(depth)), 1) ** 4
    bore = breaking_dissipation(frequency, depth, real(rms_height) / 2, breaker, density)
    return 0.75 * np.sqrt(np.pi) * share * bore


def breaking_height(frequency: ArrayLike, depth: ArrayLike, gamma: ArrayLike = 0.88) -> Array:
    """Miche's limit on wave height at any depth, (0.88/k)·tanh(γkh/0.88).

    Parameters
    ----------
    frequency, depth : array_like
        Wave frequency (Hz) and water depth (m).
    gamma : array_like
        γ, the limit of height over depth in shallow water.

    Returns
    -------
    ndarray
        The greatest height, crest to trough (m).
    """
    shallow = real(gamma) * real(depth)
    return shallow / q_coth(shallow * wavenumber(frequency, depth) / 0.88)
