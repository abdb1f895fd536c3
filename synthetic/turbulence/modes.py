"""Random Fourier modes of sheared turbulence (Mann 1994), each free of divergence.

The mean flow runs along the first axis, and the third is up.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from ...theory.base import Array

KOLMOGOROV = 1.5  # Sreenivasan (1995)
WALL_SHEAR = 3.9  # Mann's Γ in a logarithmic layer (IEC 61400-1)
LARGEST = 0.02  # kL of the longest mode; longer ones hold about 1% of the energy
_PLASTIC = 1.324717957244746  # its powers spread points evenly over a square


class Modes(NamedTuple):
    wavevector: Array  # (3, mode), rad/m
    band: Array  # the width in |k| that each stands for
    phase: Array  # complex, of size 1
    hand: Array  # ±1: the sense in which it is polarised


def draw_modes(lowest: float, highest: float, per_fold: int, rng: np.random.Generator) -> Modes:
    """One mode in each equal step of ln k, with directions spread evenly over the sphere."""
    count = int(np.ceil(per_fold * np.log(highest / lowest)))
    n, (a, b) = np.arange(count), rng.random(2)
    place, turn, side = rng.random((count, 3)).T
    k = lowest * np.exp((n + place) / per_fold)
    # k and −k are the same mode, so half of the sphere is enough.
    along, azimuth = (a + n / _PLASTIC) % 1, 2 * np.pi * (b + n / _PLASTIC**2)
    across = np.sqrt(1 - along**2)
    direction = np.array([along, across * np.cos(azimuth), across * np.sin(azimuth)])
    return Modes(k * direction, k / per_fold, np.exp(2j * np.pi * turn), np.sign(side - 0.5))


def amplitudes(modes: Modes, outer_scale: Array, shear: Array) -> Array:
    """Complex velocities (3, point, mode), in units of (εL)^(1/3), for each point's L and Γ.

    Each mode starts in von Kármán's isotropic spectrum, and is sheared for as long as it lives.
    """
    k1, k2, k3 = modes.wavevector[:, None] * outer_scale[:, None]
    level2 = k1**2 + k2**2
    level, size2 = np.sqrt(level2), level2 + k3**2
    strain = shear[:, None] * _lifetime()(size2) * k1
    q3 = k3 + strain
    start2 = level2 + q3**2

    c1 = strain * k1 * (start2 - 2 * q3**2 + strain * q3) / (size2 * level2)
    c2 = k2 * start2 / (level2 * level) * np.arctan2(strain * level, start2 - strain * q3)
    # The spectrum at the first wavevector, times the share of its shell that the mode fills.
    energy = KOLMOGOROV * start2 * size2 * (1 + start2) ** (-17 / 6)
    size = np.sqrt(2 * energy * modes.band * outer_scale[:, None])
    start = np.sqrt(start2)
    lean, up = q3 / (start * level), -level / start
    first = np.array([k2 / level, -k1 / level, np.zeros_like(k1)])
    second = np.array(
        [
            k1 * lean + (c1 - c2 * k2 / k1) * up,
            k2 * lean + (c2 + c1 * k2 / k1) * up,
            up * start2 / size2,
        ]
    )
    return size * modes.phase * (first + 1j * modes.hand * second)


def shear_for(stress: Array) -> Array:
    """The Γ at which −⟨u′w′⟩ is `stress`, in units of (εL)^(2/3)."""
    shears, _, stresses = _moments()
    return np.interp(stress, stresses, shears)


def wall_stress() -> float:
    """−⟨u′w′⟩/(εL)^(2/3) in a logarithmic layer, about 0.57."""
    return float(_moments()[2][-1])


def variances(shear: Array) -> Array:
    """Of the three components, as (3, point), in units of (εL)^(2/3)."""
    shears, known, _ = _moments()
    return np.array([np.interp(shear, shears, each) for each in known])


@cache
def _moments() -> tuple[Array, Array, Array]:
    """Values of Γ, and the variances and the stress at each, by a sum over many modes."""
    shears = WALL_SHEAR * np.linspace(0, 1, 7) ** 1.5
    modes = draw_modes(LARGEST, 3e3, 800, np.random.default_rng(0))
    each = amplitudes(modes, np.ones(len(shears)), shears)
    stress = -np.sum((each[0] * each[2].conj()).real, axis=-1) / 2
    return shears, np.sum(np.abs(each) ** 2, axis=-1) / 2, stress * (shears > 0)


@cache
def _lifetime() -> Callable[[Array], Array]:
    """Mann's eddy lifetime against (kL)², cut short for small eddies to keep them isotropic."""
    log = np.linspace(-24, 40, 641)
    size2 = np.exp(log)
    mann = size2 ** (-1 / 3) / np.sqrt(scipy.special.hyp2f1(1 / 3, 17 / 6, 4 / 3, -1 / size2))
    table = np.log(mann / (1 + size2 / 9))
    return lambda size2: np.exp(np.interp(np.log(size2), log, table))
