"""What was measured and the main results, as small tables for the first screen."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta

import numpy as np
import xarray as xr

from ...records.numerals import heading, number, with_interval
from ..engine.groups import Group
from ..interfaces import Table
from ..plotting import evenly
from ..results import without_empty_columns

HEADLINE = {
    "hm0": "Hm0",
    "tp": "Tp",
    "mean_depth": "depth",
    "wave_direction": "wave direction",
    "orbital_velocity": "rms orbital velocity",
    "undertow": "undertow",
    "dissipation": "dissipation ε",
    "incident_hm0": "incident Hm0",
    "reflection": "reflection coefficient",
    "slope_deg": "bed slope",
    "z0": "roughness z0",
    "friction_velocity": "wave u*",
    "current_friction_velocity": "current u*",
}
_KINDS = {
    "adv": "ADV",
    "aquadopp_hr": "Aquadopp HR",
    "bass": "BASS",
    "cdp": "Doppler profiler",
    "ldv": "laser velocimeter",
    "pressure": "pressure sensor",
    "sounder": "acoustic sounder",
    "wave_gauges": "wave gauges",
}
_SURFACE = ("hm0", "tp", "mean_depth")
_MAX_GAUGES, _MAX_INTERVALS = 5, 4


def measured(groups: Sequence[Group], start: datetime | None) -> Table:
    """A row for the instruments that are alike. Without a `start`, the records have no dates."""
    alike: dict[tuple[str, ...], list[str]] = {}
    for group in groups:
        if not (group.setup and (sound := [b for b in group.bursts if not b.skipped])):
            continue
        length = _duration(float(np.median([b.end - b.start for b in sound])))
        first, last = min(b.start for b in sound), max(b.end for b in sound)
        began = (
            f"{start + timedelta(seconds=round(first / 60) * 60):%Y-%m-%d %H:%M}" if start else "–"
        )
        kind = _KINDS.get(group.setup.kind, group.setup.kind)
        if quantity := getattr(group.setup, "quantity", None):
            kind += f" ({quantity})"
        row = kind, f"{len(sound)} × {length}", _duration(last - first), began
        alike.setdefault(row, []).append(group.title)
    headings = "", "instrument", "bursts", "over", "from (UTC)"
    return without_empty_columns(
        [dict(zip(headings, (", ".join(n), *row), strict=True)) for row, n in alike.items()]
    )


def main_results(groups: Sequence[Group]) -> list[Table]:
    """Means over each interval, in one table for the surface and one for each kind's flow."""
    tables: dict[str, Table] = {"surface": []}
    for group, names in headlined(groups):
        for some in _alike(group.findings.dataset, names):
            kind = group.setup.kind if group.setup else group.key
            rows = tables.setdefault("surface" if some[0] in _SURFACE else f"{kind} {some[0]}", [])
            for place, at in _places(group, some):
                rows.append({"": place} | dict(cell for name in some for cell in _cells(at, name)))
    return [without_empty_columns(rows) for rows in tables.values() if rows]


def headlined(groups: Sequence[Group]) -> Iterator[tuple[Group, list[str]]]:
    """Each group's main quantities. A joint analysis adds only what no instrument gives."""
    given: set[str] = set()
    for group in groups:
        results = group.findings.dataset
        names = [
            name
            for name in HEADLINE
            if by_point(results, name) and (group.setup or name not in given)
        ]
        given.update(names)
        if names:
            yield group, names


def by_point(results: xr.Dataset, name: str) -> bool:
    """Whether there are pooled values, and they are not a profile."""
    pooled = results.variables.get(f"interval_{name}")
    return pooled is not None and set(pooled.dims) <= {"interval", "gauge"} and bool(pooled.count())


def _pooled_text(at: xr.Dataset, name: str) -> str:
    """The value in one interval and at one point, with its 95% interval."""
    value, ci, low, high = (
        float(at[key]) if (key := f"interval_{name}{end}") in at else np.nan
        for end in ("", "_ci", "_low", "_high")
    )
    if f"interval_log10_{name}_ci" in at:
        factor = 10 ** min(float(at[f"interval_log10_{name}_ci"]), 99)
        low, high = value / factor, value * factor
    if np.isfinite(value + low + high):
        return f"{number(value, 2)} ({number(low, 2)} to {number(high, 2)})"
    return with_interval(value, ci)


def place_name(title: str, results: xr.Dataset, interval: int, gauge: int) -> str:
    parts = [title]
    if results.sizes["interval"] > 1:
        parts.append(str(results["interval"].values[interval]))
    if results.sizes.get("gauge", 1) > 1:
        at = results["x" if "x" in results.coords else "gauge"].values[gauge]
        parts.append(f"x = {number(at, 5)} m" if "x" in results.coords else f"gauge {at}")
    return ", ".join(parts)


def _shown_places(results: xr.Dataset) -> Iterator[tuple[int, int]]:
    """Intervals and gauges, or an even choice of them."""
    for interval in evenly(np.arange(results.sizes["interval"]), _MAX_INTERVALS):
        for gauge in evenly(np.arange(results.sizes.get("gauge", 1)), _MAX_GAUGES):
            yield int(interval), int(gauge)


def _alike(results: xr.Dataset, names: list[str]) -> list[list[str]]:
    """The surface apart from the flow, and each point apart from a whole row."""
    parts: dict[tuple[bool, bool], list[str]] = {}
    for name in names:
        in_row = results[f"interval_{name}"].sizes.get("gauge", 1) > 1
        parts.setdefault((name in _SURFACE, in_row), []).append(name)
    return list(parts.values())


def _places(group: Group, names: list[str]) -> Iterator[tuple[str, xr.Dataset]]:
    results = group.findings.dataset
    if results.sizes.get("gauge", 1) > 1 and "gauge" not in results[f"interval_{names[0]}"].dims:
        results = results.drop_dims("gauge")
    numbers = [n for n in np.unique(results["interval_index"].values) if n >= 0]
    for interval, gauge in _shown_places(results):
        bursts = results["interval_index"].values == numbers[interval]
        at = results.isel(interval=interval, gauge=gauge, burst=bursts, missing_dims="ignore")
        yield place_name(group.title, results, interval, gauge), at


def _cells(at: xr.Dataset, name: str) -> Iterator[tuple[str, str]]:
    units = at[f"interval_{name}"].attrs.get("units", "1")
    yield heading(HEADLINE[name], units), _pooled_text(at, name)
    if name == "hm0":  # a mean says little of a long deployment
        heights = at["hm0"].values[np.isfinite(at["hm0"].values)]
        span = (
            " to ".join(number(f(heights)) for f in (np.min, np.max)) if len(heights) > 1 else "–"
        )
        yield heading("Hm0 by burst", units), span
    if name == "tp" and "interval_cutoff" in at:  # of a pressure port
        yield "shortest waves seen (s)", number(1 / float(at["interval_cutoff"]), 2)


def _duration(seconds: float) -> str:
    scales = ((3 * 86400, 86400, "days"), (3 * 3600, 3600, "h"), (120, 60, "min"), (0, 1, "s"))
    size, name = next((size, name) for least, size, name in scales if seconds >= least)
    return f"{number(seconds / size)} {name}"
