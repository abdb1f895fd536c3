"""From many trials of a campaign to the rates at which its intervals and verdicts are right."""

import tomllib
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from seatrial.campaigns.studies.trials import Estimate, Trial, trial
from seatrial.pipeline.checks import Check
from seatrial.pipeline.engine.cache import EVERY_LAYER, Cache, code_version, fingerprint
from seatrial.pipeline.engine.runner import Runner, task

CASES = tomllib.loads(Path(__file__).with_name("cases.toml").read_text("utf-8"))


class Coverage(NamedTuple):
    share: float
    intervals: int
    bias: float  # in half-widths


def trials(name: str, variant: str, seeds: range, cache: Cache, run: Runner) -> list[Trial]:
    """Of a shortened campaign: "sound", "unbiased", or with one of its faults."""
    case = CASES[name]
    if variant in case.get("faults", ()):
        changes = case["sound"] | case.get("faulty", {}) | case["faults"][variant]
    else:
        changes = case["sound"] | case.get(variant, {})
    tasks = [task(_once, cache, name, changes, seed) for seed in seeds]
    return list(map(_restored, run(f"{name}: {variant}", tasks)))


def _restored(kept: dict[str, Any]) -> Trial:
    estimates = [Estimate(**estimate) for estimate in kept["estimates"]]
    return Trial(**kept | {"estimates": estimates, "checks": [Check(**c) for c in kept["checks"]]})


def _once(cache: Cache, name: str, changes: dict[str, Any], seed: int) -> dict[str, Any]:
    inputs = fingerprint([code_version(*EVERY_LAYER), name, changes, seed])
    return cache.step(inputs, inputs, lambda: (asdict(trial(name, changes, seed)), [])).value


def coverages(done: Sequence[Trial]) -> dict[str, Coverage]:
    """For each quantity that has an interval, over instruments, intervals, places and seeds."""
    by_place: dict[tuple[Any, ...], list[Estimate]] = defaultdict(list)
    for estimate in (estimate for each in done for estimate in each.estimates):
        if np.isfinite(estimate.value + estimate.low + estimate.high + estimate.truth):
            place = estimate.instrument, estimate.interval, estimate.at
            by_place[estimate.quantity, *place].append(estimate)
    misses: dict[str, list[float]] = defaultdict(list)
    for (name, *_), estimates in by_place.items():
        value, low, high, truth = np.transpose(
            [(e.value, e.low, e.high, e.truth) for e in estimates]
        )
        error = value - (truth.mean() if estimates[0].long_run else truth)
        misses[name].extend(error / np.where(error > 0, value - low, high - value))
    return {
        name: Coverage(float(np.mean(np.abs(miss) <= 1)), len(miss), float(np.median(miss)))
        for name, miss in misses.items()
    }


def failing(done: Sequence[Trial]) -> tuple[int, str]:
    """How many would fail --strict, and the check that fails in most of them."""
    causes: Counter[str] = Counter()
    for each in done:
        failed = [check.name.split(": ")[-1] for check in each.checks if check.status == "fail"]
        causes.update(sorted({*failed, *each.skipped, each.problem} - {""}))
    return sum(not each.passed for each in done), max(causes, key=causes.__getitem__, default="")
