"""The pipeline as two dask graphs: clean every burst; then analyse, conclude and draw."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from dask.delayed import Delayed

from ..records.deployment import Deployment, Setup, Survey
from ..records.errors import InputError
from ..records.netcdf import Provenance
from . import steps
from .bursts import Cleaned
from .groups import Group, conclude, with_quality
from .ledger import Ledger
from .report.plotting import Picture, Plate, picture_of
from .runner import Runner, task
from .stages import Analysis, Context, Findings, Overview, Processor


@dataclass(frozen=True)
class Job:
    """An instrument's raw bursts, and how to process them."""

    setup: Setup
    processor: Processor
    files: Sequence[Path]
    burst_samples: int
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class _Planned:
    group: Group  # still without its findings and pictures
    findings: Delayed
    pictures: list[Delayed]
    summaries: Sequence[Delayed] = ()


def process(
    jobs: Sequence[Job], deployment: Deployment, origin: Provenance, ledger: Ledger, run: Runner
) -> list[Group]:
    """Write processed/ in the ledger's folder, and return all the groups of results."""
    contexts = {job.setup.key: Context(job.setup, deployment, job.burst_samples) for job in jobs}
    cleaning = [
        task(steps.clean, ledger, job.processor, context, origin, n, raw)
        for job in jobs
        for context in [_narrowed(contexts[job.setup.key])]
        for n, raw in enumerate(job.files)
    ]
    outcomes = iter(run("Quality control", cleaning))
    bursts = {job.setup.key: [next(outcomes) for _ in job.files] for job in jobs}
    everything = [burst for some in bursts.values() for burst in some]
    if all(burst.skipped for burst in everything):
        raise InputError(f"no burst can be used. The first: {everything[0].skipped}")

    planner = _Planner(deployment, ledger, contexts, bursts)
    plans = [planner.instrument(job) for job in jobs]
    plans += [plan for job in jobs for plan in planner.joint(job)]
    overviews = dict.fromkeys(overview for job in jobs for overview in job.processor.overviews)
    plans += [planner.overview(overview, tuple(plans)) for overview in overviews]

    wanted = [t for plan in plans for t in (plan.findings, *plan.pictures, *plan.summaries)]
    results = iter(run("Analysis", wanted))
    groups = []
    for plan in plans:
        findings = next(results)
        pictures, summaries = (
            list(filter(None, islice(results, len(some))))
            for some in (plan.pictures, plan.summaries)
        )
        if findings is not None:
            groups.append(
                replace(plan.group, findings=findings, pictures=pictures, summaries=summaries)
            )
    return _with_distinct_keys(groups)


class _Planner:
    def __init__(
        self,
        deployment: Deployment,
        ledger: Ledger,
        contexts: dict[str, Context[Any]],
        bursts: dict[str, list[Cleaned]],
    ) -> None:
        self.deployment, self.contexts, self.bursts = deployment, contexts, bursts
        self.ledger = ledger
        self.summaries: dict[tuple[str, int], Delayed] = {}
        soundings = [b for some in bursts.values() for b in some if np.isfinite(b.mean_depth)]
        by_interval: dict[int, list[tuple[float, float]]] = {}
        for burst in sorted(soundings, key=lambda b: b.middle):
            still = burst.mean_depth - float(deployment.tide.level(burst.middle))
            interval = deployment.interval_at(burst.middle)
            by_interval.setdefault(interval, []).append((burst.middle, still))
        self.soundings = {n: np.array(pairs).T.copy() for n, pairs in by_interval.items()}

    def instrument(self, job: Job) -> _Planned:
        key, analysis = job.setup.key, job.processor.analysis
        context, mine = self.contexts[key], []
        step = (steps.summarise, self.ledger, key, analysis, _narrowed(context))
        for burst in self._sound(key):
            mine.append(task(*step, burst, *self._bed(burst)))
            self.summaries[key, burst.index] = mine[-1]
        concluded = task(conclude, analysis, context, after=mine)
        limit = job.setup.processing.max_unusable
        findings = task(with_quality, self.bursts[key], job.processor, limit, after=[concluded])
        group = _heading(key, job.setup.name, bursts=self.bursts[key], notes=job.notes)
        group = replace(group, streamed=analysis.streamed)
        return _Planned(group, findings, _figures(analysis, context, concluded), mine)

    def joint(self, job: Job) -> Iterator[_Planned]:
        key = job.setup.key
        for number, analysis in enumerate(job.processor.joint):
            for partner in self.deployment.instruments:
                if partner.kind != analysis.partner or partner.key == key:
                    continue
                context, others = (
                    replace(self.contexts[key], partner=partner),
                    self._sound(partner.key),
                )
                name = f"{key}.{number}.{partner.key}"
                step = (steps.summarise, self.ledger, name, analysis, _narrowed(context))
                summaries = [
                    task(
                        *(*step, burst, *self._bed(burst), overlapping),
                        after=[self.summaries[key, burst.index]],
                    )
                    for burst in self._sound(key)
                    if (overlapping := _overlapping(burst, others))
                ]
                findings = task(conclude, analysis, context, after=summaries)
                group = _heading(f"{key}_{partner.key}", f"{job.setup.name} with {partner.name}")
                group = replace(group, streamed=analysis.streamed)
                yield _Planned(group, findings, _figures(analysis, context, findings), summaries)

    def overview(self, overview: Overview, earlier: Sequence[_Planned]) -> _Planned:
        keys, inputs = [plan.group.key for plan in earlier], [plan.findings for plan in earlier]
        findings = task(_survey, overview, self.deployment, keys, after=inputs)
        group = _heading(overview.name, overview.name.replace("_", " "))
        return _Planned(group, findings, _figures(overview, self.deployment, findings))

    def _sound(self, key: str) -> list[Cleaned]:
        return [burst for burst in self.bursts[key] if not burst.skipped]

    def _bed(self, burst: Cleaned) -> tuple[Survey, float | None]:
        """The burst's survey, and the best depth: measured in its interval, or else surveyed."""
        interval, tide = self.deployment.interval_at(burst.middle), self.deployment.tide
        survey = _open_ended(self.deployment.intervals)[interval]
        still = survey.depth
        if interval in self.soundings:
            times, depths = self.soundings[interval]
            still = float(np.interp(burst.middle, times, depths))
        return survey, None if still is None else still + float(tide.level(burst.middle))


def _narrowed(context: Context[Any]) -> Context[Any]:
    """Without what a single burst must not depend on, so that changing that does not redo it."""
    setup, partner = (
        given and given.model_copy(update={"bursts": None})
        for given in (context.setup, context.partner)
    )
    deployment = replace(
        context.deployment,
        intervals=_open_ended(context.deployment.intervals),
        instruments=tuple(filter(None, (setup, partner))),
    )
    return replace(context, setup=setup, deployment=deployment, partner=partner)


def _open_ended(surveys: tuple[Survey, ...]) -> tuple[Survey, ...]:
    return (*surveys[:-1], replace(surveys[-1], end=np.inf))


def _heading(key: str, title: str, **more: Any) -> Group:
    return Group(key, title, Findings(xr.Dataset()), **more)


def _overlapping(burst: Cleaned, others: Sequence[Cleaned]) -> tuple[Cleaned, ...]:
    return tuple(other for other in others if other.start < burst.end and other.end > burst.start)


def _survey(
    overview: Overview, deployment: Deployment, keys: list[str], *findings: Findings | None
) -> Findings | None:
    groups = {key: found.dataset for key, found in zip(keys, findings, strict=True) if found}
    return overview.conclude(groups, deployment)


def _figures(analysis: Analysis | Overview, context: Any, findings: Delayed) -> list[Delayed]:
    return [task(_draw, figure, context, after=[findings]) for figure in analysis.figures]


def _draw(
    figure: Callable[..., Plate | None], context: Any, findings: Findings | None
) -> Picture | None:
    return picture_of(figure, findings.dataset, context) if findings else None


def _with_distinct_keys(groups: list[Group]) -> list[Group]:
    """Instruments come first and keep their names, should a joint analysis want one of them."""
    distinct: dict[str, Group] = {}
    for group in groups:
        key = group.key
        while key in distinct:
            key += "_joint"
        distinct[key] = replace(group, key=key)
    return list(distinct.values())
