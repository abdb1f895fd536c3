"""report.html: one file that needs no network."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cache, partial
from importlib.resources import files
from typing import Any

import jinja2

from ...records.deployment import DEFAULT_START, Deployment
from ...records.errors import DOUBT
from ...records.netcdf import Provenance, seatrial_version
from ...records.printing import percent
from ..engine.groups import Group
from ..interfaces import Table
from ..measurements.flags import REASON_NAMES
from ..plotting import Drawing, Picture
from . import excerpt, side_view, storm
from .headline import across_shore, draw_across_shore, draw_in_time, in_time, main_results, measured
from .verdicts import overall, verdicts

SUMMARY = "Summary"
_HALF = 5.6  # inches, for a figure that shares the first screen
_ROOM = 8  # lines of tables under which the wave height against time still fits there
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


def parts_of(
    groups: Sequence[Group], deployment: Deployment, more: Sequence[Part] = ()
) -> list[Part]:
    """The summary, the records, the main results, any `more`, and then each group."""
    view = side_view.as_deployed(groups, deployment)
    layout: list[Drawing] = [partial(side_view.draw, view, _HALF)] if view else []
    records = [
        partial(excerpt.draw_excerpt, each) for each in map(excerpt.excerpt_of, groups) if each
    ]
    if groups and groups[0].runs is not None:
        return [
            Part(SUMMARY, layout, [groups[0].findings.table]),
            Part("Runs", groups[0].figures),
            Part("Records", records, folded=True),
        ]
    results: list[Drawing] = []
    tables, start = main_results(groups), _real_start(deployment.start)
    histories = storm.long_histories(groups)
    if curves := in_time(groups):
        results.append(partial(draw_in_time, curves, start))
        heights = [curve for curve in curves if curve.quantity == "hm0"]
        if heights and not histories and sum(len(rows) + 2 for rows in tables) <= _ROOM:
            layout.insert(0, partial(draw_in_time, heights, start, _HALF))
    if curves := across_shore(groups):
        results.append(partial(draw_across_shore, curves))
    parts = [
        Part("Results in time and space", results),
        Part("Records", records, folded=len(records) > 3),
        *more,
    ]
    summary = Part(SUMMARY, layout, tables)
    if histories:
        parts.insert(1, Part("Means over each interval", tables=tables))
        summary = Part(
            SUMMARY,
            [partial(storm.draw, histories, start), *layout],
            [storm.peak_table(histories, start)],
            storm.in_words(histories, start),
            bars=storm.in_bars(histories[0], start),
        )
    return [
        summary,
        *(part for part in parts if part.drawings or part.tables),
        *(Part(g.title, g.figures, list(g.tables.values()), folded=True) for g in groups),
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
        overall=overall(checks, len(skipped)),
        verdicts=verdicts(checks),
        skipped=skipped,
        doubts=[note for note in notes if DOUBT in note],
        doubted=any(DOUBT in check.note for check in checks),
        notes=[note for note in notes if DOUBT not in note],
        measured=measured(groups, _real_start(origin.start)),
        parts=parts,
        of_runs=bool(groups) and groups[0].runs is not None,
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
