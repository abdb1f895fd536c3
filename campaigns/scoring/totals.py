"""From the marks of the bursts to each chain's card."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...records.quantities import Quantity
from ...theory.base import ratio
from ..truth.definition import Series
from .answers import FLAGGED
from .bursts import Marked, Subject
from .cards import BREAKS, Card, Detection, Error, Stress
from .diagnosis import diagnosed, relative
from .marking import ANY, Mark, Marks

# For each key swept: what it means, and each value with its burst.
Swept = dict[str, tuple[str, list[tuple[Any, Marked]]]]


def cards_of(subject: Subject, bursts: Sequence[Marked], swept: Swept) -> list[Card]:
    setup, reference = subject.context.setup, subject.reference
    totals = {chain: _total(bursts, chain) for chain in bursts[0].chains}
    kinds: dict[str, Series | Quantity] = {**reference.series, **reference.quantities}
    given = {
        chain: [n for n in kinds if n in marks.values and marks.values[n].sums["signal"]]
        + [FLAGGED] * bool(marks.faults)
        for chain, marks in totals.items()
    }
    # A chain that gave nothing at all comes last, and does not stop the others being ranked.
    shared = [n for n in (*kinds, FLAGGED) if all(n in names for names in given.values() if names)]
    shared = [name for name in shared if name != FLAGGED] or shared
    shared = shared if any(given.values()) else []
    overall = {chain: _overall(_total(bursts, chain, shared), shared) for chain in totals}

    cards = []
    for chain, marks in totals.items():
        basis = shared or [name for name in given[chain] if name != FLAGGED] or given[chain]
        better = sum(other < overall[chain] for other in overall.values())
        stresses = [
            _stress(key, meaning, levels, bursts[0], chain, basis)
            for key, (meaning, levels) in swept.items()
            if chain in levels[0][1].chains
        ]
        cards.append(
            Card(
                setup.name,
                chain,
                1 + better if np.isfinite(overall[chain]) else None,
                _overall(_total(bursts, chain, basis), basis),
                basis,
                {n: _error(marks.values[n], kinds[n].units) for n in given[chain] if n != FLAGGED},
                {fault: _detection(mark) for fault, mark in marks.faults.items()},
                diagnosed(marks, reference, setup.rate) if given[chain] else ["It gave no answer."],
                stresses,
            )
        )
    return sorted(cards, key=lambda card: card.rank or 0)


def _total(bursts: Sequence[Marked], chain: str, wanted: Sequence[str] = ()) -> Marks:
    """What a chain gives in any burst, or is `wanted`, counts as unanswered where it is absent."""
    own = [burst.chains[chain] for burst in bursts]
    names = dict.fromkeys(name for marks in own for name in marks.values) | dict.fromkeys(wanted)
    flags = FLAGGED in names or any(marks.faults for marks in own)
    total = Marks({}, {})
    for marks, burst in zip(own, bursts, strict=True):
        for name in names.keys() & burst.blank.values.keys():
            mark = marks.values.get(name, burst.blank.values[name])
            total.values.setdefault(name, Mark()).add(mark)
        for fault, mark in (marks.faults or burst.blank.faults).items() if flags else ():
            total.faults.setdefault(fault, Mark()).add(mark)
    return Marks({name: total.values[name] for name in names if name in total.values}, total.faults)


def _overall(marks: Marks, names: Sequence[str]) -> float:
    if list(names) == [FLAGGED]:
        sums = marks.faults[ANY].sums
        return (sums["planted"] - sums["hit"] + sums["alarms"]) / max(sums["planted"], 1)
    errors = [relative(marks.values[name]) for name in names if name in marks.values]
    errors = [error for error in errors if np.isfinite(error)]
    return float(np.mean(errors)) if errors else np.nan


def _error(mark: Mark, units: str) -> Error:
    sums = mark.sums
    square, bias = (float(ratio(sums[k], sums["answered"], np.nan)) for k in ("squares", "error"))
    return Error(relative(mark), square**0.5, bias, units, sums["answered"] / sums["n"])


def _detection(mark: Mark) -> Detection:
    sums = mark.sums
    return Detection(sums["planted"], sums["hit"], sums.get("alarms"), sums.get("sound"))


def _stress(
    key: str,
    meaning: str,
    levels: list[tuple[Any, Marked]],
    first: Marked,
    chain: str,
    basis: list[str],
) -> Stress:
    baseline, *errors = (
        np.nan if chain in burst.crashes else _overall(_total([burst], chain, basis), basis)
        for burst in (first, *(burst for _, burst in levels))
    )
    broken = [
        (value, burst.crashes.get(chain, ""))
        for (value, burst), error in zip(levels, errors, strict=True)
        if chain in burst.crashes or error > baseline + BREAKS
    ]
    values = [value for value, _ in levels]
    return Stress(key, meaning, values, errors, baseline, *(broken[0] if broken else (None, "")))
