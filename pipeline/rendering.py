"""Drawing a figure in the report's style, for a user or as a PNG."""

import re
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from io import BytesIO
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from ..records.printing import times_ten_to
from .plotting import COLOURS, Drawing, Picture, TitledFigure

_DPI = 110
_LOCK = threading.RLock()  # the style is global, and a cluster's workers may have threads
_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": mpl.cycler(color=COLOURS),  # type: ignore[attr-defined]
    "axes.formatter.useoffset": False,
    "figure.constrained_layout.w_pad": 0.07,
    "figure.constrained_layout.h_pad": 0.06,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "text.parse_math": False,  # users' names may hold dollar signs
}


class StyledFigure(Figure):
    """A Figure that keeps the report's style, and that a notebook shows without pyplot."""

    def draw(self, renderer: Any) -> None:
        with _styled():  # ticks and their labels are made only now
            super().draw(renderer)

    def _repr_png_(self) -> bytes:
        return _png(self)


def figure_of(draw: Drawing) -> TitledFigure | None:
    """Draw a figure in the report's style, for a user to show, change or save."""
    with _styled():
        titled = draw()
    if titled is None:
        return None
    for axes in titled.figure.axes:
        for formatter in (axes.xaxis.get_major_formatter(), axes.yaxis.get_major_formatter()):
            if type(formatter) is ScalarFormatter:
                formatter.__class__ = _PowersOfTen  # it keeps its settings
    if type(titled.figure) is Figure:  # drawing functions, users' too, make plain ones
        titled.figure.__class__ = StyledFigure
    return titled


def picture_of(draw: Drawing) -> Picture | None:
    """Draw a figure and render it as a PNG, for a report."""
    titled = figure_of(draw)
    if titled is None:
        return None
    with _styled():
        return Picture(titled.title, titled.caption, _png(titled.figure))


def pictures_of(drawings: Iterable[Drawing]) -> list[Picture]:
    return [picture for picture in map(picture_of, drawings) if picture]


def _png(figure: Figure) -> bytes:
    png = BytesIO()
    figure.savefig(png, format="png", dpi=_DPI)
    return png.getvalue()


class _PowersOfTen(ScalarFormatter):
    """Writes × 10⁻⁵ for 1e−5, in plain text."""

    def get_offset(self) -> str:
        text = super().get_offset()
        found = re.fullmatch(r"1e(\S?\d+)", text)
        if not found:
            return text
        return times_ten_to(int(found[1].replace("−", "-"))).lstrip()


@contextmanager
def _styled() -> Iterator[None]:
    with _LOCK, mpl.rc_context(_STYLE):
        yield
