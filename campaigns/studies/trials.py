"""The trials of a study. Each is one simulation, and is done once however often it is started."""

import shutil
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...pipeline.checks import Check
from ...pipeline.engine.cache import EVERY_LAYER, Cache, code_version, fingerprint
from ...pipeline.engine.runner import Runner, task
from ...pipeline.results import commonest
from ...records.errors import InputError, unknown
from ...records.layout import RESULT_CACHE
from ...records.netcdf import read_record
from ...records.quantities import Quantity
from ...records.user_code import UserCodeError
from ..config.files import CampaignLike, load
from ..config.schema import Campaign
from ..experiment import experiment, sensor_row
from ..kinds import BUILT_IN, kinds
from ..simulation.emulation import every_burst
from ..simulation.flow import VALUE_BYTES, with_model
from ..simulation.solving import prepare_solver, runs_of, solve
from ..store.reuse import input_checksums
from ..truth.pairing import Estimate as Estimate
from ..truth.pairing import true_values
from ..truth.row import ROW, ROW_TRUTH
from .accuracy import Draws, SeedResults, logarithmic
from .schema import Wanted
from .uncertainties import Uncertain, with_only

TRIAL_CACHE = f"{RESULT_CACHE}/trials"
_SCRATCH = "scratch"


class Case(NamedTuple):
    campaign: Campaign
    wanted: Sequence[Wanted]

    def inputs(self) -> list[Any]:
        """All that its trials depend on, beside their seed. The need is not among it."""
        keys = {
            k: v for k, v in self.campaign if k not in ("name", "description", "limits", "seed")
        }
        return [keys, [(w.name, w.interval, w.at, w.harmonic) for w in self.wanted]]


@dataclass(frozen=True)
class Trial:
    estimates: list[Estimate] = field(default_factory=list)
    checks: list[Check] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)  # as in validation.json
    raw_bytes: int = 0  # of the raw records' values, at four bytes each
    problem: str = ""  # why the pipeline gave nothing, if so

    @property
    def passed(self) -> bool:
        """What --strict asks."""
        return not (self.problem or self.skipped or any(c.status == "fail" for c in self.checks))


def trial(
    campaign: CampaignLike | Campaign,
    overrides: Mapping[str, Any] | None = None,
    seed: int | None = None,
    scratch: Path | None = None,
    wanted: Collection[str] = (),
    paired: Collection[str] = (),
) -> Trial:
    """Simulate and process in this process: in memory, or if large in a folder under `scratch`.

    A campaign that cannot be simulated raises InputError. Records that the pipeline cannot use are
    a result. `overrides` are for a campaign that is not yet loaded. If only some quantities
    are `wanted`, the other analyses and their checks are left out. If only some are `paired` with
    their truth, all the checks are still made.
    """
    if not isinstance(campaign, Campaign):
        campaign = load(campaign, overrides)
    elif overrides:
        raise ValueError("a loaded campaign takes no overrides")
    if seed is not None:
        campaign = campaign.model_copy(update={"seed": seed})
    if isinstance(campaign, Uncertain):
        campaign = campaign.realised()
    estimates, raw_bytes = list[Estimate](), 0
    with experiment(with_model(campaign), scratch=scratch, wanted=wanted) as done:
        if isinstance(done.error, UserCodeError):
            raise done.error
        for name in dict.fromkeys([*(setup.name for setup in campaign.instrument), ROW]):
            comparison = done.comparison(name)
            if comparison and (wanted or paired):
                comparison = comparison.only(wanted or paired)
            if comparison and comparison.reference.quantities:
                about = comparison.reference, comparison.context
                truths = [true_values(burst, *about) for burst in comparison.bursts]
                estimates += comparison.estimates([true for true in truths if true])
        for records in done.raw.values():
            first = read_record(records[0]) if isinstance(records[0], Path) else records[0]
            raw_bytes += VALUE_BYTES * len(records) * sum(v.size for v in first.data_vars.values())
    skipped = [line for group in done.groups.values() for line in group.skipped]
    checks = [check for group in done.groups.values() for check in group.checks]
    return Trial(estimates, checks, skipped, raw_bytes, str(done.error or ""))


def run_trials(
    stage: str,
    cases: Sequence[Sequence[Case]],
    seeds: range,
    cache: Cache | None,
    run: Runner,
    brief: bool = False,
) -> list[list[SeedResults]]:
    """Try each case on each seed. The cases of one list share a task, and a sea if they can.

    If `brief`, only the analyses of the wanted quantities run, so checks and intervals mean little.
    """
    if any(case.campaign.nonlinear for case in cases[0]):
        prepare_solver(run)
    if cache:
        (cache.folder / _SCRATCH).mkdir()
    tasks = []
    for some in cases:
        files = fingerprint([input_checksums(case.campaign) for case in some])
        tasks += [task(_cached_trials, cache, files, some, seed, brief) for seed in seeds]
    results = iter(run(stage, tasks))
    if cache:
        shutil.rmtree(cache.folder / _SCRATCH)
    by_seed = [[next(results) for _ in seeds] for _ in cases]
    return [[_gather(trials) for trials in zip(*some, strict=True)] for some in by_seed]


def _cached_trials(
    cache: Cache | None, files: str, cases: Sequence[Case], seed: int, brief: bool
) -> list[dict[str, Any]]:
    """The entry is named by what goes in, so a study with more options keeps what it has."""
    scratch = cache.folder / _SCRATCH if cache else None

    def work() -> tuple[list[dict[str, Any]], list[Path]]:
        seas: dict[str, list[int]] = {}
        for n, case in enumerate(cases):
            seas.setdefault(fingerprint(with_only(case.campaign, [])), []).append(n)
        trials: dict[int, dict[str, Any]] = {}
        for numbers in seas.values():
            _solve_sea([cases[n].campaign for n in numbers], seed)
            trials |= {n: _numbers_of_trial(cases[n], seed, scratch, brief) for n in numbers}
        return [trials[n] for n in range(len(cases))], []

    if cache is None:
        return work()[0]
    inputs = [case.inputs() for case in cases]
    name = fingerprint([code_version(*EVERY_LAYER), files, inputs, seed, brief])
    return cache.step(f"{TRIAL_CACHE}/{name[:32]}", name, work).value


def _solve_sea(campaigns: list[Campaign], seed: int) -> None:
    """This process keeps what it solves. With every place kept, no trial solves again."""
    if len(campaigns) > 1 and campaigns[0].site.profile:
        everyone = tuple(each for campaign in campaigns for each in campaign.instrument)
        whole = campaigns[0].model_copy(update={"instrument": everyone, "seed": seed})
        with suppress(InputError):  # each trial says why
            whole = with_model(whole)
            for label in {label for some in runs_of(whole, every_burst(whole)) for label in some}:
                solve(whole, label)


def _numbers_of_trial(case: Case, seed: int, scratch: Path | None, brief: bool) -> dict[str, Any]:
    names = {wanted.quantity for wanted in case.wanted}
    try:
        done = trial(case.campaign, None, seed, scratch, names if brief else (), names)
    except UserCodeError:
        raise
    except InputError as error:  # such as a bin inside a housing: the other options go on
        done = Trial(problem=str(error))
    reasons = [done.problem, *(text.partition(": ")[2] for text in done.skipped)]
    return {
        "numbers": [_pick(done.estimates, wanted) for wanted in case.wanted],
        "raw_bytes": done.raw_bytes,
        "passed": done.passed,
        "problem": next((reason for reason in reasons if reason), ""),
    }


def _pick(estimates: list[Estimate], wanted: Wanted) -> list[float]:
    """Value, interval and truth at the nearest place, unless `at` is off the profile."""
    found = [
        each
        for each in estimates
        if f"{each.instrument}.{each.quantity}" == wanted.name
        and wanted.interval in (None, each.interval)
        and each.harmonic in (None, wanted.harmonic or 1)
    ]
    if found and wanted.at is not None:
        places = np.array([each.at for each in found], float)
        distance, step = np.abs(places - wanted.at), np.abs(np.diff(places)).max(initial=0)
        found = [found[distance.argmin()]] if distance.min() <= 0.75 * step else []
    return [found[0].value, found[0].low, found[0].high, found[0].truth] if found else [np.nan] * 4


def _gather(trials: Sequence[dict[str, Any]]) -> SeedResults:
    numbers = np.array([done["numbers"] for done in trials]).transpose(1, 2, 0)
    return SeedResults(
        [Draws(*columns) for columns in numbers],
        float(np.mean([done["raw_bytes"] for done in trials])),
        float(np.mean([done["passed"] for done in trials])),
        commonest([done["problem"] for done in trials], ""),
    )


def quantity_of(wanted: Wanted, campaign: Campaign) -> Quantity:
    """Return the row of a wanted quantity, or refuse it if this campaign cannot give it."""
    setups = {setup.name: setup for setup in campaign.instrument}
    references = {name: kinds()[setup.kind].truth for name, setup in setups.items()}
    if sensor_row(campaign):
        references[ROW] = ROW_TRUTH
    offered: dict[str, Quantity] = {}
    for instrument, reference in references.items():
        if reference:
            offered |= {f"{instrument}.{name}": row for name, row in reference.quantities.items()}
    if wanted.name not in offered:
        raise InputError(unknown("quantity", wanted.name, offered))
    quantity, intervals = offered[wanted.name], [each.name for each in campaign.intervals]
    setup = setups.pop(wanted.instrument, None)
    one_point = setup and quantity.along == "gauge" and len(setup.positions) == 1
    if quantity.along and wanted.at is None and not one_point:
        raise InputError(f"{wanted.name} is a profile; say at which {quantity.along} with `at`")
    if wanted.at is not None and not quantity.along:
        raise InputError(f"{wanted.name} is one number, so it takes no `at`")
    if (wanted.harmonic or 0) > quantity.harmonics:
        raise InputError(f"{wanted.name} has {quantity.harmonics or 'no'} harmonics")
    if wanted.interval is None and len(intervals) > 1:
        raise InputError(f"{wanted.name} needs an `interval`. Choose from: {', '.join(intervals)}")
    if wanted.interval not in (None, *intervals):
        raise InputError(f"{wanted.name}: {unknown('interval', wanted.interval, intervals)}")
    if wanted.within_percent and logarithmic(wanted):
        raise InputError(f"{wanted.name} is a logarithm; use within_factor, not within_percent")
    if setup:
        _check_partner(wanted, quantity, setup.kind, [other.kind for other in setups.values()])
    return quantity


def _check_partner(wanted: Wanted, quantity: Quantity, kind: str, others: list[str]) -> None:
    processor, able = kinds()[kind].processor, [quantity.partner] if quantity.partner else []
    if not able and wanted.quantity not in processor.analysis.gives:
        needs = [
            set(each.partner_needs) for each in processor.joint if wanted.quantity in each.gives
        ]
        for other in dict.fromkeys([*BUILT_IN, *others]):
            if any(need <= set(kinds()[other].processor.measures) for need in needs):
                able.append(other)
    if able and not set(able) & set(others):
        raise InputError(f"{wanted.name} needs an instrument of kind {' or '.join(able)} too")
