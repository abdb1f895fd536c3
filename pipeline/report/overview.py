"""The main results of all the instruments together, against time and across the shore."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from ...records.numerals import heading
from ...theory.base import Array
from ..engine.groups import Group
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
from .headline import HEADLINE, by_point, headlined, place_name

_LOGARITHMIC = ("dissipation", "z0")
_FROM_ZERO = ("hm0", "tp", "orbital_velocity", "incident_hm0", "reflection")
_ACROSS = {"hm0": "Hm0", "hm0_infragravity": "infragravity Hm0", "skewness": "skewness"}
_ACROSS |= {"mean_depth": "depth", "undertow": "undertow", "u_skewness": "skewness of u"}
_MAX_PANELS, _MAX_GAUGES, _MAX_LINES, _MAX_BARS = 6, 3, 12, 60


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
        for gauge in evenly(np.arange(results.sizes.get("gauge", 1)), _MAX_GAUGES):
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


def draw_in_time(
    curves: Sequence[Curve], start: datetime | None, width: float = 9.5
) -> TitledFigure:
    import matplotlib.dates

    last = max(np.nanmax(curve.along) for curve in curves)
    scale, label = time_axis(np.array([last]))

    def clock(seconds: Array) -> Array:
        if start is None:
            return seconds * (scale[0] / last)
        return matplotlib.dates.date2num(start) + seconds / 86400

    figure, axes = _drawn(curves, clock, "time (UTC)" if start else label)
    figure.set_figwidth(width)
    for each in axes if start else ():
        locator = matplotlib.dates.AutoDateLocator(minticks=3, maxticks=7)
        each.xaxis.set_major_locator(locator)
        each.xaxis.set_major_formatter(matplotlib.dates.ConciseDateFormatter(locator))
    caption = "Each point is one burst. Bars and bands are 95% intervals."
    return TitledFigure("Against time", caption, figure)


def draw_across_shore(curves: Sequence[Curve]) -> TitledFigure:
    figure, _ = _drawn(curves, np.asarray, "x, shoreward (m)")
    caption = (
        "Means over the bursts that each instrument gave: one that the tide leaves dry shows high "
        "water only. Bars are 95% intervals."
    )
    return TitledFigure("Across the shore", caption, figure)


def _drawn(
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
