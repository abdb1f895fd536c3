"""A test programme: each run is processed as a small campaign, and the results are then stacked.

So a run has its own depth, window and spectra, and its numbers do not depend on any other run.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from ...records.deployment import Deployment
from ...records.errors import DOUBT, InputError, RunStopped
from ...records.layout import RESULT_CACHE
from ...records.netcdf import read_attributes, read_record
from ...records.programme import Run, offshore_depth
from ...records.user_code import UserCodeError
from ..checks import Check
from ..engine.bursts import Cleaned, Record, WorkFolder, clean_burst
from ..engine.graph import Job, process, with_window
from ..engine.groups import Group, with_quality
from ..engine.runner import Runner, in_this_process, task
from ..engine.summaries import Summary, SummaryFile, save
from ..interfaces import AnalysisResult, Context
from ..results import BurstSummary, labels
from . import figures, stacking, table


@dataclass(frozen=True)
class ProgrammeGroup(Group):
    """A group whose bursts are runs."""

    names: Mapping[int, str] = field(default_factory=dict)  # by burst number

    @property
    def skipped(self) -> list[str]:
        lost = [burst for burst in self.bursts if burst.skipped]
        return [f"{self.title}, {self.names[b.index]}: {b.skipped}" for b in lost]

    def rows(self) -> Iterator[xr.Dataset]:
        return stacking.rows(self.summaries.values(), self.streamed, self.findings.dataset)


@dataclass(frozen=True)
class _Part:
    """What one run gives to one group of results."""

    key: str
    title: str
    number: int  # of its burst
    summary: Summary
    checks: list[Check]
    cleaned: Cleaned | None


@dataclass(frozen=True)
class _Finished:
    """One run. It is small, as all are held at once."""

    run: Run
    parts: list[_Part]
    row: table.Row
    trace: figures.Trace | None
    notes: list[str]


def process_runs(
    jobs: Sequence[Job], deployment: Deployment, folder: WorkFolder | None, run: Runner
) -> list[Group]:
    """As `graph.process`, for bursts that are runs. The first group has the table of runs.

    The runs of different instruments belong together if they have one name.
    """
    members: dict[str, list[tuple[Job, Run]]] = {}
    for job in jobs:
        # An overview compares instruments over a whole deployment.
        processor = replace(job.processor, overviews=())
        for number, raw in enumerate(job.records):
            own = replace(job, processor=processor, records=[raw], notes=(), first=number)
            described = _described(raw)
            members.setdefault(described.run, []).append((own, described))
    tasks = [task(_process_run, each, deployment, folder) for each in members.values()]
    finished: list[_Finished] = run("Runs", tasks)
    if all(each.row["verdict"] == table.NO_RESULT for each in finished):
        reasons = (part.cleaned.skipped for part in finished[0].parts if part.cleaned)
        if why := next(filter(None, reasons), ""):
            raise InputError(f"no run can be used. The first, {finished[0].run.run}: {why}")

    keys = [job.setup.key for job in jobs] + [p.key for each in finished for p in each.parts]
    by_key = {job.setup.key: job for job in jobs}
    first, *others = (_stacked(key, finished, by_key.get(key)) for key in dict.fromkeys(keys))
    return [_with_table(first, finished), *others]


def _described(raw: Record) -> Run:
    return Run.of(read_attributes(raw) if isinstance(raw, Path) else raw.attrs)


def _process_run(
    members: Sequence[tuple[Job, Run]], deployment: Deployment, folder: WorkFolder | None
) -> _Finished:
    """Process one run of every instrument. Bad input costs only this run."""
    # Only one of the instruments need name the programme's sheet.
    run = max((own for _, own in members), key=_given_numbers)
    problems = {job.setup.key: own.run_problem for job, own in members}
    groups: list[Group] = []
    trace = None
    try:
        deployment = run.deployment(deployment)
        jobs, raw = _jobs_of_run(members, deployment)
        if jobs:
            deployment = replace(deployment, instruments=tuple(job.setup for job in jobs))
            groups = process(jobs, deployment, folder, in_this_process)
            trace = figures.trace_of(groups[0], raw, jobs[0].processor.needs[0])
    except (UserCodeError, RunStopped):
        raise
    except InputError as error:
        why = str(error).removeprefix("no burst can be used. The first: ")
        problems = {key: problem or why for key, problem in problems.items()}
    for job, _ in members:
        if problem := problems[job.setup.key]:
            bursts = [Cleaned(job.first, job.setup.name, skipped=problem)]
            found = with_quality(bursts, job.processor, 0, None)
            groups.append(Group(job.setup.key, job.setup.name, found, bursts=bursts))

    results = [stacking.of_one_run(group) for group in groups]
    checks = [_checks_of_run(group) for group in groups]
    window = trace.window if trace else None
    row, of_targets = table.row_of(run, offshore_depth(deployment), window, results, checks)
    checks[0] += of_targets
    parts = []
    for group, summary, own in zip(groups, results, checks, strict=True):
        number = int(summary.coords["burst"].values[0])
        kept = _kept(summary, folder, f"{RESULT_CACHE}/runs/{group.key}/{number:05d}")
        named = [check.within(run.run) for check in own]
        cleaned = group.bursts[0] if group.bursts else None
        parts.append(_Part(group.key, group.title, number, kept, named, cleaned))
    doubts = [f"{run.run}: {note}" for group in groups for note in group.notes if DOUBT in note]
    dated = all(own.run_dated or own.run_problem for _, own in members)
    return _Finished(replace(run, run_dated=int(dated)), parts, row, trace, doubts)


def _given_numbers(run: Run) -> int:
    return int(np.isfinite([run.run_depth, run.target_height, run.target_period]).sum())


def _jobs_of_run(
    members: Sequence[tuple[Job, Run]], deployment: Deployment
) -> tuple[list[Job], xr.Dataset]:
    """Return a job for each instrument whose file was read, and the raw record of the first."""
    setups = {setup.key: setup for setup in deployment.instruments}
    jobs, records = [], []
    for job, own in members:
        if not own.run_problem:
            (raw,) = job.records
            records.append(read_record(raw) if isinstance(raw, Path) else raw)
            setup = own.setup(setups[job.setup.key])
            jobs.append(replace(job, setup=setup, burst_samples=records[-1].sizes["time"]))
    if len(jobs) > 1:
        jobs = _with_one_window(jobs, records, deployment)
    return jobs, records[0] if records else xr.Dataset()


def _with_one_window(
    jobs: Sequence[Job], records: Sequence[xr.Dataset], deployment: Deployment
) -> list[Job]:
    """Give the window of the wave gauges to each other instrument that has none, and covers it."""
    pairs = list(zip(jobs, records, strict=True))
    lead, raw = next(((job, raw) for job, raw in pairs if job.processor.prepare), pairs[0])
    context = with_window(Context(lead.setup, deployment, lead.burst_samples), [raw])
    burst, shared = clean_burst(lead.processor, context, lead.first, raw), []
    for job, raw in pairs:
        time = raw["time"].values - job.setup.clock_error(raw["time"].values)
        covers = time[0] <= burst.start and burst.end <= time[-1]
        if covers and job is not lead and not job.setup.processing.window:
            window = Run("", window_start=burst.start - time[0], window_end=burst.end - time[0])
            job = replace(job, setup=window.setup(job.setup))
        shared.append(job)
    return shared


def _checks_of_run(group: Group) -> list[Check]:
    """Leave out the checks that say nothing of a run.

    Its still water and ramps are expected, a few regular waves give their period without a peak,
    and most theories of a beach cannot be tested with a few gauges.
    """
    idle = {
        "steady_record": any(burst.trimmed_to for burst in group.bursts),
        "record_length": "harmonic_period" in group.findings.dataset,
    }
    return [
        check
        for check in group.findings.checks
        if not idle.get(check.id) and (check.about, check.status) != ("theory", "inconclusive")
    ]


def _kept(summary: BurstSummary, folder: WorkFolder | None, name: str) -> Summary:
    """With a folder, a run's results wait on disk."""
    if folder is None:
        return summary
    path = folder.cache.folder / f"{name}.npz"

    def work() -> tuple[None, list[Path]]:
        save(summary, path)
        return None, [path]

    entry = folder.cache.step(name, None, work, holds=lambda _: False)
    return SummaryFile(path, *entry.files.values())


def _stacked(key: str, finished: Sequence[_Finished], job: Job | None) -> ProgrammeGroup:
    """Return one group of all the runs. `job` is its instrument's, if it is an instrument's."""
    pairs = [(each.run, part) for each in finished for part in each.parts if part.key == key]
    pairs.sort(key=lambda pair: pair[1].number)
    runs, parts = zip(*pairs, strict=True)
    dataset, streamed = stacking.stacked([part.summary for part in parts])
    names = [run.run for run in runs]
    dataset = dataset.assign_coords(run=labels("burst", names, "name of the run"))
    if not all(run.run_dated for run in runs):
        dataset = dataset.drop_vars("time", errors="ignore")
    checks = [check for part in parts for check in part.checks]
    return ProgrammeGroup(
        key,
        parts[0].title,
        AnalysisResult(dataset, checks),
        bursts=[part.cleaned for part in parts if part.cleaned],
        notes=job.notes if job else (),
        summaries={part.number: part.summary for part in parts},
        streamed=streamed,
        setup=job.setup if job else None,
        records=job.records if job else (),
        names={part.number: run.run for run, part in pairs},
    )


def _with_table(group: ProgrammeGroup, finished: Sequence[_Finished]) -> ProgrammeGroup:
    """Give the first instrument's group the table of runs, its columns and the figures."""
    runs = table.table_of([each.row for each in finished])
    dataset = group.findings.dataset
    own = runs.sel(run=dataset["run"].values)
    added = {
        name: ("burst", own[name].values, own[name].attrs)
        for name in table.NEW_RESULTS
        if name in own
    }
    dataset = dataset.assign(added)
    traced = [(each.row, each.trace) for each in finished if each.trace]
    drawings = [partial(figures.draw_results, runs)] + [
        partial(figures.draw_windows, traced[first : first + figures.PANELS], first, len(traced))
        for first in range(0, len(traced), figures.PANELS)
    ]
    notes = [*group.notes, *(note for each in finished for note in each.notes)]
    notes += table.notes_on_levels(dataset, [each.run for each in finished])
    findings = replace(group.findings, dataset=dataset, table=table.as_text(runs))
    return replace(group, findings=findings, figures=drawings, notes=notes, runs=runs)
