"""What the report's figures share. Each is drawn on its own Figure, with no global state.

matplotlib is imported only once something is drawn, so work without figures starts sooner.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..records.printing import SUPERSCRIPTS
from ..theory.base import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .context import Context
else:
    Axes = Figure = Any

# Okabe and Ito's colours, which stay distinct under colour blindness.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
)
INK, GREY, SAND = "#222222", "#999999", "#d9c9a3"
_INSTRUMENT_COLOURS = (*COLOURS, "#332288", "#8C510A", "#999933", "#882255")
_MARKERS = "osD^v<>"


@dataclass(frozen=True)
class TitledFigure:
    """A figure for the report, as a drawing function returns it.

    Parameters
    ----------
    title : str
        Its heading in the report, and its key in `Outcome.figures`.
    caption : str
        The text under it.
    figure : matplotlib.figure.Figure
        The figure, made without pyplot.
    """

    title: str
    caption: str
    figure: Figure


@dataclass(frozen=True)
class Picture:
    title: str
    caption: str
    png: bytes


Drawing = Callable[[], TitledFigure | None]  # None if there is nothing to show


def blank_figure(width: float, height: float) -> Figure:
    from matplotlib.figure import Figure

    return Figure((width, height), layout="constrained")


def instrument_style(number: int) -> dict[str, Any]:
    """Return the colour and the marker that an instrument has in every figure.

    `number` is its place in the campaign, from 0.
    """
    colour = _INSTRUMENT_COLOURS[number % len(_INSTRUMENT_COLOURS)]
    return {"color": colour, "marker": _MARKERS[number % len(_MARKERS)]}


def own_styles(context: "Context[Any]", count: int = 1) -> list[dict[str, Any]]:
    """Return the style of an analysis's instrument, or shades of it for `count` curves."""
    keys = [setup.key for setup in context.deployment.instruments]
    number = keys.index(context.setup.key) if context.setup.key in keys else 0
    return shaded_styles(instrument_style(number), count)


def shaded_styles(style: dict[str, Any], count: int) -> list[dict[str, Any]]:
    """Return styles for the gauges or intervals of one instrument: its colour, dark to light."""
    from matplotlib.colors import to_hex, to_rgb

    if count < 2:
        return [style] * count
    colour, styles = np.array(to_rgb(style["color"])), []
    for n, light in enumerate(np.linspace(-0.65, 0.45, count)):
        shade = colour + abs(light) * ((light > 0) - colour)
        styles.append({"color": to_hex(tuple(shade)), "marker": _MARKERS[n % len(_MARKERS)]})
    return styles


def colour_map(name: str) -> Any:
    """Return the colour map for signed values ("balance"), a sequence ("thermal") or sizes."""
    from matplotlib import colormaps

    return colormaps[{"balance": "RdBu_r", "thermal": "inferno", "amp": "Reds"}[name]]


def panels(rows: int, columns: int, height: float = 2.6, **sharing: Any) -> tuple[Figure, Array]:
    """A figure of the report's width, and its axes as (row, column)."""
    figure = blank_figure(min(9.5, 1.5 + 3.4 * columns), 0.5 + height * rows)
    grid = figure.subplots(rows, columns, squeeze=False, **sharing)
    if columns > 2:
        for axes in grid.flat:
            axes.locator_params("x", nbins=5)  # more long labels than this run together
    return figure, grid


def wrapped_panels(
    count: int, most_columns: int, height: float = 2.6, **sharing: Any
) -> tuple[Figure, list[Any]]:
    """A figure with `count` panels, filled row by row."""
    columns = min(count, most_columns)
    figure, grid = panels(-(-count // columns), columns, height, **sharing)
    for spare in grid.flat[count:]:
        spare.remove()
    return figure, list(grid.flat[:count])


def observed(
    axes: Axes,
    along: ArrayLike,
    values: ArrayLike,
    ci: ArrayLike,
    profile: bool = False,
    colour: str = INK,
    label: str = "observed, with 95% interval",
) -> None:
    """Points with an error band. A `profile` has `along` on the vertical axis."""
    along, values, ci = np.asarray(along), np.asarray(values), np.asarray(ci)
    fill = axes.fill_betweenx if profile else axes.fill_between
    fill(along, values - ci, values + ci, color=colour, alpha=0.18, linewidth=0)
    x, y = (values, along) if profile else (along, values)
    axes.plot(x, y, "o", color=colour, markersize=2.2, label=label, zorder=3)


def log_axis(axes: Axes, which: str = "y") -> None:
    """A logarithmic axis whose labels are plain text."""
    from matplotlib.ticker import NullFormatter

    axes.set(**{f"{which}scale": "log"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_major_formatter(_decade)
    axis.set_minor_formatter(NullFormatter())


def spans_decades(*values: Array) -> bool:
    """Whether a logarithmic axis for them would have two labels or more."""
    every = np.hstack(values)
    powers = np.floor(np.log10(every[every > 0]))
    return bool(powers.size and np.ptp(powers) >= 2)


def _decade(value: float, _: float) -> str:
    power = round(np.log10(value))
    if abs(power) <= 3 or not np.isclose(value, 10.0**power, atol=0):
        return f"{value:g}"
    return "10" + str(power).translate(SUPERSCRIPTS)


def time_axis(seconds: Array) -> tuple[Array, str]:
    """Times from the start, in a unit that suits their span, and its label."""
    span = np.nanmax(seconds)
    if span > 4 * 86400:
        return seconds / 86400, "days from the start"
    if span < 2 * 3600:
        return seconds / 60, "minutes from the start"
    return seconds / 3600, "hours from the start"


def legend_above(figure: Figure, columns: int = 4) -> None:
    """One legend for all the panels, in as many of the `columns` as fit."""
    from matplotlib.lines import Line2D

    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
        if not isinstance(handle, Line2D) or _has_points(handle)
    }
    if not entries:
        return
    handles, labels = list(entries.values()), list(entries)
    for rows in range(-(-len(labels) // columns), len(labels) + 1):
        count = -(-len(labels) // rows)
        legend = figure.legend(handles, labels, loc="outside upper center", ncols=count)
        if count == 1 or legend.get_window_extent().width <= figure.bbox.width:
            break
        legend.remove()
    for handle in legend.legend_handles:
        if isinstance(handle, Line2D):  # the colour of a speck cannot be told
            handle.set_markersize(
                max(handle.get_markersize(), 7 if handle.get_marker() == "." else 4)
            )


def _has_points(line: Any) -> bool:
    """Whether a line shows anything. One that was made without points is only for the legend."""
    points = line.get_xydata()
    return not len(points) or bool(np.isfinite(points).all(axis=1).any())


def plain(name: object) -> str:
    """A user's name for use in a figure: short, and not hidden by a leading underscore."""
    text = str(name)
    if len(text) > 32:
        text = text[:31] + "…"
    return " " + text if text.startswith("_") else text


def evenly(indices: ArrayLike, most: int) -> Array:
    """Choose at most `most` indices, evenly spaced from the first to the last."""
    indices = np.asarray(indices)
    return indices[np.unique(np.linspace(0, len(indices) - 1, most).round().astype(int))]
