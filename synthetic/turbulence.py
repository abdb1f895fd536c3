"""How strong and how large the turbulent eddies are at each height, and their Fourier modes.

A flow describes a water column as a `Column`, and `Turbulence` gives the scales of the eddies in
it. The modes are those of sheared turbulence (Mann 1994), each free of divergence; their first axis
is along the mean flow, and their third is up. eddies.py sums the modes into velocities.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy
from pydantic import Field, NonNegativeFloat

from ..records.settings import Settings, assumed
from ..theory.base import KARMAN, Array, ratio
from .stirring import Stirring

# From (times, heights) to the displacement (m) and the velocity (m/s) of the water at those
# heights, waves and current together, each as (3, height, time) in float64. The displacement must
# count from one fixed instant, whatever the times asked for: then all sensors see one field.
Drift = Callable[[Array, Array], tuple[Array, Array]]
_SUBLAYER = 0.001  # m; eddies from above the wave layer die away within about this of the bed
_BREAKER_DECAY = 3.0  # e-folds by which the dissipation under breakers falls from top to bed
_BREAKER_SCALE = 0.2  # their outer scale, as a fraction of the depth
_SLOWEST = 0.05  # m/s; the flow in which the smallest eddies pass at max_frequency
KOLMOGOROV = 1.5  # Sreenivasan (1995)
WALL_SHEAR = 3.9  # Mann's Γ in a logarithmic layer (IEC 61400-1)
LARGEST = 0.02  # kL of the longest mode; longer ones hold about 1% of the energy
_PLASTIC = 1.324717957244746  # its powers spread points evenly over a square


@dataclass(frozen=True)
class Column:
    """The water over one place during one sea state: what stirs it, and what carries its eddies."""

    depth: float  # m
    drift: Drift
    current_friction_velocity: float = 0.0  # u*c (m/s), not negative
    current_direction: float = 0.0  # of its stress on the bed, anticlockwise from shoreward (rad)
    wave_layer: Stirring | None = None
    # Dissipation by breaking waves, as a mean over depth (m²/s³): a number, or (times, values).
    breaking: float | tuple[Array, Array] = 0.0
    # Whether waves move the eddies faster than the current does. Fewer modes are then enough.
    wavy: bool = True


@dataclass(frozen=True)
class Averaging:
    """What one sample of an instrument averages over."""

    duration: float = 0.0  # s, centred on the sample's time
    width: float = 0.0  # standard deviation of a Gaussian volume (m)
    path: Array | None = None  # a line through the point, end to end (m), as (3, point or 1)
    triangular: bool = False  # whether the weight along it is a triangle, which is twice as long

    def __bool__(self) -> bool:
        return bool(self.duration or self.width or self.path is not None)


POINT = Averaging()


class Eddies(NamedTuple):
    velocity: Array  # (u′, v′, w′) at the point and the instant (m/s), as (3, point, time)
    averaged: Array  # the same, as the instrument averages it
    dissipation: Array  # ε (m²/s³), as (point, time)
    stress: Array  # the ensemble's ⟨u′w′⟩ and ⟨v′w′⟩ (m²/s²), as (2, point)


def interpolated_drift(grid: Array, velocity: Callable[[Array], Array]) -> Drift:
    """The drift of a flow that is known at the rising times `grid`.

    `velocity` takes heights, and gives (u, v, w) on the grid as (3, height, time). Beyond the
    grid, the flow repeats.
    """

    def drift(times: Array, z: Array) -> tuple[Array, Array]:
        speed = scipy.interpolate.CubicSpline(grid, np.asarray(velocity(z), float), axis=-1)
        path = speed.antiderivative()
        laps, into = np.divmod(times - grid[0], grid[-1] - grid[0])
        return path(grid[0] + into) + laps * path(grid[-1:]), speed(grid[0] + into)

    return drift


class Scales(NamedTuple):
    """The turbulence at some heights. Its energy is (εL)^(2/3), about the variance of w′."""

    energy: Array  # m²/s²
    outer_scale: Array  # L (m)
    stress: Array  # −⟨u′w′⟩ along the current (m²/s²)
    wave_share: Array  # of the energy
    breaker_share: Array
    # What the wave layer's large eddies add: variance along and across the waves, as (2, point),
    # and the peak of −⟨u′w′⟩ along them (m²/s²).
    wave_excess: Array
    wave_stress: Array

    @property
    def dissipation(self) -> Array:
        """ε (m²/s³) when the energy is at its mean."""
        return self.energy**1.5 / self.outer_scale

    @property
    def shear(self) -> Array:
        """Mann's Γ."""
        return shear_for(ratio(self.stress, self.energy, 0.0))

    def pulse(self, column: Column, times: Array, wave_pulse: Array) -> Array:
        """The energy over its mean, as (point, time). `wave_pulse` is that of the wave layer."""
        pulse = 1 + self.wave_share[:, None].astype(np.float32) * (wave_pulse - 1)
        if isinstance(column.breaking, tuple) and self.breaker_share.any():
            now = np.maximum(np.interp(times, *column.breaking), 0) ** (2 / 3)
            pulse += np.outer(self.breaker_share, now / _steady_breaking(column) ** (2 / 3) - 1)
        return np.maximum(pulse, 0)


class Turbulence(Settings):
    """Turbulent eddies with an inertial range, which carry the current's stress.

    By default their strength follows from the current, the wave boundary layer and the breakers.
    The waves and the current carry them past the sensors.

    Examples
    --------
    >>> uniform = st.Turbulence(dissipation=1e-4)
    """

    dissipation: float | None = Field(None, ge=0, le=10)
    """ε at every height (m²/s³), in place of the intensities below; 0 is no turbulence. By default
    it follows the law of the wall, with more in the wave boundary layer and under breakers."""
    outer_scale: float | None = Field(None, ge=0.001, le=100)
    """Size L of the eddies with most energy (m); by default 0.93 times their height in a current.
    It is raised where smaller eddies could not carry the current's stress."""
    layer_intensity: float = assumed(0.4, ge=0)
    """Strength of the eddies in the wave boundary layer. The default matches those measured in an
    oscillating tunnel."""
    background: float = assumed(0.004, ge=0)
    """Standard deviation of w′ from other sources than the bed and breakers (m/s)."""
    anisotropy: tuple[NonNegativeFloat, NonNegativeFloat] = assumed((1.8, 1.4))
    """The energy of those two is in proportion to 1 plus the squares of these."""
    current_intensity: tuple[NonNegativeFloat, NonNegativeFloat, NonNegativeFloat] = assumed(
        (2.0, 1.5, 1.1)
    )
    """The energy of a current's eddies is in proportion to the sum of the squares of these. The
    default gives the law of the wall, and less than that carries less than the full stress."""
    corner_frequency: float = assumed(1.0, gt=0)
    """The default outer scale is divided by this. The energy stays, so ε grows in proportion."""
    max_frequency: float = Field(16.0, gt=0, le=200)
    """The smallest eddies made pass at this frequency (Hz) in a flow of 5 cm/s."""
    vertical_scale: float = assumed(0.35, ge=0.05)
    """The default outer scale grows as the cube root of this."""
    horizontal_scale: float = assumed(0.25, gt=0)
    """The default outer scale grows as the cube root of the square of this."""

    @property
    def top_wavenumber(self) -> float:
        return 2 * np.pi * self.max_frequency / _SLOWEST

    def scales(self, column: Column, z: Array) -> Scales:
        """At heights `z`. The sources add in energy and in dissipation, which gives the scale."""
        height = np.clip(z, _SUBLAYER / 10, column.depth)
        wall = KARMAN * height / wall_stress() ** 1.5  # L at which ε = u*³/κz has the stress
        full = np.full(len(z), column.current_friction_velocity**2)
        none = np.zeros(len(z))
        alive = np.expm1(-np.maximum(z, 0) / _SUBLAYER) ** 2
        layer, wave_stress = self._wave_layer(column, z)
        if self.dissipation is None:
            energies, lengths = self._sources(column, height, wall, layer[2])
            energy = energies.sum(axis=0)
            dissipation = np.sum(energies**1.5 / lengths, axis=0) / self._eddy_size()
            stress = np.minimum(full, wall_stress() * energies[0])
            outer = np.where(energy > 0, ratio(energy**1.5, dissipation, 0.0), wall)
            left = alive * (energy - layer[2]) + layer[2]  # which has its own fall toward the bed
            shares = ratio(np.array([layer[2], alive * energies[3]]), left, 0.0)
            kept = ratio(left, energy, 0.0)
        else:
            dissipation = np.full(len(z), self.dissipation)
            stress = full if self.dissipation else none
            outer, shares, kept = wall * self._eddy_size(), np.array([none, none]), alive
        needed = ratio((stress / wall_stress()) ** 1.5, dissipation, 0.0)
        outer = np.maximum(self.outer_scale or outer, needed)
        energy, excess = kept * (dissipation * outer) ** (2 / 3), layer[:2] - layer[2]
        return Scales(energy, outer, alive * stress, shares[0], shares[1], excess, wave_stress)

    def strength(self, column: Column, z: Array) -> Array:
        """Standard deviations (m/s) of u′, v′ and w′, as (3, point)."""
        scales = self.scales(column, z)
        along, across, up = scales.energy * variances(scales.shear)
        turned = np.sin(column.current_direction) ** 2 * (along - across)
        u, v = along - turned, across + turned
        if column.wave_layer:
            along, across = scales.wave_excess
            turned = np.sin(column.wave_layer.direction) ** 2 * (along - across)
            u, v = u + along - turned, v + across + turned
        return np.sqrt([u, v, up])

    def _wave_layer(self, column: Column, z: Array) -> tuple[Array, Array]:
        """The wave layer's three variances, and the peak of its stress."""
        if not column.wave_layer or self.dissipation is not None:
            return np.zeros((3, len(z))), np.zeros(len(z))
        size = self._others() * (self.layer_intensity / Turbulence().layer_intensity) ** 2
        return size * column.wave_layer.variances(z), min(size, 1) * column.wave_layer.peak_stress(
            z
        )

    def _others(self) -> float:
        """The factor on the energy of the wave layer and of the background."""
        return _sum_of_squares(1, *self.anisotropy) / _sum_of_squares(1, *Turbulence().anisotropy)

    def _sources(self, column: Column, z: Array, wall: Array, layer: Array) -> tuple[Array, Array]:
        """Energy and outer scale (source, point) of current, background, wave layer, breakers."""
        usual = Turbulence()
        current = _sum_of_squares(*self.current_intensity) / _sum_of_squares(
            *usual.current_intensity
        )
        rolling = np.minimum(wall, _BREAKER_SCALE * column.depth)
        profile = _BREAKER_DECAY * np.exp(_BREAKER_DECAY * z / column.depth)
        breakers = _steady_breaking(column) * profile / np.expm1(_BREAKER_DECAY)
        # With every intensity at zero there is no turbulence, even under breakers.
        if not (current or self.background or self.layer_intensity):
            breakers = np.zeros(len(z))
        energies = np.broadcast_arrays(
            current * column.current_friction_velocity**2 / wall_stress(),
            self._others() * self.background**2,
            layer,
            (breakers * rolling) ** (2 / 3),
        )
        return np.array(energies), np.array([wall, wall, KARMAN * z, rolling])

    def _eddy_size(self) -> float:
        usual = Turbulence()
        wide = self.horizontal_scale / usual.horizontal_scale
        tall = self.vertical_scale / usual.vertical_scale
        return float(np.cbrt(wide**2 * tall)) * usual.corner_frequency / self.corner_frequency


def _sum_of_squares(*values: float) -> float:
    return sum(value**2 for value in values)


def _steady_breaking(column: Column) -> float:
    """The steady dissipation that would give the breakers' eddies their mean energy."""
    if isinstance(column.breaking, tuple):
        return float(np.mean(np.maximum(column.breaking[1], 0) ** (2 / 3)) ** 1.5)
    return column.breaking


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
