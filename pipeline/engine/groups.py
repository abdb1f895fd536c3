"""From the summaries of an instrument's bursts to its group of results."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

from ...records.deployment import Setup
from ..checks import Check, CheckDefinition
from ..interfaces import Analysis, AnalysisResult, Context, Processor, Table
from ..measurements.flags import REASON_NAMES
from ..plotting import TitledFigure
from ..results import labels, quantity
from .bursts import Cleaned, Record
from .summaries import Summary, blanks, load, rows, stacked

QUALITY = {"skipped", "set_aside", "samples", "flagged", "unsteady"}  # what `with_quality` adds
_USABLE = CheckDefinition(
    "the data are usable",
    "1",
    "quality control",
    "Share of channels, over all bursts, that give numbers. The allowance is max_unusable.",
    id="usable_data",
    about="record",
    title="Enough of the record is usable",
    advice="Too many bursts or channels give no result. The part on quality control gives the "
    "reasons. Look at the raw record, and check the units and the instrument's settings.",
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
    """One part of the results, and one section of the report."""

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

    @property
    def checks(self) -> list[Check]:
        return [check.within(self.title) for check in self.findings.checks]

    @property
    def skipped(self) -> list[str]:
        return [f"{self.title}, burst {b.index}: {b.skipped}" for b in self.bursts if b.skipped]

    @property
    def tables(self) -> dict[str, Table]:
        further = {f"{self.title}: {topic}": rows for topic, rows in self.findings.further.items()}
        return ({self.title: self.findings.table} if self.findings.table else {}) | further

    def rows(self) -> Iterator[xr.Dataset]:
        return rows(list(self.summaries.values()), self.streamed, self.findings.dataset)

    def cleaned_record(self, burst: int) -> xr.Dataset | None:
        """Return the processed record of a burst, or None if it was skipped."""
        for cleaned in self.bursts:
            if cleaned.index == burst and not cleaned.skipped:
                return cleaned.load()
        return None

    def burst_results(self, burst: int) -> xr.Dataset | None:
        """Return the results of one burst, or None if it has none.

        They have the values that results.nc has, and whatever else the burst was reduced to.
        """
        if burst not in self.summaries:
            return None
        summary, results = load(self.summaries[burst]), self.findings.dataset
        if "burst" not in results.dims:
            return summary
        names = [name for name, variable in results.items() if "burst" in variable.dims]
        row = results[names].sel(burst=burst)
        return xr.merge([row, summary], compat="override", join="outer", combine_attrs="override")


def conclude(
    analysis: Analysis, context: Context[Any], *summaries: Summary | None
) -> AnalysisResult | None:
    present = [summary for summary in summaries if summary is not None]
    if not present:
        return None
    bursts = stacked(present, analysis)
    findings = analysis.conclude(bursts, context)
    # Streamed variables are still to be written, along dimensions that it may have dropped.
    if findings and (dropped := bursts.indexes.keys() - findings.dataset.dims):
        streamed = rows(present, analysis.streamed, bursts)
        needed = {dim for row in streamed for v in row.values() for dim in ("burst", *v.dims)}
        axes = {dim: bursts[dim].variable for dim in bursts.indexes if dim in dropped & needed}
        findings = replace(findings, dataset=findings.dataset.assign_coords(axes))
    return findings


def with_quality(
    bursts: Sequence[Cleaned],
    processor: Processor,
    max_unusable: float,
    findings: AnalysisResult | None,
) -> AnalysisResult:
    """Add what quality control did, and an empty row with its reason for each skipped burst."""
    findings = findings or AnalysisResult(xr.Dataset())
    number = xr.Variable("burst", [b.index for b in bursts], {"long_name": "burst number"})
    dataset = findings.dataset
    if "burst" in dataset.dims:
        dataset = dataset.reindex(burst=number.values, fill_value=blanks(dataset))
    touched = [b.tally.touched or (0,) * len(REASON_NAMES) for b in bursts]
    dataset = dataset.assign_coords(
        burst=number, reason=labels("reason", REASON_NAMES, "what quality control found")
    ).assign(
        skipped=labels("burst", [b.skipped for b in bursts], "why the burst was skipped"),
        set_aside=labels(
            "burst", [_problems(b) for b in bursts], "channels with no numbers, and why"
        ),
        unsteady=labels("burst", [b.unsteady for b in bursts], "the steady part, if not all is"),
        samples=quantity("burst", [b.tally.samples for b in bursts], "1", "samples examined"),
        flagged=quantity(("burst", "reason"), touched, "1", "samples with each reason"),
    )

    shares = []
    for burst in [burst for burst in bursts if not burst.excused] or bursts:
        expected = sum(text in processor.expected_problems for _, text in burst.tally.problems)
        sound = burst.tally.channels - len(burst.tally.problems)
        # A burst of which nothing is expected, as when the tide is out, counts neither way.
        if not expected or expected < burst.tally.channels:
            shares.append(sound / max(burst.tally.channels - expected, 1))
    checks = [_USABLE.agrees(np.mean(shares or [0]), 1, 0, max_unusable)]
    if unsteady := [burst for burst in bursts if burst.unsteady]:
        why = f"In burst {unsteady[0].index}, {unsteady[0].unsteady}."
        checks.append(_STEADY.undecided(why, 1 - len(unsteady) / len(bursts), 1))
    return replace(findings, dataset=dataset, checks=[*checks, *findings.checks])


def _problems(burst: Cleaned) -> str:
    channels: dict[str, list[str]] = {}
    for channel, problem in burst.tally.problems:
        channels.setdefault(problem, []).append(channel)
    return "; ".join(
        f"{names[0] if len(names) == 1 else f'{len(names)} channels'}: {problem}"
        for problem, names in channels.items()
    )
