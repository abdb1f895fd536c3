"""How often each result's 95% interval holds the truth, for one burst and for pooled bursts."""

import tomllib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from seatrial.campaigns.config.files import load
from seatrial.campaigns.experiment import experiment
from seatrial.campaigns.simulation.flow import with_model
from seatrial.campaigns.studies.trials import Estimate, Trial
from seatrial.campaigns.studies.uncertainties import Uncertain, uncertain
from seatrial.campaigns.truth.pairing import Comparison, entries, paired, true_values
from seatrial.campaigns.truth.row import ROW
from seatrial.pipeline.engine.cache import EVERY_LAYER, Cache, code_version, fingerprint
from seatrial.pipeline.engine.runner import Runner, task

from .rates import coverages, restored

SEAS = tomllib.loads(Path(__file__).with_name("coverage.toml").read_text("utf-8"))
ONE, POOLED = "one burst", "pooled"


def seas_of(name: str, tuning: bool) -> list[Uncertain]:
    """A case's campaign in each of its seas, with a truth that each seed draws."""
    case = SEAS[name]
    changes = case["tuning" if tuning else "fresh"]
    return [uncertain(load(case["campaign"] | {"name": name}, each)) for each in changes]


def trials_of(name: str, tuning: bool, first: int, cache: Cache, run: Runner) -> list[list[Trial]]:
    """By sea and seed. No two seas share a seed, so their hidden errors differ."""
    count, done = SEAS[name]["seeds"], []
    for n, campaign in enumerate(seas_of(name, tuning)):
        seeds = range(first + n * count, first + (n + 1) * count)
        tasks = [task(_cached, cache, campaign, seed) for seed in seeds]
        done.append(list(map(restored, run(f"{name}, sea {n + 1}", tasks))))
    return done


def shares_covered(done: dict[str, list[list[Trial]]]) -> dict[tuple[str, str], dict[str, float]]:
    """By quantity and ONE or POOLED, the share in each case, as the mean over its seas."""
    found: dict[tuple[str, str], dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for name, seas in done.items():
        for trials in seas:
            for span in (ONE, POOLED):
                chosen = [Trial(list(_judged(each, name, span))) for each in trials]
                for quantity, coverage in coverages(chosen).items():
                    found[quantity, span][name].append(coverage.share)
    return {
        key: {name: mean_of_known(shares) for name, shares in cases.items()}
        for key, cases in found.items()
    }


def mean_of_known(shares: Sequence[float]) -> float:
    return float(np.mean([share for share in shares if np.isfinite(share)] or np.nan))


def _judged(trial: Trial, name: str, span: str) -> Iterator[Estimate]:
    for estimate in trial.estimates:
        # Regular waves do not vary by chance, as an interval for the long run assumes.
        steady = estimate.long_run and SEAS[name].get("regular")
        by_definition = estimate.low == estimate.high == estimate.truth  # as the first set-up is
        if estimate.interval == span and not (steady or by_definition):
            yield estimate


def _cached(cache: Cache, campaign: Uncertain, seed: int) -> dict[str, Any]:
    inputs = fingerprint([code_version(*EVERY_LAYER), campaign, seed, ONE])
    return cache.step(inputs, inputs, lambda: (asdict(_trial(campaign, seed)), [])).value


def _trial(campaign: Uncertain, seed: int) -> Trial:
    planted = with_model(campaign.model_copy(update={"seed": seed}).realised())
    estimates: list[Estimate] = []
    with experiment(planted) as done:
        for name in [*(setup.name for setup in planted.instrument), ROW]:
            if comparison := done.comparison(name):
                estimates += _estimates(name, comparison)
    skipped = [line for group in done.groups.values() for line in group.skipped]
    checks = [check for group in done.groups.values() for check in group.checks]
    return Trial(estimates, checks, skipped, problem=str(done.error or ""))


def _estimates(name: str, comparison: Comparison) -> Iterator[Estimate]:
    """Those of the pooled bursts and of each burst, with ONE or POOLED as their interval."""
    about = comparison.reference, comparison.context
    truths = [true_values(burst, *about) for burst in comparison.bursts]
    for key, quantity in comparison.reference.quantities.items():
        results = [(POOLED, comparison.of_interval(key, 0), truths)]
        results += [(ONE, comparison.of_burst(key, n), [true]) for n, true in enumerate(truths)]
        for span, result, its in results:
            if result is None:
                continue
            for at, harmonic, numbers in entries(paired(key, quantity, result, its), quantity):
                yield Estimate(
                    name, key, span, at, *numbers, quantity.units, quantity.long_run, harmonic
                )
