"""Checks grouped for the report and the terminal: one row for all the places and intervals."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import xarray as xr

from ...records.errors import DOUBT
from ...records.printing import counted
from ..checks import URGENCY, Check, Status, describe_numbers

_MAX_PLACES = 6
_ONLY_INTERVAL = "all"  # its name in a campaign that names none
_WORDS = {
    "record": {"pass": "Passed", "fail": "Failed check", "inconclusive": "Undecided"},
    "theory": {"pass": "Fits", "fail": "Does not fit", "inconclusive": "Undecided"},
}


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
            return _sentences(note)[0]
        check = self.worst.check
        if check.advice and check.about == "theory":
            return f"If it should hold here: {check.advice}"
        return check.advice or note

    @property
    def is_warning(self) -> bool:
        """Whether `warnings_in` already shows its reason."""
        return self.status == "inconclusive" and DOUBT in self.worst.check.note

    @property
    def word(self) -> str:
        """Its status for people. A theory does not fail: it does not fit."""
        return _WORDS[self.cases[0].check.about][self.status]


def verdicts(checks: Iterable[Check]) -> list[Verdict]:
    """Group the checks into rows, with failures first."""
    rows: dict[tuple[Status, str], list[Case]] = {}
    for case in map(case_of, checks):
        rows.setdefault((case.check.status, case.check.title), []).append(case)
    found = [Verdict(status, cases) for (status, _), cases in rows.items()]
    return sorted(found, key=lambda verdict: URGENCY.index(verdict.status))


def case_of(check: Check) -> Case:
    return Case(check.name.rpartition(": ")[0], check)


def of_record(
    checks: Sequence[Check], skipped: Sequence[str], notes: Sequence[str] = ()
) -> tuple[Status, str]:
    """Say whether the record can be trusted. A theory that does not fit is no fault of it."""
    counts = Counter(check.status for check in checks if check.about == "record")
    tally = f"{counts['pass']} of {counted(counts.total(), 'check')} of the record passed"
    if counts["inconclusive"]:
        tally += f", and {counts['inconclusive']} could not be decided"
    troubles = []
    if counts["fail"]:
        troubles.append(f"{counted(counts['fail'], 'check')} failed")
    if skipped:
        troubles.append(f"{counted(len(skipped), 'burst')} could not be processed")
    if troubles:
        return "fail", f"Take care with these results: {' and '.join(troubles)}. {tally}."
    if warnings := warnings_in(checks, notes):
        some = "warning" if len(warnings) == 1 else f"{len(warnings)} warnings"
        return "inconclusive", f"No check found a fault, but read the {some}. {tally}."
    if any(check.status == "fail" for check in checks):  # a wrong sign may show only there
        misfit = "in the record itself, but see what does not fit theory"
        return "pass", f"No check found a fault {misfit}. {tally}."
    return "pass", f"No check found a fault. {tally}."


def of_theory(checks: Sequence[Check]) -> str:
    """Say how the results compare with theory. It is empty if nothing could be compared."""
    counts = Counter(check.status for check in checks if check.about == "theory")
    decided = counts["pass"] + counts["fail"]
    if not decided:
        return ""
    text = f"Theory fits in {counts['pass']} of {counted(decided, 'comparison')}"
    if counts["inconclusive"]:
        text += f", and {counts['inconclusive']} more could not be decided"
    if counts["fail"]:
        text += ". A misfit is a finding, and need not be a fault of the record"
    return f"{text}."


def warnings_in(checks: Sequence[Check], notes: Sequence[str]) -> list[str]:
    """Return the notes that ask for the user's attention, and the undecided checks that do."""
    lines = [note for note in notes if DOUBT in note]
    for verdict in verdicts(c for c in checks if c.status == "inconclusive" and DOUBT in c.note):
        why = next(text for text in _sentences(verdict.worst.check.note) if DOUBT in text)
        lines.append(f"{verdict.where}: {why}")
    return list(dict.fromkeys(lines))


def verdicts_of_runs(runs: xr.Dataset) -> str:
    """Return text such as "4 runs: 3 pass, 1 fail."."""
    counts = Counter(runs["verdict"].values.tolist())
    tally = ", ".join(f"{count} {verdict}" for verdict, count in counts.most_common())
    return f"{counted(counts.total(), 'run')}: {tally}."


def _sentences(text: str) -> list[str]:
    return re.split(r"(?<=\.) (?![a-z0-9(])", text)


def _listed(names: list[str]) -> str:
    names = list(dict.fromkeys(names))
    if len(names) > _MAX_PLACES + 2:
        return f"{', '.join(names[:_MAX_PLACES])} and {len(names) - _MAX_PLACES} more"
    return ", ".join(names)
