"""The records of a row of points across the shore, prepared once for all its analyses.

`prepare_row` picks the points that can be used, and finds their still-water depth and the waves'
peak frequency. A `Row` then computes each derived series when it is first asked for.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ....records.options.row import RowProcessing
from ....theory import wavenumber
from ....theory.base import Array
from ....theory.transect import travel_time
from ...interfaces import Burst
from ...kernels.correlation import Correlation, correlate, distinct_duration
from ...kernels.energy_balance import spectral_flux
from ...kernels.harmonics import fundamental
from ...kernels.long_wave_split import Split, group_drift, split_by_velocity
from ...kernels.noise import white_noise
from ...kernels.reflection import MOST_GAUGES, LongWaves, separate_long_waves
from ...kernels.series import LOWEST_WAVES, detrended, slow_curve
from ...kernels.spectra import Segments
from ...kernels.uncertainty import Estimate, jackknife
from ...measurements.points import Surface, VelocityPoint

SATURATED = 0.42 * np.sqrt(2)  # Hm0/h in the inner surf zone (Thornton & Guza 1982)
SPILLING = 0.25  # below this Hm0/h, a loss of flux is not put down to breaking
_BROKEN_FLUX = 2 / 3  # steep seas break early: the surf zone also starts when only this is left
FEWEST_WAVES = 40  # before a signal repeats, for its groups to count as a random sample
_INNER_FLUX = 0.2  # the inner surf zone has less than this share of the flux left
_LEAST_RESOLVED = 0.5  # a gauge's long waves are split only if this share of their variance can be
_LEAST_GROUPINESS = 0.2  # an envelope that varies less than this share of its mean has no groups
_SAME_DEPTH = 0.98  # of the first gauge's depth
FEWEST_PERIODS = 20  # in a burst
FEWEST_GAUGES = 3  # to follow groups and long waves from the surface alone
_SLOW_SAMPLES = 8  # per peak period: 16 to the shortest long wave


class Bands(NamedTuple):
    """Slow series (m) along the last axis, at a `rate` (Hz) of their own."""

    low: Array
    envelope: Array
    rate: float
    short_variance: Array  # m², of everything above the low band
    carrier: Array  # the centroid of the high band (Hz)
    group_frequency: Array  # the centroid of the low band (Hz)


class ShorewardFlow(NamedTuple):
    """The velocity under one gauge, on the times of its surface."""

    velocity: Array  # u and v (m/s), as (2, time)
    height: float  # m above the bed


@dataclass(frozen=True)
class Row:
    """Gap-free `elevation` (gauge, time) at increasing x."""

    elevation: Array
    rate: float
    x: Array
    flows: list[ShorewardFlow | None]
    still_depth: Array
    peak: float  # Hz, offshore
    regular: bool  # whether the waves all have that frequency
    points: Array  # the index of each gauge in the measurement
    frequency: Array  # Hz, of the instrument's spectra
    density: float
    level_error: Array  # m, of each point's mean level; infinite if the levels are not known
    from_pressure: Array  # whether each point's surface was found from a pressure
    relative_levels: bool  # whether they are known only relative to the first gauge's
    clock_error: float  # s, between two points

    def part(self, chosen: Array) -> "Row":
        """The row of the gauges in this mask."""
        return replace(
            self,
            elevation=self.elevation[chosen],
            x=self.x[chosen],
            flows=[self.flows[n] for n in np.flatnonzero(chosen)],
            still_depth=self.still_depth[chosen],
            points=self.points[chosen],
            level_error=self.level_error[chosen],
            from_pressure=self.from_pressure[chosen],
        )

    @property
    def duration(self) -> float:
        return self.elevation.shape[-1] / self.rate

    @property
    def periods(self) -> float:
        """The length of the record in peak periods."""
        return self.peak * self.duration

    @cached_property
    def bands(self) -> Bands:
        return split_bands(self.elevation, self.rate, self.peak)

    @cached_property
    def energy(self) -> Array:
        """The squared envelope."""
        return self.bands.envelope**2

    @cached_property
    def grouped(self) -> bool:
        """Whether the waves come in groups."""
        offshore = self.bands.envelope[0]
        return bool(offshore.std() > _LEAST_GROUPINESS * offshore.mean())

    @cached_property
    def level(self) -> Array:
        return self.elevation.mean(axis=-1)

    @cached_property
    def short_height(self) -> Array:
        """Hm0 above the low band, without white noise."""
        noise = np.array([white_noise(row, self.rate).density for row in detrended(self.elevation)])
        variance = self.bands.short_variance - noise * (self.rate - self.peak) / 2
        return 4 * np.sqrt(np.maximum(variance, 0))

    @cached_property
    def zeroed(self) -> bool:
        """Whether waves could have made the mean levels. If not, they hold a tide or a datum."""
        small = np.abs(self.level).max() < self.short_height.max() / 4
        return bool(small and np.isfinite(self.level_error).all())

    @cached_property
    def depth(self) -> Array:
        """Mean depth, set-up included."""
        if not self.zeroed:
            return self.still_depth
        return np.maximum(self.still_depth + self.level, self.still_depth / 2)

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
        """Whether the depth limits the wave height at each gauge."""
        return self.short_height > SATURATED * self.depth

    @cached_property
    def level_with_first(self) -> Array:
        """Gauges within a wavelength of the first and as deep, whose heights differ by standing."""
        near = (self.x - self.x[0]) * wavenumber(self.peak, self.depth[0]) <= 2 * np.pi
        return near & self.as_deep_as_first

    @property
    def as_deep_as_first(self) -> Array:
        return self.still_depth >= _SAME_DEPTH * self.still_depth[0]

    @cached_property
    def unbroken(self) -> int:
        """How many gauges lie seaward of the surf zone."""
        spilling = (self.short_height > SPILLING * self.depth) & ~self.level_with_first
        surf = self.saturated | (spilling & (self.flux < _BROKEN_FLUX * self.flux[0]))
        return int(surf.argmax()) if surf.any() else self.x.size

    @property
    def ends_in_inner_surf(self) -> bool:
        return bool(self.saturated[-1] and self.flux[-1] < _INNER_FLUX * self.flux[0])

    @cached_property
    def splits(self) -> dict[int, Split]:
        """The long waves by direction, at each gauge that has a velocity."""
        return {
            gauge: split_at_point(self.elevation[gauge], flow, self.rate, depth, self.peak)
            for gauge, (flow, depth) in enumerate(zip(self.flows, self.depth, strict=True))
            if flow is not None
        }

    @cached_property
    def long_waves(self) -> LongWaves:
        """Split by direction: by a gauge's own velocity, or else by the gauges around it.

        They are NaN at a gauge where too little could be split.
        """
        low, rate = self.bands.low, self.bands.rate
        incoming, outgoing, resolved = separate_long_waves(
            low, rate, self.x, self.depth, self.peak, self.peak / 2
        )
        unknown = (resolved < _LEAST_RESOLVED) | (self.x.size < FEWEST_GAUGES)
        incoming[unknown] = outgoing[unknown] = np.nan
        for gauge, split in self.splits.items():
            resolved[gauge] = 1
            if not split.mostly_eddies:
                incoming[gauge], outgoing[gauge] = split.series
        return LongWaves(incoming, outgoing, resolved)

    @cached_property
    def group_travel(self) -> Array:
        """Seconds from the first gauge to each, at the group speed."""
        return travel_time(self.x, self.depth, self.peak)

    @cached_property
    def free_travel(self) -> Array:
        """The same at √(gh)."""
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
        if self.distinct * self.peak < FEWEST_WAVES:
            return Estimate(found.value, found.ci * np.nan)
        return found


class NoRow(Exception):
    """The points cannot be analysed as a row. The message tells the user why."""


def prepare_row(
    surface: Surface,
    flows: Sequence[ShorewardFlow | None],
    clock_error: float,
    in_line: Array | bool = True,
) -> Row:
    """Return the sound points that are under water, in order of x, with one at each x."""
    context, x, rate = surface.context, surface.x, surface.rate
    if np.isnan(x).all():
        raise NoRow("The gauges' positions are not known. Give `x`.")
    tide = context.deployment.tide.level(surface.time)
    elevation, depth, survey_error, relative = _about_still_water(surface, tide)
    whole = np.isfinite(elevation).all(axis=-1) & in_line
    if np.isnan(depth).all() and whole.any():
        raise NoRow("The depth is not known. Give site.depth.")
    sound = np.flatnonzero(whole & (depth + tide.mean() > 0))
    chosen = sound[np.unique(x[sound], return_index=True)[1]]
    if len(chosen) < 2:
        raise NoRow("Fewer than two gauges are sound and under water.")

    elevation = elevation[chosen]
    elevation -= _unpredicted_tide(elevation - tide, rate)
    first, elevation = surface.points[chosen[0]].welch(elevation[0]), elevation - tide
    # A gauge in a node of the standing pattern may see little but harmonics.
    peak = fundamental(max(elevation[:MOST_GAUGES], key=np.std), rate)
    regular = bool(np.isfinite(peak))
    if not regular:
        peak = context.options(RowProcessing).peak_frequency or weighted_peak(first)
    if not peak <= rate / 4:
        raise NoRow(f"Waves of {peak:.3g} Hz need {4 * peak:.3g} samples a second.")
    row = Row(
        elevation,
        rate,
        x[chosen],
        flows=[flows[point] for point in chosen],
        still_depth=depth[chosen] + tide.mean(),
        peak=peak,
        regular=regular,
        points=chosen,
        frequency=first.frequency,
        density=context.deployment.site.density,
        level_error=np.hypot(surface.level_error, survey_error)[chosen],
        from_pressure=np.isfinite(surface.per_point("port_height"))[chosen],
        relative_levels=relative,
        clock_error=clock_error,
    )
    if row.periods < FEWEST_PERIODS and not regular:
        raise NoRow(
            f"The burst has about {row.periods:.0f} waves. Unless they are regular, "
            f"{FEWEST_PERIODS} are needed."
        )
    return row


def cross_shore_velocity(burst: Burst) -> list[VelocityPoint | None]:
    """Return the velocity under each point of the surface, where it can split long waves."""
    surface = burst.surface
    if not (surface.has("velocity_height") and surface.has("u")):
        return [None] * len(surface.points)
    return [point if point.waves_along_u else None for point in burst.velocity.points]


def split_at_point(
    elevation: Array, flow: ShorewardFlow, rate: float, depth: float, peak: float
) -> Split:
    """Split the waves below half the `peak` frequency (Hz) by direction, at the slow rate."""
    bands = split_bands(np.vstack([elevation, flow.velocity]), rate, peak)
    drift = group_drift(bands.envelope[0], depth, peak)
    return split_by_velocity(
        bands.low[0], bands.low[1:], bands.rate, depth, flow.height, (0, peak / 2), drift
    )


def _unpredicted_tide(elevation: Array, rate: float) -> Array:
    """The slow curves, if at every point they hold more variance than the longest waves do.

    Bound waves reach down to 0 Hz too. Taken from only some points, they would seem to reflect.
    """
    curve = slow_curve(elevation, rate)
    if not curve.any():
        return curve
    frequency, density = scipy.signal.periodogram(detrended(elevation - curve), rate)
    longest = density[:, frequency < 5 * LOWEST_WAVES].sum(axis=-1) * frequency[1]
    if (detrended(curve).var(axis=-1) > longest).all():
        return curve
    return np.zeros_like(curve)


def _about_still_water(surface: Surface, tide: Array) -> tuple[Array, Array, float, bool]:
    """Return the elevation above still water, the still-water depth, the error that the survey
    gives a level, and whether the levels are relative to the most seaward point.

    A gauge is zeroed in still water. A sensor that measures the whole depth has only the survey,
    and the sea may stand above or below that at every point alike. On a datum, still water is
    the level at the most seaward point.
    """
    elevation, datum, surveyed = surface.elevation, surface.datum, surface.surveyed_depth
    if not surface.has("surveyed_depth"):
        return elevation, datum, 0.0, False
    measured = datum + elevation.mean(axis=-1) - tide.mean()
    sound = np.isfinite(measured)
    bed = surface.per_point("bed_level")
    if sound.any() and np.isfinite(bed[sound]).all():
        still = (measured + bed)[sound][surface.x[sound].argmin()] - bed
        return elevation + (datum - still)[:, None], still, 0.0, True
    if sound.any():
        level, highest = (measured - surveyed)[sound], (elevation - tide)[sound].std(axis=-1).max()
        error = surface.context.deployment.site.depth_uncertainty
        if error is None:
            error = 0.05 * float(surveyed[sound].max())
        # Waves move the mean level by less than a quarter of their height.
        for shared in (0.0, level[surface.x[sound].argmin()]):
            if np.all(np.abs(level - shared) < highest):
                still = surveyed + shared
                return elevation + (datum - still)[:, None], still, error, bool(shared)
    return elevation + (datum - measured)[:, None], measured, np.inf, False


def weighted_peak(welch: Segments) -> float:
    """Return the mean frequency weighted by density⁴ (Young 1995). It varies less than the peak."""
    density = welch.density()[1:].astype(float)
    return float(np.average(welch.frequency[1:], None, (density / density.max()) ** 4))


def split_bands(elevation: Array, rate: float, peak: float) -> Bands:
    """Split gap-free records at half the `peak` frequency (Hz); the high band ends at twice it.

    The envelope is the modulus of the high band's analytic signal, cut to the low band. A linear
    trend is removed first, as a drifting zero would pass for a long wave.
    """
    size = elevation.shape[-1]
    frequency = scipy.fft.rfftfreq(size, 1 / rate)
    low, high = frequency < peak / 2, (frequency >= peak / 2) & (frequency <= 2 * peak)
    if low.sum() < 2 or not high.any():
        raise ValueError(f"{size} samples at {rate:g} Hz cannot be split at {peak / 2:g} Hz")
    lines = scipy.fft.rfft(detrended(elevation), norm="forward")
    slow = int(scipy.fft.next_fast_len(int(_SLOW_SAMPLES * peak * size / rate), real=True))
    modulus = np.abs(scipy.fft.ifft(2 * lines[..., high], slow, norm="forward"))
    power = 2 * np.abs(lines) ** 2

    def centroid(band: Array) -> Array:
        total = power[..., band].sum(axis=-1)
        return power[..., band] @ frequency[band] / np.where(total > 0, total, np.nan)

    return Bands(
        low=scipy.fft.irfft(lines[..., low], slow, norm="forward"),
        envelope=scipy.fft.irfft(scipy.fft.rfft(modulus)[..., : low.sum()], slow),
        rate=slow * rate / size,
        short_variance=power[..., ~low].sum(axis=-1),
        carrier=centroid(high),
        group_frequency=centroid(low),
    )
