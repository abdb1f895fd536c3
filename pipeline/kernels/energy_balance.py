"""Energy flux and set-down of a measured spectrum, and the friction that explains a loss of flux.

`variance` is the variance (m²) in each frequency bin, along the last axis.
"""

import numpy as np
import scipy

from ...theory.base import GRAVITY, Array
from ...theory.dispersion import bed_orbital_velocity, group_speed
from ...theory.shoaling import energy_flux, set_down
from ...theory.transect import refine, transect

# ⟨U³⟩/⟨U²⟩^1.5 of the velocity amplitude: this in a random sea, and 1 under regular waves.
RAYLEIGH = 0.75 * np.sqrt(np.pi)
STEPS = 50  # at least, from one station to the next


def spectral_flux(variance: Array, frequency: Array, depth: Array, density: float) -> Array:
    """Shoreward energy flux (W/m) at each depth, if all the waves travel shoreward."""
    return energy_flux(np.sqrt(2 * variance), frequency, depth[..., None], density).sum(axis=-1)


def spectral_set_down(variance: Array, frequency: Array, depth: Array) -> Array:
    """Mean level (m) under unbroken waves, at each depth."""
    return set_down(np.sqrt(2 * variance), frequency, depth[..., None]).sum(axis=-1)


def carry_spectrum(
    variance: Array,
    frequency: Array,
    x: Array,
    depth: Array,
    friction: float,
    groupiness: float = RAYLEIGH,
) -> Array:
    """The spectrum at each x, from that at x[0], over ripples with `friction` = P·ρ/ρ'.

    This is eq. 6.1 of Longuet-Higgins (2005) for each bin, with one layer for the whole sea.
    """
    fine, h, given = refine(*transect(x, depth), longest=np.ptp(x) / STEPS)
    middle = (h[1:, None] + h[:-1, None]) / 2
    # ⟨U²⟩ that each bin's flux, variance·c_g, makes at the bed.
    stirring = 2 * bed_orbital_velocity(1, frequency, middle) ** 2 / group_speed(frequency, middle)
    flux = [variance * group_speed(frequency, h[0])]
    for dx, bed in zip(np.diff(fine), stirring, strict=True):
        rate = friction * groupiness * bed * dx / (2 * GRAVITY)
        halfway = flux[-1] * np.exp(-rate * np.sqrt(flux[-1] @ bed) / 2)
        flux.append(flux[-1] * np.exp(-rate * np.sqrt(halfway @ bed)))
    return np.array(flux)[given] / group_speed(frequency, h[given, None])


def fit_friction(
    variance: Array,
    flux_ratio: float,
    frequency: Array,
    x: Array,
    depth: Array,
    groupiness: float = RAYLEIGH,
) -> float:
    """The P·ρ/ρ' that leaves `flux_ratio` of the flux of the spectrum at x[0] by x[-1].

    Wave heights cannot tell P from the density ratio. A gain of flux, which no friction gives,
    returns a negative value, so that noise does not bias a mean.
    """
    speed = group_speed(frequency, np.asarray(depth)[[0, -1], None])
    if not (0 < flux_ratio < np.inf and variance @ speed[0] > 0):
        return np.nan

    def loss(friction: float) -> float:
        """Flux^−½ grows in proportion to friction for one frequency, and nearly so for many."""
        carried = carry_spectrum(variance, frequency, x, depth, friction, groupiness)[-1]
        return float(np.sqrt(variance @ speed[0] / (carried @ speed[1])) - 1)

    wanted, trial = flux_ratio**-0.5 - 1, 1e-3
    response = loss(trial)
    if response < 1e-9:  # the waves do not feel the bed
        return np.nan
    guess = trial * wanted / response
    if guess <= trial:
        return guess
    found = scipy.optimize.root_scalar(
        lambda friction: loss(abs(friction)) - wanted, x0=guess, x1=1.1 * guess, rtol=1e-5
    )
    return abs(float(found.root)) if found.converged else np.nan
