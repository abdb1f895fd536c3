"""Waves and a weak current over a rough bed (Grant & Madsen 1979; Trowbridge & Agrawal 1995).

Heights are above the effective bed, so they are the 1995 paper's z − Δ.
"""

from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .base import KARMAN, Array, non_negative, positive, ratio, real
from .boundary_layer import layer_profiles, layer_scale, wave_friction_velocity


class WaveLayer(NamedTuple):
    """The scales of a wave boundary layer."""

    friction_velocity: Array  # u*cw, from the peak stress; m/s
    thickness: Array  # δcw = 2κu*cw/ω; m


def grant_madsen(orbital_velocity: ArrayLike, frequency: ArrayLike, z0: ArrayLike) -> WaveLayer:
    """Solve u*cw = κ·u∞ / 2|K0(2√(iζ0))|, equation 4 of Trowbridge & Agrawal (1995).

    `orbital_velocity` is the amplitude u∞ (m/s) above the layer and `frequency` is in Hz. The
    waves' stress must be well above the current's, and the layer much thicker than `z0` (m).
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
    for _ in range(100 if steady else 0):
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
    """Complex velocity a·exp(iφ) relative to the flow above the layer; zero at and below `z0`.

    `relaxation` = 0 is Grant–Madsen (equation 5), and 2 is the layer of Zou & Hay (2003).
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
    """Mean velocity (m/s), with the sign of `current_friction_velocity` (equations 6 and 7).

    The waves' mixing lowers the shear inside the layer by u*c/u*cw. That ratio is held at 1 for
    waves weaker than the current, which leaves the plain logarithmic profile.
    """
    z0 = positive("z0", z0)
    z, top = np.maximum(real(height), z0), np.maximum(layer.thickness, z0)
    inner = _shear_ratio(current_friction_velocity, layer) * np.log(np.minimum(z, top) / z0)
    return real(current_friction_velocity) / KARMAN * (inner + np.log(np.maximum(z, top) / top))


def apparent_roughness(
    current_friction_velocity: ArrayLike, z0: ArrayLike, layer: WaveLayer
) -> Array:
    """The roughness δcw·(z0/δcw)^(u*c/u*cw) that the current feels above the wave layer (m)."""
    top = np.maximum(layer.thickness, positive("z0", z0))
    return top * (real(z0) / top) ** _shear_ratio(current_friction_velocity, layer)


def ripple_roughness(height: ArrayLike, wavelength: ArrayLike) -> Array:
    """z0 = height²/wavelength (m) of wave-formed sand ripples; height is trough to crest."""
    return non_negative("height", height) ** 2 / positive("wavelength", wavelength)


def _shear_ratio(current_friction_velocity: ArrayLike, layer: WaveLayer) -> Array:
    return np.minimum(ratio(np.abs(current_friction_velocity), layer.friction_velocity, 1.0), 1.0)
