"""How well a candidate meets each need, over all the conditions."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from ...records.quantities import Quantity
from .errors import CONFIDENCE, Accuracy, Draws, accuracy
from .measuring import Measured
from .schema import Wanted
from .space import Space

_SPARE = 0.15  # of the need. The cheapest that only just meets it has often been lucky.
_HOPELESS = 1e9  # the shortfall without an estimate


class Score(NamedTuple):
    """One quantity of one candidate."""

    wanted: int  # its number in the space
    condition: int  # the worst; in a climate, the one in which most time is lost
    accuracy: Accuracy  # there
    share: float  # of the time for which the need is met; NaN without a climate
    shortfall: float  # the error over the need, or the time lost over that allowed
    meets: bool
    safe: bool  # it meets it with something to spare, however few the seeds


def chance_within(found: Accuracy, need: float, seeds: int = 10**9) -> float:
    """That one burst has an estimate and meets the need, if errors are Gaussian.

    Given the number of `seeds`, it allows for how poorly they fix the bias and the spread.
    """
    if not found.answered:
        return 0.0
    if not found.spread > 0:
        return found.answered * (abs(found.bias) <= need)
    scale = found.spread * math.sqrt(1 + 1 / seeds)
    low, high = scipy.special.stdtr(seeds - 1, (np.array([-need, need]) - found.bias) / scale)
    return found.answered * float(high - low)


def scores(
    space: Space, numbers: Sequence[int], quantities: Sequence[Quantity], measured: list[Measured]
) -> list[Score]:
    """Of the quantities with those `numbers`, from what was measured in each condition."""
    return [
        _score(space, n, space.wanted[n], quantities[n], [each.draws[m] for each in measured])
        for m, n in enumerate(numbers)
    ]


def weakest(found: Sequence[Score], space: Space) -> Score:
    """Among those with a need, or else the first."""
    needy = [each for each in found if math.isfinite(space.wanted[each.wanted].need)]
    return max(needy or found[:1], key=lambda each: (not each.meets, not each.safe, each.shortfall))


def _score(
    space: Space, number: int, wanted: Wanted, quantity: Quantity, draws: list[Draws]
) -> Score:
    found, climate = [accuracy(each, wanted, quantity) for each in draws], space.study.climate
    if climate and math.isfinite(wanted.need):
        weights, cases = np.array([(c.weight, c.case) for c in space.conditions]).T
        lost = weights * (1 - np.array([chance_within(each, wanted.need) for each in found]))
        totals = np.bincount(cases.astype(int), lost)
        worst = int(np.where(cases == totals.argmax(), lost, -1).argmax())
        shortfall = float(totals.max() / (1 - climate.share))
        wary = np.array([chance_within(each, wanted.need, len(draws[0].value)) for each in found])
        at_most = np.bincount(cases.astype(int), weights * (1 - wary)).max() / (1 - climate.share)
        meets = shortfall <= 1
        safe = bool(meets and at_most <= 1 - _SPARE)
        return Score(number, worst, found[worst], 1 - totals.max(), shortfall, meets, safe)
    ratios = [
        np.nan_to_num(each.error95 / np.nan_to_num(wanted.need, nan=1), nan=_HOPELESS)
        if each.answered >= CONFIDENCE
        else _HOPELESS * (2 - each.answered)
        for each in found
    ]
    worst = int(np.lexsort((ratios, [each.verdict == "fails" for each in found]))[-1])
    meets = all(each.verdict == "meets" for each in found)
    safe = bool(meets and max(ratios) <= 1 - _SPARE)
    return Score(number, worst, found[worst], math.nan, float(max(ratios)), meets, safe)
