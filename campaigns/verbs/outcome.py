"""What a verb returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ...pipeline.checks import Check


@dataclass(frozen=True)
class Outcome:
    """The output folder, and what the terminal summary says of it."""

    folder: Path
    checks: list[Check] = field(default_factory=list)
    """As in validation.json."""
    skipped: list[str] = field(default_factory=list)
    """Each burst that could not be processed, and why."""
    notes: list[str] = field(default_factory=list)
    """What reading the files repaired or inferred."""
    tables: dict[str, list[dict[str, str]]] = field(default_factory=dict)
    """Headline results as text, for people. Programs should read results.nc."""

    @property
    def passed(self) -> bool:
        """What --strict asks: no check failed and no burst was skipped."""
        return not self.skipped and all(check.status != "fail" for check in self.checks)
