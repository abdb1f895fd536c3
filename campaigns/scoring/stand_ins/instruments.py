"""Score the chains on a replay's instruments, each by the stand-ins of a few of its bursts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import xarray as xr

from ....pipeline.engine.runner import Runner, task
from ....pipeline.measurements.flags import usable
from ....records.deployment import Setup
from ....records.errors import InputError
from ....records.netcdf import read_results
from ....records.user_code import UserCodeError, UserFunction
from ...config.schema import Campaign
from ...simulation.solving import prepare_solver
from ...store.index import read_index
from ..bursts import BurstSums, ChainSums
from ..scores import ChainScore
from ..totals import chain_scores
from .likely import Tried, likely_errors
from .recorded import RecordedBurst, representatives
from .stand_in import SEEDS, StandIn, no_stand_in, stand_ins_for
from .trials import Trial, trial

USUAL_BURSTS = 3
# Trials, over all an instrument's bursts, in which each cause is taken away. The gauges of a row
# that have stand-ins of their own get one each.
_FOR_CAUSES = 3


@dataclass(frozen=True)
class InstrumentScore:
    tried: Sequence[Tried]  # from the most typical burst
    scores: Sequence[ChainScore]  # by rank


def score_by_stand_ins(
    campaign: Campaign,
    folder: Path,
    names: Sequence[str],
    functions: Mapping[str, UserFunction],
    bursts: int | None,
    run: Runner,
    notes: list[str],
) -> list[InstrumentScore]:
    """`folder` is the campaign's replay. Why a burst or an instrument has no score is a note."""
    tree = read_results(folder / "results.nc")
    results = {key: group.to_dataset() for key, group in tree.children.items()}
    found = []
    for setup in campaign.deployment().instruments:
        if setup.name not in names:
            continue
        if reason := _why_none(setup):
            notes.append(f"{setup.name} has no stand-in: {reason}.")
            continue
        stands_for = representatives(results[setup.key], bursts or USUAL_BURSTS)
        guesses = _first_guesses(campaign, folder, setup, list(stands_for), results, notes)
        if tried := _try(setup.name, guesses, functions, run, notes):
            found.append(InstrumentScore(tried, _scores(tried, functions, stands_for)))
            for chain, remarks in tried[0].trials[0].sums.unknown.items():
                notes += [f"{chain}: not scored: {remark}" for remark in remarks]
    if not found:
        reasons = {note.rpartition("stand-in: ")[2]: note for note in reversed(notes)}
        raise InputError(" ".join(reversed(reasons.values())).removesuffix("."))
    return found


def _why_none(setup: Setup) -> str:
    keys = dict(setup)
    if setup.uneven:
        return "its samples come at uneven times, and a stand-in needs a spectrum of the waves"
    if setup.kind == "pressure" and keys["quantity"] == "surface":
        return "how its pressure was turned into a surface is not known. Replay the pressure itself"
    if keys.get("run") or keys.get("gauges_per_run"):
        return "its gauges were moved between runs. Replay one run by itself, and score that"
    return ""


def _first_guesses(
    campaign: Campaign,
    folder: Path,
    setup: Setup,
    numbers: Sequence[int],
    results: Mapping[str, xr.Dataset],
    notes: list[str],
) -> list[StandIn]:
    if not numbers:
        notes.append(f"{setup.name} has no stand-in: none of its bursts could be used.")
    files = read_index(folder)[setup.key].paths(folder / "raw" / setup.key)
    guesses: list[StandIn] = []
    for number in numbers:
        burst = RecordedBurst.read(files[number], number, setup, campaign.deployment(), results)
        guesses += stand_ins_for(burst, campaign, notes)
    return guesses


def _corrected(guess: StandIn) -> StandIn | str:
    try:
        return guess.corrected()
    except UserCodeError:
        raise
    except InputError as error:
        return str(error)


def _try(
    name: str,
    guesses: Sequence[StandIn],
    functions: Mapping[str, UserFunction],
    run: Runner,
    notes: list[str],
) -> list[Tried]:
    if any(guess.beach for guess in guesses):
        prepare_solver(run)
    stand_ins, tasks = [], [task(_corrected, guess) for guess in guesses]
    for guess, made in zip(guesses, run(f"Making stand-ins for {name}", tasks), strict=True):
        if isinstance(made, str):
            notes.append(no_stand_in(guess.burst, made))
        else:
            stand_ins.append(made)

    tasks = []
    for n, stand_in in enumerate(stand_ins):
        points = [each.burst.gauge for each in stand_ins]
        place, count = points[:n].count(points[n]), points.count(points[n])
        # Its share of the trials for the causes. No two bursts take the same seed.
        for_causes = range(place, 1 if points[n] else _FOR_CAUSES, count)
        tasks += [task(trial, stand_in, s, functions, s in for_causes) for s in range(SEEDS)]
    done, tried = iter(run(f"Scoring {name}", tasks)), []
    for stand_in in stand_ins:
        trials = [next(done) for _ in range(SEEDS)]
        sound = [each for each in trials if isinstance(each, Trial)]
        for each in sound:
            for message in each.sums.crashes.values():
                raise UserCodeError(f"{name}, stand-in for {stand_in.burst.label}: {message}")
        if 2 * len(sound) > SEEDS:
            tried.append(Tried(stand_in, sound))
        else:
            reason = next(each for each in trials if isinstance(each, str))
            notes.append(no_stand_in(stand_in.burst, reason))
    return tried


def _scores(
    tried: Sequence[Tried],
    functions: Mapping[str, UserFunction],
    stands_for: dict[int, list[int]],
) -> list[ChainScore]:
    reference, emulator = tried[0].stand_in.burst.reference, tried[0].stand_in.emulator
    sums = [_tested_part(trial.sums, each) for each in tried for trial in each.trials]
    stands_for = {n: stands_for[n] for n in dict.fromkeys(t.stand_in.burst.number for t in tried)}
    return [
        replace(
            score,
            likely=likely_errors(tried, score.chain, functions.get(score.chain)),
            stands_for=stands_for,
        )
        for score in chain_scores(emulator, reference, sums, [])
    ]


def _tested_part(sums: BurstSums, tried: Tried) -> BurstSums:
    """Without what the stand-in does not test. Its spikes are those that the pipeline flagged."""
    burst, tested = tried.stand_in.burst, set(tried.quantities)
    for name in burst.reference.series:
        if f"{name}_problem" in burst.cleaned and np.isfinite(usable(burst.cleaned, name)).any():
            tested.add(name)
    if burst.corrected_before:
        tested.discard("elevation")

    def part(chain: ChainSums) -> ChainSums:
        return ChainSums({n: each for n, each in chain.errors.items() if n in tested}, {})

    chains = {name: part(chain) for name, chain in sums.chains.items()}
    return sums._replace(chains=chains, missing=part(sums.missing))
