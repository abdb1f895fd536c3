"""Velocity and pressure under free and bound waves over a sloping bed (Zou, Hay & Bowen 2003)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .base import GRAVITY, Array, non_negative, positive, ratio, real
from .boundary_layer import layer_profiles, layer_scale
from .dispersion import cosh_ratio, q_coth, shallowness, wavenumber

# Above this s/kh, the terms that the theory drops exceed a tenth of the flow.
SLOPE_PARAMETER_LIMIT = 0.3


def slope_parameter(frequency: ArrayLike, depth: ArrayLike, slope: ArrayLike) -> Array:
    """The small parameter |slope|/kh of the theory of waves over a sloping bed.

    Parameters
    ----------
    frequency, depth : array_like
        Wave frequency (Hz) and water depth (m).
    slope : array_like
        Bed slope −dh/dx, positive on a beach.

    Returns
    -------
    ndarray
        |slope|/kh. The theory holds up to about 0.3.

    References
    ----------
    Zou, Hay & Bowen (2003).
    """
    steepness = np.abs(real(slope))
    q = wavenumber(frequency, depth) * real(depth)
    return ratio(steepness, q, np.where(steepness == 0, 0.0, np.inf))[()]


def velocity_transfer(
    frequency: ArrayLike,
    height: ArrayLike,
    depth: ArrayLike,
    slope: ArrayLike = 0,
    z0: ArrayLike | None = None,
    friction_velocity: ArrayLike | None = None,
    relaxation: ArrayLike = 2,
) -> tuple[Array, Array]:
    """Orbital velocity for each metre of surface elevation, under a free wave over a slope.

    It is first order in `slope_parameter`, so on a slope the phase of u grows without bound as the
    frequency falls. At zero frequency itself that term is left out.

    Parameters
    ----------
    frequency, height, depth : array_like
        Wave frequency (Hz), height above the bed (m) and water depth (m).
    slope : array_like
        Bed slope −dh/dx, positive on a beach.
    z0, friction_velocity : array_like, optional
        Roughness length (m) and u* (m/s). With both, the boundary layer is included, and the flow
        is zero at and below z0.
    relaxation : array_like
        α of the layer: 0 is plain eddy viscosity, and 2 is the layer of Zou & Hay (2003).

    Returns
    -------
    u, w : ndarray
        Complex u/η and w/η (1/s), shoreward and upward. A positive phase leads the surface.

    References
    ----------
    Zou, Hay & Bowen (2003), after Chu & Mei (1970).

    Examples
    --------
    >>> u, w = velocity_transfer(0.12, height=0.1, depth=3.7)
    >>> round(np.angle(w, deg=True))
    90
    """
    k = wavenumber(frequency, depth)
    u, w = velocity_shape(frequency, k, height, depth, slope, z0, friction_velocity, relaxation)
    surface = np.sqrt(GRAVITY * q_coth(k * real(depth)) / real(depth))  # g/c
    return surface * u, surface * w


def pressure_transfer(
    frequency: ArrayLike, height: ArrayLike, depth: ArrayLike, slope: ArrayLike = 0
) -> Array:
    """Pressure head for each metre of surface elevation, under a free linear wave.

    Parameters
    ----------
    frequency, height, depth : array_like
        Wave frequency (Hz), height above the bed (m) and water depth (m).
    slope : array_like
        Bed slope −dh/dx. It adds a small phase, which holds while `slope_parameter` is below 0.3.

    Returns
    -------
    ndarray
        Complex p/(ρgη), which is cosh kz/cosh kh over a flat bed. A positive phase is a lead.

    References
    ----------
    Zou, Hay & Bowen (2003).
    """
    return potential_shape(wavenumber(frequency, depth), height, depth, slope)


def potential_shape(k: Array, height: ArrayLike, depth: ArrayLike, slope: ArrayLike) -> Array:
    """The velocity potential at `height`, relative to its value at the surface."""
    q, big_q = k * real(depth), k * non_negative("height", height)
    lag = _phase_shift(big_q, q, real(slope), _gradients(q, real(slope)))
    return (1 - 1j * lag) * cosh_ratio(big_q, q)


def velocity_shape(
    frequency: ArrayLike,
    k: Array,
    height: ArrayLike,
    depth: ArrayLike,
    slope: ArrayLike = 0,
    z0: ArrayLike | None = None,
    friction_velocity: ArrayLike | None = None,
    relaxation: ArrayLike = 2,
    shoaling: ArrayLike = 1,
) -> tuple[Array, Array]:
    """u and w for any wavenumber, free or forced, per unit of flat-bed u at the surface.

    `shoaling` scales the terms that come from gradients of amplitude and wavenumber, which are
    the ones that diverge at low frequency. The flow follows the bed whatever its value.
    """
    z, h, s = non_negative("height", height), positive("depth", depth), real(slope)
    if (z0 is None) != (friction_velocity is None):
        raise ValueError("the boundary layer needs both z0 and friction_velocity")
    u, w = _inviscid(k, z, h, s, real(shoaling))
    if z0 is None or friction_velocity is None:
        return u, w

    z0 = positive("z0", z0)
    steady = real(frequency) == 0
    scale = layer_scale(
        np.where(steady, 1.0, frequency), positive("friction_velocity", friction_velocity)
    )
    defect, stress, bed_stress = layer_profiles(np.maximum(z, z0) / scale, z0 / scale, relaxation)
    gradients = _gradients(k * h, s)
    alpha2 = real(shoaling) * gradients[0]
    lag = _phase_shift(np.zeros(()), k * h, s, gradients, real(shoaling)) - alpha2
    at_bed = cosh_ratio(0.0, k * h) * (1 - 1j * lag)
    w = w + at_bed * (k * scale * (1 + 1j * alpha2) * (stress - bed_stress) - s * defect)
    # At zero frequency the layer fills the depth and the flow stops.
    moving = (z > z0) & ~steady
    return u * (1 - defect) * moving, w * moving


def _gradients(q: Array, s: Array) -> tuple[Array, Array]:
    """α2 and α3, the gradients of amplitude and wavenumber; zero at q = 0, where they diverge."""
    g = shallowness(q)
    return ratio(s, (1 + g) ** 2 * np.tanh(q), 0.0), ratio(s * g, 2 * q * (1 + g), 0.0)


def _phase_shift(
    big_q: Array, q: Array, s: Array, gradients: tuple[Array, Array], shoaling: Array | float = 1.0
) -> Array:
    """δ, by which the potential lags its surface value."""
    alpha2, alpha3 = gradients
    curvature = alpha2 * (big_q * np.tanh(big_q) - q * np.tanh(q)) + alpha3 * (big_q**2 - q**2)
    return s * (big_q - q) - shoaling * curvature


def _inviscid(k: Array, z: Array, h: Array, s: Array, shoaling: Array) -> tuple[Array, Array]:
    q, big_q = k * h, k * z
    g, tanh, gradients = shallowness(q), np.tanh(big_q), _gradients(q, s)
    # α2·Q and 2α3·Q are formed without α2 and α3, so that they keep their limits at q = 0.
    alpha2_q = shoaling * s * z / h * q_coth(q) / (1 + g) ** 2
    two_alpha3_q = shoaling * s * z / h * g / (1 + g)
    delta = _phase_shift(big_q, q, s, gradients, shoaling)
    delta_u = (s - two_alpha3_q) * tanh - shoaling * gradients[0]
    delta_q = s - alpha2_q * (ratio(tanh, big_q, 1.0) + 1 - tanh**2) - two_alpha3_q
    decay = cosh_ratio(big_q, q)
    return decay * (1 - 1j * (delta + delta_u)), decay * ((1j + delta) * tanh + delta_q)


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
    """Orbital velocity for each metre of elevation, under the wave bound to two free waves.

    The bound wave has the sum of their frequencies, and needs an Ursell number below ⅓. The slope
    terms are a free wave's, taken at the bound wavenumber: they meet the bed condition but omit the
    harmonic's faster shoaling.

    Parameters
    ----------
    first, second : array_like
        Frequencies of the two free waves (Hz).
    height, depth, slope, z0, friction_velocity, relaxation : array_like
        As in `velocity_transfer`.

    Returns
    -------
    u, w : ndarray
        Complex u/η and w/η (1/s). A positive phase leads the bound wave's surface.

    References
    ----------
    Stokes's second order, with the slope terms of Zou, Hay & Bowen (2003).
    """
    k, elevation, potential = sum_coupling(first, second, depth)
    frequency = real(first) + real(second)
    u, w = velocity_shape(frequency, k, height, depth, slope, z0, friction_velocity, relaxation)
    surface = k * potential / elevation
    return surface * u, surface * w
