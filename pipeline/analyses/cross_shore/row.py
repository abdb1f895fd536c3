"""Simultaneous records along a line across the shore, ready for analysis."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ....theory import wavenumber
from ....theory.base import Array
from ....theory.transect import travel_time
from ...kernels.bands import Bands, split_bands
from ...kernels.correlation import Correlation, correlate, distinct_duration
from ...kernels.energy_balance import spectral_flux
from ...kernels.jackknife import Estimate, jackknife
from ...kernels.separation import LongWaves, separate_long_waves

SATURATED = 0.42 * np.sqrt(2)  # Hm0/h in the inner surf zone (Thornton & Guza 1982)
SPILLING = 0.25  # below this Hm0/h, a loss of flux is not put down to breaking
BROKEN_FLUX = 2 / 3  # steep seas break early: the surf zone also starts when only this is left
FEWEST_WAVES = 40  # before a signal repeats, for its groups to count as a random sample
INNER_FLUX = 0.2  # the inner surf zone has less than this share of the flux left
RESOLVED = 0.5  # a gauge's long waves are split only if this share of their variance can be
STEADY = 0.2  # an envelope that varies less than this share of its mean has no groups
_LEVEL = 0.98  # of the first gauge's depth


@dataclass(frozen=True)
class Row:
    """Gap-free `elevation` (gauge, time) at increasing x."""

    elevation: Array
    rate: float
    x: Array
    still_depth: Array
    peak: float  # Hz, offshore
    density: float
    level_error: float = 0.0  # m, of one point's zero; infinite if the levels are not known
    clock_error: float = 0.0  # s, between two points

    @cached_property
    def bands(self) -> Bands:
        return split_bands(self.elevation, self.rate, self.peak)

    @cached_property
    def energy(self) -> Array:
        """The squared envelope."""
        return self.bands.envelope**2

    @cached_property
    def grouped(self) -> bool:
        offshore = self.bands.envelope[0]
        return bool(offshore.std() > STEADY * offshore.mean())

    @cached_property
    def level(self) -> Array:
        return self.elevation.mean(axis=-1)

    @cached_property
    def short_height(self) -> Array:
        return 4 * np.sqrt(self.bands.short_variance)

    @cached_property
    def zeroed(self) -> bool:
        """Whether waves could have made the mean levels. If not, they hold a tide or a datum."""
        small = np.abs(self.level).max() < self.short_height.max() / 4
        return bool(small and np.isfinite(self.level_error))

    @cached_property
    def depth(self) -> Array:
        """Mean depth, set-up included."""
        return np.maximum(self.still_depth + self.level * self.zeroed, self.still_depth / 2)

    @cached_property
    def short_spectrum(self) -> tuple[Array, Array]:
        """Frequencies above the low band, and the variance in each at each gauge."""
        frequency, power = scipy.signal.periodogram(self.elevation, self.rate, detrend="linear")
        wanted = frequency >= self.peak / 2
        # Bins a fiftieth of the peak frequency wide are enough for sums over the spectrum.
        starts = np.arange(0, wanted.sum(), max(1, int(self.peak / 50 / frequency[1])))
        centre = np.add.reduceat(frequency[wanted], starts) / np.diff(starts, append=wanted.sum())
        return centre, np.add.reduceat(power[:, wanted], starts, axis=-1) * frequency[1]

    @cached_property
    def flux(self) -> Array:
        frequency, variance = self.short_spectrum
        return spectral_flux(variance, frequency, self.depth, self.density)

    @cached_property
    def saturated(self) -> Array:
        return self.short_height > SATURATED * self.depth

    @cached_property
    def level_with_first(self) -> Array:
        """Gauges within a wavelength of the first and as deep, whose heights differ by standing."""
        near = (self.x - self.x[0]) * wavenumber(self.peak, self.depth[0]) <= 2 * np.pi
        return near & (self.still_depth >= _LEVEL * self.still_depth[0])

    @cached_property
    def unbroken(self) -> int:
        """How many gauges lie seaward of the surf zone."""
        spilling = (self.short_height > SPILLING * self.depth) & ~self.level_with_first
        surf = self.saturated | (spilling & (self.flux < BROKEN_FLUX * self.flux[0]))
        return int(surf.argmax()) if surf.any() else self.x.size

    @property
    def ends_in_inner_surf(self) -> bool:
        return bool(self.saturated[-1] and self.flux[-1] < INNER_FLUX * self.flux[0])

    @cached_property
    def long_waves(self) -> LongWaves:
        """Split by direction; NaN at a gauge where too little could be."""
        low, rate = self.bands.low, self.bands.rate
        split = separate_long_waves(low, rate, self.x, self.depth, self.peak, self.peak / 2)
        known = np.where(split.resolved >= RESOLVED, 1, np.nan)[:, None]
        return LongWaves(split.incoming * known, split.outgoing * known, split.resolved)

    @cached_property
    def group_travel(self) -> Array:
        return travel_time(self.x, self.depth, self.peak)

    @cached_property
    def free_travel(self) -> Array:
        return travel_time(self.x, self.depth)

    def dense(self, count: int) -> bool:
        """Whether the first `count` gauges are too close to alias any long wave's direction."""
        apart = np.diff((self.group_travel + self.free_travel)[:count])
        return bool(np.all(apart * self.peak / 2 < 0.5))

    @cached_property
    def distinct(self) -> float:
        """Seconds of record before the signal repeats."""
        return distinct_duration(self.energy[0], self.bands.rate)

    @cached_property
    def longest_lag(self) -> float:
        """Enough for a trip to the shore and back, but short of the signal's next repeat."""
        trip = 1.3 * (self.group_travel[-1] + self.free_travel[-1]) + 3 / self.peak
        return float(min(trip, max(self.distinct / 2, 2 / self.peak)))

    def correlate(self, first: Array, second: Array, keep: Array | None = None) -> Correlation:
        """The correlation of two slow series."""
        return correlate(first, second, self.bands.rate, self.longest_lag, keep)

    def estimate(self, statistic: Callable[[Array], ArrayLike]) -> Estimate:
        """A statistic of the slow series, with its 95% interval if there are groups enough."""
        found = jackknife(statistic, self.energy.shape[-1], self.distinct * self.bands.rate)
        enough = self.distinct * self.peak >= FEWEST_WAVES
        return found if enough else Estimate(found.value, found.ci * np.nan)
