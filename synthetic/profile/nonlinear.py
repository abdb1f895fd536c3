"""The nonlinear sea on a surveyed profile, as a Flow."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ...records.deployment import Profile
from ...theory.base import GRAVITY, Array
from ..beach import Beach
from ..eddies import eddies_in_columns
from ..flow import Flow, Motion, Timeline, make_room, points
from ..surf.lagoons import Lagoon, find_lagoons
from ..surf.planning import MAX_HEIGHT, RUN_UP
from ..turbulence import POINT, Averaging
from .currents import Currents
from .runs import Run, Solved, SteadySea
from .station import Station

_KEPT_BYTES = 200e6
_RUNS_IN_A_STATE = 10**6  # so that each has a random stream of its own
_recent: dict[str, Solved] = {}  # what this process solved for itself, the latest last


class NonlinearFlow(Flow):
    """Waves that shoal, break and run up. In air, pressure and velocity are zero. See `Flow`.

    A run is solved when it is first sampled, unless its solution was `given`. The flow is kept
    round all the `places` (x, m), so that one solution serves every instrument. What a point sees
    does not depend on which others are kept. Runs are independent, unless the profile has a
    lagoon, whose water each run takes over from the one before.
    """

    has_swash: ClassVar[bool] = True

    def __init__(
        self,
        timeline: Timeline,
        density: float,
        seed: int,
        beach: Beach,
        profile: Profile,
        places: Sequence[float],
        given: Iterable[Solved] = (),
    ) -> None:
        self.timeline, self.density, self.seed = timeline, density, seed
        self.beach, self.profile, self.place = beach, profile, places[0]
        self._places, self._given = np.asarray(places, float), {s.key: s for s in given}
        self.lagoons = _lagoons_in_reach(timeline, beach, profile)
        self._seas: dict[int, SteadySea] = {}
        self._runs: dict[tuple[int, int], Run] = {}
        self._stations: dict[tuple[Run, float, float], Station] = {}
        self._currents: dict[Run, Currents] = {}

    def still_depth(self, times: Array, x: ArrayLike = 0) -> Array:
        return self.timeline.profile_depth(self.profile, times, *points(x))

    def elevation(self, times: Array, x: ArrayLike = 0, y: ArrayLike = 0) -> Array:
        """On a dry bed, the bed's level."""
        x, y = points(x, y)
        return self._sum_runs(Station.depth, times, x, y) - self.still_depth(times, x)

    def reflected(self, times: Array, x: ArrayLike = 0, y: ArrayLike = 0) -> Array:
        return self._sum_runs(Station.reflected, times, *points(x, y))

    def pressure(self, times: Array, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Array:
        x, y, z = points(x, y, z)
        head = self._sum_runs(Station.depth, times, x, y) - z[:, None]
        wet = head > np.maximum(-z, 0)[:, None]
        for station, rows, within, clock, share in self._stations_at(times, x, y):
            for row in rows:
                head[row, within] += share * station.excess_head(clock, z[row])
        return self.density * GRAVITY * np.maximum(head, 0) * wet

    def aeration(self, times: Array, x: ArrayLike, y: ArrayLike = 0) -> Array:
        return self._sum_runs(Station.aeration, times, *points(x, y))

    def motion(
        self, times: Array, x: ArrayLike, y: ArrayLike, z: ArrayLike, averaging: Averaging = POINT
    ) -> Motion:
        x, y, z = points(x, y, z)
        motion = Motion.still(len(x), len(times))
        for station, rows, within, clock, share in self._stations_at(times, x, y):
            waves, mean = station.velocity(clock, z[rows])
            motion.wave[np.ix_(np.arange(3), rows, within)] += share * waves
            motion.current[np.ix_(np.arange(3), rows, within)] += share * mean[..., None]
        for run, within, share in self._shares(times):
            nearest = run.nodes[np.abs(run.nodes - x[:, None]).argmin(axis=1)]
            width = run.nodes[-1] - run.nodes[-2]
            beside = width * np.rint(y / width) if run.refraction else 0 * y
            eddies = eddies_in_columns(
                run.sea.stretch.conditions.turbulence,
                lambda *at, run=run: self._station(run, *at).column,  # type: ignore[misc]
                np.array([nearest, beside]),
                (self.seed, run.sea.index * _RUNS_IN_A_STATE + run.number % _RUNS_IN_A_STATE),
                times[within] - run.origin,
                (x, y, z),
                averaging,
            )
            motion.add_eddies(eddies, within, share)
        wet = self._sum_runs(Station.depth, times, x, y) > np.maximum(z, 0)[:, None]
        for part in motion.series:
            part *= wet
        return motion

    def turbulence_strength(self, time: float, z: ArrayLike, x: float | None = None) -> Array:
        run = self._run_at(time)
        column = self._station(run, self.place if x is None else x).column
        return run.sea.stretch.conditions.turbulence.strength(column, *points(z))

    def planted(self, time: float) -> dict[str, float]:
        sea = self._run_at(time).sea
        return {
            "offshore_hm0": float(np.sqrt(8) * np.linalg.norm(sea.lines.amplitude)),
            "reflection": self._known_reflection(),
            "breaker_index": math.nan,
            "friction_constant": 0.0,
        }

    def _known_reflection(self) -> float:
        """The far end's coefficient. NaN unless the bed is level, since slopes reflect too."""
        end = self.beach.end_of(self.profile)
        if end == "beach" or len({depth for _, depth in self.profile}) > 1:
            return math.nan
        if end == "open":
            return 0.0
        return 1.0 if self.beach.wall_reflection is None else self.beach.wall_reflection

    def planted_at(self, time: float, x: float) -> dict[str, float]:
        return self._station(self._run_at(time), x).planted()

    def _states_between(self, start: float, end: float) -> Iterable[int]:
        indexes = [run.sea.index for run in self.runs(start, end)]
        return range(0 if self.lagoons else indexes[0], indexes[-1] + 1)

    def runs(self, start: float, end: float) -> list[Run]:
        """The runs that make the flow between two times."""
        chain = self._chain(start, end)
        handovers = [self._handover(*pair) for pair in pairwise(chain)]
        return [
            run
            for run, (arrival, departure) in zip(chain[1:], pairwise(handovers), strict=False)
            if arrival[0] < end and start < departure[1]
        ]

    def distinct_runs(self, most_states: int) -> Iterator[Run]:
        """The runs of the whole campaign, or of so many sea states spread over it."""
        count = len(self.timeline.stretches)
        for index in range(0, count, math.ceil(count / most_states)):
            sea = self._sea(index)
            yield from (Run(sea, n) for n in range(1 if sea.solved_once else sea.count))

    def solve(self, label: tuple[int, int]) -> Solved:
        """The solution of a run, for the flows of other tasks to be `given`."""
        return self._solution(self._run(*label), self._places[:1])

    def currents(self, run: Run, solved: Solved) -> Currents:
        if run not in self._currents:
            make_room(self._currents, 32)
            z0 = run.sea.stretch.conditions.bed.z0
            self._currents[run] = Currents.of(solved.solution, run.forcing, z0)
        return self._currents[run]

    def _sum_runs(
        self, field: Callable[[Station, Array], Array], times: Array, x: Array, y: Array
    ) -> Array:
        total = np.zeros((len(x), len(times)))
        for station, rows, within, clock, share in self._stations_at(times, x, y):
            total[np.ix_(rows, within)] += share * field(station, clock)
        return total

    def _stations_at(
        self, times: Array, x: Array, y: Array
    ) -> Iterator[tuple[Station, Array, Array, Array, Array]]:
        """Each run at each place: its points and samples, their times in the run, and its share."""
        for run, within, share in self._shares(times):
            self._solution(run, x)  # at once, should some of them not be kept yet
            places = x + 1j * y if run.refraction else x
            for at in np.unique(places):
                station = self._station(run, float(at.real), float(at.imag))
                yield (
                    station,
                    np.flatnonzero(places == at),
                    within,
                    times[within] - run.origin,
                    share,
                )

    def _shares(self, times: Array) -> Iterator[tuple[Run, Array, Array]]:
        if not len(times):
            return
        chain = self._chain(times.min(), times.max())
        arrived = (
            np.sin(np.pi / 2 * np.interp(times, self._handover(*pair), (0, 1))) ** 2
            for pair in pairwise(chain)
        )
        for run, (own, following) in zip(chain[1:], pairwise(arrived), strict=False):
            within = np.flatnonzero(own > following)
            if within.size:
                yield run, within, (own - following)[within]

    def _chain(self, start: float, end: float) -> list[Run]:
        """The runs from one time to the other, and two more at each end."""
        chain, last = [self._run_at(start)], self._run_at(end)
        while chain[-1].start < last.start:
            chain.append(self._neighbour(chain[-1], 1))
        for _ in range(2):
            chain = [self._neighbour(chain[0], -1), *chain, self._neighbour(chain[-1], 1)]
        return chain

    def _handover(self, run: Run, following: Run) -> tuple[float, float]:
        """When one run fades into the next. A burst that starts with a run lies in it alone."""
        margin = min(run.sea.margin, following.sea.margin)
        if following.number >= following.sea.count and not following.repeats:  # past the end
            return following.start + margin, following.start + 3 * margin
        return following.start - 3 * margin, following.start - margin

    def _neighbour(self, run: Run, step: int) -> Run:
        index, number = run.sea.index, run.number + step
        if number < 0 < index:
            return self._run(index - 1, self._sea(index - 1).count - 1)
        if number >= run.sea.count and index + 1 < len(self.timeline.stretches):
            return self._run(index + 1, 0)
        return self._run(index, number)

    def _run_at(self, time: float) -> Run:
        index = self.timeline.index(time)
        sea = self._sea(index)
        number = math.floor((time - sea.stretch.start) / sea.length)
        if index + 1 < len(self.timeline.stretches):  # only the last sea state goes on past its end
            number = min(number, sea.count - 1)
        return self._run(index, number)

    def _sea(self, index: int) -> SteadySea:
        if index not in self._seas:
            shared = self.seed, self.beach, self.profile, self.lagoons
            make_room(self._seas, 16)
            self._seas[index] = SteadySea(self.timeline, index, *shared)
        return self._seas[index]

    def _run(self, index: int, number: int) -> Run:
        if (index, number) not in self._runs:
            make_room(self._runs, 32)
            self._runs[index, number] = Run(self._sea(index), number)
        return self._runs[index, number]

    def _station(self, run: Run, x: float, y: float = 0.0) -> Station:
        if (run, x, y) not in self._stations:
            make_room(self._stations, 32)
            solved = self._solution(run, np.array([x]))
            self._stations[run, x, y] = Station(run, solved, self.currents(run, solved), x, y)
        return self._stations[run, x, y]

    def _solution(self, run: Run, x: Array) -> Solved:
        for known in (self._given.get(run.key), _recent.get(run.key)):
            if known and np.isin(run.stencil(x), known.nodes).all():
                return known
        earlier = _recent.pop(run.key, None)
        nodes = run.nodes_near(np.concatenate([self._places, x]))
        if earlier:
            nodes = np.union1d(nodes, earlier.nodes)
        solved = run.solve(nodes, self._solution_before(run))
        while _recent and sum(s.solution.series.nbytes for s in _recent.values()) > _KEPT_BYTES:
            _recent.pop(next(iter(_recent)), None)
        _recent[run.key] = solved
        return solved

    def _solution_before(self, run: Run) -> Solved | None:
        """That of the previous run, if this one must take over the water in its lagoons."""
        if not self.lagoons:
            return None
        unsolved, solved = [], None
        while solved is None and run.label > (0, 0):
            run = self._neighbour(run, -1)
            solved = self._given.get(run.key) or _recent.get(run.key)
            if solved is None:
                unsolved.append(run)
        for each in reversed(unsolved):
            solved = each.solve(np.arange(1), solved)
        return solved


def _lagoons_in_reach(timeline: Timeline, beach: Beach, profile: Profile) -> list[Lagoon]:
    """The lagoons whose crests are dry at some time, and low enough for waves to pass over."""
    errors, heights = [], []
    for stretch in timeline.stretches:
        errors.append(stretch.conditions.bed.depth_error)
        # The height of a sea from a file is not known yet, so it is taken as the highest possible.
        heights.append(stretch.scale * stretch.conditions.sea.nominal_height)
    height = max(heights) if all(heights) else MAX_HEIGHT * profile[0][1]
    lowest = min(errors) - timeline.tide.amplitude
    highest = max(errors) + timeline.tide.amplitude + RUN_UP * height
    return find_lagoons(profile, lowest, highest, beach.end_of(profile) == "open")
