"""A group of results: how the summaries of bursts become one, and what quality control adds."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

from ...records.deployment import Setup
from ...records.user_code import UserCodeError
from ..checks import Check, CheckDefinition
from ..interfaces import Analysis, AnalysisResult, Context, Processor, Table
from ..measurements.flags import REASON_NAMES
from ..plotting import TitledFigure
from ..results import labels, quantity
from .bursts import Cleaned, Record
from .summaries import Summary, fill_values, rows, stacked

QUALITY = {"skipped", "set_aside", "samples", "flagged", "unsteady"}  # what `with_quality` adds
_USABLE = CheckDefinition(
    "the data are usable",
    "1",
    "quality control",
    "Share of channels, over all bursts, that give numbers. The allowance is max_unusable.",
    id="usable_data",
    about="record",
    title="Enough of the record is usable",
    advice="Look at the raw record, and check the units and the instrument's settings. The "
    "report's part on quality control lists all that was lost.",
    sense="least",
    share=True,
)
_STEADY = CheckDefinition(
    "the record is steady",
    "1",
    "quality control",
    "Share of bursts that are steady from end to end. processing.window chooses a part.",
    id="steady_record",
    about="record",
    title="The record is steady from start to end",
    advice="Choose a steady part with processing.window.",
    sense="least",
    share=True,
)


@dataclass(frozen=True)
class Group:
    """One group of results.nc, and one section of the report."""

    key: str
    title: str
    findings: AnalysisResult
    figures: Sequence[Callable[[], TitledFigure | None]] = ()
    bursts: Sequence[Cleaned] = ()  # of an instrument; a joint analysis has none of its own
    notes: Sequence[str] = ()
    summaries: Mapping[int, Summary] = field(default_factory=dict)  # by burst number
    streamed: Sequence[str] = ()  # their variables that join the findings only in results.nc
    setup: Setup | None = None  # of an instrument
    records: Sequence[Record] = ()  # its raw bursts
    runs: xr.Dataset | None = None  # the table of a test programme, in its first group

    @property
    def checks(self) -> list[Check]:
        return [check.within(self.title) for check in self.findings.checks]

    @property
    def skipped(self) -> list[str]:
        return [f"{self.title}, burst {b.index}: {b.skipped}" for b in self.bursts if b.skipped]

    @property
    def tables(self) -> dict[str, Table]:
        tables = {self.title: self.findings.table} if self.findings.table else {}
        for topic, table in self.findings.further.items():
            tables[f"{self.title}: {topic}"] = table
        return tables

    def rows(self) -> Iterator[xr.Dataset]:
        """Yield the streamed variables of one burst after another."""
        return rows(self.summaries.values(), self.streamed, self.findings.dataset)


def conclude(
    analysis: Analysis, context: Context[Any], *summaries: Summary | None
) -> AnalysisResult | None:
    """Stack the summaries of the bursts, and let the analysis draw its conclusions."""
    present = [summary for summary in summaries if summary is not None]
    if not present:
        return None
    bursts = stacked(present, analysis)
    result = analysis.conclude(bursts, context)
    if not (result and analysis.streamed):
        return result
    # Streamed variables are still to be written, along dimensions that it may have dropped.
    dropped = [dim for dim in bursts.indexes if dim not in result.dataset.dims]
    if not dropped:
        return result
    streamed = rows(present, analysis.streamed, bursts)
    needed = {dim for row in streamed if row for dim in ("burst", *row.dims)}
    axes = {dim: bursts.variables[dim] for dim in dropped if dim in needed}
    return replace(result, dataset=result.dataset.assign_coords(axes))


def with_quality(
    bursts: Sequence[Cleaned],
    processor: Processor,
    max_unusable: float,
    result: AnalysisResult | None,
) -> AnalysisResult:
    """Add what quality control did, and an empty row with its reason for each skipped burst."""
    result = result or AnalysisResult(xr.Dataset())
    numbers = [burst.index for burst in bursts]
    dataset = _with_every_burst(result.dataset, numbers)
    touched = [burst.tally.touched or (0,) * len(REASON_NAMES) for burst in bursts]
    problems = [_describe_problems(burst) for burst in bursts]
    dataset = dataset.assign(
        burst=xr.Variable("burst", numbers, {"long_name": "burst number"}),
        reason=labels("reason", REASON_NAMES, "what quality control found"),
        skipped=labels("burst", [b.skipped for b in bursts], "why the burst was skipped"),
        set_aside=labels("burst", problems, "channels with no numbers, and why"),
        unsteady=labels("burst", [b.unsteady for b in bursts], "the steady part, if not all is"),
        samples=quantity("burst", [b.tally.samples for b in bursts], "1", "samples examined"),
        flagged=quantity(("burst", "reason"), touched, "1", "samples with each reason"),
    )
    usable = _USABLE.agrees(_usable_share(bursts, processor), 1, 0, max_unusable)
    if usable.status == "fail" and (cause := _commonest_loss(bursts, processor)):
        usable = replace(usable, advice=f"The commonest cause: {cause}. {usable.advice}")
    checks = [usable]
    if unsteady := [burst for burst in bursts if burst.unsteady]:
        why = f"In burst {unsteady[0].index}, {unsteady[0].unsteady}."
        checks.append(_STEADY.undecided(why, 1 - len(unsteady) / len(bursts), 1))
    return replace(result, dataset=dataset, checks=[*checks, *result.checks])


def with_added(result: AnalysisResult, added: AnalysisResult) -> AnalysisResult:
    """Put the results of a user's function beside an instrument's built-in ones."""
    ours = result.dataset
    theirs = _with_every_burst(added.dataset, ours["burst"].values.tolist())
    for name in theirs.data_vars:
        if name in ours.variables or name in ours.dims:
            raise name_clash(str(name))
    for name in set(theirs.coords) | set(theirs.dims):
        if name in ours.data_vars:
            raise name_clash(str(name))
        if name in ours.dims and name != "interval" and not _same_axis(ours, theirs, str(name)):
            raise UserCodeError(
                f"processing.add_results returned values along {name!r}, but the built-in "
                f"results have another {name!r}; give that dimension a name of your own"
            )
    dataset = xr.merge([ours, theirs], compat="override", join="outer", combine_attrs="override")
    return replace(result, dataset=dataset, further={**result.further, "added": added.table})


def name_clash(name: str) -> UserCodeError:
    return UserCodeError(
        f"processing.add_results returned {name!r}, which is the name of a built-in result. "
        "Choose another name, or replace all the built-in results with processing.analyse",
        key="processing.add_results",
    )


def _same_axis(ours: xr.Dataset, theirs: xr.Dataset, dim: str) -> bool:
    if dim in ours.coords and dim in theirs.coords:
        return np.array_equal(ours[dim].values, theirs[dim].values)
    return ours.sizes[dim] == theirs.sizes.get(dim)


def _with_every_burst(dataset: xr.Dataset, numbers: list[int]) -> xr.Dataset:
    if "burst" not in dataset.dims or dataset.variables["burst"].values.tolist() == numbers:
        return dataset
    return dataset.reindex(burst=numbers, fill_value=fill_values(dataset.variables))


def _usable_share(bursts: Sequence[Cleaned], processor: Processor) -> float:
    """Return the mean share of channels that give numbers, of those that are expected to."""
    counted = [burst for burst in bursts if not burst.excused] or bursts
    shares = []
    for burst in counted:
        channels, problems = burst.tally.channels, burst.tally.problems
        expected = sum(problem in processor.expected_problems for _, problem in problems)
        if expected and expected >= channels:
            continue  # nothing is expected of it, as when the tide is out
        shares.append((channels - len(problems)) / max(channels - expected, 1))
    return float(np.mean(shares)) if shares else 0.0


def _commonest_loss(bursts: Sequence[Cleaned], processor: Processor) -> str:
    """Return the reason that cost most channels. An expected one counts only if it is alone."""
    losses: Counter[str] = Counter()
    channels = max(burst.tally.channels for burst in bursts) or 1
    for burst in bursts:
        if burst.skipped:
            losses[burst.skipped] += channels
        losses.update(problem for _, problem in burst.tally.problems)
    causes = [cause for cause, _ in losses.most_common()]
    unexpected = (cause for cause in causes if cause not in processor.expected_problems)
    return next(unexpected, causes[0] if causes else "").removesuffix(".")


def _describe_problems(burst: Cleaned) -> str:
    channels: dict[str, list[str]] = {}
    for channel, problem in burst.tally.problems:
        channels.setdefault(problem, []).append(channel)
    parts = []
    for problem, names in channels.items():
        where = names[0] if len(names) == 1 else f"{len(names)} channels"
        parts.append(f"{where}: {problem}")
    return "; ".join(parts)
