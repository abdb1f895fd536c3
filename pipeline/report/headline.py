"""The main results of all instruments, as tables and as figures against time and place."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import xarray as xr

from ...records.printing import heading, number, with_interval
from ...theory.base import Array
from ..engine.groups import Group
from ..interfaces import Table
from ..plotting import (
    COLOURS,
    Axes,
    Figure,
    TitledFigure,
    evenly,
    legend_above,
    log_axis,
    plain,
    spans_decades,
    time_axis,
    wrapped_panels,
)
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
    "transmission": "transmission coefficient",
    "slope_deg": "bed slope",
    "z0": "roughness z0",
    "friction_velocity": "wave u*",
    "current_friction_velocity": "current u*",
}
_SURFACE = ("hm0", "tp", "mean_depth")
_MAX_GAUGES, _MAX_INTERVALS = 5, 4  # in a table
_LOGARITHMIC = ("dissipation", "z0")
_FROM_ZERO = ("hm0", "tp", "orbital_velocity", "incident_hm0", "reflection", "transmission")
_ACROSS = {"hm0": "Hm0", "hm0_infragravity": "infragravity Hm0", "skewness": "skewness"}
_ACROSS |= {"mean_depth": "depth", "undertow": "undertow", "u_skewness": "skewness of u"}
_MAX_PANELS, _GAUGES_DRAWN, _MAX_LINES, _MAX_BARS = 6, 3, 12, 60


def measured(groups: Sequence[Group], start: datetime | None) -> Table:
    """A row for the instruments that are alike. Without a `start`, the records have no dates."""
    alike: dict[tuple[str, ...], list[str]] = {}
    for group in groups:
        sound = [burst for burst in group.bursts if not burst.skipped]
        if not (group.setup and sound):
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


def main_results(groups: Sequence[Group]) -> list[Table]:
    """Means over each interval, in one table for the surface and one for each kind's flow."""
    tables: dict[str, Table] = {"surface": []}
    for group, names in headlined(groups):
        for some in _split_into_tables(group.findings.dataset, names):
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
    if results.sizes.get("interval", 1) > 1:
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


def _split_into_tables(results: xr.Dataset, names: list[str]) -> list[list[str]]:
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
        span = f"{number(heights.min())} to {number(heights.max())}" if len(heights) > 1 else "–"
        yield heading("Hm0 by burst", units), span
    if name == "tp" and "interval_cutoff" in at:  # of a pressure port
        yield "shortest waves seen (s)", number(1 / float(at["interval_cutoff"]), 2)


def duration_text(seconds: float) -> str:
    if seconds >= 3 * 86400:
        return f"{number(seconds / 86400)} days"
    if seconds >= 3 * 3600:
        return f"{number(seconds / 3600)} h"
    if seconds >= 120:
        return f"{number(seconds / 60)} min"
    return f"{number(seconds)} s"


@dataclass(frozen=True)
class Curve:
    quantity: str
    label: str  # of the axis
    name: str  # in the legend
    along: Array
    values: Array
    ci: Array  # the half-width, or the reach below and above as two rows


def in_time(groups: Sequence[Group]) -> list[Curve]:
    curves = []
    for group, names in headlined(groups):
        results = group.findings.dataset
        pooled = results.isel(interval=[0])
        for gauge in evenly(np.arange(results.sizes.get("gauge", 1)), _GAUGES_DRAWN):
            at = results.isel(gauge=gauge, missing_dims="ignore")
            for name in (name for name in names if name in at and at[name].count() > 1):
                whole = "gauge" not in results[name].dims
                if whole and gauge:
                    continue
                title = group.title if whole else place_name(group.title, pooled, 0, gauge)
                label = heading(HEADLINE[name], at[name].attrs.get("units", "1"))
                ci = at[f"{name}_ci"].values if f"{name}_ci" in at else at[name].values * np.nan
                if f"log10_{name}_ci" in at:
                    factor = 10 ** at[f"log10_{name}_ci"].values.clip(max=3)
                    ci = at[name].values * np.array([1 - 1 / factor, factor - 1])
                curves.append(Curve(name, label, title, at["time"].values, at[name].values, ci))
    return sorted(curves, key=lambda curve: list(HEADLINE).index(curve.quantity))


def across_shore(groups: Sequence[Group]) -> list[Curve]:
    """Of separate instruments. A single row has this among its own figures."""
    placed = [group for group in groups if group.setup and group.setup.positions]
    if len({group.setup.positions for group in placed if group.setup}) < 2:
        return []
    points: dict[tuple[str, str, str], list[tuple[float, ...]]] = {}
    for group in placed:
        assert group.setup
        results, x = group.findings.dataset, group.setup.positions
        for name, words in _ACROSS.items():
            if not by_point(results, name):
                continue
            pooled = results[f"interval_{name}"]
            ci = results[f"{pooled.name}_ci"] if f"{pooled.name}_ci" in results else pooled * np.nan
            label = heading(words, pooled.attrs.get("units", "1"))
            for n, interval in enumerate(results["interval"].values):
                rows = zip(x, *(np.ravel(a.isel(interval=n)) for a in (pooled, ci)), strict=False)
                points.setdefault((name, label, str(interval)), []).extend(rows)
    curves = [Curve(*key, *np.array(sorted(rows)).T) for key, rows in points.items()]
    return [curve for curve in curves if np.isfinite(curve.values).sum() > 1]


@dataclass(frozen=True)
class Clock:
    """An axis of time: in dates if there is a `start`, or else in a unit that suits the record."""

    start: datetime | None
    last: float  # s

    def at(self, seconds: Array) -> Array:
        import matplotlib.dates

        if self.start is None:
            return seconds * (time_axis(np.array([self.last]))[0][0] / self.last)
        return matplotlib.dates.date2num(self.start) + seconds / 86400

    def label(self, axes: Axes) -> None:
        import matplotlib.dates

        if self.start is None:
            axes.set_xlabel(time_axis(np.array([self.last]))[1])
            return
        locator = matplotlib.dates.AutoDateLocator(minticks=3, maxticks=7)
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(matplotlib.dates.ConciseDateFormatter(locator))
        axes.set_xlabel("time (UTC)")


def draw_in_time(
    curves: Sequence[Curve], start: datetime | None, width: float = 9.5
) -> TitledFigure:
    clock = Clock(start, max(np.nanmax(curve.along) for curve in curves))
    figure, axes = _draw_curves(curves, clock.at, "")
    figure.set_figwidth(width)
    for each in axes:
        clock.label(each)
    caption = "Each point is one burst. Bars and bands are 95% intervals."
    return TitledFigure("Against time", caption, figure)


def draw_across_shore(curves: Sequence[Curve]) -> TitledFigure:
    figure, _ = _draw_curves(curves, np.asarray, "x, shoreward (m)")
    caption = (
        "Means over the bursts that each instrument gave: one that the tide leaves dry shows high "
        "water only. Bars are 95% intervals."
    )
    return TitledFigure("Across the shore", caption, figure)


def _draw_curves(
    curves: Sequence[Curve], placed: Callable[[Array], Array], xlabel: str
) -> tuple[Figure, list[Axes]]:
    names = list(dict.fromkeys(curve.name for curve in curves))
    names = [names[n] for n in evenly(np.arange(len(names)), _MAX_LINES)]
    quantities = list(dict.fromkeys(c.quantity for c in curves if c.name in names))[:_MAX_PANELS]
    figure, grid = wrapped_panels(len(quantities), 2, 2.1, sharex=True)
    figure.set_figwidth(9.5)
    axes = dict(zip(quantities, grid, strict=True))
    for curve in curves:
        if curve.name not in names or curve.quantity not in axes:
            continue
        n, ax, along = names.index(curve.name), axes[curve.quantity], placed(curve.along)
        colour, ci = COLOURS[n % len(COLOURS)], np.abs(curve.ci) * np.ones((2, 1))
        style = {"color": colour, "label": plain(curve.name) if len(names) > 1 else None}
        if len(along) <= _MAX_BARS:
            line = "o-" if n < len(COLOURS) else "s--"
            ax.errorbar(along, curve.values, ci, fmt=line, markersize=3, linewidth=0.8, **style)
        else:
            ax.plot(along, curve.values, ".-", markersize=1.5, linewidth=0.8, **style)
            ax.fill_between(
                along, curve.values - ci[0], curve.values + ci[1], color=colour, alpha=0.2, lw=0
            )
        ax.set(xlabel=xlabel, ylabel=curve.label)
    for name, ax in axes.items():
        ax.tick_params(labelbottom=True)
        mine = [curve for curve in curves if curve.quantity == name]
        ends = [end for c in mine if c.ci.ndim > 1 for end in c.values + [[-1], [1]] * c.ci]
        if name in _LOGARITHMIC and spans_decades(*ends, *(c.values for c in mine)):
            log_axis(ax)
        elif name in _FROM_ZERO:  # or sampling variability would look like change
            ax.set_ylim(0, 1.05 * ax.get_ylim()[1])
    legend_above(figure, 8)
    return figure, list(axes.values())
