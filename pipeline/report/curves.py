"""Figures of the main results of all instruments: in time, across the shore and with height."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np

from ...records.printing import heading
from ...theory.base import Array
from ..engine.groups import Group
from ..plotting import (
    GREY,
    INK,
    Axes,
    Figure,
    TitledFigure,
    evenly,
    instrument_style,
    legend_above,
    log_axis,
    plain,
    shaded_styles,
    spans_decades,
    time_axis,
    wrapped_panels,
)
from .points import LABELS, Point, by_point, cell_axis

FULL = 9.5  # inches, the width of a figure that has the page to itself
_LOGARITHMIC = ("dissipation", "z0")
_FROM_ZERO = {"hm0", "tp", "orbital_velocity", "orbital_amplitude", "incident_hm0", "reflection"}
_FROM_ZERO |= {"transmission", "hm0_infragravity", "long_hm0"}
# The most wanted come first, as a figure has only so many panels.
_IN_TIME = ["hm0", "tp", "mean_depth", "uw", "wave_direction", "undertow", "v_mean"]
_IN_TIME += [name for name in LABELS if name not in (*_IN_TIME, "cutoff", "wave_from_direction")]
_ACROSS = {"hm0": "Hm0", "hm0_infragravity": "infragravity Hm0", "skewness": "skewness"}
_ACROSS |= {"undertow": "mean u", "v_mean": "mean v", "u_skewness": "skewness of u"}
_WITH_HEIGHT = {"uw": "wave ⟨uw⟩", "u_mean": "mean u", "undertow": "mean u", "v_mean": "mean v"}
_MAX_PANELS, _GAUGES_DRAWN, _MAX_INTERVALS, _MAX_BARS = 6, 3, 4, 60

Style = dict[str, Any]


@dataclass(frozen=True)
class Curve:
    quantity: str
    label: str  # of the axis
    name: str  # in the legend
    along: Array
    values: Array
    ci: Array  # the half-width, or the reach below and above as two rows
    style: Style = field(default_factory=dict)  # its colour and marker
    interval: str = ""


def styles_of(groups: Sequence[Group]) -> dict[str, Style]:
    """Return each group's colour and marker, by its key. Joint analyses are black."""
    styles = {group.key: {"color": INK, "marker": "x"} for group in groups}
    instruments = [group.key for group in groups if group.setup]
    return styles | {key: instrument_style(number) for number, key in enumerate(instruments)}


def in_time(points: Sequence[Point], styles: Mapping[str, Style]) -> list[Curve]:
    """Of a row, only the first, the middle and the last gauge are drawn."""
    curves = []
    for key, style in styles.items():
        own = [point for point in points if point.group.key == key]
        drawn = [(point, style) for point in own if point.gauge is None]
        if row := [point for point in own if point.gauge is not None]:
            row = [row[n] for n in evenly(np.arange(len(row)), _GAUGES_DRAWN)]
            drawn += zip(row, shaded_styles(style, len(row)), strict=True)
        for point, shade in drawn:
            for name in (name for name in _IN_TIME if name in point.sources):
                columns = point.columns(name, "burst")
                if not columns or np.isfinite(values := columns[""]).sum() < 2:
                    continue
                ci = columns.get("_ci", values * np.nan)
                if "_low" in columns:
                    high = np.minimum(columns["_high"], 1e3 * values)
                    ci = np.array([values - columns["_low"], high - values])
                label, time = heading(LABELS[name], point.units(name)), point.results["time"]
                curves.append(Curve(name, label, point.name, time.values, values, ci, shade))
    return sorted(curves, key=lambda curve: _IN_TIME.index(curve.quantity))


def across_shore(groups: Sequence[Group], styles: Mapping[str, Style]) -> list[Curve]:
    """Return each instrument's means, of the results that are known at two places or more."""
    curves = []
    for name, words in _ACROSS.items():
        found = []
        for group in groups:
            results = group.findings.dataset
            if not (group.setup and by_point(results, name)):
                continue
            pooled, x = (
                results[f"interval_{name}"],
                np.ravel(results.get("x", group.setup.positions)),
            )
            ci = results.get(f"{pooled.name}_ci", pooled * np.nan)
            label, style = heading(words, pooled.attrs.get("units", "1")), styles[group.key]
            for n, interval in enumerate(results["interval"].values):
                values, reach = (np.ravel(each.isel(interval=n)) for each in (pooled, ci))
                if len(values) == len(x):
                    curve = Curve(name, label, group.title, x, values, reach, style, str(interval))
                    found.append(curve)
        if len({x for curve in found for x in curve.along[np.isfinite(curve.values)]}) > 1:
            curves += found
    return curves


def with_height(groups: Sequence[Group], styles: Mapping[str, Style]) -> tuple[str, list[Curve]]:
    """Return the label of the axis and the profiles of the first profiler, for a few intervals."""
    for group in groups:
        results, curves, axis_label = group.findings.dataset, list[Curve](), ""
        for name, words in _WITH_HEIGHT.items():
            pooled = results.get(f"interval_{name}")
            if pooled is None or not pooled.count() or (axis := cell_axis(pooled)) is None:
                continue
            label = heading(words, pooled.attrs.get("units", "1"))
            if any(curve.label == label for curve in curves):
                continue
            ci = results.get(f"{pooled.name}_ci", pooled * np.nan)
            chosen = evenly(np.arange(results.sizes["interval"]), _MAX_INTERVALS)
            for n, style in zip(chosen, shaded_styles(styles[group.key], len(chosen)), strict=True):
                legend = group.title
                if results.sizes["interval"] > 1:
                    legend += f", {results['interval'].values[n]}"
                profile = axis.values, pooled.values[n], ci.values[n]
                curves.append(Curve(name, label, legend, *profile, style))
            axis_label = "height above the bed (m)" if axis.name == "height" else "range (m)"
        if curves:
            return axis_label, curves
    return "", []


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
    curves: Sequence[Curve], start: datetime | None, width: float = FULL
) -> TitledFigure:
    clock = Clock(start, max(np.nanmax(curve.along) for curve in curves))
    figure, panels = _panels(curves, width)
    for axes, some in panels:
        for curve in some:
            along, ci = clock.at(curve.along), np.abs(curve.ci) * np.ones((2, 1))
            style: Style = {**curve.style, "linewidth": 0.8, "label": _legend(curve, curves)}
            if len(along) <= _MAX_BARS:
                axes.errorbar(along, curve.values, ci, markersize=3, **style)
            else:
                (line,) = axes.plot(along, curve.values, markersize=1, **style)
                band = curve.values - ci[0], curve.values + ci[1]
                axes.fill_between(along, *band, color=line.get_color(), alpha=0.2, linewidth=0)
        _scale(axes, some)
        clock.label(axes)
    legend_above(figure, 8)
    caption = "Each point is one burst. Bars and bands are 95% intervals."
    return TitledFigure("Against time", caption, figure)


def draw_across_shore(curves: Sequence[Curve], width: float = FULL) -> TitledFigure:
    figure, panels = _panels(curves, width)
    for axes, some in panels:
        for interval in dict.fromkeys(curve.interval for curve in some):
            pairs = np.hstack([[c.along, c.values] for c in some if c.interval == interval])
            x, values = pairs[:, np.argsort(pairs[0])]
            known = np.isfinite(values)
            axes.plot(x[known], values[known], color=GREY, linewidth=0.8)
        for curve in some:
            style: Style = {**curve.style, "linestyle": "none", "label": _legend(curve, curves)}
            size = 4 if len(curve.along) < 20 else 2.5
            axes.errorbar(curve.along, curve.values, curve.ci, markersize=size, lw=0.8, **style)
        _scale(axes, some)
        axes.set_xlabel("x, shoreward (m)")
    legend_above(figure, 8)
    caption = "Means over the bursts that each sensor gave, with 95% intervals."
    if len({curve.interval for curve in curves}) > 1:
        caption += " Each line is one interval."
    return TitledFigure("Across the shore", caption, figure)


def draw_with_height(axis_label: str, curves: Sequence[Curve], width: float = FULL) -> TitledFigure:
    quantities = list(dict.fromkeys(curve.quantity for curve in curves))[:2]
    figure, grid = wrapped_panels(len(quantities), 2, 2.5, sharey=True)
    figure.set_figwidth(width)
    for name, axes in zip(quantities, grid, strict=True):
        for curve in (curve for curve in curves if curve.quantity == name):
            style = curve.style | {"markersize": 2, "linewidth": 0.8, "label": plain(curve.name)}
            axes.plot(curve.values, curve.along, **style)
            band = curve.values - curve.ci, curve.values + curve.ci
            axes.fill_betweenx(curve.along, *band, color=style["color"], alpha=0.15, linewidth=0)
            axes.set_xlabel(curve.label)
        axes.axvline(0, color=GREY, linewidth=0.8)
        axes.locator_params("x", nbins=5)
        axes.ticklabel_format(axis="x", scilimits=(-2, 3))
    grid[0].set_ylabel(axis_label)
    legend_above(figure, _MAX_INTERVALS)
    return TitledFigure("Profiles", "Means, with 95% intervals.", figure)


def only(curves: Sequence[Curve], quantities: Collection[str]) -> list[Curve]:
    return [curve for curve in curves if curve.quantity in quantities]


def clear_of_zero(curves: Sequence[Curve]) -> list[Curve]:
    """Keep the first quantity, and each other one whose intervals often leave out zero."""
    kept: list[Curve] = []
    for name in dict.fromkeys(curve.quantity for curve in curves):
        some = only(curves, [name])
        values, ci = np.hstack([(curve.values, curve.ci) for curve in some])
        if not kept or 3 * np.sum(np.abs(values) > ci) > np.isfinite(values).sum():
            kept += some
    return kept


def _panels(curves: Sequence[Curve], width: float) -> tuple[Figure, list[tuple[Axes, list[Curve]]]]:
    """Return a figure with a panel for each quantity, and the curves that belong in each."""
    quantities = list(dict.fromkeys(curve.quantity for curve in curves))[:_MAX_PANELS]
    figure, grid = wrapped_panels(len(quantities), 2, 2.1, sharex=True)
    figure.set_figwidth(width)
    return figure, [(ax, only(curves, [name])) for ax, name in zip(grid, quantities, strict=True)]


def _legend(curve: Curve, curves: Sequence[Curve]) -> str | None:
    return plain(curve.name) if any(other.name != curve.name for other in curves) else None


def _scale(axes: Axes, curves: Sequence[Curve]) -> None:
    """Label and scale the vertical axis for curves of one quantity."""
    name = curves[0].quantity
    axes.set_ylabel(curves[0].label)
    axes.tick_params(labelbottom=True)
    ends = [end for c in curves if c.ci.ndim > 1 for end in c.values + [[-1], [1]] * c.ci]
    if name in _LOGARITHMIC and spans_decades(*ends, *(curve.values for curve in curves)):
        log_axis(axes)
    elif name in _FROM_ZERO:  # or sampling variability would look like change
        axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
