"""Trials that share a sea. It is solved once for a condition and a seed, whoever samples it."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...pipeline.engine.cache import Cache, fingerprint
from ...pipeline.engine.runner import Runner, task
from ...records.errors import InputError
from ..config.schema import Campaign
from ..kinds import kinds
from ..simulation.emulation import every_burst
from ..simulation.solving import prepare_solver, runs_of, solve
from ..store.reuse import input_checksums
from .measuring import Measured, acting_keys, cached, gathered, pick_of, trial_once
from .schema import Wanted
from .screening import only


class Case(NamedTuple):
    campaign: Campaign
    wanted: Sequence[Wanted]


def stands_alone(wanted: Wanted, campaign: Campaign) -> bool:
    """Whether no other instrument has a part in the quantity."""
    instrument, name = wanted.instrument, wanted.quantity
    if not (setups := only(campaign, [instrument]).instrument):  # it is of a row of them
        return False
    kind = kinds()[setups[0].kind]
    assert kind.truth
    joint = any(name in analysis.gives for analysis in kind.processor.joint)
    own = name in kind.processor.analysis.gives and not joint
    return own and not kind.truth.quantities[name].partner


def measure_together(
    stage: str,
    cases: list[list[Case]],
    seeds: range,
    cache: Cache | None,
    run: Runner,
    brief: bool = False,
) -> list[list[Measured]]:
    """`cases` and the result are by condition, and then by candidate.

    If `brief`, only the analyses of the wanted quantities run, so checks and intervals mean little.
    """
    parts = [[_parts(case) for case in some] for some in cases]
    # An instrument that several candidates have in common is simulated once.
    distinct = [{key: part for case in some for key, (part, _) in case.items()} for some in parts]
    if any(c.campaign.nonlinear for c in cases[0]):
        prepare_solver(run)
    tasks = [
        task(_in_one_sea, cache, list(some.values()), n, brief) for some in distinct for n in seeds
    ]
    results, found = iter(run(stage, tasks)), []
    for some, keys in zip(parts, distinct, strict=True):
        by_seed = [next(results) for _ in seeds]
        done = {key: gathered([trials[n] for trials in by_seed]) for n, key in enumerate(keys)}
        found.append([_joined([(done[k], at) for k, (_, at) in case.items()]) for case in some])
    return found


def _parts(case: Case) -> dict[str, tuple[Case, list[int]]]:
    """Each instrument that stands alone, and then the whole; with their quantities' numbers."""
    numbers: dict[str, list[int]] = {}
    for n, wanted in enumerate(case.wanted):
        alone = stands_alone(wanted, case.campaign)
        numbers.setdefault(wanted.instrument * alone, []).append(n)
    parts = {}
    for name, some in numbers.items():
        campaign = only(case.campaign, [name]) if name else case.campaign
        part = Case(campaign, [case.wanted[n] for n in some])
        parts[fingerprint(_inputs(part))] = part, some
    return parts


def _inputs(part: Case) -> list[Any]:
    return [acting_keys(part.campaign), [pick_of(wanted) for wanted in part.wanted]]


def _joined(parts: list[tuple[Measured, list[int]]]) -> Measured:
    draws = {n: each for part, at in parts for n, each in zip(at, part.draws, strict=True)}
    return Measured(
        [draws[n] for n in sorted(draws)],
        sum(part.raw_bytes for part, _ in parts),
        float(np.min([part.passed for part, _ in parts])),
        next((part.problem for part, _ in parts if part.problem), ""),
    )


def _in_one_sea(
    cache: Cache | None, parts: list[Case], seed: int, brief: bool
) -> list[dict[str, Any]]:
    def work() -> tuple[list[dict[str, Any]], list[Path]]:
        seas: dict[str, list[int]] = {}
        for n, part in enumerate(parts):
            seas.setdefault(fingerprint(only(part.campaign, [])), []).append(n)
        trials = {}
        for numbers in seas.values():
            _solve_for_all([parts[n].campaign for n in numbers], seed)
            for n in numbers:
                picks = [pick_of(wanted) for wanted in parts[n].wanted]
                trials[n] = trial_once(None, "", parts[n].campaign, seed, picks, brief)
        return [trials[n] for n in range(len(parts))], []

    if cache is None:
        return work()[0]
    files = [input_checksums(part.campaign) for part in parts]
    return cached(cache, [files, list(map(_inputs, parts)), seed, brief], work)


def _solve_for_all(campaigns: list[Campaign], seed: int) -> None:
    """This process keeps what it solves. With every place kept, no trial solves again."""
    everyone = tuple(each for campaign in campaigns for each in campaign.instrument)
    whole = campaigns[0].model_copy(update={"instrument": everyone, "seed": seed})
    if whole.site.profile:
        with suppress(InputError):  # each trial says why
            for label in {label for some in runs_of(whole, every_burst(whole)) for label in some}:
                solve(whole, label)
