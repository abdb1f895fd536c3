"""The pipeline as two dask graphs: clean every burst; then analyse and conclude."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ...records.deployment import Deployment, Setup, Survey
from ...records.errors import InputError
from ..interfaces import Analysis, AnalysisResult, ArrayAnalysis, Context, Overview, Processor
from ..plotting import TitledFigure
from .bursts import OUTSIDE, Cleaned, Record
from .groups import QUALITY, Group, conclude, with_quality
from .runner import Runner, Task, in_this_process, task
from .stores import Store
from .windows import fitted, part_notes, windowed


@dataclass(frozen=True)
class Job:
    """An instrument's raw bursts, and how to process them."""

    setup: Setup
    processor: Processor
    records: Sequence[Record]
    burst_samples: int
    notes: Sequence[str] = ()
    analysed: bool = True  # otherwise they are only cleaned


@dataclass(frozen=True)
class _Planned:
    group: Group  # still without its findings and figures
    findings: Task
    figures: Sequence[Callable[..., TitledFigure | None]]
    context: Any  # what the figures are given beside the results
    summaries: Mapping[int, Task] = field(default_factory=dict)  # by burst number


def process(jobs: Sequence[Job], deployment: Deployment, store: Store, run: Runner) -> list[Group]:
    """All the groups of results. Their figures are not drawn yet."""
    if "_in_turn" in repr(run):  # FORWARD
        run = in_this_process
    contexts = {
        job.setup.key: windowed(Context(job.setup, deployment, job.burst_samples), job.records)
        for job in jobs
    }
    cleaning = [
        task(store.clean, job.processor, context, n, raw)
        for job in jobs
        for context in [_narrowed(contexts[job.setup.key])]
        for n, raw in enumerate(job.records)
    ]
    outcomes = iter(run("Quality control", cleaning))
    bursts = {job.setup.key: [next(outcomes) for _ in job.records] for job in jobs}
    for key, some in bursts.items():
        bursts[key] = [burst for burst in some if burst.skipped != OUTSIDE]
        if some and not bursts[key]:
            raise InputError(f"{some[0].instrument}: processing.window falls between its bursts")
        contexts[key] = fitted(contexts[key], bursts[key])
    everything = [burst for some in bursts.values() for burst in some]
    if all(burst.skipped for burst in everything):
        raise InputError(f"no burst can be used. The first: {everything[0].skipped}")

    plans = list(_Planner(deployment, store, contexts, bursts).plans(jobs))
    wanted = [each for plan in plans for each in (plan.findings, *plan.summaries.values())]
    results, groups = iter(run("Analysis", wanted)), []
    for plan in plans:
        findings = next(results)
        found = {number: next(results) for number in plan.summaries}
        summaries = {number: each for number, each in found.items() if each is not None}
        if findings is not None:
            # There is nothing to draw where there is only what quality control did.
            drawable = plan.figures if findings.dataset.keys() - QUALITY else ()
            figures = [partial(figure, findings.dataset, plan.context) for figure in drawable]
            groups.append(
                replace(plan.group, findings=findings, figures=figures, summaries=summaries)
            )
    return _with_distinct_keys(groups)


class _Planner:
    def __init__(
        self,
        deployment: Deployment,
        store: Store,
        contexts: dict[str, Context[Any]],
        bursts: dict[str, list[Cleaned]],
    ) -> None:
        self.deployment, self.store = deployment, store
        self.contexts, self.bursts = contexts, bursts
        self.sound = {key: [b for b in some if not b.skipped] for key, some in bursts.items()}
        self.spans = {
            key: np.array([(b.start, b.end) for b in some]).reshape(-1, 2).T
            for key, some in self.sound.items()
        }
        self.summaries: dict[tuple[str, int], Task] = {}
        soundings = [b for some in bursts.values() for b in some if np.isfinite(b.mean_depth)]
        by_interval: dict[int, list[tuple[float, float]]] = {}
        for burst in sorted(soundings, key=lambda b: b.middle):
            still = burst.mean_depth - float(deployment.tide.level(burst.middle))
            interval = deployment.interval_at(burst.middle)
            by_interval.setdefault(interval, []).append((burst.middle, still))
        self.soundings = {n: np.array(pairs).T.copy() for n, pairs in by_interval.items()}

    def plans(self, jobs: Sequence[Job]) -> Iterator[_Planned]:
        analysed = [job for job in jobs if job.analysed]
        plans = [self.instrument(job) for job in analysed]
        plans += [plan for job in analysed for plan in self.joint(job)]
        yield from plans
        for array in {a.name: a for job in analysed for a in job.processor.arrays}.values():
            yield from self.array(array, [job for job in jobs if array in job.processor.arrays])
        for overview in dict.fromkeys(each for job in analysed for each in job.processor.overviews):
            yield self.overview(overview, plans)

    def instrument(self, job: Job) -> _Planned:
        key, analysis = job.setup.key, job.processor.analysis
        context, mine = self.contexts[key], {}
        step = (self.store.summarise, key, analysis, _narrowed(context))
        for burst in self.sound[key]:
            mine[burst.index] = task(*step, burst, self._bed(burst))
            self.summaries[key, burst.index] = mine[burst.index]
        concluded = task(conclude, analysis, context, after=list(mine.values()))
        limit = job.setup.processing.max_unusable
        findings = task(with_quality, self.bursts[key], job.processor, limit, after=[concluded])
        notes = [*job.notes, *part_notes(context, self.bursts[key], len(job.records))]
        group = _heading(key, job.setup.name, bursts=self.bursts[key], notes=notes)
        group = replace(group, streamed=analysis.streamed, setup=job.setup, records=job.records)
        return _Planned(group, findings, analysis.figures, context, mine)

    def joint(self, job: Job) -> Iterator[_Planned]:
        """A pair is spared an analysis whose quantities an earlier one gives it already."""
        key, given = job.setup.key, set[tuple[str, str]]()
        for number, analysis in enumerate(job.processor.joint):
            for partner in self._partners(job.setup, analysis):
                gives = {(partner.key, name) for name in analysis.gives}
                if gives and gives <= given:
                    continue
                given |= gives
                context = replace(self.contexts[key], partner=partner)
                name = f"{key}.{number}.{partner.key}"
                step = (self.store.summarise, name, analysis, _narrowed(context, partner))
                summaries = {
                    burst.index: task(
                        *(*step, burst, self._bed(burst), overlapping),
                        after=[self.summaries[key, burst.index]],
                    )
                    for burst in self.sound[key]
                    if (overlapping := self._overlapping(burst, [partner]))
                }
                group = _heading(f"{key}_{partner.key}", f"{job.setup.name} with {partner.name}")
                yield _concluded(group, analysis, context, summaries)

    def array(self, array: ArrayAnalysis, jobs: Sequence[Job]) -> Iterator[_Planned]:
        placed = [job.setup for job in jobs if job.setup.positions]
        members = [setup for setup in placed if self._has(setup, array.analysis.needs)]
        if len({setup.positions for setup in members}) < 2:
            return
        lead = max(members, key=lambda setup: np.diff(self.spans[setup.key], axis=0).sum())
        others = [setup for setup in members if setup is not lead]
        context = self.contexts[lead.key]
        name = f"array.{array.name}"  # no instrument's key has a point
        step = (self.store.summarise, name, array.analysis, _narrowed(context, *others))
        summaries = {
            burst.index: task(*step, burst, self._bed(burst), overlapping)
            for burst in self.sound[lead.key]
            if (overlapping := self._overlapping(burst, others))
        }
        group = _heading(array.name, array.name.replace("_", " "))
        yield _concluded(group, array.analysis, context, summaries)

    def overview(self, overview: Overview, earlier: Sequence[_Planned]) -> _Planned:
        keys, inputs = [plan.group.key for plan in earlier], [plan.findings for plan in earlier]
        findings = task(_survey, overview, self.deployment, keys, after=inputs)
        group = _heading(overview.name, overview.name.replace("_", " "))
        return _Planned(group, findings, overview.figures, self.deployment)

    def _has(self, setup: Setup, measurements: Sequence[str]) -> bool:
        return any(set(measurements) <= set(burst.measured) for burst in self.sound[setup.key])

    def _partners(self, setup: Setup, analysis: Analysis) -> list[Setup]:
        others = [other for other in self.deployment.instruments if other.key != setup.key]
        if analysis.partner:
            return [other for other in others if other.kind == analysis.partner]
        # One that needs the same of both wants a second instrument, whatever this one has.
        if self._has(setup, analysis.partner_needs) and analysis.partner_needs != analysis.needs:
            return []
        return [other for other in others if self._has(other, analysis.partner_needs)]

    def _overlapping(self, burst: Cleaned, others: Sequence[Setup]) -> tuple[Cleaned, ...]:
        return tuple(
            self.sound[other.key][n]
            for other in others
            for start, end in [self.spans[other.key]]
            for n in np.flatnonzero((start < burst.end) & (end > burst.start))
        )

    def _bed(self, burst: Cleaned) -> tuple[Survey, float | None]:
        """The burst's survey, and the best depth: measured in its interval, or else surveyed."""
        interval, tide = self.deployment.interval_at(burst.middle), self.deployment.tide
        survey = _open_ended(self.deployment.intervals)[interval]
        still = survey.depth
        if interval in self.soundings:
            times, depths = self.soundings[interval]
            still = float(np.interp(burst.middle, times, depths))
        return survey, None if still is None else still + float(tide.level(burst.middle))


def _concluded(
    group: Group, analysis: Analysis, context: Context[Any], summaries: Mapping[int, Task]
) -> _Planned:
    findings = task(conclude, analysis, context, after=list(summaries.values()))
    group = replace(group, streamed=analysis.streamed)
    return _Planned(group, findings, analysis.figures, context, summaries)


def _narrowed(context: Context[Any], *others: Setup) -> Context[Any]:
    """Without what a single burst must not depend on, so that changing that does not redo it."""
    setups = [given.model_copy(update={"bursts": None}) for given in (context.setup, *others)]
    deployment = replace(
        context.deployment,
        intervals=_open_ended(context.deployment.intervals),
        instruments=tuple(setups),
    )
    partner = context.partner and setups[1]
    return replace(context, setup=setups[0], deployment=deployment, partner=partner)


def _open_ended(surveys: tuple[Survey, ...]) -> tuple[Survey, ...]:
    return (*surveys[:-1], replace(surveys[-1], end=np.inf))


def _heading(key: str, title: str, **more: Any) -> Group:
    return Group(key, title, AnalysisResult(xr.Dataset()), **more)


def _survey(
    overview: Overview, deployment: Deployment, keys: list[str], *findings: AnalysisResult | None
) -> AnalysisResult | None:
    groups = {key: found.dataset for key, found in zip(keys, findings, strict=True) if found}
    return overview.conclude(groups, deployment)


def _with_distinct_keys(groups: list[Group]) -> list[Group]:
    """Instruments come first and keep their names, should a joint analysis want one of them."""
    distinct: dict[str, Group] = {}
    for group in groups:
        key = group.key
        while key in distinct:
            key += "_joint"
        distinct[key] = replace(group, key=key)
    return list(distinct.values())
