"""report.html: one file that needs no network."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache, partial
from importlib.resources import files
from typing import Any

import jinja2

from ...records.deployment import DEFAULT_START, Deployment
from ...records.errors import DOUBT
from ...records.netcdf import Provenance, seatrial_version
from ...records.printing import percent
from ..analyses.twin import draw_heights
from ..engine.groups import Group
from ..interfaces import Table
from ..measurements.flags import REASON_NAMES
from ..plotting import Drawing, Picture
from . import curves, excerpt, side_view, storm, twin
from .headline import main_results, measured, other_results
from .points import points_of
from .verdicts import of_record, of_theory, verdicts, verdicts_of_runs, warnings_in

SUMMARY = "Summary"
_HALF = 5.6  # inches, for a figure that shares the first screen
_MAX_LISTED = 30  # reasons for lost bursts


@dataclass(frozen=True)
class Part:
    """A heading of the report, and what stands under it."""

    title: str
    drawings: Sequence[Drawing] = ()
    tables: Sequence[Table] = ()
    text: str = ""
    folded: bool = False  # until the reader opens it
    bars: str = ""  # its main figure as a line of text, for the terminal
    remark: str = ""  # of the summary: what its tables hold
    wide: bool = False  # of the summary: whether its figure and tables need the page's whole width


def parts_of(
    groups: Sequence[Group], deployment: Deployment, more: Sequence[Part] = ()
) -> list[Part]:
    """The summary, the main results, the records, any `more`, and then each group."""
    view = side_view.as_deployed(groups, deployment)
    layout: list[Drawing] = [partial(side_view.draw, view, _HALF)] if view else []
    records = [
        partial(excerpt.draw_excerpt, each) for each in map(excerpt.excerpt_of, groups) if each
    ]
    summary, *results = summary_and_results(groups, deployment)
    summary = replace(summary, drawings=[*summary.drawings, *layout])
    if groups and groups[0].runs is not None:
        return [summary, *results, Part("Records", records, folded=True)]
    parts = [*results, Part("Records", records, folded=len(records) > 3), *more]
    return [
        summary,
        *(part for part in parts if part.drawings or part.tables),
        *(Part(g.title, g.figures, list(g.tables.values()), folded=True) for g in groups),
    ]


def summary_and_results(groups: Sequence[Group], deployment: Deployment) -> list[Part]:
    """The summary opens with what such a deployment is for, and has one figure of that.

    That is the first of: runs, a twin, a boundary layer, a long record, a profile, a row.
    """
    if groups and (runs := groups[0].runs) is not None:
        table, text = groups[0].findings.table, verdicts_of_runs(runs)
        remark = "results.nc has the 95% intervals."
        summary = Part(SUMMARY, (), [table], text, remark=remark, wide=True)
        return [summary, Part("Runs", groups[0].figures)]
    points, styles = points_of(groups), curves.styles_of(groups)
    start = _real_start(deployment.start)
    by_topic, others = main_results(points), other_results(groups, points)
    tables = [*(table for _, table in by_topic), *others]
    in_time, across = curves.in_time(points, styles), curves.across_shore(groups, styles)
    axis, profiles = curves.with_height(groups, styles)
    histories, compared = storm.long_histories(groups), twin.twin_of(groups)

    summary = Part(SUMMARY, tables=tables, remark="Means, with 95% intervals")
    results, means = list[Drawing](), list[Table]()
    if histories:
        results.append(partial(storm.draw, histories, start, styles))
        if across and not histories[0].has_storm:  # the change across the shore says more
            histories = []
    if histories:
        text, bars = storm.in_words(histories, start), storm.in_bars(histories[0], start)
        summary = replace(summary, text=text, bars=bars)
    if compared:
        both = compared.findings.dataset
        text = f"{twin.in_words(both)} {summary.text}".strip()
        errors, drawing = twin.error_table(both), partial(draw_heights, both, _HALF)
        summary = Part(SUMMARY, [drawing], [errors] if errors else [], text, bars=summary.bars)
        means = tables
    elif histories and not {"profile", "bed"} & dict(by_topic).keys():  # a mean Hm0 says little
        means = [table for topic, table in by_topic if topic == "surface"]
        rest = [table for topic, table in by_topic if topic != "surface"]
        tables = [storm.peak_table(histories, start), *rest, *others]
        summary = replace(summary, tables=tables, drawings=[results.pop()], remark="", wide=True)
    elif profiles:
        drawing = partial(curves.draw_with_height, axis, curves.clear_of_zero(profiles), _HALF)
        summary = replace(summary, drawings=[drawing])
    elif some := curves.only(across, ["hm0", "v_mean"]) or across:
        drawing = partial(curves.draw_across_shore, curves.clear_of_zero(some), _HALF)
        summary = replace(summary, drawings=[drawing])
    elif in_time:
        some = curves.only(in_time, [in_time[0].quantity])
        summary = replace(summary, drawings=[partial(curves.draw_in_time, some, start, _HALF)])

    if in_time:
        results.append(partial(curves.draw_in_time, in_time, start))
    if len({curve.name for curve in across}) > 1:  # a single row has this among its own figures
        results.append(partial(curves.draw_across_shore, across))
    return [
        summary,
        Part("Results in time and space", results),
        Part("Means over each interval", tables=means),
    ]


def render(
    groups: Sequence[Group],
    parts: Sequence[tuple[Part, Sequence[Picture]]],
    origin: Provenance,
    campaign_text: str,
    description: str = "",
    notes: Sequence[str] = (),
) -> str:
    checks = [check for group in groups for check in group.checks]
    skipped = [line for group in groups for line in group.skipped]
    notes = [*notes, *(f"{group.title}: {note}" for group in groups for note in group.notes)]
    return filled(
        "report.html",
        origin=origin,
        version=seatrial_version(),
        description=description,
        of_record=of_record(checks, skipped, notes),
        of_theory=of_theory(checks),
        record=verdicts(check for check in checks if check.about == "record"),
        theory=verdicts(check for check in checks if check.about == "theory"),
        skipped=skipped,
        warnings=warnings_in(checks, notes),
        notes=[note for note in notes if DOUBT not in note],
        measured=measured(groups, _real_start(origin.start)),
        parts=parts,
        quality=[_quality_control(group) for group in groups if group.bursts],
        campaign=campaign_text,
    )


def _real_start(start: datetime) -> datetime | None:
    """Records without dates are given a nominal start, which would mislead."""
    return None if start.replace(tzinfo=None) == DEFAULT_START.replace(tzinfo=None) else start


def _quality_control(group: Group) -> dict[str, object]:
    """What quality control did to one instrument's bursts."""
    results = group.findings.dataset
    samples, counts = int(results["samples"].sum()), results["flagged"].sum("burst").values
    reasons = [
        {
            "reason": name.replace("_", " "),
            "samples": f"{count:,}",
            "share": percent(count / samples),
        }
        for name, count in zip(REASON_NAMES, counts, strict=True)
        if count
    ]
    bursts: dict[str, list[int]] = {}
    for burst, set_aside in zip(group.bursts, results["set_aside"].values, strict=True):
        if burst.skipped or set_aside:
            why = f"skipped: {burst.skipped}" if burst.skipped else str(set_aside)
            bursts.setdefault(why, []).append(burst.index)
    losses = [
        {"bursts": _burst_ranges(numbers), "what gives no numbers": why}
        for why, numbers in bursts.items()
    ]
    return {
        "group": group,
        "samples": f"{samples:,}",
        "reasons": reasons,
        "losses": losses[:_MAX_LISTED],
        "unlisted": len(losses[_MAX_LISTED:]),
    }


def _burst_ranges(numbers: list[int]) -> str:
    firsts = [n for n, before in zip(numbers, [None, *numbers], strict=False) if before != n - 1]
    lasts = [n for n, after in zip(numbers, [*numbers[1:], None], strict=True) if after != n + 1]
    return ", ".join(str(a) if a == b else f"{a}–{b}" for a, b in zip(firsts, lasts, strict=True))


def filled(template: str, **values: Any) -> str:
    """Fill in one of the HTML templates. All text is escaped."""
    return _environment().get_template(template).render(**values).lstrip()


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: (files(__package__) / name).read_text("utf-8")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    return environment
