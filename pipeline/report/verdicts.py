"""Checks as people read them: a plain title, and one row for all the places and intervals."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...records.numerals import beside, number, percent, unit
from ...records.printing import counted
from ..checks import URGENCY, Check, Status

_MAX_PLACES = 6
_ONLY_INTERVAL = "all"  # its name in a campaign that names none


class Case(NamedTuple):
    """One check, and its instrument, interval and gauge."""

    scope: str
    check: Check

    @property
    def limit(self) -> float | None:
        side = {"most": 1, "least": -1}.get(self.check.sense)
        if side is None or self.check.expected is None or self.check.tolerance is None:
            return None
        return self.check.expected + side * self.check.tolerance

    @property
    def numbers(self) -> str:
        seen, expected, tolerance = self.check.observed, self.check.expected, self.check.tolerance
        if seen is None:
            return ""
        if (limit := self.limit) is not None:
            return f"{self._text(seen)}; must be at {self.check.sense} {self._text(limit)}"
        if self.check.sense or expected is None:
            return self._text(seen)
        within = "" if tolerance is None else f" ± {self._text(tolerance)}"
        return f"{self._text(seen)}; expected {self._text(expected)}{within}"

    @property
    def strain(self) -> float:
        """Greatest for the case that is nearest to failing, or furthest past it."""
        seen, expected = self.check.observed, self.check.expected
        if seen is None or expected is None:
            return -float("inf")
        miss = {"most": seen - expected, "least": expected - seen, "effect": -abs(seen)}
        return miss.get(self.check.sense, abs(seen - expected)) / (self.check.tolerance or 1)

    def _text(self, value: float) -> str:
        if self.check.share:
            return percent(round(value, 5) + 0.0).replace("-", "−")
        scale = self.check.tolerance or abs(self.check.expected or 0)
        return (beside(value, scale) if scale else number(value)) + unit(self.check.units)


@dataclass(frozen=True)
class Verdict:
    """The checks that ask one question and have one status."""

    status: Status
    cases: Sequence[Case]

    @property
    def worst(self) -> Case:
        return max(self.cases, key=lambda case: case.strain)

    @property
    def title(self) -> str:
        return self.cases[0].check.title

    @property
    def where(self) -> str:
        """Such as "cdp (growing, peak), sounder"."""
        parts: dict[str, list[str]] = {}
        for case in self.cases:
            instrument, _, rest = case.scope.partition(": ")
            named = [part for part in rest.split(": ") if part not in ("", _ONLY_INTERVAL)]
            parts.setdefault(instrument, []).extend([", ".join(named)] * bool(named))
        return _listed([f"{k} ({_listed(some)})" if some else k for k, some in parts.items()])

    @property
    def explanation(self) -> str:
        """Why it is inconclusive, or what to do about a failure."""
        note = self.worst.check.note
        if self.status == "inconclusive":  # the reason is put first
            return re.split(r"(?<=\.) (?![a-z0-9(])", note)[0]
        return self.worst.check.advice or note


def verdicts(checks: Iterable[Check]) -> list[Verdict]:
    """Failures first."""
    rows: dict[tuple[Status, str], list[Case]] = {}
    for case in map(case_of, checks):
        rows.setdefault((case.check.status, case.check.title), []).append(case)
    found = [Verdict(status, cases) for (status, _), cases in rows.items()]
    return sorted(found, key=lambda verdict: URGENCY.index(verdict.status))


def case_of(check: Check) -> Case:
    return Case(check.name.rpartition(": ")[0], check)


def overall(checks: Sequence[Check], skipped: int) -> tuple[Status, str]:
    """Whether the results can be trusted, in a sentence or two."""
    counts = Counter(check.status for check in checks)
    tally = f"{counts['pass']} of {counted(len(checks), 'check')} passed"
    if counts["inconclusive"]:
        tally += f", and {counts['inconclusive']} could not be decided"
    troubles = [f"{counted(counts['fail'], 'check')} failed"] * bool(counts["fail"])
    troubles += [f"{counted(skipped, 'burst')} could not be processed"] * bool(skipped)
    if troubles:
        return "fail", f"Take care with these results: {' and '.join(troubles)}. {tally}."
    return "pass", f"No check found a fault. {tally}."


def _listed(names: list[str]) -> str:
    names = list(dict.fromkeys(names))
    if len(names) > _MAX_PLACES + 2:
        return f"{', '.join(names[:_MAX_PLACES])} and {len(names) - _MAX_PLACES} more"
    return ", ".join(names)
