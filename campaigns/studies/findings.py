"""Which option is best, and where its error comes from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...records.quantities import Quantity
from ..preflight.expectations import shortage
from .errors import CONFIDENCE, Accuracy, accuracy, errors, moments
from .measuring import Measured
from .options import IDEAL, Option
from .schema import Study

RECORD, METHOD, TOGETHER = "finite record length", "method", "interactions"


class Share(NamedTuple):
    """A line of the error budget."""

    bias: float
    spread: float
    answered: float  # with this effect off

    @property
    def size(self) -> float:
        return float(np.nan_to_num(abs(self.bias)) + 2 * np.nan_to_num(self.spread))


@dataclass(frozen=True)
class Findings:
    study: Study
    quantities: list[Quantity]
    options: list[Option]
    measured: list[Measured]
    # By the option's number: what was measured with each effect off, and with all of them off.
    without: Mapping[int, Mapping[str, Measured]] = field(default_factory=dict)

    @cached_property
    def accuracies(self) -> list[list[Accuracy]]:
        """By option and quantity."""
        return [
            list(map(accuracy, measured.draws, self.study.quantity, self.quantities))
            for measured in self.measured
        ]

    def cost(self, option: int) -> float:
        """The user's, or else megabytes."""
        if self.study.priced:
            return self.options[option].cost
        return self.measured[option].raw_bytes / 1e6

    def choice(self, option: int) -> dict[str, Any]:
        """Its settings without those that nature chooses."""
        settings = self.options[option].settings
        return {key: value for key, value in settings.items() if key not in self.study.unchosen}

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
            cases.setdefault(repr(self.choice(option)), []).extend(
                (option, n) for n in needs or [0]
            )

        def badness(case: tuple[int, int]) -> tuple[bool, tuple[float, float]]:
            return self.accuracies[case[0]][case[1]].verdict == "fails", self.shortfall(*case)

        return [max(some, key=badness) for some in cases.values()]

    def meets(self, case: tuple[int, int]) -> bool:
        good = self.accuracies[case[0]][case[1]].verdict == "meets"
        return good and not self.shortage(case[0])

    def shortage(self, option: int) -> str:
        """In words, the memory or battery that runs out first."""
        return self._supply(option)[1]

    def _supply(self, option: int) -> tuple[float, str]:
        return shortage(self.options[option].campaign)

    @cached_property
    def best(self) -> tuple[int, int]:
        """The weakest case of the cheapest choice that meets the need, or else of the nearest."""
        if good := list(filter(self.meets, self.weakest)):
            return min(good, key=lambda case: (round(self.cost(case[0]), 9), self.shortfall(*case)))
        return min(self.weakest, key=lambda c: (-self._supply(c[0])[0], self.shortfall(*c)))

    def budget(self, option: int, quantity: int) -> dict[str, Share]:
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
                shares[METHOD] = Share(moments(own)[0], np.nan, answered)
                shares[RECORD] = Share(np.nan, moments(judged)[1], answered)
                rest = rest - own
            else:
                shares[effect] = Share(*moments(whole - own), answered)
                rest = rest - (whole - own)
        ranked = dict(sorted(shares.items(), key=lambda item: -item[1].size))
        return ranked | {TOGETHER: Share(*moments(rest), np.nan)}
