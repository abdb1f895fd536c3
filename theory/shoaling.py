"""Set-down, and shoaling against bottom friction (Longuet-Higgins 2005).

`density_ratio` is ρ/ρ', clear water over the sediment-laden boundary layer. `ripple_constant` is
the paper's P, about 0.08.
"""

import numpy as np
from numpy.typing import ArrayLike

from .base import GRAVITY, SEA_WATER_DENSITY, Array, non_negative, positive, real
from .dispersion import bed_orbital_velocity, group_speed, shallowness, wavenumber
from .transect import integrate, refine, transect

RIPPLE_CONSTANT = 0.08
UNBROKEN_NUMBER = 5.0  # above this friction number a/h only falls shoreward


def set_down(amplitude: ArrayLike, frequency: ArrayLike, depth: ArrayLike) -> Array:
    """Lowering of the mean water level under unbroken waves, −a²k/(2 sinh 2kh).

    It holds with bottom friction, but not in breakers.

    Parameters
    ----------
    amplitude, frequency, depth : array_like
        Wave amplitude (m), wave frequency (Hz) and water depth (m).

    Returns
    -------
    ndarray
        Mean level above that of deep water (m), which is negative.

    References
    ----------
    Longuet-Higgins (2005), eq. 4.14.
    """
    h = positive("depth", depth)
    return -(real(amplitude) ** 2) * shallowness(wavenumber(frequency, h) * h) / (4 * h)


def radiation_stress(
    amplitude: ArrayLike,
    frequency: ArrayLike,
    depth: ArrayLike,
    density: ArrayLike = SEA_WATER_DENSITY,
) -> Array:
    """Shoreward flux of momentum of linear waves that run straight ashore, E(½ + 2kh/sinh 2kh).

    Parameters
    ----------
    amplitude, frequency, depth : array_like
        Wave amplitude (m), wave frequency (Hz) and water depth (m).
    density : array_like
        Density of the water (kg/m³).

    Returns
    -------
    ndarray
        Sxx (N/m).

    References
    ----------
    Longuet-Higgins (2005), eq. 3.2.
    """
    energy = real(density) * GRAVITY * real(amplitude) ** 2 / 2
    return energy * (0.5 + shallowness(wavenumber(frequency, depth) * real(depth)))


def energy_flux(
    amplitude: ArrayLike,
    frequency: ArrayLike,
    depth: ArrayLike,
    density: ArrayLike = SEA_WATER_DENSITY,
) -> Array:
    """Shoreward flux of energy of linear waves that run straight ashore, E·c_g.

    Parameters
    ----------
    amplitude, frequency, depth : array_like
        Wave amplitude (m), wave frequency (Hz) and water depth (m).
    density : array_like
        Density of the water (kg/m³).

    Returns
    -------
    ndarray
        Flux for each metre of crest (W/m).

    References
    ----------
    Longuet-Higgins (2005), eq. 2.9.
    """
    return real(density) * GRAVITY * real(amplitude) ** 2 / 2 * group_speed(frequency, depth)


def ripple_layer_thickness(
    amplitude: ArrayLike,
    frequency: ArrayLike,
    depth: ArrayLike,
    ripple_constant: ArrayLike = RIPPLE_CONSTANT,
) -> Array:
    """The Stokes layer that loses as much as steep ripples do, 2P·a/sinh kh (m), eq. 7.1."""
    omega = 2 * np.pi * positive("frequency", frequency)
    return 2 * real(ripple_constant) * bed_orbital_velocity(amplitude, frequency, depth) / omega


def layer_dissipation(
    amplitude: ArrayLike,
    frequency: ArrayLike,
    depth: ArrayLike,
    thickness: ArrayLike,
    density_ratio: ArrayLike = 1,
    density: ArrayLike = SEA_WATER_DENSITY,
) -> Array:
    """Energy lost in a Stokes layer of `thickness` δ' (m), ¼ρω·ub²·δ'·ρ/ρ' (W/m²), eq. 5.1."""
    speed = bed_orbital_velocity(amplitude, frequency, depth)
    layer = non_negative("thickness", thickness) * real(density_ratio)
    return real(density) * np.pi / 2 * real(frequency) * speed**2 * layer


def ripple_friction_number(
    amplitude: ArrayLike,
    depth: ArrayLike,
    slope: ArrayLike,
    ripple_constant: ArrayLike = RIPPLE_CONSTANT,
    density_ratio: ArrayLike = 1,
) -> Array:
    """N = (2P/s)(ρ/ρ')(a/h) over ripples, eq. 7.11.

    Shoreward, amplitude only falls if N > 1, set-down if N > 3, and a/h if N > 5.
    """
    friction = 2 * real(ripple_constant) * real(density_ratio)
    return friction * real(amplitude) / (positive("slope", slope) * positive("depth", depth))


def unbroken_slope(
    amplitude: ArrayLike,
    depth: ArrayLike,
    ripple_constant: ArrayLike = RIPPLE_CONSTANT,
    density_ratio: ArrayLike = 1,
) -> Array:
    """The slope of a rippled bed below which shallow-water waves reach the shore unbroken.

    Parameters
    ----------
    amplitude, depth : array_like
        Wave amplitude (m) and water depth (m) at one place.
    ripple_constant, density_ratio : array_like
        The paper's P, about 0.08 over steep ripples, and the density of clear water over that of
        the boundary layer.

    Returns
    -------
    ndarray
        The slope −dh/dx, which is (2P/5)(ρ/ρ')(a/h).

    References
    ----------
    Longuet-Higgins (2005), eq. 7.17.
    """
    number = ripple_friction_number(amplitude, depth, 1, ripple_constant, density_ratio)
    return number / UNBROKEN_NUMBER


def layer_shoaling(relative_depth: ArrayLike, number: ArrayLike) -> Array:
    """a/a0 at h/h0 on a plane slope in shallow water, with a constant layer, eq. 6.8."""
    y = positive("relative_depth", relative_depth)
    return y**-0.25 * np.exp(-real(number) * (y**-0.5 - 1) / 2)


def ripple_shoaling(relative_depth: ArrayLike, number: ArrayLike) -> Array:
    """a/a0 at h/h0 on a rippled plane slope in shallow water, eq. 7.9. N = 0 is Green's law."""
    y, share = positive("relative_depth", relative_depth), real(number) / UNBROKEN_NUMBER
    return y / (share + (1 - share) * y**1.25)


def shoaled_amplitude(
    amplitude: float,
    frequency: float,
    x: ArrayLike,
    depth: ArrayLike,
    thickness: float = 0,
    ripple_constant: float = 0,
    density_ratio: float = 1,
) -> Array:
    """Amplitude of an unbroken wave along any profile, at any kh, with bottom friction.

    It solves d(E·c_g)/dx = −D, for a Stokes layer 2P·a/sinh kh + `thickness` thick.

    Parameters
    ----------
    amplitude, frequency : float
        Wave amplitude at x[0] (m), and wave frequency (Hz).
    x, depth : array_like
        Positions that increase shoreward (m), and the water depth at each (m).
    thickness : float
        The constant part of the layer's thickness (m).
    ripple_constant, density_ratio : float
        The paper's P, about 0.08 over steep ripples, and the density of clear water over that of
        the boundary layer.

    Returns
    -------
    ndarray
        Amplitude at each x (m).

    References
    ----------
    Longuet-Higgins (2005), eq. 6.1.
    """
    fine, h, given = refine(*transect(x, depth))
    flux = energy_flux(1, frequency, h)
    gain = np.sqrt(flux[0] / flux)
    decay = layer_dissipation(1, frequency, h, 1, density_ratio) / (2 * flux)
    # With b = a/gain, b' = −decay·(thickness·b + ripples·b²): a Bernoulli equation.
    ripples = gain * ripple_layer_thickness(1, frequency, h, ripple_constant)
    smooth = np.exp(-non_negative("thickness", thickness) * integrate(decay, fine))
    rippled = 1 + amplitude * integrate(decay * ripples * smooth, fine)
    return (amplitude * gain * smooth / rippled)[given]
