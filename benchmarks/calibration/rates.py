"""From many trials of a campaign to the rates at which its intervals and verdicts are right."""

import tomllib
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from seatrial.campaigns.config.files import load
from seatrial.campaigns.config.schema import Campaign
from seatrial.campaigns.studies.accuracy import Draws, coverage, misses
from seatrial.campaigns.studies.trials import Estimate, Trial, trial
from seatrial.campaigns.studies.uncertainties import uncertain
from seatrial.pipeline.checks import Check
from seatrial.pipeline.engine.cache import EVERY_LAYER, Cache, code_version, fingerprint
from seatrial.pipeline.engine.runner import Runner, task

CASES = tomllib.loads(Path(__file__).with_name("cases.toml").read_text("utf-8"))


class Coverage(NamedTuple):
    share: float
    intervals: int
    bias: float  # in half-widths


def campaign_of(name: str, fault: str | None = None) -> Campaign:
    """A shortened campaign whose truth is drawn, sound or with one of its faults."""
    case = CASES[name]
    changes = case.get("sound", {})
    if fault:
        changes = changes | case.get("faulty", {}) | case["faults"][fault]
    return uncertain(load(name, changes))


def trials(name: str, fault: str | None, seeds: range, cache: Cache, run: Runner) -> list[Trial]:
    campaign = campaign_of(name, fault)
    tasks = [task(_once, cache, campaign, seed) for seed in seeds]
    return list(map(restored, run(f"{name}: {fault or 'sound'}", tasks)))


def restored(kept: dict[str, Any]) -> Trial:
    estimates = [Estimate(**estimate) for estimate in kept["estimates"]]
    return Trial(**kept | {"estimates": estimates, "checks": [Check(**c) for c in kept["checks"]]})


def _once(cache: Cache, campaign: Campaign, seed: int) -> dict[str, Any]:
    inputs = fingerprint([code_version(*EVERY_LAYER), campaign, seed])
    return cache.step(inputs, inputs, lambda: (asdict(trial(campaign, seed=seed)), [])).value


def coverages(done: Sequence[Trial]) -> dict[str, Coverage]:
    """For each quantity with a truth, over instruments, intervals, places and seeds."""
    by_place: dict[tuple[Any, ...], list[Estimate]] = defaultdict(list)
    for e in (e for each in done for e in each.estimates if np.isfinite(e.truth)):
        by_place[e.quantity, e.instrument, e.interval, e.at, e.harmonic].append(e)
    found: dict[str, list[float]] = {}
    for (name, *_), estimates in by_place.items():
        draws = Draws(*np.transpose([(e.value, e.low, e.high, e.truth) for e in estimates]))
        if np.isfinite(draws.value).any():
            found.setdefault(name, []).extend(misses(draws, estimates[0].long_run))
    return {
        name: Coverage(coverage(np.array(each)), len(each), float(np.median(each or np.nan)))
        for name, each in found.items()
    }


def failing(done: Sequence[Trial]) -> tuple[int, str]:
    """How many would fail --strict, and the check that fails in most of them."""
    causes: Counter[str] = Counter()
    for each in done:
        failed = [check.name.split(": ")[-1] for check in each.checks if check.status == "fail"]
        causes.update(sorted({*failed, *each.skipped, each.problem} - {""}))
    return sum(not each.passed for each in done), max(causes, key=causes.__getitem__, default="")
