"""Checks of a record or of a theory. A tolerance is a 95% interval plus a stated allowance."""

import math
import re
from dataclasses import KW_ONLY, asdict, dataclass, replace
from typing import Any, Literal, SupportsFloat

from ..records.printing import Brief, Printable, beside, number, percent, unit
from ..theory.base import Array

Status = Literal["pass", "fail", "inconclusive"]
About = Literal["record", "theory"]
Sense = Literal["", "most", "least", "effect"]
URGENCY = ("fail", "inconclusive", "pass")  # the order in which checks are listed
TABLE_COLUMNS: tuple[str, ...] = (
    "name",
    "status",
    "observed",
    "expected",
    "tolerance",
    "units",
    "source",
    "note",
    "id",
    "about",
)


@dataclass(frozen=True, repr=False)
class Check(Printable):
    """The result of one check. Numbers that are not known are None.

    `name` starts with the instrument, interval and gauge to which it applies. The other words,
    and `id` and `about`, are those of its `CheckDefinition`.
    """

    name: str
    status: Status
    observed: float | None
    expected: float | None
    tolerance: float | None
    units: str
    source: str
    note: str = ""
    id: str = ""
    about: About = "theory"
    title: str = ""
    advice: str = ""
    sense: Sense = ""
    share: bool = False

    def __post_init__(self) -> None:
        sentence = self.name.rpartition(": ")[2]
        if not self.id:
            object.__setattr__(self, "id", re.sub(r"\W+", "_", sentence.lower()).strip("_"))
        if not self.title:
            object.__setattr__(self, "title", sentence)

    def as_json(self) -> dict[str, Any]:
        """Return its entry in validation.json."""
        return asdict(self)

    def within(self, *scopes: str) -> "Check":
        """Put the names of an instrument, interval or gauge before its name."""
        return replace(self, name=": ".join([*scopes, self.name]))

    def unless(self, why: str) -> "Check":
        """Make it inconclusive if `why` gives a reason, such as a theory outside its range."""
        if not why:
            return self
        return replace(self, status="inconclusive", note=f"{why} {self.note}")

    def in_numbers(self) -> str:
        """Return text such as "observed 0.52 m, expected 0.5 m, tolerance 0.03 m"."""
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
        lines = [text for text in (self.in_numbers(), self.note) if text]
        if self.source:
            lines.append(f"Source: {self.source}")
        return Brief(f"Check ({self.status}): {self.name}", lines)


def describe_numbers(check: Check) -> str:
    """Return text such as "75%; must be at least 90%" or "2.1°; expected 2° ± 0.5°"."""

    def text(value: float) -> str:
        if check.share:
            return percent(round(value, 5) + 0.0).replace("-", "−")
        scale = check.tolerance or abs(check.expected or 0)
        return (beside(value, scale) if scale else number(value)) + unit(check.units)

    seen, expected, tolerance = check.observed, check.expected, check.tolerance
    if seen is None:
        return ""
    if expected is not None and tolerance is not None:
        if check.sense == "most":
            return f"{text(seen)}; must be at most {text(expected + tolerance)}"
        if check.sense == "least":
            return f"{text(seen)}; must be at least {text(expected - tolerance)}"
    if check.sense or expected is None:
        return text(seen)
    if tolerance is None:
        return f"{text(seen)}; expected {text(expected)}"
    return f"{text(seen)}; expected {text(expected)} ± {text(tolerance)}"


@dataclass(frozen=True)
class CheckDefinition:
    """What a check compares, and what to do if it fails. Its methods return a `Check`.

    Parameters
    ----------
    name : str
        The statement that is tested, as it stands in validation.json.
    units : str
        Units of the observed and the expected value; "1" if they have none.
    source : str
        Where the expected value comes from, such as a paper and its equation.
    note : str, optional
        What is compared, and how large the allowance is.
    id : str, optional
        A lasting name without blanks, for programs. By default it is made from `name`.
    about : {"theory", "record"}, optional
        "record" if a failure means that the record or its description is faulty, and "theory"
        if it may only mean that a theory does not fit.
    title : str, optional
        The heading in the report: what is true if it passes. By default it is `name`.
    advice : str, optional
        The likely cause of a failure, and what to do.
    sense : {"", "most", "least", "effect"}, optional
        How the report shows the numbers: as a value and its tolerance, as an upper or a lower
        limit, or as an effect that must be seen.
    share : bool, optional
        Whether the report shows the numbers as percentages.

    Examples
    --------
    >>> level = CheckDefinition("the level is zero", "m", "still water", about="record")
    >>> level.agrees(observed=0.003, expected=0, interval=0.002, allowance=0.005).status
    'pass'
    """

    name: str
    units: str
    source: str
    note: str = ""
    _: KW_ONLY
    id: str = ""
    about: About = "theory"
    title: str = ""
    advice: str = ""
    sense: Sense = ""
    share: bool = False

    def __post_init__(self) -> None:
        if re.search(r"\s", self.id):
            raise ValueError(f"the id of a check must have no blanks, unlike {self.id!r}")
        if self.about not in ("record", "theory"):
            raise ValueError(f'a check is about "record" or "theory", not {self.about!r}')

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
        """Return a check with this status and these numbers."""
        return Check(
            status=status,
            observed=_number(observed),
            expected=_number(expected),
            tolerance=_number(tolerance),
            **asdict(self),
        )


def check_share(definition: CheckDefinition, failing: Array) -> Check:
    """Pass if no result is `failing`, and fail if half or more are.

    So a calm hour, or a gauge in the swash, makes the check inconclusive.
    """
    share = float(failing.mean())
    if 0 < share < 0.5:
        return definition.undecided(f"Not in {failing.sum()} of {failing.size}.", share, 0, 0)
    return definition.verdict("fail" if share else "pass", share, 0, 0)


def _number(value: SupportsFloat) -> float | None:
    return float(value) if math.isfinite(value) else None
