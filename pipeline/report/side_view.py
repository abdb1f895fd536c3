"""A figure of the bed and the instruments, seen from alongshore."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...records.deployment import Deployment, Housing, Setup, places_of
from ...records.sketch import Point, Sketch
from ...theory.base import Array
from ..engine.groups import Group
from ..plotting import (
    GREY,
    INK,
    SAND,
    SKY,
    Axes,
    TitledFigure,
    blank_figure,
    instrument_style,
    legend_above,
    plain,
)

_WIDEST = 12  # width over height, beyond which the vertical is stretched
_CLOSE_UP = 0.4  # hardware that spans less of the depth than this gets a panel of its own


@dataclass(frozen=True)
class SideView:
    sketches: Mapping[str, Sketch]
    bed: Sequence[tuple[float, float]]  # x and still-water depth, with straight lines between
    whole: bool  # whether to show all of that bed, or only the part near the instruments
    housings: Sequence[Housing]
    hm0: float
    tide: float  # amplitude
    remark: str = ""
    layer: float = 0.0  # thickness of the wave boundary layer
    structure: tuple[float, float] | None = None

    def depth(self, x: Array | float) -> Array:
        return np.interp(x, *np.transpose(self.bed))


def plane(depth: float, slope: float) -> list[tuple[float, float]]:
    return [(x, depth - slope * x) for x in (-1e6, 1e6)]


def as_deployed(groups: Sequence[Group], deployment: Deployment) -> SideView | None:
    """From the survey, or else from the depths that were measured. None if neither is known."""
    site, sketches, heights = deployment.site, {}, [0.0]
    sounded: dict[float, float] = {}
    for group in groups:
        if not group.setup:
            continue
        sketches[group.title], results = _sketch(group.setup), group.findings.dataset
        if "hm0" in results and results["hm0"].notnull().any():
            heights.append(float(results["hm0"].max()))
        if "mean_depth" in results and (x := places_of(group.setup)):
            depths = results["mean_depth"].to_pandas().mean()
            pairs = zip(x, np.ravel(depths), strict=False)
            sounded |= {at: float(depth) for at, depth in pairs if depth > 0}
    survey, remark = deployment.intervals[0], ""
    bed: Sequence[tuple[float, float]] = site.profile or ()
    if not bed and survey.depth and (len(sounded) < 2 or survey.slope_deg is not None):
        bed = plane(survey.depth, np.tan(np.radians(survey.slope_deg or 0)))
    elif not bed:
        bed, remark = sorted(sounded.items()), "The bed is drawn from the measured mean depths."
    if not bed:
        return None
    housings = deployment.housings
    tide = deployment.tide.amplitude
    whole, hm0 = bool(site.profile), max(heights)
    return SideView(sketches, bed, whole, housings, hm0, tide, remark, structure=site.structure)


def _sketch(setup: Setup) -> Sketch:
    """An instrument without a height stands at the surface."""
    x, heights = places_of(setup), setup.specification().heights or (np.inf,)
    if len(x) == 1 and len(heights) > 1:  # it samples one height after another, or all at once
        return Sketch([], [(x[0], height) for height in heights])
    return Sketch(list(zip(x, np.resize(heights, len(x)).tolist(), strict=True)))


def draw(view: SideView, width: float = 9.5) -> TitledFigure:
    sketches = view.sketches.values()
    points = [p for s in sketches for p in (*s.hardware, *s.samples, *sum(s.paths, ()))]
    points += [
        (h.x + side * h.radius, h.height + h.radius) for h in view.housings for side in (-1, 1)
    ]
    points += [(end, np.inf) for end in view.structure or ()]
    x, height = np.array(points or [(0.0, np.inf)]).T
    depth = float(view.depth(view.bed[0][0] if view.whole else x.min()))
    margin = max(depth / 2, np.ptp(x) / 20)
    span = (view.bed[0][0], view.bed[-1][0]) if view.whole else (x.min() - margin, x.max() + margin)
    top = height[np.isfinite(height)].max(initial=0)
    aloft = (height - view.depth(x))[np.isfinite(height)].max(initial=0)
    low = -view.depth(np.linspace(span[0], span[1], 400)).max() - 0.08 * depth
    high = max(view.tide + view.hm0 / 2, aloft) + 0.1 * depth
    ratio = (span[1] - span[0]) / (high - low)
    stretch = 1.0
    if ratio > _WIDEST * width / 9.5:
        stretch = float(f"{ratio * (0.6 + 0.24 * width) / width:.2g}")

    small = top > 0 and max(top, np.ptp(x) / 3) < _CLOSE_UP * depth
    close = small and not view.whole and len(points) > 1
    figure = blank_figure(width, 1.6 + width * (0.34 if close else 0.24))
    panels = figure.subplots(1, 2 if close else 1, squeeze=False)[0]
    _draw(panels[0], view, span, (low, high), stretch)
    if close:
        near, bed = (x.min() - top / 3, x.max() + top / 3), -float(view.depth(x.mean()))
        _draw(panels[1], view, near, (bed - top / 6, bed + 1.15 * top), 1)
    legend_above(figure, 5)
    scale = "To scale." if stretch == 1 else f"The vertical is stretched {stretch:g} times."
    caption = f"{scale} {view.remark}".strip() + " Alongshore offsets are not shown."
    return TitledFigure("The deployment", caption, figure)


def _draw(
    axes: Axes,
    view: SideView,
    span: tuple[float, float],
    levels: tuple[float, float],
    stretch: float,
) -> None:
    from matplotlib.patches import Circle

    x, reach = np.linspace(*span, 400), view.tide + view.hm0 / 2
    bed = -view.depth(x)
    axes.fill_between(x, np.minimum(bed, 0), 0, color=SKY, alpha=0.12, linewidth=0)
    if reach:
        sizes = {"Hm0": view.hm0, "tide": view.tide}
        label = " and ".join(name for name, size in sizes.items() if size)
        axes.axhspan(-reach, reach, color=SKY, alpha=0.2, linewidth=0, label=label)
    axes.axhline(0, color=SKY, linewidth=1)
    axes.fill_between(x, levels[0], bed, color=SAND, linewidth=0, zorder=2)
    if view.structure:
        axes.axvspan(*view.structure, color=GREY, alpha=0.5, zorder=1, label="structure")
    if view.layer:
        axes.plot(x, bed + view.layer, ":", color=INK, linewidth=0.8, label="wave boundary layer")
    for housing in view.housings:
        centre = (housing.x, housing.height - float(view.depth(housing.x)))
        axes.add_patch(Circle(centre, housing.radius, color=GREY, alpha=0.6, label="housing"))

    def placed(points: Sequence[Point]) -> tuple[list[float], list[float]]:
        up = [z - float(view.depth(at)) if np.isfinite(z) else reach for at, z in points]
        return [at for at, _ in points], up

    for n, (name, sketch) in enumerate(view.sketches.items()):
        colour, marker = instrument_style(n).values()
        style: dict[str, Any] = {"color": colour, "label": plain(name), "zorder": 3}
        for path in sketch.paths:
            axes.plot(*placed(path), linewidth=0.8, **style)
        if sketch.samples:
            axes.plot(*placed(sketch.samples), "_", markersize=6, markeredgewidth=0.7, **style)
        if sketch.hardware:
            axes.plot(*placed(sketch.hardware), marker, markersize=5, clip_on=False, **style)
    axes.locator_params(
        "x", nbins=3 if np.ptp(span) < stretch * np.ptp(levels) else 7, min_n_ticks=1
    )
    axes.set(xlim=span, ylim=levels, aspect=stretch)
    axes.set(xlabel="x, shoreward (m)", ylabel="height above still water (m)")
