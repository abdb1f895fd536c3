"""A study's findings in words and tables."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ...records.numerals import number, percent, unit
from ..store.report import Report, Section
from . import figures
from .errors import CONFIDENCE, LOG, error_units, is_long_run
from .findings import METHOD, RECORD, TOGETHER, Findings
from .options import described, headings, spelt

_MAX_ROWS = 60
_MAX_BUDGETS = 12
_BUDGET = (
    "An effect's line is what switching off that effect alone would remove, on the same seas. A "
    "stated uncertainty's line is what knowing that one thing exactly would remove. "
    f"With all of them off, the bias that remains is the {METHOD}'s, and the spread is due to "
    f"{RECORD}. {TOGETHER.capitalize()} make the biases add up."
)


def report_of(found: Findings) -> Report:
    study, first = found.study, found.options[0].campaign.seed
    subtitle = f"{len(found.options)} cases, each on seeds {first} to {first + study.seeds - 1}."
    numbers = range(len(study.quantity))
    budgeted = sorted(found.without, key=lambda option: option != found.best[0])[:_MAX_BUDGETS]
    sections = [_accuracy(found, quantity) for quantity in numbers]
    sections += [
        budget_section(found, option, quantity) for option in budgeted for quantity in numbers
    ]
    subtitle = f"{study.description} {subtitle}".strip()
    return Report(study.name, subtitle, list(_verdict(found)), sections, study.as_toml())


def sized(found: Findings, quantity: int, value: float, sign: str = "") -> str:
    units = error_units(found.study.quantity[quantity], found.quantities[quantity])
    if np.isnan(value):
        return "–"
    if units == LOG:
        return f"×{10 ** min(value, 99):.3g}"
    if units == "%" and 0 < abs(value) < 0.001:
        return "<0.001%"
    return number(value, 2 + (abs(value) >= 10), sign) + unit(units)


def _cost(found: Findings, option: int) -> str:
    return number(found.cost(option)) + ("" if found.study.priced else " MB")


def _verdict(found: Findings) -> Iterator[str]:
    option, quantity = found.best
    wanted, accuracy = found.study.quantity[quantity], found.accuracies[option][quantity]
    choice = described(found.choice(option))
    nature = {key: found.options[option].settings[key] for key in found.study.unchosen}
    bound = sized(found, quantity, accuracy.error95)
    result = f"{wanted.label} is within {bound} in 95% of deployments"
    if accuracy.answered < CONFIDENCE:
        result = f"{wanted.label} has no estimate in {percent(1 - accuracy.answered)} of seeds"
    result += f" (at worst, with {described(nature)})" if nature else ""
    if not found.study.needy:
        yield f"No need was stated. The most accurate option is {choice}: {result}."
    elif found.meets(found.best):
        count = sum(map(found.meets, found.weakest))
        cost = f"{'cost' if found.study.priced else 'data'} {_cost(found, option)}"
        yield (
            f"Options that meet the need: {count} of {len(found.weakest)}. The cheapest is "
            f"{choice} ({cost}): {result}."
        )
    else:
        need = sized(found, quantity, wanted.need)
        yield f"No option meets the need of {need}. The nearest is {choice}: {result}."
    if shortage := found.shortage(option):
        yield f"What limits it is endurance: {shortage}."
    elif limit := limit_of(found, option, quantity):
        yield limit
    unsure = [
        case
        for case in found.weakest
        if found.accuracies[case[0]][case[1]].verdict == "inconclusive"
        and not found.shortage(case[0])
        and (not found.meets(found.best) or found.cost(case[0]) < found.cost(option))
    ]
    if unsure:
        yield f"More seeds may show that {described(found.choice(unsure[0][0]))} meets the need."


def limit_of(found: Findings, option: int, quantity: int) -> str:
    budget = found.budget(option, quantity) if option in found.without else {}
    budget.pop(TOGETHER, None)
    if found.accuracies[option][quantity].answered < CONFIDENCE:
        cures = [name for name, share in budget.items() if share.answered >= CONFIDENCE]
        if effects := [name for name in cures if name not in (METHOD, RECORD)]:
            return f"It would have one without {' or '.join(effects)}."
        if problem := found.measured[option].problem:
            return f"The reason: {problem}."
        if np.isnan(found.measured[option].draws[quantity].truth).all():
            return "The truth has no value there either; check `at`, and the campaign."
        if not np.nanmax(np.abs(found.measured[option].draws[quantity].truth)):
            return "The truth is zero, so state the need with `within`."
        if budget:
            return (
                "Only its effects together cause that."
                if cures
                else "An ideal instrument has none either."
            )
    if not budget:
        return ""
    source, share = next(iter(budget.items()))
    parts = {
        "bias": sized(found, quantity, share.bias, "+"),
        "spread": sized(found, quantity, share.spread),
    }
    sizes = ", ".join(f"{name} {text}" for name, text in parts.items() if text != "–")
    return f"What limits it most is {source} ({sizes})."


def _accuracy(found: Findings, quantity: int) -> Section:
    wanted, known = found.study.quantity[quantity], found.quantities[quantity]
    numbers = range(len(found.options))
    shown = sorted(sorted(numbers, key=lambda n: found.shortfall(n, quantity))[:_MAX_ROWS])
    rows, columns = [], headings(found.options[0].settings)
    for option in shown:
        accuracy, settings = found.accuracies[option][quantity], found.options[option].settings
        rows.append(
            {columns[key]: spelt(value) for key, value in settings.items()}
            | {
                "cost" if found.study.priced else "data": _cost(found, option),
                "bias": sized(found, quantity, accuracy.bias, "+"),
                "spread": sized(found, quantity, accuracy.spread),
                "95% within": sized(found, quantity, accuracy.error95),
                "coverage": percent(accuracy.coverage),
                "answered": percent(accuracy.answered),
            }
            | ({"verdict": accuracy.verdict} if accuracy.verdict else {})
        )
    against = (
        "the sea state's long-run value" if is_long_run(wanted, known) else "the waves recorded"
    )
    need = "" if np.isnan(wanted.need) else f", within {sized(found, quantity, wanted.need)}"
    left_out = len(numbers) - len(shown)
    lines = [f"{left_out} less accurate options are only in design.csv."] * (left_out > 0)
    lines += [
        f"With {described(found.options[option].settings)}: {problem}."
        for option in shown
        if (problem := found.shortage(option) or found.measured[option].problem)
    ]
    return Section(
        wanted.label + need,
        rows,
        lines,
        f"Errors are against {against}. The bound on 95% of them allows for the number of seeds. "
        "Coverage is the share of the pipeline's own 95% intervals that hold the truth: where it "
        "is low, a deployment would not know of its error. Answered is the share of seeds that "
        "give an estimate.",
        [partial(figures.accuracy, found, quantity, shown)],
    )


def budget_section(found: Findings, option: int, quantity: int) -> Section:
    budget = found.budget(option, quantity)
    idle = [name for name, share in budget.items() if share.bias == 0 and share.spread == 0]
    rows = [
        {
            "source": source,
            "bias": sized(found, quantity, share.bias, "+"),
            "spread": sized(found, quantity, share.spread),
        }
        for source, share in budget.items()
        if source not in idle
    ]
    lines = [f"No part in it: {', '.join(idle)}."] * bool(idle)
    chance = found.accuracies[option][quantity].chance
    if chance > 1e-9 and not is_long_run(
        found.study.quantity[quantity], found.quantities[quantity]
    ):
        lines.append(
            f"The truth itself has a spread of {sized(found, quantity, chance)} between seas. "
            "To count that as error, set long_run = true."
        )
    return Section(
        f"Error budget of {found.study.quantity[quantity].label}: "
        + described(found.options[option].settings),
        rows,
        lines,
        _BUDGET,
        [partial(figures.budget, found, option, quantity)],
    )
