"""The flow of a whole campaign: its sea states, joined smoothly, on a tide."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..records.deployment import Tide
from ..records.errors import InputError
from ..theory.base import GRAVITY, Array
from .conditions import Conditions, Stretch, steady_stretches
from .motion import Motion
from .ripples import LocalBed
from .state import SeaState
from .turbulence import POINT, Averaging

# The next sea state takes over between these fractions of the present one. That is just before
# its own start, so a burst that begins with a sea state lies in that state alone.
_FADE = (0.92, 0.99)


class Flow(Protocol):
    """What instruments sample. Times are seconds since the campaign's start, in any order.

    x, y and z (height above the local bed) broadcast to one list of points, and results are
    (point, time).
    """

    def still_depth(self, times: Array, x: ArrayLike = 0) -> Array:
        """Depth (m) without tide or waves."""

    def elevation(self, times: Array, x: ArrayLike = 0, y: ArrayLike = 0) -> Array:
        """Surface (m) above still water, tide included."""

    def reflected(self, times: Array, x: ArrayLike = 0, y: ArrayLike = 0) -> Array:
        """The part of that which the waves that go seaward make."""

    def pressure(self, times: Array, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Array:
        """Pressure of the water (Pa), without the air's."""

    def velocity(self, times: Array, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Array:
        """(u, v, w) in m/s, as (3, point, time); zero in the bed."""

    def motion(
        self, times: Array, x: ArrayLike, y: ArrayLike, z: ArrayLike, averaging: Averaging = POINT
    ) -> Motion:
        """That velocity as waves, current and turbulence, with the dissipation and the stress."""

    def turbulence_strength(self, time: float, z: ArrayLike) -> Array:
        """Standard deviations (m/s) of u′, v′ and w′, as (3, point)."""

    def aeration(self, times: Array, x: ArrayLike) -> Array:
        """1 under a breaking front, falling to 0 as its bubbles rise."""

    def planted(self, time: float) -> dict[str, float]:
        """The parameters that a pipeline might try to recover."""

    def planted_sea(self, time: float) -> dict[str, float]:
        """Those of the sea, such as its peak period."""


def points(*coordinates: ArrayLike) -> tuple[Array, ...]:
    return tuple(np.broadcast_arrays(*(np.atleast_1d(c).astype(float) for c in coordinates)))


def refuse_off_profile(x: Array, start: float, end: float) -> None:
    if (off := x[~((x >= start) & (x <= end))]).size:
        raise InputError(
            f"x = {off[0]:g} m is off the profile, which runs from {start:g} to {end:g} m: "
            "move the sensor or extend the profile"
        )


def make_room(kept: dict, most: int) -> None:
    if len(kept) >= most:
        del kept[next(iter(kept))]


class LocalFlow:
    """The flow within a wavelength or so of x = 0, over a plane bed. See `Flow`."""

    def __init__(
        self,
        intervals: Iterable[Conditions],
        tide: Tide,
        density: float,
        state_duration: float,
        seed: int,
    ) -> None:
        self._stretches = steady_stretches(intervals, state_duration)
        self._starts = [stretch.start for stretch in self._stretches]
        self._tide, self._density, self._seed = tide, density, seed
        self._states: dict[int, SeaState] = {}
        self.sampled = (np.inf, -np.inf)  # the earliest and latest times asked for so far

    def still_depth(self, times: Array, x: ArrayLike = 0) -> Array:
        (x,) = points(x)
        depth = np.zeros((len(x), len(times)))
        for index, within, share in self._shares(times):
            bed = self._stretches[index].conditions
            depth[:, within] += share * (bed.depth - bed.slope * x[:, None])
        return depth

    def elevation(self, times: Array, x: ArrayLike = 0, y: ArrayLike = 0) -> Array:
        x, y = points(x, y)
        total = np.tile(self._tide.level(times), (len(x), 1))
        for state, within, weight, _ in self._weights(times):
            total[:, within] += weight * state.elevation(times[within], x, y)
        return total

    def reflected(self, times: Array, x: ArrayLike = 0, y: ArrayLike = 0) -> Array:
        x, y = points(x, y)
        total = np.zeros((len(x), len(times)))
        for state, within, weight, _ in self._weights(times):
            total[:, within] += weight * state.reflected(times[within], x, y)
        return total

    def pressure(self, times: Array, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Array:
        x, y, z = points(x, y, z)
        total = GRAVITY * (self.still_depth(times, x) + self._tide.level(times) - z[:, None])
        for state, within, weight, _ in self._weights(times):
            total[:, within] += weight * state.pressure(times[within], x, y, z)
        return self._density * np.maximum(total, 0)

    def velocity(self, times: Array, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Array:
        return self.motion(times, x, y, z).total

    def motion(
        self, times: Array, x: ArrayLike, y: ArrayLike, z: ArrayLike, averaging: Averaging = POINT
    ) -> Motion:
        x, y, z = points(x, y, z)
        motion = Motion.still(len(x), len(times))
        for state, within, weight, share in self._weights(times):
            t = times[within]
            motion.wave[..., within] += weight.astype(np.float32) * state.velocity(t, x, y, z)
            motion.add_eddies(state.turbulence(t, x, y, z, averaging), within, share)
            if state.conditions.current.friction_velocity or state.conditions.bed.streaming:
                motion.current[..., within] += share * state.current(z)[..., None]
        return motion

    def aeration(self, times: Array, x: ArrayLike) -> Array:
        return np.zeros((len(points(x)[0]), len(times)))

    def local_bed(self, time: float, x: float) -> LocalBed:
        """Where the sand is, for a sensor that comes close enough for that to matter."""
        bed = self._stretches[self._index(time)].conditions.bed
        return LocalBed(bed.offset, bed.ripples.relief(self._seed, time, x), bed.ripples.wavelength)

    def ripple_matrix(self, time: float, x: Array, clearance: Array) -> Array:
        ripples = self._stretches[self._index(time)].conditions.bed.ripples
        return ripples.matrix(self._seed, time, x, clearance)

    def turbulence_strength(self, time: float, z: ArrayLike) -> Array:
        return self._state(self._index(time)).turbulence_strength(*points(z))

    def planted(self, time: float) -> dict[str, float]:
        return self._state(self._index(time)).planted()

    def planted_sea(self, time: float) -> dict[str, float]:
        """The parameters of the sea as it is given, before a profile changes it."""
        stretch = self._stretches[self._index(time)]
        depth = stretch.conditions.depth + float(self._tide.level(stretch.middle))
        return stretch.conditions.sea.planted(stretch.middle, depth)

    def sea_states(self, start: float, end: float) -> list[tuple[int, Stretch]]:
        """All that the intervals contribute to the flow between two times."""
        first, last = self._index(start), self._index(end)
        last += bool(self._arrived(last + 1, np.array([end]))[0])
        return [
            (index, replace(stretch, conditions=replace(stretch.conditions, duration=0)))
            for index, stretch in enumerate(self._stretches[first : last + 1], first)
        ]

    def _index(self, time: float) -> int:
        self.sampled = min(self.sampled[0], float(time)), max(self.sampled[1], float(time))
        return max(bisect_right(self._starts, time) - 1, 0)

    def _state(self, index: int) -> SeaState:
        if index not in self._states:
            make_room(self._states, 4)
            stretch = self._stretches[index]
            level = float(self._tide.level(stretch.middle))
            self._states[index] = SeaState(stretch, level, self._seed, index)
        return self._states[index]

    def _weights(self, times: Array) -> Iterator[tuple[SeaState, Array | slice, Array, Array]]:
        for index, within, share in self._shares(times):
            state = self._state(index)
            # Independent seas add in variance, and parts of one signal add in amplitude.
            yield state, within, np.sqrt(share) if state.conditions.sea.random else share, share

    def _shares(self, times: Array) -> Iterator[tuple[int, Array | slice, Array]]:
        """Each sea state that is present, where among `times`, and its share there."""
        if not len(times):
            return
        last = min(self._index(times.max()) + 1, len(self._stretches) - 1)
        for index in range(self._index(times.min()), last + 1):
            share = self._arrived(index, times) - self._arrived(index + 1, times)
            present = share > 0
            if present.all():
                yield index, slice(None), share
            elif present.any():
                yield index, present, share[present]

    def _arrived(self, index: int, times: Array) -> Array:
        """Rises from 0 to 1 as sea state `index` replaces the one before."""
        if index in (0, len(self._stretches)):
            return np.full(len(times), float(index == 0))
        before = self._stretches[index - 1]
        progress = np.interp((times - before.start) / before.duration, _FADE, (0, 1))
        return np.sin(np.pi / 2 * progress) ** 2
