"""The deployment to scale, seen from alongshore."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from ...pipeline.plotting import (
    COLOURS,
    GREY,
    INK,
    SKY,
    Drawing,
    TitledFigure,
    legend_above,
    plain,
)
from ...theory.base import Array
from ..simulation.flow import emulators_of
from .base import Point, Sketch
from .linear_sea import LinearSea
from .register import predictor_of

_SAND = "#d9c9a3"
_WIDEST = 12  # width over height, beyond which the vertical is stretched
_CLOSE_UP = 0.4  # hardware that spans less of the depth than this gets a panel of its own


def layout_of(levels: Mapping[str, Sequence[LinearSea]]) -> Drawing:
    """At mean level, in the interval with the highest sea."""
    seas = {name: some[0] for name, some in levels.items()}
    roughest = max(seas, key=lambda name: seas[name].variance.sum())
    sketches = {
        emulator.name: sketch(emulator, seas[roughest])
        for emulator in emulators_of(seas[roughest].campaign)
        if (sketch := predictor_of(emulator).sketch)
    }
    return partial(_deployment, sketches, seas[roughest], roughest)


def _deployment(sketches: Mapping[str, Sketch], waves: LinearSea, interval: str) -> TitledFigure:
    campaign = waves.campaign
    points = [p for s in sketches.values() for p in (*s.hardware, *s.samples, *sum(s.paths, ()))]
    points += [
        (h.x + side * h.radius, h.height + h.radius) for h in campaign.housing for side in (-1, 1)
    ]
    x, height = np.array(points or [(0.0, np.inf)]).T
    depth, hm0 = waves.conditions.depth, 4 * np.sqrt(waves.variance.sum())
    span = (x.min() - depth / 2, x.max() + depth / 2)
    if profile := campaign.site.profile:
        span = (profile[0][0], profile[-1][0])
    floor = _bed(waves, np.linspace(*span, 400)).min()
    low, high = floor - 0.08 * depth, campaign.tide.amplitude + hm0 / 2 + 0.1 * depth
    ratio = (span[1] - span[0]) / (high - low)
    stretch = 1.0 if ratio <= _WIDEST else float(f"{ratio / 3.5:.1g}")

    top = height[np.isfinite(height)].max(initial=0)
    close = not profile and top > 0 and max(top, np.ptp(x) / 3) < _CLOSE_UP * depth
    figure = Figure((9.5, 4.8 if close else 3.8), layout="constrained")
    panels = figure.subplots(1, 1 + close, squeeze=False)[0]
    _draw(panels[0], sketches, waves, span, (low, high), stretch)
    if close:
        near, bed = (x.min() - top / 3, x.max() + top / 3), -waves.depth(x.mean())
        _draw(panels[1], sketches, waves, near, (bed - top / 6, bed + 1.15 * top), 1)
    legend_above(figure, 5)
    scale = "To scale" if stretch == 1 else f"The vertical is stretched {stretch:g} times"
    caption = f"{scale}, in the interval {interval!r}. Alongshore offsets are not shown."
    return TitledFigure("The deployment", caption, figure)


def _bed(waves: LinearSea, x: Array) -> Array:
    return -np.array([waves.depth(at) for at in x])


def _draw(
    axes: Axes,
    sketches: Mapping[str, Sketch],
    waves: LinearSea,
    span: tuple[float, float],
    levels: tuple[float, float],
    stretch: float,
) -> None:
    x, hm0 = np.linspace(*span, 400), 4 * np.sqrt(waves.variance.sum())
    bed, tide = _bed(waves, x), waves.campaign.tide.amplitude
    axes.fill_between(x, np.minimum(bed, 0), 0, color=SKY, alpha=0.12, linewidth=0)
    label = "Hm0 and tide" if tide else "Hm0"
    axes.axhspan(-tide - hm0 / 2, tide + hm0 / 2, color=SKY, alpha=0.2, linewidth=0, label=label)
    axes.axhline(0, color=SKY, linewidth=1)
    axes.fill_between(x, levels[0], bed, color=_SAND, linewidth=0, zorder=2)
    if not waves.campaign.site.profile and (thickness := waves.layer(0)[1]):
        axes.plot(x, bed + thickness, ":", color=INK, linewidth=0.8, label="wave boundary layer")
    for housing in waves.campaign.housing:
        centre = (housing.x, housing.height - waves.depth(housing.x))
        axes.add_patch(Circle(centre, housing.radius, color=GREY, alpha=0.6, label="housing"))

    def placed(points: Sequence[Point]) -> tuple[list[float], list[float]]:
        up = [z - waves.depth(at) if np.isfinite(z) else tide + hm0 / 2 for at, z in points]
        return [at for at, _ in points], up

    for n, (name, sketch) in enumerate(sketches.items()):
        style: dict[str, Any] = {
            "color": COLOURS[n % len(COLOURS)],
            "label": plain(name),
            "zorder": 3,
        }
        for path in sketch.paths:
            axes.plot(*placed(path), linewidth=0.8, **style)
        if sketch.samples:
            axes.plot(*placed(sketch.samples), "_", markersize=6, markeredgewidth=0.7, **style)
        if sketch.hardware:
            axes.plot(
                *placed(sketch.hardware), "sD^vo"[n % 5], markersize=5, clip_on=False, **style
            )
    axes.set(xlim=span, ylim=levels, aspect=stretch)
    axes.set(xlabel="x, shoreward (m)", ylabel="height above still water (m)")
