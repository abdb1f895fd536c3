"""What `score` returns."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...records.errors import InputError
from ...records.printing import Brief, Printable, number, percent, unit
from ...records.settings import unknown
from ..figures import Figures
from ..store.report import Report, whereabouts

if TYPE_CHECKING:
    import pandas as pd

BUILT_IN = "built-in"
FLAGGED = "flagged"  # the name of a chain's mask of bad samples, and the start of those by fault
BREAKS = 0.1  # the rise in relative error at which a chain counts as broken


@dataclass(frozen=True)
class Error:
    """Of one series or quantity, over all bursts. Numbers that are not known are NaN."""

    relative: float
    """The rms error over the signal's scale, where a missing value costs the whole signal."""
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
    """The samples with no fault, among which false alarms are counted."""

    def __add__(self, other: Detection) -> Detection:
        planted, hits = self.planted + other.planted, self.hits + other.hits
        if self.sound is None and other.sound is None:
            return Detection(planted, hits, None, None)
        alarms = (self.false_alarms or 0) + (other.false_alarms or 0)
        return Detection(planted, hits, alarms, (self.sound or 0) + (other.sound or 0))


@dataclass(frozen=True)
class SweepScore:
    """One key of the campaign, swept on the first burst."""

    key: str
    meaning: str
    values: list[Any]
    errors: list[float]
    baseline: float
    """The error on that burst as the campaign has it."""
    breaks_at: Any
    """The first value at which the error has risen by 0.1, or the chain raises or loses a result;
    None if there is none."""
    crash: str = ""
    lost: list[str] = field(default_factory=list)
    """The results that the chain no longer gives at that value."""


@dataclass(frozen=True)
class LikelyError:
    """Of one result of a measured burst, from its stand-in. Numbers that are not known are NaN."""

    result: str
    burst: int
    at: float | None
    """In a row or a profile: the gauge's or the cell's number, or the height (m)."""
    harmonic: int | None
    value: float
    """What the chain gives for the real burst."""
    bias: float
    spread: float
    """The mean and the standard deviation of the stand-in's result less its true value."""
    error95: float
    """The size that the error stays below in 95% of such records."""
    units: str
    scale: float
    """What makes the error relative."""
    stand_in: float
    """What the chain gives for the stand-in, as a mean."""
    alike: bool
    """Whether that is near enough to `value` for the errors to be trusted."""
    causes: dict[str, float]
    """The rms error that goes with each cause, over the scale, from the largest."""

    @property
    def relative(self) -> float:
        return self.error95 / self.scale if self.scale else math.nan


@dataclass(frozen=True, repr=False)
class ChainScore(Printable):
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
    """The likely causes of its errors, in words."""
    sweeps: list[SweepScore] = field(default_factory=list)
    likely: list[LikelyError] = field(default_factory=list)
    """For a measured record, whose `errors` are those of its stand-ins."""
    stands_for: dict[int, list[int]] = field(default_factory=dict)
    """For each measured burst that has a stand-in, the bursts that are most like it."""

    def _brief(self) -> Brief:
        rank = "not ranked" if self.rank is None else f"rank {self.rank}"
        lines = [f"Overall error {percent(self.overall)}, {rank}.", *self.findings]
        rows = [{"result": name} | in_words(error) for name, error in self.errors.items()]
        return Brief(f"Score of {self.chain} on {self.instrument}", lines, rows)


@dataclass(frozen=True, repr=False)
class Score(Printable):
    """How near each chain comes to the truth."""

    cards: Sequence[ChainScore]
    """The score of each chain, by instrument and then by rank."""
    sheet: Report
    """The report's words, for people."""
    folder: Path | None = None

    @property
    def table(self) -> pd.DataFrame:
        """The errors, with a row for each instrument, chain and result."""
        import pandas as pd

        rows = [
            (score.instrument, score.chain, name, *asdict(error).values())
            for score in users_first(self.cards)
            for name, error in score.errors.items()
        ]
        columns = ["instrument", "chain", "result", *(each.name for each in fields(Error))]
        return pd.DataFrame(rows, columns=columns)

    @property
    def likely(self) -> pd.DataFrame:
        """For a measured record, the likely error of each result in each burst with a stand-in."""
        import pandas as pd

        numbers = [each.name for each in fields(LikelyError) if each.name != "causes"]
        rows = [
            (score.instrument, score.chain, *map(vars(error).get, numbers), _first(error.causes))
            for score in users_first(self.cards)
            for error in score.likely
        ]
        return pd.DataFrame(rows, columns=["instrument", "chain", *numbers, "cause"])

    @property
    def figures(self) -> Figures:
        """The report's figures, by title."""
        return self.sheet.figures

    def _brief(self) -> Brief:
        lines = [*self.sheet.verdict, whereabouts(self.folder)]
        if any(score.stands_for for score in self.cards):
            more = "See .likely, .table, .cards, .figures"
            return Brief(self.sheet.title, [*lines, more], self.sheet.sections[0].rows)
        lines.append("See .table, .cards, .figures")
        rows = [
            {"instrument": score.instrument, "chain": score.chain, "result": name} | in_words(error)
            for score in users_first(self.cards)
            for name, error in score.errors.items()
        ]
        return Brief(self.sheet.title, lines, rows)

    def require(self, **limits: float) -> None:
        """Raise AssertionError, with the likely causes, if a relative error exceeds its limit.

        It judges the user's chains, or the built-in pipeline if there are none.
        """
        __tracebackhide__ = True
        if not limits:
            raise InputError("require needs a limit, such as elevation=0.05")
        judged = [score for score in self.cards if score.chain != BUILT_IN]
        known = dict.fromkeys(name for score in self.cards for name in score.errors)
        if not judged:  # each instrument has some of the names
            judged = [score for score in self.cards if limits.keys() & score.errors.keys()]
        if misspelt := [name for name in limits if name not in known]:
            raise InputError(unknown("result", misspelt[0], known))
        lines = []
        for score in judged:
            missed = []
            for name, limit in limits.items():
                if name not in score.errors:
                    if score.chain != BUILT_IN:
                        missed.append(f"it gives no {name}")
                elif not score.errors[name].relative <= limit:
                    error = percent(score.errors[name].relative)
                    missed.append(f"{name} is off by {error}, over {percent(limit)}")
            if missed:
                lines += [f"{score.chain} on {score.instrument}: {'; '.join(missed)}"]
                lines += [f"  {finding}" for finding in score.findings]
        if lines:
            raise AssertionError("\n".join(lines))


def _first(causes: dict[str, float]) -> str:
    return next(iter(causes), "")


def users_first(scores: Sequence[ChainScore]) -> list[ChainScore]:
    """Put each instrument's built-in pipeline after the user's chains."""
    instruments = [score.instrument for score in scores]
    return sorted(scores, key=lambda s: (instruments.index(s.instrument), s.chain == BUILT_IN))


def in_words(error: Error) -> dict[str, str]:
    units = unit(error.units) if error.answered else ""
    bias = 0.0 if abs(error.bias) <= 1e-9 * error.rms else error.bias
    return {
        "relative error": percent(error.relative),
        "rms": number(error.rms, 2) + units,
        "bias": number(bias, 2) + units,
        "with a result": percent(error.answered),
    }
