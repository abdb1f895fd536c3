"""A study's report: its verdict, tables and figures."""

import textwrap
from collections.abc import Iterator
from functools import partial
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
from ...records.printing import number, percent, unit
from ..preflight.sheet import sheet_sections
from ..store.report import Report, Section
from .accuracy import (
    CONFIDENCE,
    LOG,
    METHOD,
    RECORD,
    TOGETHER,
    StudyResults,
    error_units,
    errors,
    is_long_run,
)
from .options import NAMED, as_text, describe, headings

_MAX_ROWS = 60
_MAX_BUDGETS = 12
_BUDGET = (
    "An effect's line is what switching off that effect alone would remove, on the same seas. A "
    "stated uncertainty's line is what knowing that one thing exactly would remove. "
    f"With all of them off, the bias that remains is the {METHOD}'s, and the spread is due to "
    f"{RECORD}. {TOGETHER.capitalize()} make the biases add up."
)


def report_of(found: StudyResults) -> Report:
    study, first = found.study, found.options[0].campaign.seed
    subtitle = f"{len(found.options)} cases, each on seeds {first} to {first + study.seeds - 1}."
    numbers = range(len(study.quantity))
    budgeted = sorted(found.without, key=lambda option: option != found.best[0])[:_MAX_BUDGETS]
    sections = [_accuracy_section(found, quantity) for quantity in numbers]
    sections += sheet_sections(found.deployed)
    sections += [
        budget_section(found, option, quantity) for option in budgeted for quantity in numbers
    ]
    subtitle = f"{study.description} {subtitle}".strip()
    return Report(
        study.name, subtitle, [*_verdict(found), *found.warnings], sections, study.as_toml()
    )


def error_text(found: StudyResults, quantity: int, value: float, sign: str = "") -> str:
    units = error_units(found.study.quantity[quantity], found.quantities[quantity])
    if np.isnan(value):
        return "–"
    if units == LOG:
        return f"×{10 ** min(value, 99):.3g}"
    if units == "%" and 0 < abs(value) < 0.001:
        return "<0.001%"
    return number(value, 3 if abs(value) >= 10 else 2, sign) + unit(units)


def _cost(found: StudyResults, option: int) -> str:
    return number(found.cost(option)) + ("" if found.study.has_costs else " MB")


def _verdict(found: StudyResults) -> Iterator[str]:
    option, quantity = found.best
    wanted, accuracy = found.study.quantity[quantity], found.accuracies[option][quantity]
    choice = describe(found.choice(option))
    nature = {key: found.options[option].settings[key] for key in found.study.across_keys}
    bound = error_text(found, quantity, accuracy.error95)
    result = f"{wanted.label} is within {bound} in 95% of deployments"
    if accuracy.answered < CONFIDENCE:
        result = f"{wanted.label} has no estimate in {percent(1 - accuracy.answered)} of seeds"
    result += f" (at worst, with {describe(nature)})" if nature else ""
    if not found.study.has_need:
        yield f"No need was stated. The most accurate option is {choice}: {result}."
    elif found.meets(found.best):
        count = sum(map(found.meets, found.weakest))
        cost = f"{'cost' if found.study.has_costs else 'data'} {_cost(found, option)}"
        yield (
            f"Options that meet the need: {count} of {len(found.weakest)}. The cheapest is "
            f"{choice} ({cost}): {result}."
        )
    else:
        need = error_text(found, quantity, wanted.need)
        yield f"No option meets the need of {need}. The nearest is {choice}: {result}."
    if shortage := found.shortage(option):
        yield f"What limits it is endurance: {shortage}."
    elif limit := main_limit(found, option, quantity):
        yield limit
    unsure = [
        case
        for case in found.weakest
        if found.accuracies[case[0]][case[1]].verdict == "inconclusive"
        and not (found.shortage(case[0]) or found.too_short(case[0]) or found.untested(*case))
        and (not found.meets(found.best) or found.cost(case[0]) < found.cost(option))
    ]
    if unsure:
        yield f"More seeds may show that {describe(found.choice(unsure[0][0]))} meets the need."


def main_limit(found: StudyResults, option: int, quantity: int) -> str:
    budget = found.budget(option, quantity) if option in found.without else {}
    budget.pop(TOGETHER, None)
    if found.accuracies[option][quantity].answered < CONFIDENCE:
        cures = [name for name, share in budget.items() if share.answered >= CONFIDENCE]
        if effects := [name for name in cures if name not in (METHOD, RECORD)]:
            return f"It would have one without {' or '.join(effects)}."
        if problem := found.measured[option].problem:
            return f"The reason: {problem}."
        truth = found.measured[option].draws[quantity].truth
        if np.isnan(truth).all():
            return "The truth has no value there either; check `at`, and the campaign."
        if not np.nanmax(np.abs(truth)):
            return "The truth is zero, so state the need with `within`."
        if cures:
            return "Only its effects together cause that."
        if budget:
            return "An ideal instrument has none either."
    if not budget:
        return ""
    source, share = next(iter(budget.items()))
    parts = {
        "bias": error_text(found, quantity, share.bias, "+"),
        "spread": error_text(found, quantity, share.spread),
    }
    sizes = ", ".join(f"{name} {text}" for name, text in parts.items() if text != "–")
    return f"What limits it most is {source} ({sizes})."


def _accuracy_section(found: StudyResults, quantity: int) -> Section:
    wanted, known = found.study.quantity[quantity], found.quantities[quantity]
    numbers = range(len(found.options))
    shown = sorted(sorted(numbers, key=lambda n: found.shortfall(n, quantity))[:_MAX_ROWS])
    rows, columns = [], headings(found.options[0].settings)
    for option in shown:
        accuracy, settings = found.accuracies[option][quantity], found.options[option].settings
        rows.append(
            {columns[key]: as_text(value) for key, value in settings.items()}
            | {
                "cost" if found.study.has_costs else "data": _cost(found, option),
                "bias": error_text(found, quantity, accuracy.bias, "+"),
                "spread": error_text(found, quantity, accuracy.spread),
                "95% within": error_text(found, quantity, accuracy.error95),
                "coverage": percent(accuracy.coverage),
                "with a result": percent(accuracy.answered),
            }
            | ({"verdict": accuracy.verdict} if accuracy.verdict else {})
        )
    against = (
        "the sea state's long-run value" if is_long_run(wanted, known) else "the waves recorded"
    )
    need = "" if np.isnan(wanted.need) else f", within {error_text(found, quantity, wanted.need)}"
    lines = []
    if left_out := len(numbers) - len(shown):
        lines.append(f"{left_out} less accurate options are only in design.csv.")
    lines += [
        f"With {describe(found.options[option].settings)}: {problem}."
        for option in shown
        if (problem := _problem(found, option))
    ]
    return Section(
        wanted.label + need,
        rows,
        lines,
        f"Errors are against {against}. The bound on 95% of them allows for the number of seeds. "
        "Coverage is the share of the pipeline's own 95% intervals that hold the truth: where it "
        "is low, a deployment would not know of its error. The last share is that of the seeds "
        "with a result.",
        [partial(_draw_errors, found, quantity, shown)],
    )


def _problem(found: StudyResults, option: int) -> str:
    return found.shortage(option) or found.too_short(option) or found.measured[option].problem


def budget_section(found: StudyResults, option: int, quantity: int) -> Section:
    budget = found.budget(option, quantity)
    idle = [name for name, share in budget.items() if share.bias == 0 and share.spread == 0]
    rows = [
        {
            "source": source,
            "bias": error_text(found, quantity, share.bias, "+"),
            "spread": error_text(found, quantity, share.spread),
        }
        for source, share in budget.items()
        if source not in idle
    ]
    lines = [f"No part in it: {', '.join(idle)}."] if idle else []
    wanted, chance = found.study.quantity[quantity], found.accuracies[option][quantity].chance
    if chance > 1e-9 and not is_long_run(wanted, found.quantities[quantity]):
        lines.append(
            f"The truth itself has a spread of {error_text(found, quantity, chance)} between seas. "
            "To count that as error, set long_run = true."
        )
    title = f"Error budget of {wanted.label}: {describe(found.options[option].settings)}"
    return Section(title, rows, lines, _BUDGET, [partial(_draw_budget, found, option, quantity)])


_MARKS = {
    "meets": (BLUE, "o"),
    "inconclusive": (ORANGE, "D"),
    "fails": (VERMILION, "X"),
    "": (INK, "o"),
}
_LABEL_WIDTH = 64  # characters
_REACH = 6  # needs, beyond which a wild option would squash the rest


def _error_axes(names: list[str], found: StudyResults, quantity: int) -> tuple[Figure, Axes]:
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


def _label(settings: dict[str, Any]) -> str:
    keys = headings(settings)
    parts = [
        plain(as_text(value)) if key == NAMED else f"{plain(keys[key])} = {plain(as_text(value))}"
        for key, value in settings.items()
    ]
    return textwrap.fill(", ".join(parts), _LABEL_WIDTH)


def _draw_errors(found: StudyResults, quantity: int, shown: list[int]) -> TitledFigure | None:
    wanted, known = found.study.quantity[quantity], found.quantities[quantity]
    accuracies = [found.accuracies[n][quantity] for n in shown]
    if not any(each.answered for each in accuracies):
        return None
    figure, axes = _error_axes([_label(found.options[n].settings) for n in shown], found, quantity)
    for row, (option, each) in enumerate(zip(shown, accuracies, strict=True)):
        _, seeds = errors(found.measured[option].draws[quantity], wanted, known)
        axes.plot(seeds, np.full(len(seeds), row), "|", color=GREY, label="one seed")
        colour, mark = _MARKS[each.verdict]
        label = f"bias: {each.verdict}" if each.verdict else "bias"
        axes.plot(each.bias + np.array([-2, 2]) * each.spread, [row, row], color=colour)
        axes.plot(each.bias, row, mark, color=colour, markersize=5, label=label)
    if np.isfinite(wanted.need):
        axes.axvspan(-wanted.need, wanted.need, color=BLUE, alpha=0.1, linewidth=0, label="need")
        reach = wanted.need * max(_REACH, 2 * min(found.shortfall(n, quantity)[1] for n in shown))
        axes.set_xlim(*np.clip(axes.get_xlim(), -reach, reach))
    for row, each in enumerate(accuracies):
        low, high = axes.get_xlim()
        if not low <= each.bias <= high:
            text = "off the scale" if each.answered else "no estimate"
            x, side = (0.01, "left") if each.bias < low else (0.99, "right")
            place = axes.get_yaxis_transform()
            axes.text(x, row, text, transform=place, ha=side, va="center", color=VERMILION)
    legend_above(figure, 5)
    caption = "The bias, with twice the spread on either side."
    return TitledFigure("Error of each option", caption, figure)


def _draw_budget(found: StudyResults, option: int, quantity: int) -> TitledFigure | None:
    shares = {name: share for name, share in found.budget(option, quantity).items() if share.size}
    if not shares:
        return None
    figure, axes = _error_axes([plain(name) for name in shares], found, quantity)
    rows, (bias, spread, _) = np.arange(len(shares)), np.array(list(shares.values())).T
    axes.barh(rows - 0.19, bias, 0.38, color=VERMILION, label="bias")
    axes.barh(rows + 0.19, spread, 0.38, color=BLUE, label="spread")
    legend_above(figure)
    return TitledFigure("Sources of error", "Largest first.", figure)
