"""Search a study's choices: screen by theory, simulate the rest, and confirm on fresh seeds."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import scipy

from ...pipeline.engine.cache import Cache, fingerprint
from ...pipeline.engine.runner import Runner
from ...records.errors import InputError
from ...records.quantities import Quantity
from ...records.user_code import load_code
from ..config.code import needed
from ..config.schema import Campaign
from ..experiment import not_simulated
from ..kinds import kinds
from ..preflight.expectations import shortage
from ..simulation.flow import checked_size
from ..workers import Progress
from .accuracy import CONFIDENCE, Accuracy, Draws, SeedResults, accuracy
from .options import IDEAL, Option, refuse_over
from .schema import Search, Wanted
from .screening import Screened, Theory, layouts
from .space import Choice, Space
from .trials import Case, quantity_of, run_trials
from .uncertainties import with_only

_SPARE = 0.15  # of the need. The cheapest that only just meets it has often been lucky.
_HOPELESS = 1e9  # the shortfall without an estimate


class NeedScore(NamedTuple):
    """One quantity of one candidate."""

    wanted: int  # its number in the space
    condition: int  # the worst; in a climate, the one in which most time is lost
    accuracy: Accuracy  # there
    share: float  # of the time for which the need is met; NaN without a climate
    shortfall: float  # the error over the need, or the time lost over that allowed
    meets: bool
    safe: bool  # it meets it with something to spare, however few the seeds


def chance_within(found: Accuracy, need: float, seeds: int = 10**9) -> float:
    """That one burst has an estimate and meets the need, if errors are Gaussian.

    Given the number of `seeds`, it allows for how poorly they fix the bias and the spread.
    """
    if not found.answered:
        return 0.0
    if not found.spread > 0:
        return found.answered if abs(found.bias) <= need else 0.0
    scale = found.spread * math.sqrt(1 + 1 / seeds)
    low, high = scipy.special.stdtr(seeds - 1, (np.array([-need, need]) - found.bias) / scale)
    return found.answered * float(high - low)


def weakest(found: Sequence[NeedScore], space: Space) -> NeedScore:
    """Among those with a need, or else the first."""
    needy = [each for each in found if math.isfinite(space.wanted[each.wanted].need)]
    return max(needy or found[:1], key=lambda each: (not each.meets, not each.safe, each.shortfall))


def _score(space: Space, number: int, quantity: Quantity, draws: list[Draws]) -> NeedScore:
    wanted = space.wanted[number]
    found, climate = [accuracy(each, wanted, quantity) for each in draws], space.study.climate
    if climate and math.isfinite(wanted.need):
        weights, cases = np.array([(c.weight, c.case) for c in space.conditions]).T
        lost = weights * (1 - np.array([chance_within(each, wanted.need) for each in found]))
        totals = np.bincount(cases.astype(int), lost)
        worst = int(np.where(cases == totals.argmax(), lost, -1).argmax())
        shortfall = float(totals.max() / (1 - climate.share))
        wary = np.array([chance_within(each, wanted.need, len(draws[0].value)) for each in found])
        at_most = np.bincount(cases.astype(int), weights * (1 - wary)).max() / (1 - climate.share)
        meets = shortfall <= 1
        safe = bool(meets and at_most <= 1 - _SPARE)
        return NeedScore(number, worst, found[worst], 1 - totals.max(), shortfall, meets, safe)
    ratios = [
        np.nan_to_num(each.error95 / np.nan_to_num(wanted.need, nan=1), nan=_HOPELESS)
        if each.answered >= CONFIDENCE
        else _HOPELESS * (2 - each.answered)
        for each in found
    ]
    worst = int(np.lexsort((ratios, [each.verdict == "fails" for each in found]))[-1])
    meets = all(each.verdict == "meets" for each in found)
    safe = bool(meets and max(ratios) <= 1 - _SPARE)
    return NeedScore(number, worst, found[worst], math.nan, float(max(ratios)), meets, safe)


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
    simulated: dict[Point, list[NeedScore]] = field(default_factory=dict)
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
    measured: list[SeedResults]  # by condition
    scores: list[NeedScore]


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
        self.without: dict[str, SeedResults] = {}  # the error budget of the weakest case

        choices = math.prod(len(values) for values in space.axes.values())
        tried = min(self.effort.candidates * self.effort.rounds, choices)
        runs = len(space.conditions) * (tried * self.study.seeds + _ATTEMPTS * self.fresh)
        refuse_over(self.study, "trials", runs, tried, "up to ")
        each = max(checked_size(space.to_simulate(space.start, c)) for c in space.conditions)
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
        campaign = self.space.campaign(self.last.choice)
        needed = [each for each in self.space.wanted if math.isfinite(each.need)]
        if not needed or self.shortage or any(not_simulated(w.quantity, campaign) for w in needed):
            return False
        return weakest(self.last.scores, self.space).meets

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
        if self.study.has_need and not weakest(self.last.scores, self.space).meets:
            self._find_the_limit()

    def ranked(self, group: Group) -> list[Point]:
        """Those that safely meet the need, from the cheapest; then the others, from the nearest."""

        def rank(point: Point) -> tuple[float, ...]:
            score, theory = weakest(group.simulated[point], self.space), group.screened[point]
            cost = round(theory.cost, 9) if score.safe else 0
            return -theory.lasts, not score.meets, not score.safe, cost, score.shortfall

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
        if all(_stands_alone(wanted, first) for wanted in space.wanted) and all(
            owner and set(space.names_of(owner)) & set(whose) for owner in owners.values()
        ):
            sets = [
                ([key for key in axes if owners[key] == owner], space.names_of(owner or ""))
                for owner in dict.fromkeys(owners.values())
            ]
            rest = [name for name in whose if not any(name in names for _, names in sets)]
            if rest:
                sets.append(([], list(dict.fromkeys(rest))))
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
                if not shortage(with_only(campaign, group.names))[1]:
                    choice[key] = value
                    break
        return choice

    def _survivors(self, group: Group) -> list[Point]:
        if not group.screened:
            raise InputError(f"{self.study.name}: {next(iter(group.refused.values()))}")
        longest = max(each.lasts for each in group.screened.values())
        lasting = {p: each for p, each in group.screened.items() if each.lasts >= longest}
        enough = max(each.burst_share for each in lasting.values())
        short = [point for point, each in lasting.items() if each.burst_share < enough]
        lasting = {point: each for point, each in lasting.items() if point not in short}
        group.ruled_out.update(["bursts too short for the longest waves"] * len(short))
        spare = 1 - self.study.climate.share if self.study.climate else 0.0
        most = max(spare, min(each.flawed for each in lasting.values())) + 1e-9
        sound = [point for point, each in lasting.items() if each.flawed <= most]
        group.ruled_out.update(["no campaign can be made"] * len(group.refused))
        group.ruled_out.update(
            each.flaw if point in lasting else "memory or battery"
            for point, each in group.screened.items()
            if point not in sound and point not in short
        )
        # The cheapest, and then each time the one furthest from those that are picked.
        picked = [min(sound, key=lambda point: lasting[point].cost)]
        while len(picked) < min(self.effort.candidates, len(sound)):
            picked.append(max(sound, key=lambda p: min(_apart(group, p, q) for q in picked)))
        return picked

    def _beside_the_best(self, group: Group) -> list[Point]:
        """Theory may be wrong, so its warnings do not count here. Supplies and burst length do."""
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
            and group.screened[point].burst_share >= ours.burst_share
            and not (good and group.screened[point].cost >= ours.cost)
        ]
        return sorted(hopeful, key=lambda p: _apart(group, p, best))[: self.effort.candidates]

    def _measure(
        self, stage: str, cases: list[list[Case]], seeds: range, brief: bool = False
    ) -> list[list[SeedResults]]:
        """`cases` and the result are by condition, and then by candidate."""
        campaigns = [case.campaign for some in cases for case in some]
        load_code(needed(campaigns, self._run_code), said=self._code)
        parts = [[_split(case) for case in some] for some in cases]
        # An instrument that several candidates have in common is simulated once.
        distinct = [
            {key: part for case in some for key, (part, _) in case.items()} for some in parts
        ]
        lists = [list(some.values()) for some in distinct]
        results, found = run_trials(stage, lists, seeds, self._cache, self._run, brief), []
        for some, keys, values in zip(parts, distinct, results, strict=True):
            done = dict(zip(keys, values, strict=True))
            found.append([_join([(done[k], at) for k, (_, at) in case.items()]) for case in some])
        return found

    def _simulate(self, stage: str, picks: list[list[Point]]) -> None:
        space = self.space
        tried = [(g, point) for g, some in zip(self.groups, picks, strict=True) for point in some]
        if not tried:
            return
        cases = [
            [
                Case(
                    space.to_simulate(g.screened[p].choice, c), [space.wanted[n] for n in g.wanted]
                )
                for g, p in tried
            ]
            for c in space.conditions
        ]
        measured = self._measure(stage, cases, self.seeds, brief=True)
        for n, (group, point) in enumerate(tried):
            group.simulated[point] = self._scores(group.wanted, [some[n] for some in measured])

    def _scores(self, numbers: Sequence[int], measured: list[SeedResults]) -> list[NeedScore]:
        """NeedScore the quantities with those `numbers`, from the results in each condition."""
        return [
            _score(self.space, n, self.quantities[n], [each.draws[m] for each in measured])
            for m, n in enumerate(numbers)
        ]

    def _confirm(self, points: list[Point]) -> None:
        space, used = self.space, self.last.seeds if self.confirmations else self.seeds
        seeds = range(used.stop, used.stop + self.fresh)
        choice = space.start | {
            key: group.screened[point].choice[key]
            for group, point in zip(self.groups, points, strict=True)
            for key in group.keys
        }
        cases = [[Case(space.to_simulate(choice, c), space.wanted)] for c in space.conditions]
        stage = "Confirming another" if self.confirmations else "Confirming on fresh seeds"
        measured = [m for (m,) in self._measure(stage, cases, seeds)]
        found = self._scores(range(len(space.wanted)), measured)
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
        option = Option({}, math.nan, space.to_simulate(self.last.choice, condition), 0)
        whose = wanted.instrument + ": " if _stands_alone(wanted, option.campaign) else ""
        effects = [each for each in option.effects if each.startswith(whose) or ": " not in each]
        effects.append(IDEAL)
        cases = [Case(option.without(effect), space.wanted) for effect in effects]
        (measured,) = self._measure("Finding what limits it", [cases], self.last.seeds)
        self.without = dict(zip(effects, measured, strict=True))


def _pool(shape: list[int]) -> list[Point]:
    """Every point, or else a sample of them with the two far corners."""
    if math.prod(shape) <= _SCREENED:
        return list(product(*map(range, shape)))
    sample = np.random.default_rng(0).integers(0, shape, (_SCREENED, len(shape))).tolist()
    return list(dict.fromkeys(map(tuple, [[0] * len(shape), [n - 1 for n in shape], *sample])))


def _apart(group: Group, one: Point, other: Point) -> float:
    return float(np.linalg.norm(np.subtract(one, other) / np.maximum(group.shape, 1)))


def _stands_alone(wanted: Wanted, campaign: Campaign) -> bool:
    """Whether no other instrument has a part in the quantity."""
    setups = with_only(campaign, [wanted.instrument]).instrument
    if not setups:  # it is of a row of them
        return False
    processor, name = kinds()[setups[0].kind].processor, wanted.quantity
    joint = any(name in analysis.gives for analysis in processor.joint)
    own = processor.analysis.gives.get(name)
    return bool(own and not own.partner and not joint)


def _split(case: Case) -> dict[str, tuple[Case, list[int]]]:
    """Split off each instrument that stands alone. Each part has its quantities' numbers."""
    numbers: dict[str, list[int]] = {}
    for n, wanted in enumerate(case.wanted):
        name = wanted.instrument if _stands_alone(wanted, case.campaign) else ""
        numbers.setdefault(name, []).append(n)
    parts = {}
    for name, some in numbers.items():
        campaign = with_only(case.campaign, [name]) if name else case.campaign
        part = Case(campaign, [case.wanted[n] for n in some])
        parts[fingerprint(part.inputs())] = part, some
    return parts


def _join(parts: list[tuple[SeedResults, list[int]]]) -> SeedResults:
    draws = {n: each for part, at in parts for n, each in zip(at, part.draws, strict=True)}
    return SeedResults(
        [draws[n] for n in sorted(draws)],
        sum(part.raw_bytes for part, _ in parts),
        min(part.passed for part, _ in parts),
        next((part.problem for part, _ in parts if part.problem), ""),
    )
