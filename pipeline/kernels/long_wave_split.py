"""Incoming and outgoing long waves at one point, from the surface and the velocity there.

Under a long wave that travels shoreward, the surface and the shoreward velocity are in phase. Under
one that travels seaward they are opposed (Sheremet et al. 2002). Their covariance thus gives the
difference of the two waves' variances, and the mean of their variances gives the sum.

Eddies and shear waves move the water and not the surface. They leave the difference alone, but
would add to the sum, and so pass for equal waves in both directions.
"""

from typing import NamedTuple

import numpy as np
import scipy

from ...theory import phase_speed, wavenumber
from ...theory.base import GRAVITY, Array, ratio
from .uncertainty import Estimate, jackknife, upper_reach

_GROUP = 8  # Fourier lines over which one coherence is taken
_BY_CHANCE = 0.01  # how often eddies alone may seem coherent somewhere in the band
_ANISOTROPY = 3.0  # the most that the eddies' variance in u exceeds that in v
_CLEAR = 3.0  # standard errors, for a correlation to count


class Split(NamedTuple):
    """Two series (m) in one band. They are equal under incoming waves, and opposite otherwise."""

    surface: Array
    velocity: Array  # as the surface of the shoreward waves that would make it
    wave_ratio: float | None  # the waves' variance in `velocity` over the surface's, among eddies

    @property
    def series(self) -> Array:
        """The incoming and outgoing waves, as (2, time). They hold any eddies too."""
        return np.stack([self.surface + self.velocity, self.surface - self.velocity]) / 2

    @property
    def mostly_eddies(self) -> bool:
        if self.wave_ratio is None:
            return False
        return bool(self.velocity.var() > 2 * self.wave_ratio * self.surface.var())

    def variances(self, keep: Array) -> Array:
        """Those of both waves, in the samples to `keep`. Chance may take one below 0."""
        (surface, both), (_, velocity) = np.cov(self.surface[keep], self.velocity[keep], bias=True)
        if self.wave_ratio is not None:
            velocity = self.wave_ratio * surface
        return np.array([surface + velocity + 2 * both, surface + velocity - 2 * both]) / 4

    def heights(self, keep: Array) -> Array:
        """Hm0 (m) of the incoming and outgoing waves, in the samples to `keep`."""
        variances = self.variances(keep)
        return 4 * np.sqrt(np.clip(variances, 0, variances.sum()))

    def estimate(self, distinct: float | None = None) -> Estimate:
        """The two heights. `distinct` is the number of samples after which the signal repeats."""
        size = len(self.surface)
        height = self.heights(np.ones(size, bool))
        variance, ci = (height / 4) ** 2, jackknife(self.variances, size, distinct or size).ci
        low, high = 4 * np.sqrt([np.maximum(variance - ci, 0), variance + ci])
        found = Estimate(height, np.maximum(height - low, high - height))
        found.ci[0] = upper_reach(found.part(0)).ci  # a few groups force most of what comes in
        return found


def split_by_velocity(
    elevation: Array,
    flow: Array,
    rate: float,
    depth: float,
    height: float,
    band: tuple[float, float],
    drift: Array | None = None,
) -> Split:
    """Split the waves in `band` (Hz), which must hold at least two Fourier lines.

    `flow` is u and v at `height` (m) above the bed, without a trend. `drift` is from `group_drift`.
    """
    size = len(elevation)
    frequency = scipy.fft.rfftfreq(size, 1 / rate)
    inside = (frequency > 0) & (frequency >= band[0]) & (frequency < band[1])
    k = wavenumber(frequency[inside], depth)
    gain = np.sinh(k * depth) / (2 * np.pi * frequency[inside] * np.cosh(k * height))
    surface = scipy.fft.rfft(elevation)[inside]
    u, v = gain * scipy.fft.rfft(flow)[:, inside]
    if drift is not None:
        carried = gain * scipy.fft.rfft(drift)[inside]
        # If neither series follows the groups, they force nothing, and this would only add noise.
        if _correlated(carried, surface) or _correlated(carried, u):
            u = u + carried

    # Waves have as much variance in the velocity as in the surface. Near a node of standing waves
    # they have more, but are then coherent with the surface.
    waves = max(_power(surface), _coherent_power(surface, u))
    excess = _power(u) - waves
    eddies = excess > 0 and (excess < _ANISOTROPY * _power(v) or excess > waves)
    lines = np.zeros((2, len(frequency)), complex)
    lines[:, inside] = surface, u
    low, velocity = scipy.fft.irfft(lines, size)
    return Split(low, velocity, float(ratio(waves, _power(surface), 1.0)) if eddies else None)


def group_drift(envelope: Array, depth: float, carrier: float) -> Array:
    """The water that short waves of `carrier` (Hz) carry, as a velocity (m/s) over the depth."""
    return np.asarray(GRAVITY * envelope**2 / (2 * phase_speed(carrier, depth) * depth))


def _power(lines: Array) -> float:
    return float(np.vdot(lines, lines).real)


def _correlated(first: Array, second: Array) -> bool:
    by_chance = np.sum(np.abs(first * second) ** 2) / 2
    return bool(np.vdot(first, second).real ** 2 > _CLEAR**2 * by_chance)


def _coherent_power(surface: Array, u: Array) -> float:
    """The part of the power of `u` that follows the surface more closely than by chance."""
    groups = np.array_split(np.arange(len(u)), max(len(u) // _GROUP, 1))
    total = 0.0
    for group in groups:
        along = abs(np.vdot(surface[group], u[group])) ** 2
        coherent = float(ratio(along, _power(surface[group]), 0.0))
        least = 1 - (_BY_CHANCE / len(groups)) ** (1 / (len(group) - 1))
        if coherent > least * _power(u[group]):
            total += coherent
    return total
