"""report.html: one file that needs no network."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import partial

from ...records.deployment import DEFAULT_START, Deployment
from ...records.errors import DOUBT
from ...records.netcdf import Provenance, seatrial_version
from ..engine.groups import Group
from ..interfaces import Table
from ..plotting import Drawing, Picture
from . import excerpt, overview, side_view
from .headline import main_results, measured
from .quality import quality_of
from .templates import filled
from .verdicts import overall, verdicts

SUMMARY = "Summary"
_HALF = 5.6  # inches, for a figure that shares the first screen
_ROOM = 8  # lines of tables under which the wave height against time still fits there


@dataclass(frozen=True)
class Part:
    """A heading of the report, and what stands under it."""

    title: str
    drawings: Sequence[Drawing] = ()
    tables: Sequence[Table] = ()
    text: str = ""
    folded: bool = False  # until the reader opens it


def parts_of(
    groups: Sequence[Group], deployment: Deployment, more: Sequence[Part] = ()
) -> list[Part]:
    """The summary, the records, the main results, any `more`, and then each group."""
    view = side_view.as_deployed(groups, deployment)
    layout: list[Drawing] = [partial(side_view.draw, view, _HALF)] if view else []
    records = [partial(excerpt.draw, each) for each in map(excerpt.excerpt_of, groups) if each]
    results: list[Drawing] = []
    tables, start = main_results(groups), _dated(deployment.start)
    if curves := overview.in_time(groups):
        results.append(partial(overview.draw_in_time, curves, start))
        heights = [curve for curve in curves if curve.quantity == "hm0"]
        if heights and sum(len(rows) + 2 for rows in tables) <= _ROOM:
            layout.insert(0, partial(overview.draw_in_time, heights, start, _HALF))
    if curves := overview.across_shore(groups):
        results.append(partial(overview.draw_across_shore, curves))
    parts = [
        Part("Results in time and space", results),
        Part("Records", records, folded=len(records) > 3),
        *more,
    ]
    return [
        Part(SUMMARY, layout, tables),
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
        measured=measured(groups, _dated(origin.start)),
        parts=parts,
        quality=[quality_of(group) for group in groups if group.bursts],
        campaign=campaign_text,
    )


def _dated(start: datetime) -> datetime | None:
    """Records without dates are given a nominal start, which would mislead."""
    return None if start.replace(tzinfo=None) == DEFAULT_START.replace(tzinfo=None) else start
