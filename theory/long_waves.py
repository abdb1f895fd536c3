"""Long waves forced by short-wave groups over a slope (Janssen, Battjes & van Dongeren 2003).

Inside this module a wave is T·exp(i∫K dx − iΔωt), as in the paper. Results are given as an
amplitude and a lag, which need no such convention.
"""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .base import GRAVITY, Array, positive
from .dispersion import group_speed, phase_speed
from .shoaling import radiation_stress
from .transect import integrate, refine, transect

PHASE_STEP = 0.02  # radians of the group in one step of an integral


class LongWave(NamedTuple):
    amplitude: Array  # m
    phase_lag: Array  # of the trough behind the highest waves, rad; divide by Δω for seconds


class _Groups(NamedTuple):
    """The forcing along a finely divided profile."""

    x: Array
    depth: Array
    speed: Array
    omega: float
    forcing: Array

    @property
    def wavenumber(self) -> Array:
        return self.omega / self.speed

    @property
    def detuning(self) -> Array:
        """μ, the departure from resonance."""
        return 1 - self.speed**2 / (GRAVITY * self.depth)

    def growth(self, values: Array) -> Array:
        return np.gradient(values, self.x, edge_order=2) / values


def forced_long_wave(
    amplitude_product: ArrayLike,
    frequency: float,
    group_frequency: float,
    x: ArrayLike,
    depth: ArrayLike,
    model: Literal["ler", "lerc", "aer", "elr"] = "aer",
) -> LongWave:
    """The incoming long wave under the groups of two wave trains, along any profile.

    It holds seaward of breaking.

    Parameters
    ----------
    amplitude_product : array_like
        a1·a2 (m²): one value at x[0], which then shoals without loss, or a value at each x.
    frequency, group_frequency : float
        The mean of the two trains' frequencies, and their difference (Hz).
    x, depth : array_like
        Positions that increase shoreward (m), and the water depth at each (m).
    model : {"aer", "ler", "lerc", "elr"}
        "ler" is local equilibrium, as over a flat bed (eq. 17). "lerc" corrects that for a slope,
        far from resonance (eq. 18). "aer" is amplitude evolution, first order in slope and valid
        near resonance (eq. 23). "elr" is the full linear equation (eq. 10). The last two start from
        "lerc" at x[0], which should be flat or deep.

    Returns
    -------
    LongWave
        At each x, its `amplitude` (m) and the `phase_lag` (rad) of its trough behind the highest
        waves.

    References
    ----------
    Janssen, Battjes & van Dongeren (2003).
    """
    if model not in _MODELS:
        raise ValueError(f"model must be one of {', '.join(_MODELS)}, got {model!r}")
    x, depth = transect(x, depth)
    omega = 2 * np.pi * float(positive("group_frequency", group_frequency))
    coarse = group_speed(positive("frequency", frequency), depth)
    fine, h, given = refine(x, depth, PHASE_STEP * np.minimum(coarse[:-1], coarse[1:]) / omega)
    speed = group_speed(frequency, h)

    product = positive("amplitude_product", amplitude_product)
    flux = product * (coarse if product.ndim else coarse[0])
    product = np.interp(fine, x, np.broadcast_to(flux, x.shape)) / speed
    forcing = -2 * product * radiation_stress(1, frequency, h, density=1)

    response = _MODELS[model](_Groups(fine, h, speed, omega, forcing))
    return LongWave(np.abs(response)[given], np.unwrap(np.angle(-response))[given])


def _equilibrium(groups: _Groups) -> Array:
    return groups.forcing / (GRAVITY * groups.depth * groups.detuning)


def _corrected_equilibrium(groups: _Groups) -> Array:
    mu, growth = groups.detuning, groups.growth
    forced = (2 * growth(groups.forcing) - growth(groups.speed)) * (1 - mu)
    correction = (forced - growth(groups.depth) - 2 * growth(mu)) / groups.wavenumber
    return groups.forcing / (GRAVITY * groups.depth * (mu - 1j * correction))


def _evolution(groups: _Groups) -> Array:
    """Eq. 23 is linear, so an integrating factor solves it."""
    k, growth = groups.wavenumber, groups.growth
    rate = 1j * k + 2 * growth(groups.forcing) - growth(groups.speed)
    source = groups.forcing / (2 * GRAVITY * groups.depth) * rate
    slip = integrate(k * groups.detuning / 2, groups.x)
    factor = np.sqrt(groups.depth / groups.speed) * np.exp(1j * slip)
    start = _corrected_equilibrium(groups)[0] * factor[0]
    return (start + integrate(source * factor, groups.x)) / factor


def _exact(groups: _Groups) -> Array:
    """March Z' = (P + S')/gh and P' = −Δω²·Z by the trapezoidal rule, S being the forcing wave."""
    carrier = np.exp(1j * integrate(groups.wavenumber, groups.x))
    stress, gh = groups.forcing * carrier, GRAVITY * groups.depth
    start, k = _evolution(groups), groups.wavenumber[0]
    z = start[0]
    p = gh[0] * z * (groups.growth(start)[0] + 1j * k)
    p -= stress[0] * (groups.growth(groups.forcing)[0] + 1j * k)

    response = [z]
    for dx, push, mean in zip(
        np.diff(groups.x), np.diff(stress), (gh[1:] + gh[:-1]) / 2, strict=True
    ):
        inertia = (groups.omega * dx / 2) ** 2
        following = ((mean - inertia) * z + dx * p + push) / (mean + inertia)
        p -= groups.omega**2 * dx * (z + following) / 2
        z = following
        response.append(z)
    return np.array(response) / carrier


_MODELS: dict[str, Callable[[_Groups], Array]] = {
    "ler": _equilibrium,
    "lerc": _corrected_equilibrium,
    "aer": _evolution,
    "elr": _exact,
}


def shoaling_exponent(amplitude: ArrayLike, depth: ArrayLike) -> Array:
    """The local α in amplitude ∝ h^−α along a profile; NaN where the bed is flat.

    Green's law is ¼, and local equilibrium tends to 5/2 in shallow water.
    """
    rise = np.gradient(np.log(positive("amplitude", amplitude)))
    fall = -np.gradient(np.log(positive("depth", depth)))
    return rise / np.where(fall == 0, np.nan, fall)


def seaward_lines(
    elevation: Array, discharge: Array, frequency: Array, depth: Array | float, peak: float
) -> Array:
    """The part of the surface's Fourier lines that goes seaward, from the discharge at that place.

    By continuity, a wave of speed c carries a discharge cη. Below half the `peak` frequency,
    shoreward waves are taken to go with their groups. All others are taken to be free.
    """
    free = phase_speed(frequency, depth)
    shoreward = np.where(frequency < peak / 2, group_speed(peak, depth), free)
    return (shoreward * elevation - discharge) / (shoreward + free) * (frequency > 0)
