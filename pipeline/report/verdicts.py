"""Checks grouped for the report and the terminal: one row for all the places and intervals."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...records.printing import counted
from ..checks import URGENCY, Check, Status, describe_numbers

_MAX_PLACES = 6
_ONLY_INTERVAL = "all"  # its name in a campaign that names none


class Case(NamedTuple):
    """One check, and its instrument, interval and gauge."""

    scope: str
    check: Check

    @property
    def numbers(self) -> str:
        return describe_numbers(self.check)

    @property
    def closeness_to_failure(self) -> float:
        """Greatest for the case that is nearest to failing, or furthest past it."""
        seen, expected = self.check.observed, self.check.expected
        if seen is None or expected is None:
            return -float("inf")
        miss = {"most": seen - expected, "least": expected - seen, "effect": -abs(seen)}
        return miss.get(self.check.sense, abs(seen - expected)) / (self.check.tolerance or 1)


@dataclass(frozen=True)
class Verdict:
    """The checks with one title and one status, which share a row of the report."""

    status: Status
    cases: Sequence[Case]

    @property
    def worst(self) -> Case:
        return max(self.cases, key=lambda case: case.closeness_to_failure)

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
            parts.setdefault(instrument, [])
            if named:
                parts[instrument].append(", ".join(named))
        return _listed([f"{k} ({_listed(some)})" if some else k for k, some in parts.items()])

    @property
    def explanation(self) -> str:
        """Why it is inconclusive, or what to do about a failure."""
        note = self.worst.check.note
        if self.status == "inconclusive":  # the reason is put first
            return re.split(r"(?<=\.) (?![a-z0-9(])", note)[0]
        return self.worst.check.advice or note


def verdicts(checks: Iterable[Check]) -> list[Verdict]:
    """Group the checks into rows, with failures first."""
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
    troubles = []
    if counts["fail"]:
        troubles.append(f"{counted(counts['fail'], 'check')} failed")
    if skipped:
        troubles.append(f"{counted(skipped, 'burst')} could not be processed")
    if troubles:
        return "fail", f"Take care with these results: {' and '.join(troubles)}. {tally}."
    return "pass", f"No check found a fault. {tally}."


def _listed(names: list[str]) -> str:
    names = list(dict.fromkeys(names))
    if len(names) > _MAX_PLACES + 2:
        return f"{', '.join(names[:_MAX_PLACES])} and {len(names) - _MAX_PLACES} more"
    return ", ".join(names)
