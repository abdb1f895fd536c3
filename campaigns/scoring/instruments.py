"""Score the chains on a campaign's instruments: on every burst, and then in the sweeps."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from ...pipeline.engine.runner import Runner, Task, in_this_process, task
from ...pipeline.measurements import Measurement
from ...records.deployment import Setup
from ...records.errors import InputError
from ...records.user_code import UserCodeError, UserFunction
from ..config import files
from ..config.schema import Campaign
from ..experiment import Experiment, experiment, not_simulated, sensor_row
from ..kinds import kinds
from ..simulation.flow import checked_size, emulators_of
from ..truth.definition import Sweep
from ..truth.pairing import Analysed, Comparison
from .bursts import BuiltIn, BurstSums, BurstTruth, score_burst
from .results_file import read_results
from .scores import BUILT_IN, ChainScore
from .totals import Swept, chain_scores

Sweeps = bool | Mapping[str, Sequence[Any]]
_MOST_REMARKS = 20


@dataclass(frozen=True)
class Scored:
    """A campaign as it was planted and as the chains are told it, and what is scored in it."""

    planted: Campaign
    told: Campaign  # a replay may have corrected it
    names: Sequence[str]  # of instruments, or that of their row

    @property
    def setups(self) -> list[Setup]:
        """The instruments that are scored, or the members of their row."""
        setups = [setup for setup in self.told.deployment().instruments if setup.name in self.names]
        row = None if setups else sensor_row(self.told)
        return list(row.members) if row else setups

    def reduced(self, bursts: int | None) -> Self:
        """Keep the first `bursts`, and of other instruments what bears on the results of those."""
        scored, duration = self.setups, self.planted.total_duration
        counts = {s.name: min(s.burst_count(duration), bursts or 10**9) for s in scored}
        end = max(s.burst_start(counts[s.name] - 1) + s.burst_duration for s in scored)
        for other in self.told.instrument:
            if other.name not in self.names and any(_uses(setup, other) for setup in scored):
                # One more than have ended by then, between which the depth is interpolated.
                counts[other.name] = min(other.burst_count(end) + 1, other.burst_count(duration))

        def reduce(campaign: Campaign) -> Campaign:
            kept = [setup for setup in campaign.instrument if setup.name in counts]
            kept = [setup.model_copy(update={"bursts": counts[setup.name]}) for setup in kept]
            return campaign.model_copy(update={"instrument": tuple(kept)})

        return replace(self, planted=reduce(self.planted), told=reduce(self.told))

    def changed(self, key: str, value: Any) -> Self:
        """Change one key of the campaign. If it belongs to an effect, that is switched on."""
        changes = {key: value}
        if effect := re.match(r"instrument\.[^.]+\.effects\.(user\.)?\w+(?=\.)", key):
            changes = {f"{effect[0]}.enabled": True} | changes
        planted, told = files.changed(self.planted, changes), files.changed(self.told, changes)
        checked_size(planted, scheduled=False)
        return replace(self, planted=planted, told=told)


def _uses(setup: Setup, other: Setup) -> bool:
    """Whether another instrument may be its partner, or give it the depth."""
    own, theirs = kinds()[setup.kind].processor, set(kinds()[other.kind].processor.measures)
    if Measurement.ELEVATION in theirs - set(own.measures):
        return True
    return any(
        joint.partner == other.kind if joint.partner else set(joint.partner_needs) <= theirs
        for joint in own.joint
    )


def score_instruments(
    scored: Scored,
    folder: Path | None,
    functions: Mapping[str, UserFunction],
    results: Mapping[str, Path],
    bursts: int | None,
    sweep: Sweeps,
    run: Runner,
    in_memory: bool,
    notes: list[str],
) -> list[ChainScore]:
    """Return the scores by instrument and rank. `folder` has the records, if they are simulated."""
    part, scores = scored.reduced(bursts), []
    analysed = [setup.key for setup in scored.setups]
    with experiment(
        part.planted, part.told, source=folder, in_memory=in_memory, run=run, analysed=analysed
    ) as done:
        if isinstance(done.error, UserCodeError):
            raise done.error
        for name in scored.names:
            comparison = done.comparison(name)
            assert comparison
            first, example = _first_analysed(comparison)
            one = replace(scored, names=[name])
            sweeps = _sweep_cases(one, comparison, example, sweep, notes)
            from_files = _read_files(one, comparison, example, results, notes)
            tasks = []
            for n in range(len(comparison.bursts))[:bursts]:
                given = {file: by_burst.get(n, {}) for file, by_burst in from_files.items()}
                tasks.append(burst_task(done, comparison, n, {**functions, **given}))
            sums = []
            for n, burst in enumerate(run(f"Scoring {name}", tasks)):
                if burst is not None:
                    sums.append(burst)
                    for message in burst.crashes.values():
                        raise UserCodeError(f"{name}, burst {n}: {message}")
            swept = _run_sweeps(one, sweeps, first + 1, functions, run)
            found = chain_scores(comparison.context.setup, comparison.reference, sums, swept)
            notes += _remarks(scored.planted, comparison, sums, found)
            scores += found
    return scores


def _first_analysed(comparison: Comparison) -> tuple[int, Analysed]:
    for index, burst in enumerate(comparison.bursts):
        if analysed := burst.load():
            return index, analysed
    name = comparison.context.setup.name
    raise InputError(f"{name}: processing.window holds none of the bursts that are scored")


def _read_files(
    scored: Scored,
    comparison: Comparison,
    example: Analysed,
    paths: Mapping[str, Path],
    notes: list[str],
) -> dict[str, Any]:
    """Return the results in each file, by burst."""
    if not paths:
        return {}
    shapes = BurstTruth.of(example, comparison.reference, comparison.context).shapes
    count = max(setup.burst_count(scored.planted.total_duration) for setup in scored.setups)
    series = list(comparison.reference.series)
    return {name: read_results(path, shapes, series, count, notes) for name, path in paths.items()}


def burst_task(done: Experiment, comparison: Comparison, n: int, chains: Any) -> Task:
    """Plan the scoring of one burst."""
    reference, context = comparison.reference, comparison.context
    results = {name: comparison.of_burst(name, n) for name in reference.quantities}
    built_in = BuiltIn({name: result for name, result in results.items() if result})
    setup: Any = context.setup
    if setup.key not in done.raw:  # it is the row
        row = sensor_row(done.campaign)
        setup = {member.key: member for member in row.members} if row else {}
    elif group := done.groups.get(setup.key):
        cleaned = next((b for b in group.bursts if b.index == n and not b.skipped), None)
        built_in = BuiltIn(built_in.results, cleaned, group.summaries.get(n))
    return task(score_burst, comparison.bursts[n], reference, context, setup, chains, built_in)


def _sweep_cases(
    scored: Scored, comparison: Comparison, example: Analysed, sweep: Sweeps, notes: list[str]
) -> list[tuple[Sweep, list[Scored]]]:
    """Return each sweep, by its key in the campaign, with a campaign for each of its values."""
    if isinstance(sweep, Mapping):
        return [
            (Sweep(key, tuple(values)), [scored.changed(key, value) for value in values])
            for key, values in sweep.items()
        ]
    cases = []
    for place, emulator in enumerate(emulators_of(scored.planted)):
        if sweep and emulator.name in scored.names:
            handle = place + 1 if "." in emulator.name else emulator.name
            for each in comparison.reference.sweeps(emulator, example.whole):
                key = f"instrument.{handle}.{each.key}"
                try:
                    campaigns = [scored.changed(key, value) for value in each.values]
                except InputError as error:
                    notes.append(f"{key} is not swept: {error}")
                else:
                    cases.append((replace(each, key=key), campaigns))
    return cases


def _run_sweeps(
    scored: Scored,
    sweeps: list[tuple[Sweep, list[Scored]]],
    bursts: int,
    functions: Mapping[str, UserFunction],
    run: Runner,
) -> list[Swept]:
    if not sweeps:
        return []
    cases = [scored, *(case for _, cases in sweeps for case in cases)]
    tasks = [task(_score_first_burst, case.reduced(bursts), functions) for case in cases]
    found = iter(run(f"Sweeping {scored.names[0]}", tasks))
    baseline = next(found)
    return [
        Swept(sweep.key, sweep.meaning, list(sweep.values), baseline, [next(found) for _ in cases])
        for sweep, cases in sweeps
    ]


def _score_first_burst(scored: Scored, functions: Mapping[str, UserFunction]) -> BurstSums:
    """Simulate and score it. An exception in a user's code is a result here, and not an error."""
    analysed = [setup.key for setup in scored.setups]
    with experiment(scored.planted, scored.told, analysed=analysed) as done:
        comparison = done.comparison(scored.names[0])
        assert comparison
        scoring = burst_task(done, comparison, _first_analysed(comparison)[0], functions)
        (sums,) = in_this_process("", [scoring])
    if isinstance(done.error, UserCodeError):
        sums.crashes[BUILT_IN] = str(done.error)
    return sums


def _remarks(
    campaign: Campaign, comparison: Comparison, sums: list[BurstSums], scores: list[ChainScore]
) -> list[str]:
    """On results that were not scored, and on those that the sea does not put to the test."""
    remarks, reference = [], comparison.reference
    for chain in sums[0].unknown:
        texts = dict.fromkeys(text for burst in sums for text in burst.unknown[chain])
        remarks += [f"{chain}: not scored: {text}" for text in list(texts)[:_MOST_REMARKS]]
    if remarks:
        known = [*reference.series, *reference.quantities]
        remarks.append(f"These can be scored: {', '.join(known)}.")
    untested: dict[str, list[str]] = {}
    shown = [score for score in scores if score.chain != BUILT_IN] or scores
    for name in dict.fromkeys(name for score in shown for name in score.errors):
        if reason := not_simulated(name, campaign):
            untested.setdefault(reason, []).append(name)
    for reason, names in untested.items():
        remarks.append(f"{scores[0].instrument}: no test of {', '.join(names)}, because {reason}.")
    return remarks
