"""Verdicts. A tolerance is a 95% interval plus a stated allowance for the model."""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal, SupportsFloat

from ..records.numerals import beside, unit
from ..records.printing import Brief, Printable

Status = Literal["pass", "fail", "inconclusive"]
URGENCY = ("fail", "inconclusive", "pass")  # the order in which people are told


@dataclass(frozen=True, repr=False)
class Check(Printable):
    """One comparison with theory or with the survey. Numbers that are not known are None."""

    name: str
    status: Status
    observed: float | None
    expected: float | None
    tolerance: float | None
    units: str
    source: str
    note: str = ""

    def as_json(self) -> dict[str, Any]:
        return asdict(self)

    def within(self, *scopes: str) -> "Check":
        return replace(self, name=": ".join([*scopes, self.name]))

    def unless(self, why: str) -> "Check":
        """Inconclusive if there is a reason: outside its range, a theory proves nothing."""
        return replace(self, status="inconclusive", note=f"{why} {self.note}") if why else self

    def in_numbers(self) -> str:
        """Such as "observed 0.52 m, expected 0.5 m, tolerance 0.03 m"."""
        numbers = {
            "observed": self.observed,
            "expected": self.expected,
            "tolerance": self.tolerance,
        }
        scale, units = self.tolerance or 0, unit(self.units)
        return ", ".join(
            f"{k} {beside(n, scale)}{units}" for k, n in numbers.items() if n is not None
        )

    def _brief(self) -> Brief:
        lines = [self.in_numbers(), self.note, self.source and f"Source: {self.source}"]
        return Brief(f"Check ({self.status}): {self.name}", list(filter(None, lines)))


@dataclass(frozen=True)
class Question:
    """What a check asks, in words, and where the expectation comes from."""

    name: str
    units: str
    source: str
    note: str = ""

    def agrees(
        self,
        observed: SupportsFloat,
        expected: SupportsFloat,
        interval: SupportsFloat,
        allowance: SupportsFloat,
        precision: float = math.inf,
    ) -> Check:
        """Is `observed` within `interval` + `allowance` of `expected`?

        Agreement proves nothing if the interval is wider than `precision`.
        """
        tolerance = float(interval) + float(allowance)
        miss = abs(float(observed) - float(expected))
        if math.isnan(miss + tolerance):
            return self.undecided("Too little data.", observed, expected)
        if miss <= tolerance and float(interval) > precision:
            return self.undecided(
                "The interval is too wide to tell.", observed, expected, tolerance
            )
        return self.verdict("pass" if miss <= tolerance else "fail", observed, expected, tolerance)

    def shows(
        self,
        observed: SupportsFloat,
        expected: SupportsFloat,
        interval: SupportsFloat,
        allowance: SupportsFloat,
    ) -> Check:
        """Is an effect that theory predicts really there?

        It passes if `observed` is clear of zero on the side of `expected`, and fails if it is
        neither that nor within tolerance of `expected`.
        """
        tolerance = float(interval) + float(allowance)
        seen, wanted = float(observed), float(expected)
        if math.isnan(seen + wanted + tolerance):
            return self.undecided("Too little data.", seen, wanted)
        if abs(wanted) <= tolerance:
            return self.undecided("Theory expects too little to see.", seen, wanted, tolerance)
        if seen * math.copysign(1, wanted) > tolerance:
            return self.verdict("pass", seen, wanted, tolerance)
        if abs(seen - wanted) <= tolerance:
            return self.undecided("The interval is too wide to tell.", seen, wanted, tolerance)
        return self.verdict("fail", seen, wanted, tolerance)

    def at_most(self, observed: float, limit: float, interval: float, allowance: float) -> Check:
        """Is `observed` no more than `interval` + `allowance` above a positive `limit`?"""
        numbers = observed, limit, interval + allowance
        if math.isnan(observed + interval):
            return self.undecided("Too little data.", observed, limit)
        if observed - interval > limit + allowance:
            return self.verdict("fail", *numbers)
        if interval > limit and observed + interval > limit + allowance:
            return self.undecided("The interval is too wide to tell.", *numbers)
        return self.verdict("pass", *numbers)

    def undecided(self, why: str, *numbers: SupportsFloat) -> Check:
        """Inconclusive, with whichever of observed, expected and tolerance are known."""
        check = self.verdict("inconclusive", *numbers)
        return replace(check, note=f"{why} {self.note}".strip())

    def verdict(
        self,
        status: Status,
        observed: SupportsFloat = math.nan,
        expected: SupportsFloat = math.nan,
        tolerance: SupportsFloat = math.nan,
    ) -> Check:
        numbers = [float(n) if math.isfinite(n) else None for n in (observed, expected, tolerance)]
        return Check(
            self.name,
            status,
            numbers[0],
            numbers[1],
            numbers[2],
            self.units,
            self.source,
            self.note,
        )
