"""Scoring one instrument: its bursts, and then the sweeps."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ...pipeline.engine.runner import Runner, task
from ...records.errors import InputError
from ...records.user_code import UserFunction
from ..simulation.flow import emulators_of
from .answers import Key
from .bursts import Answerer, Subject, changed, mark_burst
from .cards import BUILT_IN, Card
from .results_file import read_results
from .totals import Swept, cards_of

Levels = dict[str, tuple[str, list[tuple[Any, Subject]]]]
_MOST_REMARKS = 20


def score_instrument(
    subject: Subject,
    functions: Mapping[str, UserFunction],
    files: Mapping[str, Path],
    bursts: int | None,
    sweep: bool | Mapping[str, Sequence[Any]],
    run: Runner,
    notes: list[str],
) -> list[Card]:
    emulator = emulators_of(subject.planted)[subject.place]
    every = emulator.burst_count(subject.planted.total_duration)
    levels = _levels(subject, sweep, notes) if sweep else {}
    answers = {}
    if files:
        shapes = Key.of(*subject.burst(0), subject.reference, subject.context).shapes
        series = list(subject.reference.series)
        answers = {
            name: read_results(path, shapes, series, every, notes) for name, path in files.items()
        }

    chains: dict[str, Answerer] = {**functions, BUILT_IN: None}
    tasks = [
        task(
            mark_burst,
            subject.at(n),
            n,
            chains | {k: v.get(n, {}) for k, v in answers.items()},
            False,
        )
        for n in range(min(every, bursts or every))
    ]
    marks = run(f"Scoring {subject.context.setup.name}", tasks)
    for chain in functions:
        remarks = dict.fromkeys(text for burst in marks for text in burst.unknown.get(chain, ()))
        notes += [f"{chain}: not scored: {text}" for text in list(remarks)[:_MOST_REMARKS]]
        if remarks:
            known = [*subject.reference.series, *subject.reference.quantities]
            notes.append(f"These can be scored: {', '.join(known)}.")
    tasks = [
        task(mark_burst, case.at(0), 0, chains, True)
        for _, cases in levels.values()
        for _, case in cases
    ]
    results = iter(run(f"Sweeping {emulator.name}", tasks) if tasks else ())
    swept: Swept = {
        key: (meaning, [(value, next(results)) for value, _ in cases])
        for key, (meaning, cases) in levels.items()
    }
    return cards_of(subject, marks, swept)


def _levels(
    subject: Subject, sweep: bool | Mapping[str, Sequence[Any]], notes: list[str]
) -> Levels:
    if isinstance(sweep, Mapping):
        return {
            key: ("", [(value, changed(subject, key, value)) for value in values])
            for key, values in sweep.items()
        }
    emulator, levels = emulators_of(subject.planted)[subject.place], {}
    handle = subject.place + 1 if "." in emulator.name else emulator.name
    for each in subject.reference.sweeps(emulator, subject.burst(0)[0]):
        key = f"instrument.{handle}.{each.key}"
        try:
            cases = [(value, changed(subject, key, value)) for value in each.values]
        except InputError as error:
            notes.append(f"{key} is not swept: {error}")
        else:
            levels[key] = each.meaning, cases
    return levels
