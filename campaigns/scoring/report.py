"""A score in words, tables and figures."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby

import numpy as np

from ...pipeline.plotting import (
    COLOURS,
    TitledFigure,
    legend_above,
    log_axis,
    plain,
    wrapped_panels,
)
from ...records.numerals import percent
from ..store.report import Report, Section
from ..studies.options import short, spelt
from .answers import FLAGGED
from .cards import BREAKS, BUILT_IN, Card, Detection, Stress, in_words

_MAX_FINDINGS = 8
_ERRORS = (
    "The relative error is the rms error over the scale of the truth. A value that a chain does "
    "not give counts as wholly wrong, so it gains nothing by dropping hard samples. Bias and rms "
    "are over the values that it gives."
)
_FAULTS = (
    "A hit is a flag of any kind on a sample with that planted fault. A false alarm is a flag on a "
    "sample with no planted fault, and is known by kind only if the chain flags by kind."
)
_SWEEPS = (
    "The first burst is simulated again with one setting changed. A chain breaks where its overall "
    f"error has risen by {BREAKS:.0%} of the signal, or it raises an exception."
)


def report_of(name: str, cards: Sequence[Card], notes: list[str]) -> Report:
    sections: list[Section] = []
    verdict = []
    for instrument, group in groupby(cards, lambda card: card.instrument):
        mine = list(group)
        sections += _sections(instrument, mine)
        verdict.append(_ranking(instrument, mine))
    if notes:
        sections.append(Section("Notes", lines=notes))
    return Report(
        f"{name}: score", "Processing chains against the planted truth.", verdict, sections
    )


def _ranking(instrument: str, cards: list[Card]) -> str:
    if cards[0].rank is None:
        return f"{instrument}: the chains have no result in common, so they are not ranked."
    names = cards[0].ranked_on
    listed = ", ".join(names) if len(names) < 6 else f"{len(names)} results"
    basis = (
        "misses and false alarms per faulty sample"
        if names == [FLAGGED]
        else (f"mean relative error of {listed}")
    )
    places = [
        f"{card.rank}. " * (len(cards) > 1) + f"{card.chain} {100 * card.overall:.3g}%"
        for card in cards
    ]
    return f"{instrument}, by {basis}: {'; '.join(places)}."


def _sections(instrument: str, cards: list[Card]) -> Iterator[Section]:
    # Beside other chains, the built-in pipeline is shown only on what one of them gives.
    asked = [card for card in cards if card.chain != BUILT_IN] or cards
    names = dict.fromkeys(name for card in asked for name in card.errors)
    rows = [
        {"result": name, "chain": card.chain} | in_words(card.errors[name])
        for name in names
        for card in cards
        if name in card.errors
    ]
    if rows:
        yield Section(f"{instrument}: error against the truth", rows, explanation=_ERRORS)
    rows = [
        {"fault": fault, "chain": card.chain} | _detection(card.faults[fault])
        for fault in dict.fromkeys(fault for card in cards for fault in card.faults)
        for card in cards
        if fault in card.faults
    ]
    if rows:
        yield Section(f"{instrument}: planted faults", rows, explanation=_FAULTS)
    stressed = [card for card in cards if card.sweeps]
    if stressed:
        rows = [
            {"setting": _setting(stress.key, instrument), "chain": card.chain} | _stress(stress)
            for row in zip(*(card.sweeps for card in stressed), strict=True)
            for card, stress in zip(stressed, row, strict=True)
        ]
        crashes = dict.fromkeys(s.crash for card in stressed for s in card.sweeps if s.crash)
        yield Section(
            f"{instrument}: where it breaks",
            rows,
            list(crashes),
            _SWEEPS,
            [partial(_curves, stressed)],
        )
    for card in cards:
        if card.findings:
            more = len(card.findings[_MAX_FINDINGS:])
            lines = card.findings[:_MAX_FINDINGS] + [f"{more} more are in score.json."] * (more > 0)
            yield Section(f"{instrument}: findings on {card.chain}", lines=lines)


def _setting(key: str, instrument: str) -> str:
    return short(key).removeprefix(f"{instrument}.")


def _detection(found: Detection) -> dict[str, str]:
    def share(some: int | None, of: int | None) -> str:
        return f"{some:,} ({percent(some / of)})" if some is not None and of else "–"

    return {
        "planted": f"{found.planted:,}",
        "hits": share(found.hits, found.planted),
        "false alarms": share(found.false_alarms, found.sound),
    }


def _stress(stress: Stress) -> dict[str, str]:
    breaks = "holds" if stress.breaks_at is None else spelt(stress.breaks_at)
    return {
        "values": ", ".join(map(spelt, stress.values)),
        "errors": ", ".join(map(percent, stress.errors)),
        "breaks at": breaks + " (raises)" * bool(stress.crash),
    }


def _curves(cards: list[Card]) -> TitledFigure:
    count = len(cards[0].sweeps)
    columns = 2 if count == 4 else 3
    figure, grid = wrapped_panels(count, columns, sharey=True)
    for n, card in enumerate(cards):
        style = {"color": COLOURS[n % len(COLOURS)], "marker": "osD^vP"[n % 6], "markersize": 4}
        for axes, stress in zip(grid, card.sweeps, strict=False):
            errors = 100 * np.maximum([stress.baseline, *stress.errors], 1e-4)
            axes.plot(errors, label=plain(card.chain), **style)
            if stress.breaks_at is not None and not stress.crash:
                place = 1 + stress.values.index(stress.breaks_at)
                axes.plot(
                    place, errors[place], "o", color=style["color"], markersize=11, fillstyle="none"
                )
            axes.set_xticks(
                range(len(errors)), ["as run", *(plain(spelt(v)) for v in stress.values)]
            )
            if max(len(spelt(value)) for value in stress.values) > 5:
                axes.tick_params("x", labelrotation=30)
            axes.set_xlabel(plain(_setting(stress.key, card.instrument)))
            axes.set_title(stress.meaning)
    log_axis(grid[0])
    for axes in grid[::columns]:
        axes.set_ylabel("overall error (%)")
    legend_above(figure)
    caption = "On the first burst. A ring marks where a chain breaks. No answer counts as 100%."
    return TitledFigure("Error against severity", caption, figure)
