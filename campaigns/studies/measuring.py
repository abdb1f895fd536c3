"""The trials of a study, each done once however often the study is started."""

import shutil
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...pipeline.engine.cache import EVERY_LAYER, Cache, code_version, fingerprint
from ...pipeline.engine.runner import Runner, task
from ...pipeline.results import commonest
from ...records.deployment import Setup
from ...records.errors import InputError
from ...records.layout import RESULT_CACHE
from ...records.quantities import Quantity
from ...records.settings import unknown
from ...records.user_code import UserCodeError
from ..config.schema import Campaign
from ..experiment import sensor_row
from ..kinds import BUILT_IN, kinds
from ..store.reuse import input_checksums
from ..truth.row import ROW, ROW_TRUTH
from .errors import Draws, logarithmic
from .schema import Wanted
from .trials import Estimate, Trial, trial

TRIAL_CACHE = f"{RESULT_CACHE}/trials"
_SCRATCH = "scratch"


@dataclass(frozen=True)
class Measured:
    """One campaign over all the seeds."""

    draws: list[Draws]  # for each quantity
    raw_bytes: float
    passed: float  # the share of seeds that would pass --strict
    problem: str  # the commonest reason for a lost burst


def quantity_of(wanted: Wanted, campaign: Campaign) -> Quantity:
    """Refuse what this campaign cannot give."""
    offered = {
        f"{setup.name}.{name}": quantity
        for setup in campaign.instrument
        if (reference := kinds()[setup.kind].truth)
        for name, quantity in reference.quantities.items()
    }
    setups = {setup.name: setup for setup in campaign.instrument}
    if row := sensor_row(campaign):
        offered |= {f"{ROW}.{name}": each for name, each in ROW_TRUTH.quantities.items()}
        setups[ROW] = row.lead
    if wanted.name not in offered:
        raise InputError(unknown("quantity", wanted.name, offered))
    instrument, name = wanted.instrument, wanted.quantity
    quantity, intervals = offered[wanted.name], [i.name for i in campaign.intervals]
    one_point = quantity.along == "gauge" and len(setups[instrument].positions) == 1
    if quantity.along and wanted.at is None and (instrument == ROW or not one_point):
        raise InputError(f"{wanted.name} is a profile; say at which {quantity.along} with `at`")
    if wanted.at is not None and not quantity.along:
        raise InputError(f"{wanted.name} is one number, so it takes no `at`")
    if (wanted.harmonic or 0) > quantity.harmonics:
        raise InputError(f"{wanted.name} has {quantity.harmonics or 'no'} harmonics")
    if wanted.interval is None and len(intervals) > 1:
        raise InputError(f"{wanted.name} needs an `interval`. Choose from: {', '.join(intervals)}")
    if wanted.interval not in (None, *intervals):
        raise InputError(f"{wanted.name}: {unknown('interval', wanted.interval, intervals)}")
    if quantity.partner and quantity.partner not in {s.kind for s in campaign.instrument}:
        raise InputError(f"{wanted.name} needs an instrument of kind {quantity.partner} too")
    _refuse_unpartnered(wanted, name, setups.pop(instrument), setups.values())
    if wanted.within_percent and logarithmic(wanted):
        raise InputError(f"{wanted.name} is a logarithm; use within_factor, not within_percent")
    return quantity


def _refuse_unpartnered(wanted: Wanted, name: str, setup: Setup, others: Iterable[Setup]) -> None:
    processor = kinds()[setup.kind].processor
    present = [set(kinds()[other.kind].processor.measures) for other in others]
    for joint in () if name in processor.analysis.gives else processor.joint:
        if name in joint.gives and not any(set(joint.partner_needs) <= some for some in present):
            able = [
                k
                for k in BUILT_IN
                if set(joint.partner_needs) <= set(kinds()[k].processor.measures)
            ]
            raise InputError(f"{wanted.name} needs an instrument of kind {' or '.join(able)} too")


def measure(
    stage: str,
    campaigns: Sequence[Campaign],
    seeds: int,
    wanted: Sequence[Wanted],
    cache: Cache | None,
    run: Runner,
) -> list[Measured]:
    picks = list(map(pick_of, wanted))
    scratch = cache.folder / _SCRATCH if cache else None
    if scratch:
        scratch.mkdir()
    tasks = [
        task(trial_once, cache, files, campaign, campaign.seed + n, picks)
        for campaign in campaigns
        for files in [fingerprint(input_checksums(campaign))]
        for n in range(seeds)
    ]
    results = run(stage, tasks)
    if scratch:
        shutil.rmtree(scratch)
    return [gathered(results[n : n + seeds]) for n in range(0, len(results), seeds)]


def pick_of(wanted: Wanted) -> tuple[Any, ...]:
    return wanted.name, wanted.interval, wanted.at, wanted.harmonic


def trial_once(
    cache: Cache | None,
    files: str,
    campaign: Campaign,
    seed: int,
    picks: list[tuple[Any, ...]],
    brief: bool = False,
) -> dict[str, Any]:
    def work() -> tuple[dict[str, Any], list[Path]]:
        try:
            names = {pick[0].rpartition(".")[2] for pick in picks}
            scratch = cache.folder / _SCRATCH if cache else None
            done = trial(campaign, None, seed, scratch, names if brief else (), names)
        except UserCodeError:
            raise
        except InputError as error:  # such as a bin inside a housing: the other options go on
            done = Trial(problem=str(error))
        lost = [text.partition(": ")[2] for text in done.skipped]
        return {
            "numbers": [_picked(done.estimates, *pick) for pick in picks],
            "raw_bytes": done.raw_bytes,
            "passed": done.passed,
            "problem": done.problem or next(iter(lost), ""),
        }, []

    if cache is None:
        return work()[0]
    return cached(cache, [files, acting_keys(campaign), seed, picks], work)


def acting_keys(campaign: Campaign) -> dict[str, Any]:
    """Those that a trial depends on, beside its own seed."""
    return {k: v for k, v in campaign if k not in ("name", "description", "limits", "seed")}


def cached(cache: Cache, inputs: list[Any], work: Callable[[], tuple[Any, list[Path]]]) -> Any:
    """Named by what goes in, so that a study with more options or seeds keeps what it has."""
    name = fingerprint([code_version(*EVERY_LAYER), *inputs])
    return cache.step(f"{TRIAL_CACHE}/{name[:32]}", name, work).value


def _picked(
    estimates: list[Estimate],
    name: str,
    interval: str | None,
    at: float | None,
    harmonic: int | None,
) -> list[float]:
    """Value, interval and truth at the nearest place, unless `at` is off the profile."""
    found = [
        e
        for e in estimates
        if f"{e.instrument}.{e.quantity}" == name
        and interval in (None, e.interval)
        and e.harmonic in (None, harmonic or 1)
    ]
    if found and at is not None:
        places = np.array([estimate.at for estimate in found], float)
        nearest = int(np.argmin(np.abs(places - at)))
        step = np.abs(np.diff(places)).max(initial=0)
        found = [found[nearest]] if abs(places[nearest] - at) <= 0.75 * step else []
    return [getattr(found[0], name) if found else np.nan for name in Draws._fields]


def gathered(trials: list[dict[str, Any]]) -> Measured:
    numbers = np.array([done["numbers"] for done in trials]).transpose(1, 2, 0)
    return Measured(
        [Draws(*columns) for columns in numbers],
        float(np.mean([done["raw_bytes"] for done in trials])),
        float(np.mean([done["passed"] for done in trials])),
        commonest([done["problem"] for done in trials], ""),
    )
