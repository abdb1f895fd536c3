"""A report's figures, as matplotlib Figures."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ..records.printing import Brief, Printable, counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..pipeline.plotting import Drawing, TitledFigure

# A title that more reports had in an earlier release, and the figure that now shows the same.
_MOVED = {"Summary: Against time": "Results in time and space: Against time"}


class Figures(Printable, Mapping[str, "Figure"]):
    """Each figure by "heading: title", as the report has them. It is drawn when first needed."""

    def __init__(self, drawings: Iterable[tuple[str, Drawing]] = ()) -> None:
        self._source: Sequence[tuple[str, Drawing]] | Callable[[], Figures] = list(drawings)
        self._drawn: dict[int, TitledFigure | None] = {}

    @classmethod
    def later(cls, find: Callable[[], Figures]) -> Figures:
        """Those that `find` gives, once any is asked for."""
        figures = cls()
        figures._source = find
        return figures

    @cached_property
    def _drawings(self) -> Sequence[tuple[str, Drawing]]:
        """Each with the heading that it stands under."""
        return self._source()._drawings if callable(self._source) else self._source

    def __getitem__(self, title: str) -> Figure:
        for known, figure in self._titled(str(title)):
            if known == title:
                return figure
        if title in _MOVED:
            return self[_MOVED[title]]
        raise KeyError(f"no figure is titled {title!r}. The titles are {list(self)}")

    def __iter__(self) -> Iterator[str]:
        return (title for title, _ in self._titled())

    def __len__(self) -> int:
        return sum(1 for _ in self._titled())

    def __reduce__(self) -> tuple[Any, ...]:
        return Figures, (self._drawings,)  # what has been drawn is large, and can be drawn again

    def _titled(self, wanted: str | None = None) -> Iterator[tuple[str, Figure]]:
        """Only drawing tells a figure's title, so headings that cannot match are passed over."""
        from ..pipeline.rendering import figure_of

        seen: Counter[str] = Counter()
        for place, (heading, draw) in enumerate(self._drawings):
            if wanted is not None and not wanted.startswith(f"{heading}: "):
                continue
            if place not in self._drawn:
                self._drawn[place] = figure_of(draw)
            if titled := self._drawn[place]:
                title = f"{heading}: {titled.title}"
                seen[title] += 1
                yield f"{title} ({seen[title]})" if seen[title] > 1 else title, titled.figure

    def _brief(self) -> Brief:
        return Brief(counted(len(self), "figure"), list(self))
