"""What a search found: as a Dataset, a table of candidates, and words."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import xarray as xr

from ...pipeline.report.tables import write_csv
from ...pipeline.results import quantity
from ...records.printing import number, percent
from ..config.schema import Campaign
from ..preflight.expectations import layout_of, seas_of
from ..preflight.sheet import sheet_sections
from ..store.report import Report, Section
from .accuracy import CONFIDENCE, StudyResults
from .options import Option, as_text, describe, headings, short_key
from .outputs import as_dataset
from .report import budget_section, error_text, main_limit
from .search import Group, NeedScore, Searcher, chance_within, weakest
from .space import Choice


@dataclass(frozen=True)
class Confirmed(StudyResults):
    """The winner on fresh seeds, with an option for each condition."""

    searcher: Searcher = field(kw_only=True)

    @cached_property
    def best(self) -> tuple[int, int]:
        score = weakest(self.searcher.last.scores, self.searcher.space)
        return score.condition, score.wanted

    def meets(self, case: tuple[int, int]) -> bool:
        return self.searcher.met

    def choice(self, option: int) -> Choice:
        return self.searcher.last.choice

    @property
    def deployed(self) -> Campaign:
        return self.searcher.space.campaign(self.searcher.last.choice)


def confirmed(searcher: Searcher) -> Confirmed:
    space, last = searcher.space, searcher.last
    options = []
    for condition in space.conditions:
        campaign = space.to_simulate(last.choice, condition).model_copy(
            update={"seed": last.seeds[0]}
        )
        options.append(Option(last.choice | space.labels(condition), math.nan, campaign, 0))
    changes = {"quantity": tuple(space.wanted), "seeds": len(last.seeds)}
    study = space.study.model_copy(update=changes)
    without = {weakest(last.scores, space).condition: searcher.without} if searcher.without else {}
    return Confirmed(study, searcher.quantities, options, last.measured, without, searcher=searcher)


def search_dataset(found: Confirmed) -> xr.Dataset:
    searcher = found.searcher
    results = as_dataset(found).assign_attrs(study=searcher.study.as_toml())
    if searcher.study.climate:
        weights = [each.weight for each in searcher.space.conditions]
        shares = [each.share for each in searcher.last.scores]
        results["weight"] = quantity("option", weights, "1", "share of the time in the condition")
        results["share_met"] = quantity("quantity", shares, "1", "share of the time within need")
    return results


def write_candidates(searcher: Searcher, path: Path) -> None:
    """A row for each simulated candidate and quantity, on the search's own seeds."""
    keys, rows = list(searcher.space.axes), []
    for group in searcher.groups:
        for point in searcher.ranked(group):
            theory = group.screened[point]
            values = [as_text(theory.choice[key]) if key in group.keys else "" for key in keys]
            for score in group.simulated[point]:
                label, meets = searcher.space.wanted[score.wanted].label, as_text(bool(score.meets))
                numbers = score.accuracy.error95, score.share, score.shortfall
                rows.append([*values, theory.cost, label, *numbers, meets])
    write_csv(path, [*keys, "cost", "quantity", "error95", "share_met", "shortfall", "meets"], rows)


def search_report(found: Confirmed, file: str | None) -> Report:
    searcher = found.searcher
    study, space = searcher.study, searcher.space
    sections = [*_sheet(searcher), _confirmation(found)]
    if len(space.conditions) > 1:
        sections.append(_conditions(found))
    if found.without:
        title = f"Error budget of {space.wanted[found.best[1]].label}, where it does worst"
        sections.append(replace(budget_section(found, *found.best), title=title))
    sections += [_candidates(found, group) for group in searcher.groups if group.keys]
    subtitle = f"{study.description} Searched on seeds {_span(searcher.seeds)}.".strip()
    verdict = [*_verdict(found), *found.warnings]
    if file:
        verdict.append(f"The campaign is in {file}.")
    return Report(study.name, subtitle, verdict, sections, study.as_toml())


def _span(seeds: range) -> str:
    return f"{seeds[0]} to {seeds[-1]}"


def _result(found: Confirmed, score: NeedScore) -> str:
    wanted, accuracy = found.study.quantity[score.wanted], score.accuracy
    labels = found.searcher.space.labels(found.searcher.space.conditions[score.condition])
    where = describe(labels) if labels else ""
    if found.study.climate and not math.isnan(score.share):
        return (
            f"{wanted.label} is within {error_text(found, score.wanted, wanted.need)} for "
            f"{percent(score.share)} of the time, where {percent(found.study.climate.share)} is "
            f"needed. Most is lost with {where}."
        )
    text = f"is within {error_text(found, score.wanted, accuracy.error95)} in 95% of deployments"
    if accuracy.answered < CONFIDENCE:
        text = f"has no estimate in {percent(1 - accuracy.answered)} of seeds"
    if math.isfinite(wanted.need):
        text += f", where {error_text(found, score.wanted, wanted.need)} is needed"
    return f"{wanted.label} {text}" + (f" (at worst, with {where})." if where else ".")


def _verdict(found: Confirmed) -> Iterator[str]:
    searcher = found.searcher
    last, space = searcher.last, searcher.space
    score, fresh = weakest(last.scores, space), f"seeds {_span(last.seeds)}"
    if searcher.met:
        yield f"The need is met on {fresh}, which the search never saw. Recommended:"
    elif searcher.study.has_need:
        yield f"No candidate is shown to meet the need. The nearest, judged on fresh {fresh}:"
    else:
        yield f"No need was stated. The most accurate, judged on fresh {fresh}:"
    for group in searcher.groups:
        if group.keys:
            yield "  " + _describe_choice(searcher, {key: last.choice[key] for key in group.keys})
    if not space.axes:
        yield f"  {describe({})}"
    if searcher.shortage:
        yield f"What limits it is endurance: {searcher.shortage}, and no choice lasts longer."
    yield f"Its weakest result: {_result(found, score)}"
    if not score.meets:
        if limit := main_limit(found, *found.best):
            yield limit
        if not space.study.climate and score.accuracy.verdict == "inconclusive":
            yield "More seeds may show that it meets the need: raise search.confirm."
        yield from _limits_reached(searcher, score)
    for earlier in searcher.confirmations[:-1]:
        changed = {k: v for k, v in earlier.choice.items() if v != last.choice[k]}
        yield (
            f"It is the second choice. The first had {describe(changed)}, and missed on seeds "
            f"{_span(earlier.seeds)}."
        )


def _describe_choice(searcher: Searcher, choice: Choice) -> str:
    owner, *others = {searcher.space.owner_of(key) for key in choice}
    if others or not owner:
        return describe(choice)
    return f"{owner}: " + describe({key.split(".", 2)[2]: v for key, v in choice.items()})


def _limits_reached(searcher: Searcher, score: NeedScore) -> Iterator[str]:
    """The ends of ranges, and the supplies, that the nearest choice has come up against."""
    (group,) = (each for each in searcher.groups if score.wanted in each.wanted)
    choice, given = searcher.last.choice, searcher.study.vary
    ends = [
        f"{short_key(key)} = {as_text(choice[key])}"
        for key, values in group.axes.items()
        if not isinstance(given.get(key, ()), tuple) and key not in searcher.space.counts
        if choice[key] in (values[0], values[-1])
    ]
    if ends:
        yield f"At the end of its range: {', '.join(ends)}."
    if count := group.ruled_out["memory or battery"]:
        yield f"Memory or battery ruled out {count} of the choices."


def _sheet(searcher: Searcher) -> list[Section]:
    campaign = searcher.space.campaign(searcher.last.choice)
    places, settings = sheet_sections(campaign)
    lines = [f"{short_key(key)}: by theory, {how}." for key, how in searcher.placed.items()]
    layout = layout_of(campaign, seas_of(campaign))
    return [replace(places, lines=[*places.lines, *lines], drawings=[layout]), settings]


def _accuracy_text(found: Confirmed, score: NeedScore) -> str:
    if found.study.climate and not math.isnan(score.share):
        return percent(score.share)
    known = score.accuracy.answered >= CONFIDENCE
    return error_text(found, score.wanted, score.accuracy.error95) if known else "no estimate"


def _confirmation(found: Confirmed) -> Section:
    searcher = found.searcher
    last, climate = searcher.last, found.study.climate
    searched = {
        score.wanted: score
        for group, point in zip(searcher.groups, last.points, strict=True)
        for score in group.simulated[point]
    }
    heading = "time met" if climate else "95% within"
    rows = [
        {
            "quantity": wanted.label,
            "need": error_text(found, n, wanted.need),
            heading: _accuracy_text(found, score),
            "in the search": _accuracy_text(found, searched[n]),
            "verdict": _verdict_of(score),
        }
        for n, (wanted, score) in enumerate(zip(found.study.quantity, last.scores, strict=True))
    ]
    explanation = (
        "Time met is the chance that one burst has an estimate within the need, averaged over the "
        "seas and the tide. In each condition, errors are taken as Gaussian."
        if climate
        else "The bound is that of the worst condition, and allows for the number of seeds."
    )
    return Section(f"On fresh seeds {_span(last.seeds)}", rows, explanation=explanation)


def _verdict_of(score: NeedScore) -> str:
    if math.isnan(score.share):
        return score.accuracy.verdict
    return "meets" if score.meets else "fails"


def _conditions(found: Confirmed) -> Section:
    space, rows = found.searcher.space, []
    needy = [n for n, wanted in enumerate(space.wanted) if math.isfinite(wanted.need)] or [0]
    for n, condition in enumerate(space.conditions):
        accuracies = found.accuracies[n]
        row = {short_key(key): as_text(value) for key, value in space.labels(condition).items()}
        chances = [chance_within(accuracies[q], space.wanted[q].need) for q in needy]
        if found.study.climate:
            worst, row["time"] = needy[np.argmin(chances)], percent(condition.weight)
        else:
            worst = max(needy, key=partial(found.shortfall, n))
        row["weakest"] = space.wanted[worst].label
        row["bias"] = error_text(found, worst, accuracies[worst].bias, "+")
        row["spread"] = error_text(found, worst, accuracies[worst].spread)
        if found.study.climate:
            row["met"] = percent(min(chances))
        rows.append(row)
    return Section("In each condition", rows)


def _candidates(found: Confirmed, group: Group) -> Section:
    searcher = found.searcher
    columns, climate, rows = headings(group.keys), found.study.climate, []
    volume = "MB a burst" if climate else "MB"
    cost = "cost" if found.study.has_costs else volume
    for point in searcher.ranked(group):
        theory, score = group.screened[point], weakest(group.simulated[point], searcher.space)
        rows.append(
            {columns[key]: as_text(theory.choice[key]) for key in group.keys}
            | {
                cost: number(theory.cost),
                "weakest": searcher.space.wanted[score.wanted].label,
                "time met" if climate else "95% within": _accuracy_text(found, score),
                "verdict": "runs out" if theory.shortage else _verdict_of(score),
            }
        )
    seen = len(group.screened) + len(group.refused)
    reasons = "; ".join(f"{n} for {why}" for why, n in group.ruled_out.most_common() if n)
    line = f"Of {math.prod(group.shape):,} choices, {seen} were screened and {len(rows)} simulated."
    title = f"Candidates for {', '.join(group.names)}, on seeds {_span(searcher.seeds)}"
    return Section(title, rows, [f"{line} Theory set aside {reasons}." if reasons else line])
