"""The turbulent boundary layer of waves, and of waves with a current, over a rough bed.

The eddy viscosity may relax (Zou & Hay 2003) or not (Grant & Madsen 1979). Heights are above the
effective bed, so they are the z − Δ of Trowbridge & Agrawal (1995).
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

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
    """Peak friction velocity under waves, u* = κ|Ub|·|T(ζ0)/F(ζ0)|.

    The layer must be rough, turbulent and much thicker than z0.

    Parameters
    ----------
    orbital_velocity, frequency, z0 : array_like
        Velocity amplitude just above the layer (m/s), wave frequency (Hz) and roughness length (m),
        which is a thirtieth of Nikuradse's roughness.
    relaxation : array_like
        α of the layer: 0 is plain eddy viscosity, and 2 is the layer of Zou & Hay (2003).

    Returns
    -------
    ndarray
        u* (m/s).

    References
    ----------
    Zou & Hay (2003).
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


class WaveLayer(NamedTuple):
    """The scales of a wave boundary layer."""

    friction_velocity: Array  # u*cw, from the peak stress; m/s
    thickness: Array  # δcw = 2κu*cw/ω; m


def grant_madsen(orbital_velocity: ArrayLike, frequency: ArrayLike, z0: ArrayLike) -> WaveLayer:
    """Friction velocity and thickness of the wave boundary layer, with plain eddy viscosity.

    It solves u*cw = κ·u∞ / 2|K0(2√(iζ0))|. The waves' stress must be well above the current's, and
    the layer much thicker than z0.

    Parameters
    ----------
    orbital_velocity, frequency, z0 : array_like
        Velocity amplitude just above the layer (m/s), wave frequency (Hz) and roughness length (m),
        which is a thirtieth of Nikuradse's roughness.

    Returns
    -------
    WaveLayer
        Its `friction_velocity` u*cw (m/s) and its `thickness` 2κu*cw/ω (m).

    References
    ----------
    Grant & Madsen (1979), as in Trowbridge & Agrawal (1995), eq. 4.

    Examples
    --------
    >>> layer = grant_madsen(0.3, frequency=0.1, z0=1e-3)
    >>> speed = mean_current(0.5, 0.01, z0=1e-3, layer=layer)
    """
    speed = non_negative("orbital_velocity", orbital_velocity)
    frequency, z0 = positive("frequency", frequency), positive("z0", z0)
    moving = np.where(speed == 0, 1.0, speed)
    # Newton's method in log u*: plain iteration diverges over a very rough bed.
    estimate = 0.1 * moving + 2 * np.pi * frequency * z0
    for _ in range(100):
        x = 2 * np.sqrt(1j * (z0 / layer_scale(frequency, estimate)))
        k0, k1 = scipy.special.kve(0, x), scipy.special.kve(1, x)
        excess = np.log(2 * np.abs(k0) * estimate / (KARMAN * moving)) - x.real
        step = excess / (1 + (x * k1 / (2 * np.where(np.isnan(k0), 1, k0))).real)
        estimate = estimate * np.exp(-step)
        if not np.any(np.abs(step) > 1e-12):
            break
    friction_velocity = np.where(speed == 0, 0.0, estimate)[()]
    return WaveLayer(friction_velocity, 2 * layer_scale(frequency, friction_velocity))


def combined_friction_velocities(
    orbital_velocity: float,
    frequency: float,
    z0: float,
    current_friction_velocity: float,
    angle: float,
    relaxation: float = 0,
) -> tuple[float, float]:
    """u*cw and u*w (m/s), from the peak of the whole stress and of the waves' part of it.

    The current's stress adds to the waves' as a vector, at `angle` (rad) to them, and the sum sets
    the eddy viscosity that both feel (Grant & Madsen 1979). The current may be of any strength.
    """
    combined = waves = float(wave_friction_velocity(orbital_velocity, frequency, z0, relaxation))
    steady = current_friction_velocity**2 * complex(abs(np.cos(angle)), np.sin(angle))
    if not steady:
        return combined, waves
    for _ in range(100):
        previous, combined = combined, abs(waves**2 + steady) ** 0.5
        zeta0 = z0 / layer_scale(frequency, combined)
        drag = abs(layer_profiles(zeta0, zeta0, relaxation)[2])
        waves = float(KARMAN * combined * orbital_velocity * drag) ** 0.5
        if abs(combined - previous) < 1e-10 * combined:
            break
    return combined, waves


def wave_profile(
    height: ArrayLike,
    frequency: ArrayLike,
    z0: ArrayLike,
    friction_velocity: ArrayLike,
    relaxation: ArrayLike = 0,
) -> Array:
    """Wave velocity inside a rough turbulent boundary layer, relative to the flow above it.

    Parameters
    ----------
    height, frequency : array_like
        Height above the effective bed (m), and wave frequency (Hz).
    z0, friction_velocity : array_like
        Roughness length (m) and u*cw (m/s).
    relaxation : array_like
        α of the layer: 0 is plain eddy viscosity, and 2 is the layer of Zou & Hay (2003).

    Returns
    -------
    ndarray
        The complex ratio, zero at and below z0. A positive phase is a lead.

    References
    ----------
    Grant & Madsen (1979), as in Trowbridge & Agrawal (1995), eq. 5.
    """
    z, z0 = real(height), positive("z0", z0)
    scale = layer_scale(
        positive("frequency", frequency), positive("friction_velocity", friction_velocity)
    )
    defect, _, _ = layer_profiles(np.maximum(z, z0) / scale, z0 / scale, relaxation)
    return (1 - defect) * (z > z0)


def mean_current(
    height: ArrayLike, current_friction_velocity: ArrayLike, z0: ArrayLike, layer: WaveLayer
) -> Array:
    """Profile of a current under waves, in the logarithmic part of the flow.

    The waves' mixing lowers the shear inside their layer by u*c/u*cw. That ratio is held at 1 for
    waves weaker than the current, which leaves the plain logarithmic profile.

    Parameters
    ----------
    height : array_like
        Height above the effective bed (m).
    current_friction_velocity, z0 : array_like
        The current's friction velocity u*c (m/s), and the roughness length (m).
    layer : WaveLayer
        The wave boundary layer, from `grant_madsen`.

    Returns
    -------
    ndarray
        Mean velocity (m/s), with the sign of u*c.

    References
    ----------
    Grant & Madsen (1979), as in Trowbridge & Agrawal (1995), eqs. 6 and 7.
    """
    z0 = positive("z0", z0)
    z, top = np.maximum(real(height), z0), np.maximum(layer.thickness, z0)
    inner = _shear_ratio(current_friction_velocity, layer) * np.log(np.minimum(z, top) / z0)
    return real(current_friction_velocity) / KARMAN * (inner + np.log(np.maximum(z, top) / top))


def apparent_roughness(
    current_friction_velocity: ArrayLike, z0: ArrayLike, layer: WaveLayer
) -> Array:
    """The roughness that a current feels above the wave layer, δcw·(z0/δcw)^(u*c/u*cw).

    Parameters
    ----------
    current_friction_velocity, z0 : array_like
        The current's friction velocity u*c (m/s), and the roughness length (m).
    layer : WaveLayer
        The wave boundary layer, from `grant_madsen`.

    Returns
    -------
    ndarray
        Roughness length (m). It is z0 if the waves are weaker than the current.

    References
    ----------
    Grant & Madsen (1979).
    """
    top = np.maximum(layer.thickness, positive("z0", z0))
    return top * (real(z0) / top) ** _shear_ratio(current_friction_velocity, layer)


def ripple_roughness(height: ArrayLike, wavelength: ArrayLike) -> Array:
    """Roughness length of sand ripples that waves have formed, height²/wavelength.

    Parameters
    ----------
    height, wavelength : array_like
        The ripples' height from trough to crest (m), and the distance between crests (m).

    Returns
    -------
    ndarray
        z0 (m).
    """
    return non_negative("height", height) ** 2 / positive("wavelength", wavelength)


def _shear_ratio(current_friction_velocity: ArrayLike, layer: WaveLayer) -> Array:
    return np.minimum(ratio(np.abs(current_friction_velocity), layer.friction_velocity, 1.0), 1.0)
