"""What a score consists of."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...records.errors import InputError
from ...records.settings import unknown
from ..store.report import Report, percent

BUILT_IN = "built-in"
BREAKS = 0.1  # the rise in relative error at which a chain counts as broken


@dataclass(frozen=True)
class Error:
    """Of one series or quantity, over all bursts. Numbers that are not known are NaN."""

    relative: float
    """The rms error over the signal's scale, where giving no answer costs the whole signal."""
    rms: float
    bias: float
    units: str
    answered: float
    """The share of the values that the chain gave."""


@dataclass(frozen=True)
class Detection:
    """Of one kind of planted fault, in samples."""

    planted: int
    hits: int
    false_alarms: int | None
    """None unless the chain flags this kind apart from the others."""
    sound: int | None


@dataclass(frozen=True)
class Stress:
    """One key of the campaign, swept on the first burst."""

    key: str
    meaning: str
    values: list[Any]
    errors: list[float]
    baseline: float
    """The error on that burst as the campaign has it."""
    breaks_at: Any
    """The first value at which the error has risen by 0.1, or the chain raises; None if none."""
    crash: str = ""


@dataclass(frozen=True)
class Card:
    """One chain on one instrument."""

    instrument: str
    chain: str
    rank: int | None
    """From 1, among the instrument's chains; None if they have no result in common."""
    overall: float
    """The mean relative error of `ranked_on`; of flags, misses and false alarms per fault."""
    ranked_on: list[str]
    errors: dict[str, Error]
    faults: dict[str, Detection]
    findings: list[str]
    sweeps: list[Stress] = field(default_factory=list)


@dataclass(frozen=True)
class Score:
    cards: Sequence[Card]
    """By instrument, and then by rank."""
    sheet: Report = field(repr=False)
    """The report's words, for people."""
    folder: Path | None = None

    def require(self, **limits: float) -> None:
        """Raise AssertionError, with the likely causes, if a relative error exceeds its limit.

        It judges the user's chains, or the built-in pipeline if there are none.
        """
        __tracebackhide__ = True
        if not limits:
            raise InputError("require needs a limit, such as elevation=0.05")
        cards = [card for card in self.cards if card.chain != BUILT_IN]
        known = dict.fromkeys(name for card in self.cards for name in card.errors)
        if not cards:  # each instrument has some of the names
            cards = [card for card in self.cards if limits.keys() & card.errors.keys()]
        if misspelt := [name for name in limits if name not in known]:
            raise InputError(unknown("result", misspelt[0], known))
        lines = []
        for card in cards:
            missed = [
                f"{name} is off by {percent(card.errors[name].relative)}, over {percent(limit)}"
                if name in card.errors
                else f"it gives no {name}"
                for name, limit in limits.items()
                if (name in card.errors and not card.errors[name].relative <= limit)
                or (name not in card.errors and card.chain != BUILT_IN)
            ]
            if missed:
                lines += [f"{card.chain} on {card.instrument}: {'; '.join(missed)}"]
                lines += [f"  {finding}" for finding in card.findings]
        if lines:
            raise AssertionError("\n".join(lines))
