"""The tables of the first screen: what was measured, and the main results."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta

import numpy as np

from ...records.printing import heading, number, with_interval
from ..engine.groups import Group
from ..interfaces import Table
from ..results import without_empty_columns
from .points import LABELS, TOPICS, Point

_IN_MILLIMETRES = ("z0", "setup")  # in metres, they would be mostly zeros
_WIDEST = 1e4  # the ratio of an interval's ends, beyond which its value says nothing
_FEWEST_FOR_RANGE = 4  # bursts


def measured(groups: Sequence[Group], start: datetime | None) -> Table:
    """A row for the instruments that are alike. Without a `start`, the records have no dates."""
    alike: dict[tuple[str, ...], list[str]] = {}
    for group in groups:
        sound = [burst for burst in group.bursts if not burst.skipped]
        if not (group.setup and sound) or groups[0].runs is not None:  # runs have no one length
            continue
        length = duration_text(float(np.median([b.end - b.start for b in sound])))
        first, last = min(b.start for b in sound), max(b.end for b in sound)
        began = "–"
        if start:
            began = f"{start + timedelta(seconds=round(first / 60) * 60):%Y-%m-%d %H:%M}"
        kind = group.setup.specification().label
        if quantity := dict(group.setup).get("quantity"):
            kind += f" ({quantity})"
        row = kind, f"{len(sound)} × {length}", duration_text(last - first), began
        alike.setdefault(row, []).append(group.title)
    headings = "", "instrument", "bursts", "over", "from (UTC)"
    return without_empty_columns(
        [dict(zip(headings, (", ".join(n), *row), strict=True)) for row, n in alike.items()]
    )


def main_results(points: Sequence[Point]) -> list[tuple[str, Table]]:
    """Return tables of the means over each interval, each with its topic.

    All instruments share the table of the surface. In other topics, each kind has its own.
    """
    tables: dict[tuple[str, str], list[tuple[int, Point, dict[str, str]]]] = {}
    for point in points:
        setup = point.group.setup
        for topic, names in _by_topic(point).items():
            kind = point.group.key
            if setup:
                kind = "" if topic == "surface" else setup.kind
            for interval in range(point.results.sizes["interval"]):
                cells = dict(cell for name in names for cell in _cells(point, name, interval))
                if topic == "profile" and point.cell is not None:
                    cells = {f"{point.cell.name} (m)": number(float(point.cell))} | cells
                tables.setdefault((topic, kind), []).append((interval, point, cells))
    several = len({point.x for point in points if np.isfinite(point.x)}) > 1
    # What separate instruments give of the surface together is seldom what they were deployed for.
    joint = {point.group.key for point in points if not point.group.setup}
    last = {(topic, key) for topic in ("reflection", "surface") for key in joint}
    keys = sorted(tables, key=lambda key: (key in last, list(TOPICS).index(key[0])))
    return [(topic, _with_places(tables[topic, kind], several)) for topic, kind in keys]


def other_results(groups: Sequence[Group], points: Sequence[Point]) -> list[Table]:
    """Return a user's added results, and the table of each instrument without main results."""
    tables, shown = [], {point.group.key for point in points}
    for group in groups:
        has_main = any(f"{key}_".startswith(f"{group.key}_") for key in shown)  # or in a pair
        own = group.findings.table if group.setup and not has_main else []
        for table in (own, group.findings.further.get("added")):
            if table:
                tables.append([{"": group.title} | row for row in table])
    return tables


def _by_topic(point: Point) -> dict[str, list[str]]:
    topics: dict[str, list[str]] = {}
    for topic, labels in TOPICS.items():
        for name in labels:
            if name in point.sources:
                topics.setdefault("profile" if name in point.in_cell else topic, []).append(name)
    return topics


def _with_places(rows: list[tuple[int, Point, dict[str, str]]], with_x: bool) -> Table:
    """Name each row's instrument, interval and x, and sort the rows from the sea to the shore."""
    table = []
    for interval, point, cells in sorted(rows, key=lambda row: (row[0], np.nan_to_num(row[1].x))):
        intervals = point.results["interval"].values
        name = point.name if np.isnan(point.x) else point.group.title
        if point.gauge is not None and "sensor" in point.results.coords:
            name = str(point.results["sensor"].values)
        place = {
            "": name,
            "interval": str(intervals[interval]) if len(intervals) > 1 else "–",
            "x (m)": number(point.x, 5) if with_x else "–",
        }
        table.append(place | cells)
    return without_empty_columns(table)


def _cells(point: Point, name: str, interval: int) -> Iterator[tuple[str, str]]:
    """Yield the heading and the text of a mean, with its 95% interval."""
    columns, units = point.columns(name, "interval"), point.units(name)
    value, ci, low, high = (
        float(columns[end][interval]) if end in columns else np.nan
        for end in ("", "_ci", "_low", "_high")
    )
    if name in _IN_MILLIMETRES:
        value, ci, low, high, units = 1e3 * value, 1e3 * ci, 1e3 * low, 1e3 * high, "mm"
    if name == "cutoff":  # of a pressure port
        yield "shortest waves seen (s)", number(1 / value, 2)
    elif high > _WIDEST * low > 0:
        yield heading(LABELS[name], units), "not fixed"
    elif np.isfinite(value + low + high):
        text = f"{number(value, 2)} ({number(low, 2)} to {number(high, 2)})"
        yield heading(LABELS[name], units), text
    else:
        yield heading(LABELS[name], units), with_interval(value, ci)
    if name == "hm0" and (by_burst := point.columns(name, "burst")):  # the sea may have changed
        numbers = point.results["interval_index"].values
        heights = by_burst[""][numbers == np.unique(numbers[numbers >= 0])[interval]]
        heights = heights[np.isfinite(heights)]
        if len(heights) >= _FEWEST_FOR_RANGE:
            span = f"{number(heights.min())} to {number(heights.max())}"
            yield heading("Hm0 by burst", units), span


def duration_text(seconds: float) -> str:
    if seconds >= 3 * 86400:
        return f"{number(seconds / 86400)} days"
    if seconds >= 3 * 3600:
        return f"{number(seconds / 3600)} h"
    if seconds >= 120:
        return f"{number(seconds / 60)} min"
    return f"{number(seconds)} s"
