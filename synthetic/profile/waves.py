"""Short and long waves solved together, and sampled anywhere on the profile."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ...theory import wavenumber
from ...theory.base import GRAVITY, Array, real
from ...theory.dispersion import cosh_ratio
from ..flow import refuse_off_profile
from . import long_waves
from .beach import Basin
from .grid import Grid, OffshoreLines
from .seaward import seaward_lines
from .short_waves import THINNEST, ShortWaves, march

MAX_PASSES = 12
SETTLED = 0.03  # relative change of the long waves from one pass to the next
RELAXATION = 0.7


@dataclass(frozen=True)
class ProfileWaves:
    """One period of the sea. Methods return Fourier lines: a row for each x, from 0 Hz up.

    Shoreward of the last node, in the swash, the surface is level.
    """

    beach: Basin
    lines: OffshoreLines
    grid: Grid
    short: ShortWaves
    long: Array

    def mean_level(self, x: ArrayLike) -> Array:
        """Set-down or set-up (m)."""
        return np.interp(self._inside(x), self.grid.x, self.short.level)

    def elevation_lines(self, x: ArrayLike) -> Array:
        """The surface above still water (m). It may lie below the bed, where that is dry."""
        return np.hstack([self._long_lines(x), np.add(*self._short_lines(x))])

    def reflected_lines(self, x: ArrayLike) -> Array:
        """The part of that which the waves that go seaward make."""
        long, inside = self._long_lines(x), self._inside(x)
        still = self.beach.depth(inside)
        depth = np.maximum(still + self.mean_level(x), THINNEST * still)[:, None]
        slope, forcing = (
            scipy.interpolate.CubicSpline(self.grid.x, lines[:, 1:])(inside, 1)
            for lines in (self.long, self.short.stress * self.beach.long_waves)
        )
        frequency = self.lines.frequency[1 : self.lines.split]
        # From the balance of momentum, without the losses to the bed and to bores.
        discharge = 1j * (GRAVITY * depth * slope + forcing) / (2 * np.pi * frequency)
        back = seaward_lines(long[:, 1:], discharge, frequency, depth, self.lines.peak)
        return np.hstack([0 * long[:, :1], back, self._short_lines(x)[1]])

    def head_lines(self, x: ArrayLike, height: ArrayLike) -> Array:
        """What the waves add to the pressure over ρg (m), at `height` above the bed."""
        z = np.atleast_1d(real(height))[:, None]
        still = self.beach.depth(self._inside(x))
        depth = np.maximum((still + self.mean_level(x))[:, None], z)
        k = wavenumber(self.lines.frequency[1:], depth)
        head = self.elevation_lines(x)
        head[:, 1:] *= cosh_ratio(k * z, k * depth)
        return head

    def _inside(self, x: ArrayLike) -> Array:
        position = np.atleast_1d(real(x))
        refuse_off_profile(position, self.beach.profile[0][0], self.beach.profile[-1][0])
        return np.minimum(position, self.grid.x[-1])

    def _long_lines(self, x: ArrayLike) -> Array:
        lines = scipy.interpolate.CubicSpline(self.grid.x, self.long)(self._inside(x))
        lines[:, 0] = self.mean_level(x)
        return lines

    def _short_lines(self, x: ArrayLike) -> tuple[Array, Array]:
        """Those that go shoreward, and those that return."""
        place = np.interp(self._inside(x), self.grid.x, np.arange(self.grid.x.size))
        node = np.minimum(place.astype(int), self.grid.x.size - 2)
        weight = (place - node)[:, None]
        amplitude, phase = (
            values[node] * (1 - weight) + values[node + 1] * weight
            for values in (self.short.amplitude, self.short.phase)
        )
        returning = self.beach.short_wave_reflection * np.exp(
            1j * (phase - 2 * self.short.phase[-1])
        )
        return amplitude * np.exp(-1j * phase), amplitude * returning


def solve_profile(
    beach: Basin,
    frequency: ArrayLike,
    amplitude: ArrayLike,
    period: float,
    peak_frequency: float | None = None,
) -> ProfileWaves:
    """Carry the sea η = Re Σ amplitude·exp(2πi·frequency·t) shoreward from the profile's start.

    Frequencies (Hz) are multiples of 1/`period`. Lines below half the peak frequency enter as free
    long waves. Short waves are linear, so they have no skewness and no harmonics.
    """
    lines = OffshoreLines.gather(frequency, amplitude, period, peak_frequency)
    grid = Grid.across(beach, lines)
    long = np.zeros((grid.x.size, lines.split), complex)
    if not (beach.long_waves or lines.has_long_waves):
        return ProfileWaves(beach, lines, grid, march(beach, grid, lines, long), long)
    # Long waves set the depth in which short waves break, and breaking forces long waves.
    for count in range(MAX_PASSES):
        short = march(beach, grid, lines, long)
        change = long_waves.solve(beach, grid, lines, short, long) - long
        settled = np.linalg.norm(change) <= SETTLED * np.linalg.norm(long)
        long = long + change * (1 if count == 0 or settled else RELAXATION)
        if settled:
            break
    return ProfileWaves(beach, lines, grid, short, long)
