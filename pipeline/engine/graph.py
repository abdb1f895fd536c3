"""The order of the pipeline's work: clean every burst, summarise each, and then conclude."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ...records.deployment import MIN_SAMPLES, Deployment, Setup, Survey
from ...records.errors import DOUBT, InputError
from ...records.netcdf import read_record
from ...theory.base import Array
from ..interfaces import Analysis, AnalysisResult, ArrayAnalysis, Context, Overview, Processor
from ..plotting import TitledFigure
from .bursts import OUTSIDE, BurstInputs, Cleaned, Record, WorkFolder, clean_burst, summarise_burst
from .currents import (
    Reading,
    clean_in_current,
    measures_current,
    needs_current,
    readings_beside,
    readings_of,
)
from .groups import QUALITY, Group, conclude, with_added, with_quality
from .runner import Runner, Task, task

_MOST_NAMED = 3  # bursts in the notes


@dataclass(frozen=True)
class Job:
    """An instrument's raw bursts, and how to process them."""

    setup: Setup
    processor: Processor
    records: Sequence[Record]
    burst_samples: int
    notes: Sequence[str] = ()
    analysed: bool = True  # otherwise they are only cleaned
    added: Analysis | None = None  # a user's, whose results join the processor's
    first: int = 0  # the number of its first burst


@dataclass(frozen=True)
class _Plan:
    """The tasks that give one group of results."""

    group: Group  # still without its results and figures
    result: Task
    figures: Sequence[Callable[..., TitledFigure | None]]
    context: Context[Any] | Deployment  # what the figures are given beside the results
    summaries: Mapping[int, Task] = field(default_factory=dict)  # by burst number
    added: Task | None = None

    def tasks(self) -> list[Task]:
        tasks = [self.result, *self.summaries.values()]
        return [*tasks, self.added] if self.added else tasks

    def finish(self, done: Mapping[Task, Any]) -> Group:
        result, figures = done[self.result], []
        if result.dataset.keys() - QUALITY:  # otherwise there is nothing to draw
            figures = [partial(figure, result.dataset, self.context) for figure in self.figures]
        if self.added and done[self.added]:
            result = with_added(result, done[self.added])
        summaries = {n: done[each] for n, each in self.summaries.items() if done[each] is not None}
        return replace(self.group, findings=result, figures=figures, summaries=summaries)


def process(
    jobs: Sequence[Job], deployment: Deployment, folder: WorkFolder | None, run: Runner
) -> list[Group]:
    """Return all the groups of results. Without a `folder`, the work stays in memory."""
    contexts = {
        job.setup.key: with_window(Context(job.setup, deployment, job.burst_samples), job.records)
        for job in jobs
    }
    bursts = _clean(jobs, contexts, folder, run)
    for key, context in contexts.items():
        contexts[key] = _fit_to_trimmed(context, bursts[key])
    plans = _Planner(deployment, folder, contexts, bursts).plan(jobs)
    tasks = [each for plan in plans for each in plan.tasks()]
    done = dict(zip(tasks, run("Analysis", tasks), strict=True))
    return _with_distinct_keys([plan.finish(done) for plan in plans if done[plan.result]])


def _clean(
    jobs: Sequence[Job],
    contexts: Mapping[str, Context[Any]],
    folder: WorkFolder | None,
    run: Runner,
) -> dict[str, list[Cleaned]]:
    """Return each instrument's bursts that are inside its window, by its key."""
    clean = folder.clean_burst if folder else clean_burst

    def clean_all(some: Sequence[Job], readings: Sequence[Reading]) -> dict[str, list[Cleaned]]:
        tasks = []
        for job in some:
            context = _for_one_burst(contexts[job.setup.key])
            beside = readings_beside(context, readings)
            step = partial(clean_in_current, clean, beside) if beside else clean
            numbered = enumerate(job.records, job.first)
            tasks += [task(step, job.processor, context, *each) for each in numbered]
        results = iter(run("Quality control", tasks))
        return {job.setup.key: [next(results) for _ in job.records] for job in some}

    # Pressure sensors wait for the current meters.
    meters = [job.setup.key for job in jobs if measures_current(job.processor)]
    waiting = [job for job in jobs if meters and needs_current(job.processor)]
    done = clean_all([job for job in jobs if not (meters and needs_current(job.processor))], [])
    if waiting:
        tasks = [task(readings_of, contexts[key], burst) for key in meters for burst in done[key]]
        done |= clean_all(waiting, [each for some in run("Currents", tasks) for each in some])

    bursts = {}
    for job in jobs:
        cleaned = done[job.setup.key]
        bursts[job.setup.key] = [burst for burst in cleaned if burst.skipped != OUTSIDE]
        if cleaned and not bursts[job.setup.key]:
            raise InputError(
                f"{job.setup.name}: processing.window falls between its bursts",
                key="processing.window",
                place=job.setup.name,
            )
    reasons = [burst.skipped for some in bursts.values() for burst in some]
    if all(reasons):
        raise InputError(f"no burst can be used. The first: {reasons[0]}")
    return bursts


class _Planner:
    """Plans the analyses, once it is known which bursts are usable and what they measured."""

    def __init__(
        self,
        deployment: Deployment,
        folder: WorkFolder | None,
        contexts: Mapping[str, Context[Any]],
        bursts: Mapping[str, list[Cleaned]],
    ) -> None:
        self.deployment, self.folder = deployment, folder
        self.contexts, self.bursts = contexts, bursts
        self.usable = {key: [b for b in some if not b.skipped] for key, some in bursts.items()}
        self.starts = {key: np.array([b.start for b in some]) for key, some in self.usable.items()}
        self.ends = {key: np.array([b.end for b in some]) for key, some in self.usable.items()}
        self.depths = _still_depths([b for some in bursts.values() for b in some], deployment)

    def plan(self, jobs: Sequence[Job]) -> list[_Plan]:
        analysed = [job for job in jobs if job.analysed]
        plans = [self._instrument(job) for job in analysed]
        for job, own in zip(analysed, list(plans), strict=True):
            plans += self._joint(job, own.summaries)
        overviews = dict.fromkeys(each for job in analysed for each in job.processor.overviews)
        across = [self._overview(overview, plans) for overview in overviews]
        arrays = {array.name: array for job in analysed for array in job.processor.arrays}
        for array in arrays.values():
            plans += self._array(array, [job for job in jobs if array in job.processor.arrays])
        return plans + across

    def _instrument(self, job: Job) -> _Plan:
        key, analysis = job.setup.key, job.processor.analysis
        context, bursts = self.contexts[key], self.bursts[key]
        summaries = self._summarise(key, analysis, context)
        concluded = task(conclude, analysis, context, after=list(summaries.values()))
        limit = job.setup.processing.max_unusable
        result = task(with_quality, bursts, job.processor, limit, after=[concluded])
        added = None
        if job.added:
            more = self._summarise(f"{key}.added", job.added, context, own=summaries)
            added = task(conclude, job.added, context, after=list(more.values()))
        group = replace(
            _empty_group(key, job.setup.name, analysis.streamed),
            bursts=bursts,
            notes=[*job.notes, *_notes_on_parts(context, bursts, job.records)],
            setup=job.setup,
            records=job.records,
        )
        return _Plan(group, result, analysis.figures, context, summaries, added)

    def _joint(self, job: Job, own: Mapping[int, Task]) -> Iterator[_Plan]:
        """Plan its analyses with partners, except those whose quantities an earlier one gives."""
        key, given = job.setup.key, set[tuple[str, str]]()
        for number, analysis in enumerate(job.processor.joint):
            for partner in self._partners(job.setup, analysis):
                gives = {(partner.key, name) for name in analysis.gives}
                if gives and gives <= given:
                    continue
                given |= gives
                context = replace(self.contexts[key], partner=partner)
                name = f"{key}.{number}.{partner.key}"
                summaries = self._summarise(name, analysis, context, [partner], own)
                title = f"{job.setup.name} with {partner.name}"
                yield _shared_plan(f"{key}_{partner.key}", title, analysis, context, summaries)

    def _array(self, array: ArrayAnalysis, jobs: Sequence[Job]) -> Iterator[_Plan]:
        """Plan an analysis of instruments at several places. The longest record leads."""
        placed = [job.setup for job in jobs if job.setup.positions]
        members = [setup for setup in placed if self._measures(setup, array.analysis.needs)]
        if len({setup.positions for setup in members}) < 2:
            return
        lead = max(members, key=lambda setup: (self.ends[setup.key] - self.starts[setup.key]).sum())
        others = [setup for setup in members if setup is not lead]
        context = self.contexts[lead.key]
        name = f"array.{array.name}"  # no instrument's key has a point
        summaries = self._summarise(name, array.analysis, context, others)
        title = array.name.replace("_", " ")
        yield _shared_plan(array.name, title, array.analysis, context, summaries)

    def _overview(self, overview: Overview, earlier: Sequence[_Plan]) -> _Plan:
        keys, results = [plan.group.key for plan in earlier], [plan.result for plan in earlier]
        result = task(_conclude_overview, overview, self.deployment, keys, after=results)
        group = _empty_group(overview.name, overview.name.replace("_", " "))
        return _Plan(group, result, overview.figures, self.deployment)

    def _summarise(
        self,
        name: str,
        analysis: Analysis,
        context: Context[Any],
        others: Sequence[Setup] = (),
        own: Mapping[int, Task] | None = None,
    ) -> dict[int, Task]:
        """Return a task for each usable burst. With `others`, only for those that they overlap."""
        summarise = partial(self.folder.summarise_burst, name) if self.folder else summarise_burst
        narrow, tasks = _for_one_burst(context, others), {}
        for burst in self.usable[context.setup.key]:
            partners = self._overlapping(burst, others)
            if others and not partners:
                continue
            inputs = BurstInputs(burst, *self._bed(burst), partners)
            after = [own[burst.index]] if own else []
            tasks[burst.index] = task(summarise, analysis, narrow, inputs, after=after)
        return tasks

    def _measures(self, setup: Setup, measurements: Sequence[str]) -> bool:
        return any(set(measurements) <= set(burst.measured) for burst in self.usable[setup.key])

    def _partners(self, setup: Setup, analysis: Analysis) -> list[Setup]:
        others = [other for other in self.deployment.instruments if other.key != setup.key]
        if analysis.partner:
            return [other for other in others if other.kind == analysis.partner]
        # An analysis that needs the same of both wants a second instrument in any case.
        needs = analysis.partner_needs
        if self._measures(setup, needs) and needs != analysis.needs:
            return []
        return [other for other in others if self._measures(other, needs)]

    def _overlapping(self, burst: Cleaned, others: Sequence[Setup]) -> tuple[Cleaned, ...]:
        found = []
        for other in others:
            overlaps = (self.starts[other.key] < burst.end) & (self.ends[other.key] > burst.start)
            found += [self.usable[other.key][n] for n in np.flatnonzero(overlaps)]
        return tuple(found)

    def _bed(self, burst: Cleaned) -> tuple[Survey, float | None]:
        """Return the burst's survey, and the depth: measured in its interval, or else surveyed."""
        interval = self.deployment.interval_at(burst.middle)
        survey = _open_ended(self.deployment.intervals)[interval]
        still = survey.depth
        if interval in self.depths:
            times, depths = self.depths[interval]
            still = float(np.interp(burst.middle, times, depths))
        if still is None:
            return survey, None
        return survey, still + float(self.deployment.tide.level(burst.middle))


def _still_depths(bursts: Sequence[Cleaned], deployment: Deployment) -> dict[int, Array]:
    """Return the times and the measured depths less the tide, for each interval that has any."""
    measured = [burst for burst in bursts if np.isfinite(burst.mean_depth)]
    by_interval: dict[int, list[tuple[float, float]]] = {}
    for burst in sorted(measured, key=lambda burst: burst.middle):
        still = burst.mean_depth - float(deployment.tide.level(burst.middle))
        interval = deployment.interval_at(burst.middle)
        by_interval.setdefault(interval, []).append((burst.middle, still))
    return {interval: np.array(pairs).T.copy() for interval, pairs in by_interval.items()}


def _empty_group(key: str, title: str, streamed: Sequence[str] = ()) -> Group:
    return Group(key, title, AnalysisResult(xr.Dataset()), streamed=streamed)


def _shared_plan(
    key: str, title: str, analysis: Analysis, context: Context[Any], summaries: Mapping[int, Task]
) -> _Plan:
    """Plan a group that belongs to no single instrument."""
    result = task(conclude, analysis, context, after=list(summaries.values()))
    group = _empty_group(key, title, analysis.streamed)
    return _Plan(group, result, analysis.figures, context, summaries)


def _conclude_overview(
    overview: Overview, deployment: Deployment, keys: list[str], *results: AnalysisResult | None
) -> AnalysisResult | None:
    groups = {key: result.dataset for key, result in zip(keys, results, strict=True) if result}
    return overview.conclude(groups, deployment)


def _for_one_burst(context: Context[Any], others: Sequence[Setup] = ()) -> Context[Any]:
    """Remove what a single burst must not depend on, so that changing that does not redo it."""
    setups = [given.model_copy(update={"bursts": None}) for given in (context.setup, *others)]
    deployment = replace(
        context.deployment,
        intervals=_open_ended(context.deployment.intervals),
        instruments=tuple(setups),
    )
    partner = setups[1] if context.partner else None
    return replace(context, setup=setups[0], deployment=deployment, partner=partner)


def _open_ended(surveys: tuple[Survey, ...]) -> tuple[Survey, ...]:
    return (*surveys[:-1], replace(surveys[-1], end=np.inf))


def _with_distinct_keys(groups: list[Group]) -> list[Group]:
    """Instruments come first and keep their names, should a joint analysis want one of them."""
    distinct: dict[str, Group] = {}
    for group in groups:
        key = group.key
        while key in distinct:
            key += "_joint"
        distinct[key] = replace(group, key=key)
    return list(distinct.values())


def with_window(context: Context[Any], records: Sequence[Record]) -> Context[Any]:
    """Set its window in seconds from the campaign's start, and make no burst longer than that."""
    setup, start = context.setup, context.deployment.start
    if not (setup.processing.window and records):
        return context
    stamps = [_load(raw)["time"].values for raw in (records[0], records[-1])]
    first, last = (each - setup.clock_error(each) for each in stamps)
    low, high = (
        (edge - start).total_seconds() if isinstance(edge, datetime) else float(first[0] + edge)
        for edge in setup.processing.window
    )
    if high <= first[0] or low >= last[-1]:
        began = start + timedelta(seconds=float(first[0]))
        raise InputError(
            f"{setup.name}: processing.window lies outside the record, which starts at "
            f"{began.isoformat()} and lasts {last[-1] - first[0]:.6g} s",
            key="processing.window",
            place=setup.name,
        )
    span = min(high, last[-1]) - max(low, first[0])
    steps = span / np.median(np.diff(first)) if len(first) > 1 else np.inf
    samples = int(min(context.burst_samples, max(steps, MIN_SAMPLES)))
    return replace(context, burst_samples=samples, window=(low, high))


def _load(raw: Record) -> xr.Dataset:
    return read_record(raw) if isinstance(raw, Path) else raw


def _fit_to_trimmed(context: Context[Any], bursts: Sequence[Cleaned]) -> Context[Any]:
    """If every burst was cut down, spectral segments must suit what is left."""
    lengths = [burst.trimmed_to for burst in bursts if not burst.skipped]
    if lengths and all(lengths):
        return replace(context, burst_samples=max(lengths))
    return context


def _notes_on_parts(
    context: Context[Any], bursts: Sequence[Cleaned], raw: Sequence[Record]
) -> list[str]:
    """Say what the window and the trimming left out of the `raw` bursts."""
    notes = []
    if window := context.setup.processing.window:
        low, high = (e.isoformat() if isinstance(e, datetime) else f"{e:.9g} s" for e in window)
        note = f"Analysed the window from {low} to {high}"
        if len(bursts) < len(raw):
            note += f", which leaves {len(bursts)} of {len(raw)} bursts"
            if "clock_restarts" in _load(raw[0]).attrs:
                note = f"{DOUBT}{note}. It counts from the first file's start, not from each one's"
                note += ": for that, set source.runs = true"
        notes.append(f"{note}.")
    if gappy := [burst for burst in bursts if burst.gaps]:
        worst = max(gappy, key=lambda burst: burst.gaps)
        notes.append(
            f"Left out gaps that are too long to fill, in {len(gappy)} of {len(bursts)} bursts. "
            f"They take up to {worst.gaps:.1%}, in burst {worst.index}."
        )
    unsteady = [f"Burst {b.index} is not steady; {b.unsteady}." for b in bursts if b.unsteady]
    notes += unsteady[:_MOST_NAMED]
    if len(unsteady) > _MOST_NAMED:
        notes.append(f"Nor are {len(unsteady) - _MOST_NAMED} more: see `unsteady` in the results.")
    return notes
