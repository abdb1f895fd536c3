"""The linear sea on a surveyed profile: short and long waves solved together, and their flow."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ...records.deployment import Profile
from ...records.errors import InputError
from ...theory import wavenumber
from ...theory.base import GRAVITY, Array, real
from ...theory.dispersion import cosh_ratio
from ...theory.long_waves import seaward_lines
from ...theory.transect import integrate
from ..beach import Beach
from ..conditions import Stretch
from ..flow import Flow, Motion, Timeline, points, refuse_off_profile
from ..plane_waves import draw_directions
from ..seas import Record, Span
from ..streams import stream
from ..synthesis import synthesise
from ..turbulence import POINT, Averaging
from .linear_waves import THINNEST, Basin, Grid, OffshoreLines, ShortWaves, march, solve_long_waves
from .refraction import refracted_cosine

_NO_VELOCITY = (
    "velocities are not simulated in the linear sea on a site.profile{}. Use instruments that see "
    'the surface or the pressure, set beach.model = "nonlinear", or give site.depth instead'
)
_CYCLES = 40  # of a regular sea's slowest wave, in the period on which it is solved
_POINTS_AT_ONCE = 16  # bounds the memory that a long row of gauges takes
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

    def elevation_lines(self, x: ArrayLike, y: ArrayLike = 0) -> Array:
        """The surface above still water (m). It may lie below the bed, where that is dry."""
        return np.hstack([self._long_lines(x), np.add(*self._short_lines(x))]) * self._turn(x, y)

    def reflected_lines(self, x: ArrayLike, y: ArrayLike = 0) -> Array:
        """The part of that which the waves that go seaward make."""
        long, inside = self._long_lines(x), self._inside(x)
        still = self.beach.depth(inside)
        depth = np.maximum(still + self.mean_level(x), THINNEST * still)[:, None]
        stress = self.short.stress if self.beach.long_waves else np.zeros_like(self.short.stress)
        slope, forcing = (
            scipy.interpolate.CubicSpline(self.grid.x, lines[:, 1:])(inside, 1)
            for lines in (self.long, stress)
        )
        frequency = self.lines.frequency[1 : self.lines.split]
        # From the balance of momentum, without the losses to the bed and to bores.
        discharge = 1j * (GRAVITY * depth * slope + forcing) / (2 * np.pi * frequency)
        back = seaward_lines(long[:, 1:], discharge, frequency, depth, self.lines.peak)
        return np.hstack([0 * long[:, :1], back, self._short_lines(x)[1]]) * self._turn(x, y)

    def head_lines(self, x: ArrayLike, y: ArrayLike, height: ArrayLike) -> Array:
        """What the waves add to the pressure over ρg (m), at `height` above the bed."""
        z = np.atleast_1d(real(height))[:, None]
        still = self.beach.depth(self._inside(x))
        depth = np.maximum((still + self.mean_level(x))[:, None], z)
        k = wavenumber(self.lines.frequency[1:], depth)
        head = self.elevation_lines(x, y)
        head[:, 1:] *= cosh_ratio(k * z, k * depth)
        return head

    def _turn(self, x: ArrayLike, y: ArrayLike) -> Array | float:
        """The factor for the travel along the shore, and for the refraction of the long waves."""
        lines, short, split = self.lines, self.short, self.lines.split
        if not lines.direction.any():
            return 1.0
        x, grid = self._inside(x), self.grid
        alongshore = wavenumber(lines.frequency[1:], grid.depth[0]) * np.sin(lines.direction[1:])
        phase = np.outer(np.broadcast_to(y, x.shape), np.append(0, alongshore))

        # Forced long waves go with the groups.
        weight = np.abs(short.amplitude[0]) ** 2
        weight = weight / weight.sum() / lines.frequency[split:]
        delay = phase[:, split:] @ weight - np.interp(x, grid.x, short.lead @ weight)
        long = np.exp(-1j * np.outer(delay, lines.frequency[:split]))
        # Those that entered free, such as a swell under a higher wind sea, have their own rays.
        free = np.flatnonzero(np.abs(lines.amplitude[:split]) > np.abs(self.long[0]) / 2)
        k = wavenumber(lines.frequency[free, None], grid.depth)
        cosine = refracted_cosine(lines.direction[free, None], k[:, :1] / k)
        change = np.log(cosine[:, :1] / cosine) / 2 + 1j * integrate(k * (1 - cosine), grid.x)
        for line, along in zip(free, change, strict=True):
            long[:, line] = np.exp(np.interp(x, grid.x, along) - 1j * phase[:, line])
        return np.hstack([long, np.exp(-1j * phase[:, split:])])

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
        short = self.short
        amplitude, phase, gain, lead = (
            values[node] * (1 - weight) + values[node + 1] * weight
            for values in (short.amplitude, short.phase, short.gain, short.lead)
        )
        amplitude, phase, end = amplitude * gain, phase - lead, short.phase[-1] - short.lead[-1]
        returning = self.beach.short_wave_reflection * np.exp(1j * (phase - 2 * end))
        return amplitude * np.exp(-1j * phase), amplitude * returning


def solve_profile(
    beach: Basin,
    frequency: ArrayLike,
    amplitude: ArrayLike,
    period: float,
    peak_frequency: float | None = None,
    direction: Array | float = 0.0,
) -> ProfileWaves:
    """Carry the sea η = Re Σ amplitude·exp(2πi·frequency·t) shoreward from the profile's start.

    Frequencies (Hz) are multiples of 1/`period`. Lines below half the peak frequency enter as free
    long waves. Short waves are linear, so they have no skewness and no harmonics. Their
    `direction` (rad) is one angle, or one for each line of `OffshoreLines.gather`.
    """
    lines = OffshoreLines.gather(frequency, amplitude, period, peak_frequency)
    lines = replace(lines, direction=np.broadcast_to(direction, lines.amplitude.shape))
    grid = Grid.across(beach, lines)
    long = np.zeros((grid.x.size, lines.split), complex)
    if not (beach.long_waves or lines.has_long_waves):
        return ProfileWaves(beach, lines, grid, march(beach, grid, lines, long), long)
    # Long waves set the depth in which short waves break, and breaking forces long waves.
    for count in range(MAX_PASSES):
        short = march(beach, grid, lines, long)
        change = solve_long_waves(beach, grid, lines, short, long) - long
        settled = np.linalg.norm(change) <= SETTLED * np.linalg.norm(long)
        long = long + change * (1 if count == 0 or settled else RELAXATION)
        if settled:
            break
    return ProfileWaves(beach, lines, grid, short, long)


class ProfileState:
    """One steady sea, which enters at the profile's first point."""

    def __init__(
        self, stretch: Stretch, beach: Beach, profile: Profile, tide: float, seed: int, index: int
    ) -> None:
        self.conditions = stretch.conditions
        sea, rise = self.conditions.sea, self.conditions.bed.depth_error + tide
        flooded = _raise_water(profile, rise)
        # A measured sea already holds its bound long waves.
        known = {"second_order": not isinstance(sea, Record)} | beach.model_dump(exclude_none=True)
        self.basin = Basin(profile=flooded, **known)
        span = Span(stretch.start, beach.signal_period or stretch.duration, flooded[0][1])
        lines = sea.lines(span, stream(seed, "sea", index))
        frequency, period = lines.frequency, lines.period
        if period is None:
            period = beach.signal_period or _common_period(frequency)
            frequency = np.maximum(np.rint(frequency * period), 1) / period
        self.origin = lines.origin
        amplitude = np.asarray(stretch.scale * lines.amplitude, complex)
        direction = np.zeros(1)
        if sea.oblique:
            # Regular waves and records keep their directions from one sea state to the next.
            rng = stream(seed, "directions", index if sea.random else 0)
            every = OffshoreLines.gather(frequency, amplitude, period, None)
            direction = draw_directions(sea, every.frequency, rng)
        given = frequency.tobytes(), amplitude.tobytes(), period, direction.tobytes()
        self.waves = _solve_cached(self.basin, *given)

    def series(self, lines: Array, times: Array) -> Array:
        """The fluctuating part of `lines` (point, line) in time."""
        carried = self.waves.lines
        return np.concatenate(
            [
                synthesise(carried.frequency[1:], some, carried.period, times - self.origin)
                for some in np.array_split(lines[:, 1:], math.ceil(len(lines) / _POINTS_AT_ONCE))
            ]
        )

    def planted(self) -> dict[str, float]:
        basin = self.basin
        ripple_constant = basin.ripple_constant if basin.friction == "rippled" else 0.0
        return {
            "offshore_hm0": self.waves.lines.height,
            "reflection": basin.short_wave_reflection,
            "breaker_index": basin.breaker_index,
            "friction_constant": ripple_constant * basin.density_ratio,
        }


def _raise_water(profile: Profile, rise: float) -> Profile:
    """A beach that was surveyed only up to the waterline goes on up, under a higher sea."""
    flooded = tuple((x, depth + rise) for x, depth in profile)
    (x0, h0), (x1, h1) = flooded[-2:]
    if profile[-1][1] <= 0 < h1 < h0:
        return (*flooded, (x1 + h1 * (x1 - x0) / (h0 - h1), 0.0))
    return flooded


@lru_cache(maxsize=2)
def _solve_cached(
    basin: Basin, frequency: bytes, amplitude: bytes, period: float, direction: bytes
) -> ProfileWaves:
    """Kept, because every burst and instrument in a sea state asks for the same solution."""
    lines = np.frombuffer(frequency), np.frombuffer(amplitude, complex)
    return solve_profile(basin, *lines, period, direction=np.frombuffer(direction))


def _common_period(frequency: Array) -> float:
    """The shortest time that holds whole cycles of every wave, or the nearest to that."""
    periods = np.arange(1, 10 * _CYCLES + 1) / frequency.min()
    cycles = np.outer(periods, frequency)
    error = (np.abs(cycles - np.rint(cycles)) / cycles).max(axis=1)
    return float(periods[np.argmin(np.maximum(error, 1e-6))])


class LinearFlow(Flow):
    """Linear waves on a profile, each line with its own direction, and no velocity. See `Flow`."""

    def __init__(
        self, timeline: Timeline, density: float, seed: int, beach: Beach, profile: Profile
    ) -> None:
        self.timeline, self.density, self.seed = timeline, density, seed
        self.beach, self.profile = beach, profile

    def still_depth(self, times: Array, x: ArrayLike = 0) -> Array:
        return self.timeline.profile_depth(self.profile, times, *points(x))

    def elevation(self, times: Array, x: ArrayLike = 0, y: ArrayLike = 0) -> Array:
        waves = self._sum_states(ProfileWaves.elevation_lines, times, *points(x, y))
        return self.timeline.tide.level(times) + waves

    def reflected(self, times: Array, x: ArrayLike = 0, y: ArrayLike = 0) -> Array:
        return self._sum_states(ProfileWaves.reflected_lines, times, *points(x, y))

    def pressure(self, times: Array, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Array:
        x, y, z = points(x, y, z)
        waves = self._sum_states(ProfileWaves.head_lines, times, x, y, np.maximum(z, 0))
        head = self.still_depth(times, x) - z[:, None] + self.timeline.tide.level(times) + waves
        return self.density * GRAVITY * np.maximum(head, 0)

    def motion(
        self, times: Array, x: ArrayLike, y: ArrayLike, z: ArrayLike, averaging: Averaging = POINT
    ) -> Motion:
        raise self._no_velocity()

    def turbulence_strength(self, time: float, z: ArrayLike, x: float | None = None) -> Array:
        raise self._no_velocity()

    def planted(self, time: float) -> dict[str, float]:
        return self._state(self.timeline.index(time)).planted()

    def _no_velocity(self) -> InputError:
        because = f", which runs because {self.beach.why}" if self.beach.why else ""
        return InputError(_NO_VELOCITY.format(because))

    def _sum_states(self, field: Callable[..., Array], times: Array, *place: Array) -> Array:
        """The series of all sea states. `field` gives one state's Fourier lines at the points."""
        total = np.zeros((len(place[0]), len(times)))
        for index, within, share in self.timeline.shares(times):
            state = self._state(index)
            lines, weight = field(state.waves, *place), self.timeline.weight(index, share)
            total[:, within] += weight * state.series(lines, times[within])
            total[:, within] += share * lines[:, :1].real  # mean levels never add in variance
        return total

    def _state(self, index: int) -> ProfileState:
        stretch = self.timeline.stretches[index]
        level = self.timeline.level(stretch)
        return ProfileState(stretch, self.beach, self.profile, level, self.seed, index)
