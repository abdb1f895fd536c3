"""A study's figures."""

import textwrap
from typing import Any

import numpy as np

from ...pipeline.plotting import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    VERMILION,
    Axes,
    Figure,
    TitledFigure,
    blank_figure,
    legend_above,
    plain,
)
from ...records.numerals import unit
from .errors import LOG, error_units, errors
from .findings import Findings
from .options import NAMED, headings, spelt

_MARKS = {
    "meets": (BLUE, "o"),
    "inconclusive": (ORANGE, "D"),
    "fails": (VERMILION, "X"),
    "": (INK, "o"),
}
_LABEL_WIDTH = 64  # characters
_REACH = 6  # needs, beyond which a wild option would squash the rest


def _rows(names: list[str], found: Findings, quantity: int) -> tuple[Figure, Axes]:
    lines = 1 + max(name.count("\n") for name in names)
    figure = blank_figure(9.5, 1.3 + (0.08 + 0.16 * lines) * len(names))
    axes, wanted = figure.subplots(), found.study.quantity[quantity]
    units = error_units(wanted, found.quantities[quantity])
    words = "log10 of the factor" if units == LOG else unit(units).strip()
    axes.set_xlabel(f"error in {plain(wanted.label)}" + (f" ({words})" if words else ""))
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.grid(axis="y", color=GREY, alpha=0.25, linewidth=0.5)
    axes.set_axisbelow(True)
    return figure, axes


def _named(settings: dict[str, Any]) -> str:
    keys = headings(settings)
    parts = [
        plain(spelt(value)) if key == NAMED else f"{plain(keys[key])} = {plain(spelt(value))}"
        for key, value in settings.items()
    ]
    return textwrap.fill(", ".join(parts), _LABEL_WIDTH)


def accuracy(found: Findings, quantity: int, shown: list[int]) -> TitledFigure | None:
    wanted, found_here = (
        found.study.quantity[quantity],
        [found.accuracies[n][quantity] for n in shown],
    )
    if not any(each.answered for each in found_here):
        return None
    figure, axes = _rows([_named(found.options[n].settings) for n in shown], found, quantity)
    for row, (option, each) in enumerate(zip(shown, found_here, strict=True)):
        seeds = errors(found.measured[option].draws[quantity], wanted, found.quantities[quantity])[
            1
        ]
        axes.plot(seeds, np.full(len(seeds), row), "|", color=GREY, label="one seed")
        colour, mark = _MARKS[each.verdict]
        label = f"bias: {each.verdict}" if each.verdict else "bias"
        axes.plot(
            [each.bias - 2 * each.spread, each.bias + 2 * each.spread], [row, row], color=colour
        )
        axes.plot(each.bias, row, mark, color=colour, markersize=5, label=label)
    if np.isfinite(wanted.need):
        axes.axvspan(-wanted.need, wanted.need, color=BLUE, alpha=0.1, linewidth=0, label="need")
        reach = max(
            _REACH * wanted.need,
            2 * min(found.shortfall(n, quantity)[1] for n in shown) * wanted.need,
        )
        axes.set_xlim(*np.clip(axes.get_xlim(), -reach, reach))
    for row, each in enumerate(found_here):
        low, high = axes.get_xlim()
        if not low <= each.bias <= high:
            text = "off the scale" if each.answered else "no estimate"
            x, side = (0.01, "left") if each.bias < low else (0.99, "right")
            place = axes.get_yaxis_transform()
            axes.text(x, row, text, transform=place, ha=side, va="center", color=VERMILION)
    legend_above(figure, 5)
    caption = "The bias, with twice the spread on either side."
    return TitledFigure("Error of each option", caption, figure)


def budget(found: Findings, option: int, quantity: int) -> TitledFigure | None:
    shares = {name: share for name, share in found.budget(option, quantity).items() if share.size}
    if not shares:
        return None
    figure, axes = _rows([plain(name) for name in shares], found, quantity)
    rows, (bias, spread, _) = np.arange(len(shares)), np.array(list(shares.values())).T
    axes.barh(rows - 0.19, bias, 0.38, color=VERMILION, label="bias")
    axes.barh(rows + 0.19, spread, 0.38, color=BLUE, label="spread")
    legend_above(figure)
    return TitledFigure("Sources of error", "Largest first.", figure)
