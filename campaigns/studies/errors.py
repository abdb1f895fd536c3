"""From the estimates of many seeds to bias, spread, coverage and a verdict."""

from typing import NamedTuple

import numpy as np
import scipy

from ...pipeline.kernels.uncertainty import student
from ...records.quantities import Quantity
from ...theory.base import Array, ratio
from .schema import Wanted

CONFIDENCE = 0.95
LOG = "log10"


class Draws(NamedTuple):
    """One number a seed."""

    value: Array
    low: Array
    high: Array
    truth: Array


class Accuracy(NamedTuple):
    bias: float
    bias_ci: float
    spread: float
    error95: float
    coverage: float
    answered: float
    chance: float
    verdict: str


def error_units(wanted: Wanted, quantity: Quantity) -> str:
    return "%" if wanted.within_percent else LOG if wanted.within_factor else quantity.units


def logarithmic(wanted: Wanted) -> bool:
    return wanted.quantity.startswith("log10_")


def is_long_run(wanted: Wanted, quantity: Quantity) -> bool:
    return quantity.long_run if wanted.long_run is None else wanted.long_run


def moments(values: Array) -> tuple[float, float]:
    """Mean and standard deviation of those that are known."""
    known = values[np.isfinite(values)]
    return (
        float(known.mean()) if len(known) else np.nan,
        float(known.std(ddof=1)) if len(known) > 1 else np.nan,
    )


def errors(draws: Draws, wanted: Wanted, quantity: Quantity) -> tuple[Array, Array]:
    """Against the waves recorded, and against what the study judges by.

    The long-run value is the mean over seeds of the truth. Bias is taken from the first errors,
    which have the same mean and far less scatter.
    """
    value, truth = draws.value, draws.truth
    mean = np.full_like(truth, moments(truth)[0])
    if not is_long_run(wanted, quantity):
        return (_miss(value, truth, truth, wanted),) * 2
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
        hopeful = answered >= CONFIDENCE and _bound(bias, spread, np.inf) <= wanted.need
        verdict = "fails" if not hopeful else "meets" if bound <= wanted.need else "inconclusive"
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
