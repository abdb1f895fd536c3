"""Screen by theory, simulate the survivors on common seeds, and confirm on fresh ones."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ...pipeline.engine.cache import Cache
from ...pipeline.engine.runner import Runner
from ...records.errors import InputError
from ...records.user_code import load_code
from ..config.code import needed
from ..preflight.expectations import shortage
from ..simulation.flow import checked_size
from ..workers import Progress
from .layouts import layouts
from .measuring import Measured, quantity_of
from .options import IDEAL, Option, refuse_over
from .ranges import Search
from .scores import Score, scores, weakest
from .screening import Screened, Theory, only
from .sharing import Case, measure_together, stands_alone
from .space import Choice, Space

Point = tuple[int, ...]  # the number of a value on each of a group's axes
_SCREENED = 100  # of a group's choices, in the first round
_ATTEMPTS = 2  # at confirming


@dataclass
class Group:
    """Keys that must be chosen together, and the quantities that they bear on."""

    names: list[str]  # of its instruments
    axes: dict[str, tuple[Any, ...]]
    wanted: list[int]
    # A climate's bursts are judged one by one, so they come as often as the supplies allow.
    intervals: dict[str, tuple[Any, ...]]
    screened: dict[Point, Screened] = field(default_factory=dict)
    refused: dict[Point, str] = field(default_factory=dict)
    simulated: dict[Point, list[Score]] = field(default_factory=dict)
    ruled_out: Counter[str] = field(default_factory=Counter)

    @property
    def keys(self) -> list[str]:
        return [*self.axes, *self.intervals]

    @property
    def shape(self) -> list[int]:
        return [len(values) for values in self.axes.values()]


class Confirmation(NamedTuple):
    points: list[Point]  # one for each group
    choice: Choice
    seeds: range
    measured: list[Measured]  # by condition
    scores: list[Score]


class Searcher:
    def __init__(self, space: Space, run_code: bool) -> None:
        self._run_code, self._code = run_code, needed(space.samples(), run_code)
        self.space, self.study, self.theory = space, space.study, Theory(space)
        self.effort, first = space.study.search or Search(), space.campaign(space.start)
        self.quantities = [quantity_of(wanted, first) for wanted in space.wanted]
        self.seeds = range(first.seed, first.seed + self.study.seeds)
        self.fresh = self.effort.confirm or 2 * self.study.seeds
        self.placed: dict[str, str] = {}  # how each count was laid out
        self.groups: list[Group] = []
        self.confirmations: list[Confirmation] = []
        self.without: dict[str, Measured] = {}  # the error budget of the weakest case

        tried = min(self.effort.candidates * self.effort.rounds, _size(space))
        runs = len(space.conditions) * (tried * self.study.seeds + _ATTEMPTS * self.fresh)
        refuse_over(self.study, "trials", runs, tried, "up to ")
        each = max(checked_size(space.staged(space.start, c)) for c in space.conditions)
        refuse_over(self.study, "simulated_gb", runs * each / 1e9, tried, "up to ")
        self.runs, self.size = runs, each

    @property
    def last(self) -> Confirmation:
        return self.confirmations[-1]

    @property
    def shortage(self) -> str:
        return shortage(self.space.campaign(self.last.choice))[1]

    @property
    def met(self) -> bool:
        return (
            self.study.needy and weakest(self.last.scores, self.space).meets and not self.shortage
        )

    def search(self, cache: Cache | None, run: Runner, progress: Progress) -> None:
        self._cache, self._run = cache, run
        load_code(self._code)
        self.groups = list(self._groups())
        pools = [(group, point) for group in self.groups for point in _pool(group.shape)]
        for done, (group, point) in enumerate(pools):
            self._screen(group, point)
            if progress:
                progress("Screening by theory", done + 1, len(pools))
        picks = [self._survivors(group) for group in self.groups]
        for number in range(self.effort.rounds):
            if number:
                picks = [self._beside_the_best(group) for group in self.groups]
            self._simulate("Refining the best" if number else "Simulating the survivors", picks)
        points = [self.ranked(group)[0] for group in self.groups]
        for _ in range(_ATTEMPTS):
            self._confirm(points)
            safer = [self._safer(*pair) for pair in zip(self.groups, points, strict=True)]
            if safer == points:
                break
            points = safer
        if self.study.needy and not weakest(self.last.scores, self.space).meets:
            self._find_the_limit()

    def ranked(self, group: Group) -> list[Point]:
        """Those that safely meet the need, from the cheapest; then the others, from the nearest."""

        def rank(point: Point) -> tuple[float, ...]:
            score, theory = weakest(group.simulated[point], self.space), group.screened[point]
            safe = score.safe
            return (
                -theory.lasts,
                not score.meets,
                not safe,
                safe * round(theory.cost, 9),
                score.shortfall,
            )

        return sorted(group.simulated, key=rank)

    def _groups(self) -> Iterator[Group]:
        """One for each instrument, if no choice for one bears on another. Otherwise one for all."""
        space, axes = self.space, dict(self.space.axes)
        for key in space.counts:
            found, self.placed[key] = layouts(self.theory, key)
            axes[key] = tuple(found)
        first = space.campaign(space.start)
        whose = [wanted.instrument for wanted in space.wanted]
        owners = {key: space.owner_of(key) for key in axes}
        sets = [(list(axes), [each.name for each in first.instrument])]
        if all(stands_alone(wanted, first) for wanted in space.wanted) and all(
            owner and set(space.names_of(owner)) & set(whose) for owner in owners.values()
        ):
            sets = [
                ([key for key in axes if owners[key] == owner], space.names_of(owner or ""))
                for owner in dict.fromkeys(owners.values())
            ]
            rest = [name for name in whose if not any(name in names for _, names in sets)]
            sets += [([], list(dict.fromkeys(rest)))] * bool(rest)
        for keys, names in sets:
            spacing = [k for k in keys if self.study.climate and k.endswith(".burst_interval")]
            yield Group(
                names,
                {key: axes[key] for key in keys if key not in spacing},
                [n for n, name in enumerate(whose) if name in names or len(sets) == 1],
                {key: tuple(sorted(axes[key])) for key in spacing},
            )

    def _screen(self, group: Group, point: Point) -> bool:
        """Whether it makes a campaign."""
        if point not in group.screened and point not in group.refused:
            chosen = {
                k: values[n] for (k, values), n in zip(group.axes.items(), point, strict=True)
            }
            try:
                choice = self._as_often_as_it_lasts(group, self.space.start | chosen)
                group.screened[point] = self.theory.screened(choice, group.keys, group.names)
            except InputError as error:
                group.refused[point] = str(error)
        return point in group.screened

    def _as_often_as_it_lasts(self, group: Group, choice: Choice) -> Choice:
        choice = choice | {key: values[-1] for key, values in group.intervals.items()}
        for key, values in group.intervals.items():
            for value in values:
                try:
                    campaign = self.space.campaign(choice | {key: value})
                except InputError:  # such as an interval shorter than the burst
                    continue
                if not shortage(only(campaign, group.names))[1]:
                    choice[key] = value
                    break
        return choice

    def _survivors(self, group: Group) -> list[Point]:
        if not group.screened:
            raise InputError(f"{self.study.name}: {next(iter(group.refused.values()))}")
        longest = max(each.lasts for each in group.screened.values())
        lasting = {p: each for p, each in group.screened.items() if each.lasts >= longest}
        spare = 1 - self.study.climate.share if self.study.climate else 0.0
        most = max(spare, min(each.flawed for each in lasting.values())) + 1e-9
        sound = [point for point, each in lasting.items() if each.flawed <= most]
        group.ruled_out.update(["no campaign can be made"] * len(group.refused))
        group.ruled_out.update(
            each.flaw if point in lasting else "memory or battery"
            for point, each in group.screened.items()
            if point not in sound
        )
        # The cheapest, and then each time the one furthest from those that are picked.
        picked = [min(sound, key=lambda point: lasting[point].cost)]
        while len(picked) < min(self.effort.candidates, len(sound)):
            picked.append(max(sound, key=lambda p: min(_apart(group, p, q) for q in picked)))
        return picked

    def _beside_the_best(self, group: Group) -> list[Point]:
        """Theory may be wrong, so its warnings do not count here. The supplies do."""
        best = self.ranked(group)[0]
        near = [
            (*best[:axis], n, *best[axis + 1 :])
            for axis, size in enumerate(group.shape)
            for n in range(max(best[axis] - 3, 0), min(best[axis] + 4, size))
        ]
        pool = {*(point for point in near if self._screen(group, point)), *group.screened}
        ours, good = group.screened[best], weakest(group.simulated[best], self.space).safe
        hopeful = [
            point
            for point in sorted(pool - group.simulated.keys())
            if group.screened[point].lasts >= ours.lasts
            and not (good and group.screened[point].cost >= ours.cost)
        ]
        return sorted(hopeful, key=lambda p: _apart(group, p, best))[: self.effort.candidates]

    def _measure(
        self, stage: str, cases: list[list[Case]], seeds: range, brief: bool = False
    ) -> list[list[Measured]]:
        campaigns = [case.campaign for some in cases for case in some]
        load_code(needed(campaigns, self._run_code), said=self._code)
        return measure_together(stage, cases, seeds, self._cache, self._run, brief)

    def _simulate(self, stage: str, picks: list[list[Point]]) -> None:
        space = self.space
        tried = [(g, point) for g, some in zip(self.groups, picks, strict=True) for point in some]
        if not tried:
            return
        cases = [
            [
                Case(space.staged(g.screened[p].choice, c), [space.wanted[n] for n in g.wanted])
                for g, p in tried
            ]
            for c in space.conditions
        ]
        measured = self._measure(stage, cases, self.seeds, brief=True)
        for n, (group, point) in enumerate(tried):
            mine = [some[n] for some in measured]
            group.simulated[point] = scores(space, group.wanted, self.quantities, mine)

    def _confirm(self, points: list[Point]) -> None:
        space, used = self.space, self.last.seeds if self.confirmations else self.seeds
        seeds = range(used.stop, used.stop + self.fresh)
        choice = space.start | {
            key: group.screened[point].choice[key]
            for group, point in zip(self.groups, points, strict=True)
            for key in group.keys
        }
        cases = [[Case(space.staged(choice, c), space.wanted)] for c in space.conditions]
        stage = "Confirming another" if self.confirmations else "Confirming on fresh seeds"
        measured = [m for (m,) in self._measure(stage, cases, seeds)]
        found = scores(space, range(len(space.wanted)), self.quantities, measured)
        self.confirmations.append(Confirmation(points, choice, seeds, measured, found))

    def _safer(self, group: Group, point: Point) -> Point:
        """If it won by luck: the cheapest that did better by as much, or else the most accurate."""

        def shortfall(point: Point) -> float:
            return weakest(group.simulated[point], self.space).shortfall

        fresh = weakest([self.last.scores[n] for n in group.wanted], self.space)
        if fresh.meets or not weakest(group.simulated[point], self.space).meets:
            return point
        lasts = group.screened[point].lasts
        others = [p for p in self.ranked(group) if group.screened[p].lasts >= lasts]
        enough = (p for p in others if shortfall(p) * fresh.shortfall < 0.9 * shortfall(point))
        return next(enough, min(others, key=shortfall))

    def _find_the_limit(self) -> None:
        """Switch off each effect of the weakest instrument, in its worst condition."""
        if self.study.budget == "none":
            return
        space, score = self.space, weakest(self.last.scores, self.space)
        wanted, condition = space.wanted[score.wanted], space.conditions[score.condition]
        option = Option({}, math.nan, space.staged(self.last.choice, condition), 0)
        whose = wanted.instrument + ": " if stands_alone(wanted, option.campaign) else ""
        effects = [
            *(
                effect
                for effect in option.effects
                if effect.startswith(whose) or ": " not in effect
            ),
            IDEAL,
        ]
        cases = [Case(option.without(effect), space.wanted) for effect in effects]
        (measured,) = self._measure("Finding what limits it", [cases], self.last.seeds)
        self.without = dict(zip(effects, measured, strict=True))


def _size(space: Space) -> int:
    return math.prod(len(values) for values in space.axes.values())


def _pool(shape: list[int]) -> list[Point]:
    """Every point, or else a sample of them with the two far corners."""
    if math.prod(shape) <= _SCREENED:
        return list(product(*map(range, shape)))
    sample = np.random.default_rng(0).integers(0, shape, (_SCREENED, len(shape))).tolist()
    return list(dict.fromkeys(map(tuple, [[0] * len(shape), [n - 1 for n in shape], *sample])))


def _apart(group: Group, one: Point, other: Point) -> float:
    return float(np.linalg.norm(np.subtract(one, other) / np.maximum(group.shape, 1)))
