"""From the estimates of many seeds to each option's accuracy, the best, and its error budget."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy

from ...pipeline.kernels.uncertainty import student
from ...records.quantities import Quantity
from ...theory.base import Array, ratio
from ..config.schema import Campaign
from ..experiment import not_simulated
from ..preflight.expectations import bed_warnings, shortage
from ..simulation.ranges import range_warnings
from .burst_length import too_short
from .options import IDEAL, Option
from .schema import Study, Wanted

CONFIDENCE = 0.95
LOG = "log10"
_MOST_WARNINGS = 6


class Draws(NamedTuple):
    """One number a seed."""

    value: Array
    low: Array
    high: Array
    truth: Array


class SeedResults(NamedTuple):
    """One campaign over all the seeds."""

    draws: list[Draws]  # for each quantity
    raw_bytes: float
    passed: float  # the share of seeds that would pass --strict
    problem: str  # the commonest reason for a lost burst


class Accuracy(NamedTuple):
    bias: float
    bias_ci: float
    spread: float
    error95: float
    coverage: float
    answered: float  # the share of seeds with a result
    chance: float  # the sampling variability of the truth itself
    verdict: str


def error_units(wanted: Wanted, quantity: Quantity) -> str:
    if wanted.within_percent:
        return "%"
    return LOG if wanted.within_factor else quantity.units


def logarithmic(wanted: Wanted) -> bool:
    return wanted.quantity.startswith("log10_")


def is_long_run(wanted: Wanted, quantity: Quantity) -> bool:
    return quantity.long_run if wanted.long_run is None else wanted.long_run


def moments(values: Array) -> tuple[float, float]:
    """Mean and standard deviation of those that are known."""
    known = values[np.isfinite(values)]
    mean = float(known.mean()) if len(known) else np.nan
    return mean, float(known.std(ddof=1)) if len(known) > 1 else np.nan


def errors(draws: Draws, wanted: Wanted, quantity: Quantity) -> tuple[Array, Array]:
    """Return the errors against the waves recorded, and against what the study judges by.

    The long-run value is the mean over seeds of the truth. Bias is taken from the first errors,
    which have the same mean and far less scatter.
    """
    value, truth = draws.value, draws.truth
    mean = np.full_like(truth, moments(truth)[0])
    if not is_long_run(wanted, quantity):
        error = _miss(value, truth, truth, wanted)
        return error, error
    return _miss(value, truth, mean, wanted), _miss(value, mean, mean, wanted)


def _miss(value: Array, target: Array, size: Array, wanted: Wanted) -> Array:
    if wanted.within_percent:
        return 100 * ratio(value - target, np.abs(size), np.nan)
    if wanted.within_factor and not logarithmic(wanted):
        factor = ratio(value, target, np.nan)
        return np.log10(np.where(factor > 0, factor, np.nan))
    return value - target


def accuracy(draws: Draws, wanted: Wanted, quantity: Quantity) -> Accuracy:
    """`error95` bounds the error in 95% of deployments, allowing for how few seeds there are.

    If only that allowance keeps an option from the need, the verdict is inconclusive.
    """
    own, judged = errors(draws, wanted, quantity)
    count, (bias, scatter), spread = int(np.isfinite(own).sum()), moments(own), moments(judged)[1]
    bias_error = scatter / np.sqrt(max(count, 1))
    bound = _bound(bias, float(np.hypot(spread, bias_error)), count - 1)
    answered, verdict = count / len(own), ""
    if np.isfinite(wanted.need):
        verdict = "fails"
        if answered >= CONFIDENCE and _bound(bias, spread, np.inf) <= wanted.need:
            verdict = "meets" if bound <= wanted.need else "inconclusive"
    mean = np.full_like(own, moments(draws.truth)[0])
    return Accuracy(
        bias,
        float(student(count - 1)) * bias_error,
        spread,
        bound,
        coverage(misses(draws, quantity.long_run)),
        answered,
        moments(_miss(draws.truth, mean, mean, wanted))[1],
        verdict,
    )


def error_bound(errors: Array, exact: float) -> float:
    """The size that 95% of such errors stay below, allowing for how few of them there are.

    The variance `exact` was not left to chance, and needs no allowance (Satterthwaite 1946).
    """
    count, (bias, spread) = int(np.isfinite(errors).sum()), moments(errors)
    share = max(1 - float(ratio(exact, spread**2, 0.0)), 0.01)
    return _bound(bias, spread * np.sqrt(1 + share / count), (count - 1) / share**2)


def misses(draws: Draws, long_run: bool) -> Array:
    """Each error that has an interval, in half-widths of that interval on the truth's side."""
    value, low, high, truth = draws
    count = np.isfinite(truth).sum()
    if long_run:
        if count < 2:
            return np.empty(0)
        # Each truth pulls the mean toward itself, which would flatter the intervals.
        truth = truth - (truth - np.nanmean(truth)) * np.sqrt(count / (count - 1))
    error = value - truth
    reach = np.where(error > 0, value - low, high - value)
    stated = ~np.isnan(error + reach)
    return ratio(error, reach, np.where(error == 0, 0.0, np.copysign(np.inf, error)))[stated]


def coverage(missed: Array) -> float:
    """The share of the pipeline's 95% intervals that hold what they claim to, from `misses`."""
    return float(np.mean(np.abs(missed) <= 1)) if len(missed) > 1 else np.nan


def _bound(bias: float, scale: float, dof: float) -> float:
    """The size that 95% of errors bias + scale·t stay below."""
    if not scale > 1e-9 * abs(bias):
        return abs(bias) + scale
    shift = abs(bias) / scale

    def shortfall(x: float) -> float:
        low, high = scipy.special.stdtr(min(dof, 1e9), [-x - shift, x - shift])
        return high - low - CONFIDENCE

    return scale * scipy.optimize.brentq(shortfall, 0, shift + 20)


RECORD, METHOD, TOGETHER = "finite record length", "method", "interactions"


class BudgetLine(NamedTuple):
    """A line of the error budget."""

    bias: float
    spread: float
    answered: float  # with this effect off

    @property
    def size(self) -> float:
        return float(np.nan_to_num(abs(self.bias)) + 2 * np.nan_to_num(self.spread))


@dataclass(frozen=True)
class StudyResults:
    """What was found for each option. A case is the numbers of an option and a quantity."""

    study: Study
    quantities: list[Quantity]
    options: list[Option]
    measured: list[SeedResults]
    # By the option's number: what was measured with each effect off, and with all of them off.
    without: Mapping[int, Mapping[str, SeedResults]] = field(default_factory=dict)

    @cached_property
    def accuracies(self) -> list[list[Accuracy]]:
        """By option and quantity. No need is met by a quantity that the sea does not simulate."""
        found = []
        for option, measured in enumerate(self.measured):
            found.append(list(map(accuracy, measured.draws, self.study.quantity, self.quantities)))
            for n, each in enumerate(found[-1]):
                if each.verdict == "meets" and self.untested(option, n):
                    found[-1][n] = each._replace(verdict="inconclusive")
        return found

    def untested(self, option: int, quantity: int) -> str:
        """Why an option's sea is no test of a quantity, if so."""
        return not_simulated(self.study.quantity[quantity].quantity, self.options[option].campaign)

    @cached_property
    def warnings(self) -> list[str]:
        """What the simulated seas lack."""
        found = []
        for n, option in enumerate(self.options):
            found += range_warnings(option.campaign)
            for quantity, wanted in enumerate(self.study.quantity):
                if reason := self.untested(n, quantity):
                    found.append(f"{wanted.label} cannot be certified, because {reason}.")
        if words := too_short(self.deployed, self.study.quantity)[1]:
            found.insert(0, f"Offer longer bursts: {words}.")
        found += bed_warnings(self.deployed)
        return list(dict.fromkeys(found))[:_MOST_WARNINGS]

    def cost(self, option: int) -> float:
        """The user's, or else megabytes."""
        if self.study.has_costs:
            return self.options[option].cost
        return self.measured[option].raw_bytes / 1e6

    def choice(self, option: int) -> dict[str, Any]:
        """Its settings without those that nature chooses."""
        settings = self.options[option].settings
        return {key: value for key, value in settings.items() if key not in self.study.across_keys}

    def shortfall(self, option: int, quantity: int) -> tuple[float, float]:
        """The share of seeds with no estimate if that is too many, then error over need."""
        found, need = self.accuracies[option][quantity], self.study.quantity[quantity].need
        lost = 0.0 if found.answered >= CONFIDENCE else 1 - found.answered
        return lost, float(np.nan_to_num(found.error95 / np.nan_to_num(need, nan=1), nan=np.inf))

    @cached_property
    def weakest(self) -> list[tuple[int, int]]:
        """For each choice, the option and quantity with which it does worst."""
        needs = [n for n, wanted in enumerate(self.study.quantity) if np.isfinite(wanted.need)]
        cases: dict[str, list[tuple[int, int]]] = {}
        for option in range(len(self.options)):
            its = cases.setdefault(repr(self.choice(option)), [])
            its += [(option, n) for n in needs or [0]]

        def badness(case: tuple[int, int]) -> tuple[bool, bool, tuple[float, float]]:
            verdict = self.accuracies[case[0]][case[1]].verdict
            return verdict == "fails", bool(self.untested(*case)), self.shortfall(*case)

        return [max(some, key=badness) for some in cases.values()]

    def meets(self, case: tuple[int, int]) -> bool:
        good = self.accuracies[case[0]][case[1]].verdict == "meets"
        return good and not (self.shortage(case[0]) or self.too_short(case[0]))

    @cached_property
    def _burst_lengths(self) -> list[tuple[float, str]]:
        return [too_short(option.campaign, self.study.quantity) for option in self.options]

    def too_short(self, option: int) -> str:
        """In words, why an option's bursts are too short, unless no option has longer ones."""
        share, words = self._burst_lengths[option]
        return words if share < max(self._burst_lengths)[0] else ""

    def shortage(self, option: int) -> str:
        """In words, the memory or battery that runs out first."""
        return shortage(self.options[option].campaign)[1]

    @cached_property
    def best(self) -> tuple[int, int]:
        """The weakest case of the cheapest choice that meets the need, or else of the nearest."""
        if good := list(filter(self.meets, self.weakest)):
            return min(good, key=lambda case: (round(self.cost(case[0]), 9), self.shortfall(*case)))
        lasts = [shortage(option.campaign)[0] for option in self.options]

        def distance(case: tuple[int, int]) -> tuple[float, bool, tuple[float, float]]:
            return -lasts[case[0]], bool(self.too_short(case[0])), self.shortfall(*case)

        return min(self.weakest, key=distance)

    @property
    def deployed(self) -> Campaign:
        """The campaign of the best option, or else of the nearest."""
        return self.options[self.best[0]].campaign

    def budget(self, option: int, quantity: int) -> dict[str, BudgetLine]:
        """What switching off each effect would remove, and what an ideal instrument leaves.

        The biases add up to the option's, where every seed has an estimate.
        """
        how = self.study.quantity[quantity], self.quantities[quantity]
        whole = errors(self.measured[option].draws[quantity], *how)[0]
        shares, rest = {}, whole
        for effect, measured in self.without[option].items():
            own, judged = errors(measured.draws[quantity], *how)
            answered = float(np.isfinite(own).mean())
            if effect == IDEAL:
                shares[METHOD] = BudgetLine(moments(own)[0], np.nan, answered)
                shares[RECORD] = BudgetLine(np.nan, moments(judged)[1], answered)
                rest = rest - own
            else:
                shares[effect] = BudgetLine(*moments(whole - own), answered)
                rest = rest - (whole - own)
        ranked = dict(sorted(shares.items(), key=lambda item: -item[1].size))
        return ranked | {TOGETHER: BudgetLine(*moments(rest), np.nan)}
