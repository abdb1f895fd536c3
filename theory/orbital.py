"""Orbital flow over a sloping bed (Zou, Hay & Bowen 2003, after Chu & Mei 1970)."""

import numpy as np
from numpy.typing import ArrayLike

from .base import GRAVITY, Array, non_negative, positive, ratio, real
from .boundary_layer import layer_profiles, layer_scale
from .dispersion import cosh_ratio, q_coth, shallowness, wavenumber

# Above this s/kh, the terms that the theory drops exceed a tenth of the flow.
SLOPE_PARAMETER_LIMIT = 0.3


def slope_parameter(frequency: ArrayLike, depth: ArrayLike, slope: ArrayLike) -> Array:
    """|s|/kh, the small parameter of the sloping-bed theory, which holds up to about 0.3."""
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
    """Complex u/η and w/η (1/s) under a free wave, at `height` above the bed.

    Give both `z0` and `friction_velocity` for the boundary layer; the flow is then zero at and
    below z0. The result is first order in `slope_parameter`, so the phase of u grows without
    bound as f → 0 on a slope. At f = 0 itself that term is left out.
    """
    k = wavenumber(frequency, depth)
    u, w = velocity_shape(frequency, k, height, depth, slope, z0, friction_velocity, relaxation)
    surface = np.sqrt(GRAVITY * q_coth(k * real(depth)) / real(depth))  # g/c
    return surface * u, surface * w


def pressure_transfer(
    frequency: ArrayLike, height: ArrayLike, depth: ArrayLike, slope: ArrayLike = 0
) -> Array:
    """Complex p/(ρgη) under a free wave: cosh kz/cosh kh, with a small phase on a slope."""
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
