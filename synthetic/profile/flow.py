"""The linear sea on a surveyed profile, as a Flow."""

import math
from collections.abc import Callable, Iterable
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ...records.deployment import Profile, Tide
from ...records.errors import InputError
from ...theory.base import GRAVITY, Array
from ..conditions import Conditions, Stretch
from ..flow import LocalFlow, points
from ..motion import Motion
from ..seas import Record, Span
from ..streams import stream
from ..synthesis import synthesise
from ..turbulence import POINT, Averaging
from .beach import Basin, Beach
from .waves import ProfileWaves, solve_profile

_NO_VELOCITY = (
    "velocities are not simulated in the linear sea on a site.profile{}. Use instruments that see "
    'the surface or the pressure, set beach.model = "nonlinear", or give site.depth instead'
)
_CYCLES = 40  # of a regular sea's slowest wave, in the period on which it is solved
_POINTS_AT_ONCE = 16  # bounds the memory that a long row of gauges takes


class ProfileState:
    """One steady sea, which enters at the profile's first point."""

    def __init__(
        self, stretch: Stretch, beach: Beach, profile: Profile, tide: float, seed: int, index: int
    ) -> None:
        self.conditions = stretch.conditions
        sea, rise = self.conditions.sea, self.conditions.bed.depth_error + tide
        flooded = _flooded(profile, rise)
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
        self.waves = _solved(self.basin, frequency.tobytes(), amplitude.tobytes(), period)

    def series(self, lines: Array, times: Array) -> Array:
        """The fluctuating part of `lines` (point, line) in time."""
        carried = self.waves.lines
        return np.concatenate(
            [
                synthesise(carried.frequency[1:], some, carried.period, times - self.origin)
                for some in np.array_split(lines[:, 1:], -(-len(lines) // _POINTS_AT_ONCE))
            ]
        )

    def planted(self) -> dict[str, float]:
        basin = self.basin
        rippled = basin.friction == "rippled"
        return {
            "offshore_hm0": self.waves.lines.height,
            "reflection": basin.short_wave_reflection,
            "breaker_index": basin.breaker_index,
            "friction_constant": basin.ripple_constant * basin.density_ratio * rippled,
        }


def _flooded(profile: Profile, rise: float) -> Profile:
    """A beach that was surveyed only up to the waterline goes on up, under a higher sea."""
    flooded = tuple((x, depth + rise) for x, depth in profile)
    (x0, h0), (x1, h1) = flooded[-2:]
    if profile[-1][1] <= 0 < h1 < h0:
        return (*flooded, (x1 + h1 * (x1 - x0) / (h0 - h1), 0.0))
    return flooded


@lru_cache(maxsize=2)
def _solved(basin: Basin, frequency: bytes, amplitude: bytes, period: float) -> ProfileWaves:
    """Kept, because every burst and instrument in a sea state asks for the same solution."""
    return solve_profile(basin, np.frombuffer(frequency), np.frombuffer(amplitude, complex), period)


def _common_period(frequency: Array) -> float:
    """The shortest time that holds whole cycles of every wave, or the nearest to that."""
    periods = np.arange(1, 10 * _CYCLES + 1) / frequency.min()
    cycles = np.outer(periods, frequency)
    error = (np.abs(cycles - np.rint(cycles)) / cycles).max(axis=1)
    return float(periods[np.argmin(np.maximum(error, 1e-6))])


class ProfileFlow(LocalFlow):
    """Long-crested waves that run straight up a profile. See `Flow`."""

    def __init__(
        self,
        intervals: Iterable[Conditions],
        beach: Beach,
        profile: Profile,
        tide: Tide,
        density: float,
        state_duration: float,
        seed: int,
    ) -> None:
        # A board's signal runs on through its interval.
        steady = math.inf if beach.signal_period else state_duration
        super().__init__(intervals, tide, density, steady, seed)
        self._beach, self._profile = beach, profile

    def still_depth(self, times: Array, x: ArrayLike = 0) -> Array:
        (x,) = points(x)
        depth = np.tile(np.interp(x, *np.transpose(self._profile))[:, None], len(times))
        for index, within, share in self._shares(times):
            depth[:, within] += share * self._stretches[index].conditions.bed.depth_error
        return depth

    def elevation(self, times: Array, x: ArrayLike = 0, y: ArrayLike = 0) -> Array:
        x = points(x, y)[0]
        waves = self._summed(times, len(x), lambda sea: sea.elevation_lines(x))
        return self._tide.level(times) + waves

    def reflected(self, times: Array, x: ArrayLike = 0, y: ArrayLike = 0) -> Array:
        x = points(x, y)[0]
        return self._summed(times, len(x), lambda sea: sea.reflected_lines(x))

    def pressure(self, times: Array, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Array:
        x, y, z = points(x, y, z)
        felt = self._summed(times, len(x), lambda sea: sea.head_lines(x, np.maximum(z, 0)))
        head = self.still_depth(times, x) - z[:, None] + self._tide.level(times) + felt
        return self._density * GRAVITY * np.maximum(head, 0)

    def motion(
        self, times: Array, x: ArrayLike, y: ArrayLike, z: ArrayLike, averaging: Averaging = POINT
    ) -> Motion:
        raise self._no_velocity()

    def turbulence_strength(self, time: float, z: ArrayLike) -> Array:
        raise self._no_velocity()

    def _no_velocity(self) -> InputError:
        why = self._beach.why
        return InputError(_NO_VELOCITY.format(why and f", which runs because {why}"))

    def planted(self, time: float) -> dict[str, float]:
        return self._carried(self._index(time)).planted()

    def _summed(self, times: Array, count: int, of: Callable[[ProfileWaves], Array]) -> Array:
        """Some lines `of` each sea state, at `count` points, in time."""
        total = np.zeros((count, len(times)))
        for index, within, share in self._shares(times):
            state = self._carried(index)
            lines = of(state.waves)
            # Independent seas add in variance, but their mean levels do not.
            weight = np.sqrt(share) if state.conditions.sea.random else share
            total[:, within] += weight * state.series(lines, times[within])
            total[:, within] += share * lines[:, :1].real
        return total

    def _carried(self, index: int) -> ProfileState:
        stretch = self._stretches[index]
        tide = float(self._tide.level(stretch.middle))
        return ProfileState(stretch, self._beach, self._profile, tide, self._seed, index)
