"""The same axes as matplotlib draws, in a fraction of the time.

matplotlib keeps six objects for every tick, and updates them all many times while it lays a figure
out. That is two thirds of a report's drawing. A ruler stamps one tick at each place instead.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from ..theory.base import Array


def use_rulers(figure: Figure) -> None:
    """For a figure that is about to be rendered. An axis that is at all unusual stays as it is."""
    for axes in figure.axes:
        if type(axes) is Axes and axes.axison and len(axes.spines) == 4:
            for along, axis in enumerate((axes.xaxis, axes.yaxis)):
                if _is_plain(axis, along):
                    axes.add_artist(_Ruler(axis, along))
                    axis.set_visible(False)


def _is_plain(axis: Any, along: int) -> bool:
    """Whether it is on the left or at the bottom, and no tick or label was changed by itself."""
    tick, *others = axis.majorTicks
    return (
        axis.get_visible()
        and not others
        and not (tick.tick2line.get_visible() or tick.label2.get_visible())
        and axis.get_label_position() == ("bottom", "left")[along]
        and axis.label.get_position()[1 - along] == 0
        and not (along and axis.axes.get_title() and _has_power_of_ten(axis))  # they may collide
    )


def _has_power_of_ten(axis: Any) -> bool:
    formatter = axis.get_major_formatter()
    formatter.set_locs(axis.get_majorticklocs())
    return bool(formatter.get_offset())


class _Ruler(Artist):
    def __init__(self, axis: Any, along: int) -> None:
        super().__init__()
        self.axis, self.along, self.across = axis, along, 1 - along
        self.extents: dict[tuple[bool, str], Array] = {}  # of labels, about their ticks
        self.set_zorder(axis.get_zorder())
        self.set_clip_on(False)

    def get_tightbbox(self, renderer: Any = None) -> Bbox:
        return self._arranged(list(self._ticks()), renderer)

    def draw(self, renderer: Any) -> None:
        ticks = list(self._ticks())
        self._arranged(ticks, renderer)
        for major, place, text in ticks:
            self._stamp(major, place, text).draw(renderer)
        self.axis.label.draw(renderer)
        self.axis.offsetText.draw(renderer)

    def _ticks(self) -> Iterator[tuple[bool, float, str]]:
        """Those in view: whether each is a major one, its place, and its label."""
        axis, scaled = self.axis, self.axis.get_transform().transform
        low, high = np.sort(scaled(axis.get_view_interval()))
        kinds = [(True, axis.get_majorticklocs(), axis.get_major_formatter())]
        if len(axis.get_minor_locator()()):
            kinds.append((False, axis.get_minorticklocs(), axis.get_minor_formatter()))
        for major, places, formatter in kinds:
            inside = np.abs(scaled(places) - (low + high) / 2) <= (high - low) * (0.5 + 1e-10)
            for place, text, shown in zip(
                places, formatter.format_ticks(places), inside, strict=True
            ):
                if shown:
                    yield major, place, text

    def _stamp(self, major: bool, place: float, text: str) -> Any:
        (tick,) = (self.axis.get_major_ticks if major else self.axis.get_minor_ticks)(1)
        tick.update_position(place)
        tick.label1.set_text(text)
        return tick

    def _arranged(self, ticks: list[tuple[bool, float, str]], renderer: Any) -> Bbox:
        """Put the axis's label and its power of ten beside the ticks, and give the room needed."""
        axis, along, across = self.axis, self.along, self.across
        frame, point = axis.axes.bbox.get_points(), axis.figure.dpi / 72
        (tick,), labels = axis.get_major_ticks(1), list(self._labels(ticks, renderer))
        marks = frame.copy()
        marks[0, across] -= point * tick.get_tick_padding() * bool(ticks)
        boxes = [marks, *labels]

        if axis.label.get_text():
            edge = min(box[0, across] for box in boxes) - point * axis.labelpad
            (axis.label.set_y, axis.label.set_x)[along](edge)
            boxes.append(axis.label.get_window_extent(renderer).get_points().copy())
            boxes[-1][:, along] = frame[:, along]  # a long label must not shrink the axes

        axis.offsetText.set_text(axis.get_major_formatter().get_offset())
        if axis.offsetText.get_visible() and axis.offsetText.get_text():
            below, pad = min(box[0, 1] for box in (frame, *labels)), point * axis.OFFSETTEXTPAD
            axis.offsetText.set_y((below - pad, frame[1, 1] + pad)[along])
            boxes.append(axis.offsetText.get_window_extent(renderer).get_points())
        corners = np.concatenate(boxes)
        return Bbox([corners.min(axis=0), corners.max(axis=0)])

    def _labels(self, ticks: list[tuple[bool, float, str]], renderer: Any) -> Iterator[Array]:
        """The corners of each, in pixels."""
        if not self.axis.get_major_ticks(1)[0].label1.get_visible():
            return
        axes, labelled = self.axis.axes, [tick for tick in ticks if tick[2]]
        anchors = np.zeros((len(labelled), 2))
        anchors[:, self.along] = [place for _, place, _ in labelled]
        to_pixels = (axes.get_xaxis_transform, axes.get_yaxis_transform)[self.along]().transform
        for (major, place, text), anchor in zip(labelled, to_pixels(anchors), strict=True):
            if (major, text) not in self.extents:
                box = self._stamp(major, place, text).label1.get_window_extent(renderer)
                self.extents[major, text] = box.get_points() - anchor
            yield anchor + self.extents[major, text]
