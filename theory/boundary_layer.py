"""The turbulent wave boundary layer with a relaxing eddy viscosity (Zou & Hay 2003)."""

from collections.abc import Callable
from functools import cache

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .base import KARMAN, Array, non_negative, positive, ratio, real

_ROOT_I = np.sqrt(1j)
_TABLE_REACH = 18.0


def layer_scale(frequency: ArrayLike, friction_velocity: ArrayLike) -> Array:
    """ℓ = κu*/ω (m). The layer is about 2ℓ thick."""
    return KARMAN * real(friction_velocity) / (2 * np.pi * real(frequency))


def layer_profiles(zeta: Array, zeta0: Array, relaxation: ArrayLike) -> tuple[Array, Array, Array]:
    """Velocity defect F/F0, stress T/F0 and bed stress T0/F0 at ζ = z/ℓ, where dT/dζ = −iF."""
    defect, stress = _scaled_profiles(zeta, real(relaxation))
    defect0, stress0 = _scaled_profiles(zeta0, real(relaxation))
    decay = np.exp(-2 * _ROOT_I * (np.sqrt(zeta) - np.sqrt(zeta0))) / defect0
    return defect * decay, stress * decay, stress0 / defect0


def _scaled_profiles(zeta: Array, alpha: Array) -> tuple[Array, Array]:
    """F and T times exp(2σ), so that neither underflows far from the bed."""
    # 1/√(1 + iαζ), from real roots, which are several times faster than a complex one.
    size = np.sqrt(1 + (alpha * zeta) ** 2)
    half = np.sqrt((size + 1) / 2)
    inverse = half / size - 1j * (alpha * zeta / (2 * half * size))
    log = np.log(zeta)
    tabulated = np.size(log) > 64 and np.abs(log).max() < _TABLE_REACH
    bessel = _table()(log) if tabulated else _bessel(zeta)
    stress = bessel[..., 1] * inverse
    return (bessel[..., 0] + alpha / 2 * stress * inverse) * inverse, stress


def _bessel(zeta: Array) -> Array:
    """K0(2σ) and σ·K1(2σ), times exp(2σ), along a new last axis."""
    sigma = _ROOT_I * np.sqrt(zeta)
    # The paper's ker1 + i·kei1 is K1(2σ). scipy's Kelvin functions differ from it by −i.
    return np.stack([scipy.special.kve(0, 2 * sigma), sigma * scipy.special.kve(1, 2 * sigma)], -1)


@cache
def _table() -> Callable[[Array], Array]:
    """`_bessel` against ln ζ, within 1e-11 and ten times faster."""
    log = np.linspace(-_TABLE_REACH, _TABLE_REACH, 4001)
    return scipy.interpolate.CubicSpline(log, _bessel(np.exp(log)))


def streaming_profile(zeta: ArrayLike, zeta0: float, relaxation: float) -> Array:
    """The mean flow at ζ = z/ℓ that the layer's ⟨uw⟩ drives with the waves, over ub²/c.

    The mean stress κu*z·dU/dz balances what ⟨uw⟩ lacks of its value above the layer. A laminar
    layer reaches ¾ (Longuet-Higgins 1953), and this one less.
    """
    grid = np.geomspace(zeta0, 100 * max(zeta0, 1), 600)
    defect, stress, at_bed = layer_profiles(grid, np.array(zeta0), relaxation)
    wave_stress = ((1 - defect) * np.conj(1j * (grid - zeta0) + stress - at_bed)).real / 2
    flow = scipy.integrate.cumulative_trapezoid(
        wave_stress + at_bed.real / 2, np.log(grid), initial=0
    )
    return np.asarray(np.interp(np.log(np.maximum(zeta, zeta0)), np.log(grid), flow))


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

    def improved(estimate: Array) -> Array:
        defect, stress = _scaled_profiles(z0 / layer_scale(frequency, estimate), real(relaxation))
        return KARMAN * moving * np.abs(stress / defect)

    # A plain pass at least halves the error in log u*, and the secant's rule does much better.
    estimate, step, change = 0.1 * moving, np.zeros(()), np.zeros(())
    for _ in range(100):
        before, change = change, np.log(improved(estimate) / estimate)
        step = change * np.clip(ratio(step, before - change, 1.0), 2 / 3, 2)
        estimate = estimate * np.exp(step)
        if not np.any(np.abs(step) > 1e-12):
            break
    return np.where(speed == 0, 0.0, estimate)[()]
