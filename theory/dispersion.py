"""Linear dispersion, and hyperbolic ratios that hold from kh = 0 to beyond overflow."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .base import GRAVITY, Array, non_negative, positive, ratio, real

_BLOCK = 16384  # values whose temporaries stay in the processor's cache
_TINY = 1e-37  # keeps zero frequency out of the divisions
_MOST_STEPS = 60  # of Newton's method in a current. Near blocking, each only halves the error.


def wavenumber(frequency: ArrayLike, depth: ArrayLike, current: ArrayLike = 0) -> Array:
    """Solve the linear dispersion relation (ω − kU)² = gk·tanh kh, at any depth.

    Parameters
    ----------
    frequency, depth : array_like
        Wave frequency (Hz) at a fixed point, and water depth (m).
    current : array_like, default 0
        The current U along the waves (m/s); negative against them.

    Returns
    -------
    ndarray
        Wavenumber k (rad/m), exact to rounding error. It is NaN for waves that the current blocks.

    Examples
    --------
    >>> wavenumber(0.1, depth=4).round(3).item()
    0.103
    >>> wavenumber(0.1, depth=4, current=-1).round(3).item()
    0.125
    """
    h = positive("depth", depth)
    deep = non_negative("frequency", frequency) ** 2 * (4 * np.pi**2 / GRAVITY * h)
    flat, kh = np.ravel(deep), np.empty(np.size(deep))
    for start in range(0, len(flat), _BLOCK):
        kh[start : start + _BLOCK] = _relative_depth(flat[start : start + _BLOCK])
    still = kh.reshape(np.shape(deep)) / h
    if np.ndim(current) == 0 and current == 0:
        return still
    return _in_current(still, 2 * np.pi * real(frequency), h, real(current))


def _in_current(k: Array, omega: Array, h: Array, current: Array) -> Array:
    """Newton's method from the still-water `k`. Of two roots, it finds the longer wave."""
    for _ in range(_MOST_STEPS):
        speed = np.sqrt(GRAVITY * h / q_coth(k * h))
        energy_speed = speed * (1 + shallowness(k * h)) / 2 + current
        step = (omega - k * (speed + current)) / np.where(energy_speed > 0, energy_speed, np.nan)
        k = k + step
        if not np.any(np.abs(step) > 1e-9 * k):
            break
    return k


def blocking_frequency(depth: float, current: float) -> float:
    """The frequency (Hz) above which waves cannot travel against a `current` (m/s, negative)."""
    if not current < 0:
        return np.inf
    if GRAVITY * depth <= current**2:
        return 0.0

    def energy_speed(q: float) -> float:
        kh = real(q)
        return float(np.sqrt(GRAVITY * depth / q_coth(kh)) * (1 + shallowness(kh)) / 2 + current)

    # A current of under a micrometre a second would put the root beyond what a float resolves.
    current = min(current, -1e-6)
    k = scipy.optimize.brentq(energy_speed, 0, GRAVITY * depth / current**2) / depth
    return float(np.sqrt(GRAVITY * k * np.tanh(k * depth)) + k * current) / (2 * np.pi)


def _relative_depth(y: Array) -> Array:
    """The root of q·tanh q = y, by three Newton steps from Eckart's approximation."""
    # The first step is only good to 1e-3, so it is taken in single precision, which is faster.
    rough = np.clip(y, 1e-36, 30).astype(np.float32)
    q = y * (_newton(rough / np.sqrt(np.tanh(rough)), rough) / rough)
    return _newton(_newton(q, y), y)


def _newton(q: Array, y: Array) -> Array:
    t = np.tanh(q)
    bend = q * (1 - t * t)
    t += bend
    t += _TINY
    q *= bend
    q += y
    q /= t
    return q


def phase_speed(frequency: ArrayLike, depth: ArrayLike) -> Array:
    """Speed of the crests of linear waves, c = ω/k.

    Parameters
    ----------
    frequency, depth : array_like
        Wave frequency (Hz) and water depth (m).

    Returns
    -------
    ndarray
        Phase speed (m/s); √(gh) at zero frequency.
    """
    q = wavenumber(frequency, depth) * real(depth)
    return np.sqrt(GRAVITY * real(depth) / q_coth(q))


def group_speed(frequency: ArrayLike, depth: ArrayLike) -> Array:
    """Speed of the energy of linear waves, c(1 + 2kh/sinh 2kh)/2.

    Parameters
    ----------
    frequency, depth : array_like
        Wave frequency (Hz) and water depth (m).

    Returns
    -------
    ndarray
        Group speed (m/s); √(gh) at zero frequency.
    """
    q = wavenumber(frequency, depth) * real(depth)
    return np.sqrt(GRAVITY * real(depth) / q_coth(q)) * (1 + shallowness(q)) / 2


def shallowness(q: Array) -> Array:
    """G = 2q/sinh 2q: 1 in shallow water and 0 in deep."""
    return ratio(4 * q * np.exp(-2 * q), -np.expm1(-4 * q), 1.0)


def q_coth(q: Array) -> Array:
    """q/tanh q."""
    return ratio(q, np.tanh(q), 1.0)


def cosh_ratio(top: Array | float, bottom: Array) -> Array:
    """cosh(top)/cosh(bottom), for arguments at or above zero."""
    return np.exp(top - bottom) * (1 + np.exp(-2 * top)) / (1 + np.exp(-2 * bottom))


def pressure_ratio(k: Array, height: Array | float, depth: Array | float) -> Array:
    """The waves' pressure head at `height` over their elevation: cosh kz/cosh kh.

    Below the bed it falls as exp(kz), as in deep, saturated sand (Raubenheimer, Elgar & Guza 1998).
    """
    in_water = cosh_ratio(k * np.maximum(height, 0), k * depth)
    return in_water * np.exp(k * np.minimum(height, 0))


def bed_orbital_velocity(amplitude: ArrayLike, frequency: ArrayLike, depth: ArrayLike) -> Array:
    """Velocity amplitude aω/sinh kh (m/s) just above the boundary layer of a flat bed."""
    q = wavenumber(frequency, depth) * real(depth)
    return real(amplitude) * GRAVITY / phase_speed(frequency, depth) * cosh_ratio(0.0, q)
