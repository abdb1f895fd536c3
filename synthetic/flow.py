"""The flow that instruments sample: what every kind of flow offers, and its sea states in time.

There are three kinds: `PlaneFlow` over a plane bed, and `LinearFlow` and `NonlinearFlow` on a
surveyed profile. An answer depends on the arguments alone, and never on earlier calls.
"""

import copy
from abc import abstractmethod
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import ClassVar, NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from ..records.deployment import Profile, Tide
from ..records.errors import InputError
from ..theory.base import Array
from .conditions import Conditions, LocalBed, Stretch, steady_stretches
from .turbulence import POINT, Averaging, Eddies

# The next sea state takes over between these fractions of the present one. That is just before
# its own start, so a burst that begins with a sea state lies in that state alone.
_FADE = (0.92, 0.99)


class Motion(NamedTuple):
    """The velocity at some points, split into waves, current and turbulence.

    Velocities are (u, v, w) in m/s, as (3, point, time) in float32, and zero in the bed.
    """

    wave: Array
    current: Array
    turbulent: Array
    averaged: Array  # the turbulent part, as the instrument that asked averages it
    dissipation: Array  # ε (m²/s³), as (point, time)
    stress: Array  # the ensemble's ⟨u′w′⟩ and ⟨v′w′⟩ over these times (m²/s²), as (2, point)

    @classmethod
    def still(cls, points: int, times: int) -> Self:
        wave, current, turbulent, averaged = (
            np.zeros((3, points, times), np.float32) for _ in range(4)
        )
        dissipation = np.zeros((points, times), np.float32)
        return cls(wave, current, turbulent, averaged, dissipation, np.zeros((2, points)))

    @property
    def total(self) -> Array:
        return self.wave + self.current + self.turbulent

    @property
    def series(self) -> tuple[Array, ...]:
        """The parts that vary in time: all but the stress."""
        return self[:5]

    def add_eddies(self, eddies: Eddies, within: Array | slice, share: Array) -> None:
        """Add one sea state's turbulence at all the points. It has a `share` at times `within`."""
        weight = np.sqrt(share, dtype=np.float32)  # independent fields add in variance
        self.turbulent[..., within] += weight * eddies.velocity
        self.averaged[..., within] += weight * eddies.averaged
        self.dissipation[:, within] += weight**2 * eddies.dissipation
        self.stress[...] += eddies.stress * share.sum() / self.wave.shape[-1]

    def at(self, points: Array | slice) -> "Motion":
        """The motion at some of the points."""
        wave, current, turbulent, averaged = (part[:, points] for part in self[:4])
        return Motion(
            wave, current, turbulent, averaged, self.dissipation[points], self.stress[:, points]
        )


class Timeline:
    """A campaign's steady sea states, one fading into the next, on a tide.

    If a `log` is given, each time that is looked up is added to it. From that, its owner can tell
    which sea states a record depends on.
    """

    def __init__(
        self,
        intervals: Iterable[Conditions],
        state_duration: float,
        tide: Tide,
        log: list[float] | None = None,
    ) -> None:
        self.stretches, self.tide = steady_stretches(intervals, state_duration), tide
        self._starts, self._log = [stretch.start for stretch in self.stretches], log

    def index(self, time: float) -> int:
        """The number of the sea state that holds `time`. The first and last never end."""
        if self._log is not None:
            self._log.append(float(time))
        return max(bisect_right(self._starts, time) - 1, 0)

    def stretch(self, time: float) -> Stretch:
        return self.stretches[self.index(time)]

    def level(self, stretch: Stretch) -> float:
        """The tide (m) in the middle of a sea state."""
        return float(self.tide.level(stretch.middle))

    def shares(self, times: Array) -> Iterator[tuple[int, Array | slice, Array]]:
        """Each sea state that is present: its number, where among `times`, and its share there."""
        if not len(times):
            return
        last = min(self.index(times.max()) + 1, len(self.stretches) - 1)
        for index in range(self.index(times.min()), last + 1):
            share = self.faded_in(index, times) - self.faded_in(index + 1, times)
            present = share > 0
            if present.all():
                yield index, slice(None), share
            elif present.any():
                yield index, present, share[present]

    def weight(self, index: int, share: Array) -> Array:
        """The factor on a sea state's waves. Random seas add in variance, others in amplitude."""
        return np.sqrt(share) if self.stretches[index].conditions.sea.random else share

    def faded_in(self, index: int, times: Array) -> Array:
        """Rises from 0 to 1 as sea state `index` replaces the one before."""
        if index in (0, len(self.stretches)):
            return np.full(len(times), float(index == 0))
        before = self.stretches[index - 1]
        progress = np.interp((times - before.start) / before.duration, _FADE, (0, 1))
        return np.sin(np.pi / 2 * progress) ** 2

    def profile_depth(self, profile: Profile, times: Array, x: Array) -> Array:
        """The true still depth (m) on a surveyed profile, as (point, time)."""
        depth = np.tile(np.interp(x, *np.transpose(profile))[:, None], len(times))
        for index, within, share in self.shares(times):
            depth[:, within] += share * self.stretches[index].conditions.bed.depth_error
        return depth


class Flow(Protocol):
    """What instruments sample. Times are seconds since the campaign's start, in any order.

    x, y and z (height above the local bed) broadcast to one list of points, and results are
    (point, time). The methods that have a body here serve every kind of flow.
    """

    timeline: Timeline
    density: float
    seed: int
    place: float = 0.0  # x (m) of the instrument that was handed this flow
    has_swash: ClassVar[bool] = False  # whether waves break and run up, and leave sensors in air

    @abstractmethod
    def still_depth(self, times: Array, x: ArrayLike = 0) -> Array:
        """Depth (m) without tide or waves."""

    @abstractmethod
    def elevation(self, times: Array, x: ArrayLike = 0, y: ArrayLike = 0) -> Array:
        """Surface (m) above still water, tide included."""

    @abstractmethod
    def reflected(self, times: Array, x: ArrayLike = 0, y: ArrayLike = 0) -> Array:
        """The part of the surface (m) that is due to waves going seaward."""

    @abstractmethod
    def pressure(self, times: Array, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Array:
        """Pressure of the water (Pa), without the air's."""

    @abstractmethod
    def motion(
        self, times: Array, x: ArrayLike, y: ArrayLike, z: ArrayLike, averaging: Averaging = POINT
    ) -> Motion:
        """The velocity as waves, current and turbulence, with the dissipation and the stress."""

    @abstractmethod
    def turbulence_strength(self, time: float, z: ArrayLike, x: float | None = None) -> Array:
        """Standard deviations (m/s) of u′, v′ and w′, as (3, point), over `x` or else `place`."""

    @abstractmethod
    def planted(self, time: float) -> dict[str, float]:
        """The true parameters that a pipeline might try to recover."""

    def planted_at(self, time: float, x: float) -> dict[str, float]:
        """The true parameters that vary across the shore."""
        return {}

    def planted_sea(self, time: float) -> dict[str, float]:
        """The true parameters of the sea as it is given, before a profile changes it."""
        stretch = self.timeline.stretch(time)
        depth = stretch.conditions.depth + self.timeline.level(stretch)
        return stretch.conditions.sea.planted(stretch.middle, depth)

    def velocity(self, times: Array, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Array:
        """(u, v, w) in m/s, as (3, point, time); zero in the bed."""
        return self.motion(times, x, y, z).total

    def aeration(self, times: Array, x: ArrayLike, y: ArrayLike = 0) -> Array:
        """1 under a breaking front, falling to 0 as its bubbles rise."""
        return np.zeros((len(points(x, y)[0]), len(times)))

    def local_bed(self, time: float, x: float) -> LocalBed:
        """Where the sand is, for a sensor that comes close enough for that to matter."""
        bed = self.timeline.stretch(time).conditions.bed
        return LocalBed(bed.offset, bed.ripples.relief(self.seed, time, x), bed.ripples.wavelength)

    def ripple_matrix(self, time: float, x: Array, clearance: Array) -> Array:
        """(point, 3, 3), from the flow over a flat bed to that at `clearance` above the ripples."""
        ripples = self.timeline.stretch(time).conditions.bed.ripples
        return ripples.matrix(self.seed, time, x, clearance)

    def sea_states(self, start: float, end: float) -> list[tuple[int, Stretch]]:
        """The numbered sea states that make the flow between two times, for a cache to compare."""
        found = []
        for index in self._states_between(start, end):
            stretch = self.timeline.stretches[index]
            # A longer interval changes nothing in the sea states that it already had.
            conditions = replace(stretch.conditions, duration=0)
            found.append((index, replace(stretch, conditions=conditions)))
        return found

    def _states_between(self, start: float, end: float) -> Iterable[int]:
        first, last = self.timeline.index(start), self.timeline.index(end)
        if self.timeline.faded_in(last + 1, np.array([end]))[0]:
            last += 1
        return range(first, last + 1)

    def seen_from(self, x: float) -> Self:
        """The same flow, for an instrument at `x`."""
        flow = copy.copy(self)
        flow.place = x
        return flow


def points(*coordinates: ArrayLike) -> tuple[Array, ...]:
    """The coordinates as rows of one length."""
    return tuple(np.broadcast_arrays(*(np.atleast_1d(c).astype(float) for c in coordinates)))


def refuse_off_profile(x: Array, start: float, end: float) -> None:
    off = x[~((x >= start) & (x <= end))]
    if off.size:
        raise InputError(
            f"x = {off[0]:g} m is off the profile, which runs from {start:g} to {end:g} m: "
            "move the sensor or extend the profile"
        )


def make_room(cache: dict, most: int) -> None:
    """Drop a full cache's oldest entry."""
    if len(cache) >= most:
        del cache[next(iter(cache))]
