"""The nonlinear sea on a surveyed profile, as a Flow."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from ...records.deployment import Profile, Tide
from ...theory.base import GRAVITY, Array
from ..conditions import Conditions, Stretch
from ..flow import make_room, points
from ..motion import Motion
from ..turbulence import POINT, Averaging, eddies_in_columns
from .beach import Beach
from .flow import ProfileFlow
from .runs import Run, Solved, SteadySea
from .station import Station

_KEPT_BYTES = 200e6
_RUNS_IN_A_STATE = 10**6  # so that each has a random stream of its own
_recent: dict[str, Solved] = {}  # what this process solved for itself, the latest last


class NonlinearFlow(ProfileFlow):
    """Waves that shoal, break and run up. In air, pressure and velocity are zero. See `Flow`.

    A run is solved when it is first sampled, unless its solution was `given`. The flow is kept
    round all the `places` (x, m), so that one solution serves every instrument. What a point sees
    does not depend on which others are kept.
    """

    def __init__(
        self,
        intervals: Iterable[Conditions],
        beach: Beach,
        profile: Profile,
        tide: Tide,
        density: float,
        state_duration: float,
        seed: int,
        places: ArrayLike = (),
        given: Iterable[Solved] = (),
    ) -> None:
        super().__init__(intervals, beach, profile, tide, density, state_duration, seed)
        self._places, self._given = np.asarray(places, float), {s.key: s for s in given}
        self._last_x = float(self._places[0]) if self._places.size else profile[0][0]
        self._seas: dict[int, SteadySea] = {}
        self._runs: dict[tuple[int, int], Run] = {}
        self._stations: dict[tuple[Run, float], Station] = {}

    def elevation(self, times: Array, x: ArrayLike = 0, y: ArrayLike = 0) -> Array:
        """On a dry bed, the bed's level."""
        x = points(x, y)[0]
        return self._blended(Station.depth, times, x) - self.still_depth(times, x)

    def reflected(self, times: Array, x: ArrayLike = 0, y: ArrayLike = 0) -> Array:
        return self._blended(Station.reflected, times, points(x, y)[0])

    def pressure(self, times: Array, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Array:
        x, _, z = points(x, y, z)
        head = self._blended(Station.depth, times, x) - z[:, None]
        wet = head > np.maximum(-z, 0)[:, None]
        for station, rows, within, clock, share in self._visits(times, x):
            for row in rows:
                head[row, within] += share * station.excess_head(clock, z[row])
        return self._density * GRAVITY * np.maximum(head, 0) * wet

    def aeration(self, times: Array, x: ArrayLike) -> Array:
        return self._blended(Station.aeration, times, points(x)[0])

    def motion(
        self, times: Array, x: ArrayLike, y: ArrayLike, z: ArrayLike, averaging: Averaging = POINT
    ) -> Motion:
        x, y, z = points(x, y, z)
        motion, self._last_x = Motion.still(len(x), len(times)), float(x[0])
        for station, rows, within, clock, share in self._visits(times, x):
            waves, mean = station.velocity(clock, z[rows])
            motion.wave[np.ix_(np.array([0, 2]), rows, within)] += share * waves
            motion.current[np.ix_(np.array([0, 2]), rows, within)] += share * mean[..., None]
        for run, within, share in self._present(times):
            nearest = run.nodes[np.abs(run.nodes - x[:, None]).argmin(axis=1)]
            eddies = eddies_in_columns(
                run.sea.stretch.conditions.turbulence,
                lambda at, _, run=run: self._station(run, at).column,  # type: ignore[misc]
                np.array([nearest, 0 * y]),
                (self._seed, run.sea.index * _RUNS_IN_A_STATE + run.number % _RUNS_IN_A_STATE),
                times[within] - run.origin,
                (x, y, z),
                averaging,
            )
            motion.add_eddies(eddies, within, share)
        wet = self._blended(Station.depth, times, x) > np.maximum(z, 0)[:, None]
        for part in motion[:5]:
            part *= wet
        return motion

    def turbulence_strength(self, time: float, z: ArrayLike) -> Array:
        """At the place whose velocity was last asked for."""
        run = self._run_at(time)
        column = self._station(run, self._last_x).column
        return run.sea.stretch.conditions.turbulence.strength(column, *points(z))

    def planted(self, time: float) -> dict[str, float]:
        sea = self._run_at(time).sea
        ends = {"open": 0.0, "wall": self._beach.wall_reflection, "beach": math.nan}
        reflection = ends[self._beach.end_of(self._profile)]
        return {
            "offshore_hm0": float(np.sqrt(8) * np.linalg.norm(sea.lines.amplitude)),
            "reflection": 1.0 if reflection is None else reflection,
            "breaker_index": math.nan,
            "friction_constant": 0.0,
        }

    def planted_at(self, time: float, x: float) -> dict[str, float]:
        """Those parameters that vary across the shore."""
        return self._station(self._run_at(time), x).planted()

    def sea_states(self, start: float, end: float) -> list[tuple[int, Stretch]]:
        stretches = {run.sea.index: run.sea.stretch for run in self.runs(start, end)}
        return [
            (index, replace(stretch, conditions=replace(stretch.conditions, duration=0)))
            for index, stretch in stretches.items()
        ]

    def runs(self, start: float, end: float) -> list[Run]:
        """All that make the flow between two times."""
        chain = self._chain(start, end)
        handovers = [self._handover(*pair) for pair in pairwise(chain)]
        return [
            run
            for run, (arrival, departure) in zip(chain[1:], pairwise(handovers), strict=False)
            if arrival[0] < end and start < departure[1]
        ]

    def distinct_runs(self, most_states: int) -> Iterator[Run]:
        """Those of the whole campaign, or of so many sea states spread over it."""
        for index in range(0, len(self._stretches), -(-len(self._stretches) // most_states)):
            sea = self._sea(index)
            yield from (Run(sea, n) for n in range(1 if self._beach.signal_period else sea.count))

    def solve(self, label: tuple[int, int]) -> Solved:
        """The solution of a run, for the flows of other tasks to be `given`."""
        return self._solved(self._run(*label), self._places[:1])

    def _blended(self, of: Callable[[Station, Array], Array], times: Array, x: Array) -> Array:
        total = np.zeros((len(x), len(times)))
        for station, rows, within, clock, share in self._visits(times, x):
            total[np.ix_(rows, within)] += share * of(station, clock)
        return total

    def _visits(
        self, times: Array, x: Array
    ) -> Iterator[tuple[Station, Array, Array, Array, Array]]:
        """Each run at each x: its points, its samples, their times on its clock, and its share."""
        for run, within, share in self._present(times):
            self._solved(run, x)  # at once, should some of them not be kept yet
            for at in np.unique(x):
                station, clock = self._station(run, float(at)), times[within] - run.origin
                yield station, np.flatnonzero(x == at), within, clock, share

    def _present(self, times: Array) -> Iterator[tuple[Run, Array, Array]]:
        if not len(times):
            return
        chain = self._chain(times.min(), times.max())
        arrived = (
            np.sin(np.pi / 2 * np.interp(times, self._handover(*pair), (0, 1))) ** 2
            for pair in pairwise(chain)
        )
        for run, (own, following) in zip(chain[1:], pairwise(arrived), strict=False):
            if (within := np.flatnonzero(own > following)).size:
                yield run, within, (own - following)[within]

    def _chain(self, start: float, end: float) -> list[Run]:
        """The runs from one time to the other, and two more at each end."""
        chain, last = [self._run_at(start)], self._run_at(end)
        while chain[-1].start < last.start:
            chain.append(self._beside(chain[-1], 1))
        for _ in range(2):
            chain = [self._beside(chain[0], -1), *chain, self._beside(chain[-1], 1)]
        return chain

    def _handover(self, run: Run, following: Run) -> tuple[float, float]:
        """It ends early, so that a burst which starts with a run lies in that run alone."""
        margin = min(run.sea.margin, following.sea.margin)
        if following.number >= following.sea.count and not following.repeats:  # past the end
            return following.start + margin, following.start + 3 * margin
        return following.start - 3 * margin, following.start - margin

    def _beside(self, run: Run, step: int) -> Run:
        index, number = run.sea.index, run.number + step
        if number < 0 < index:
            return self._run(index - 1, self._sea(index - 1).count - 1)
        if number >= run.sea.count and index + 1 < len(self._stretches):
            return self._run(index + 1, 0)
        return self._run(index, number)

    def _run_at(self, time: float) -> Run:
        sea = self._sea(index := self._index(time))
        number = math.floor((time - sea.stretch.start) / sea.length)
        return self._run(
            index, min(number, sea.count - 1) if index + 1 < len(self._stretches) else number
        )

    def _sea(self, index: int) -> SteadySea:
        if index not in self._seas:
            shared = self._beach, self._profile, self._tide, self._seed
            make_room(self._seas, 16)
            self._seas[index] = SteadySea(self._stretches[index], *shared, index)
        return self._seas[index]

    def _run(self, index: int, number: int) -> Run:
        if (index, number) not in self._runs:
            make_room(self._runs, 32)
            self._runs[index, number] = Run(self._sea(index), number)
        return self._runs[index, number]

    def _station(self, run: Run, x: float) -> Station:
        if (run, x) not in self._stations:
            make_room(self._stations, 32)
            self._stations[run, x] = Station(run, self._solved(run, np.array([x])), x)
        return self._stations[run, x]

    def _solved(self, run: Run, x: Array) -> Solved:
        for known in (self._given.get(run.key), _recent.get(run.key)):
            if known and np.isin(run.stencil(x), known.nodes).all():
                return known
        earlier = _recent.pop(run.key, None)
        nodes = run.nodes_near(np.concatenate([self._places, x]))
        solved = run.solve(np.union1d(nodes, earlier.nodes) if earlier else nodes)
        while _recent and sum(s.solution.series.nbytes for s in _recent.values()) > _KEPT_BYTES:
            _recent.pop(next(iter(_recent)), None)
        _recent[run.key] = solved
        return solved
