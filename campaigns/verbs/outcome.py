"""What a verb returns."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from ...pipeline.checks import URGENCY, Check
from ...records.errors import InputError
from ...records.printing import Brief, Printable
from ..figures import Figures
from ..store.report import whereabouts

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


@dataclass(frozen=True, repr=False)
class Outcome(Printable):
    """The results of a campaign, its checks, its figures and its records."""

    folder: Path | None
    """None if nothing was written."""
    checks: list[Check] = field(default_factory=list)
    """As in validation.json."""
    skipped: list[str] = field(default_factory=list)
    """Each burst that could not be processed, and why."""
    notes: list[str] = field(default_factory=list)
    """What reading the files repaired or inferred."""
    tables: dict[str, list[dict[str, str]]] = field(default_factory=dict)
    """Headline results as text, for people. Programs should read `results`."""
    _: KW_ONLY
    raw: Mapping[str, xr.Dataset] = field(default_factory=dict, compare=False)
    """Each instrument's raw bursts, joined along time, by its name."""
    truth: Mapping[str, xr.Dataset] = field(default_factory=dict, compare=False)
    """Likewise, what a perfect instrument would have seen. Recorded files have none."""
    figures: Figures = field(default_factory=Figures, compare=False)
    """The report's figures, by titles such as "sounder: Surface spectra"."""
    _main: Sequence[list[dict[str, str]]] = field(default=(), compare=False)  # for a first look
    _results: Callable[[], xr.DataTree] | None = field(default=None, compare=False)

    @cached_property
    def results(self) -> xr.DataTree:
        """All that results.nc holds, with a group for each instrument and joint analysis."""
        if self._results is None:
            raise InputError("these records were not processed; use `run` or `replay` for results")
        return self._results()

    @property
    def passed(self) -> bool:
        """What --strict asks: no check failed and no burst was skipped."""
        return not self.skipped and all(check.status != "fail" for check in self.checks)

    @property
    def check_table(self) -> pd.DataFrame:
        """The checks, a row each. Numbers that are not known are NaN."""
        import pandas as pd

        columns = [each.name for each in fields(Check) if each.name not in ("sense", "share")]
        table = pd.DataFrame([check.as_json() for check in self.checks], columns=columns)
        return table.astype(dict.fromkeys(("observed", "expected", "tolerance"), float))

    def _brief(self) -> Brief:
        counts = Counter(check.status for check in self.checks)
        tally = ", ".join(f"{counts[s]} {s}" for s in ("pass", "fail", "inconclusive"))
        checks = sorted(self.checks, key=lambda check: URGENCY.index(check.status))
        held = {
            "results": self._results,
            "check_table": self.checks,
            "figures": self._results,
            "raw": self.raw,
            "truth": self.truth,
            "notes": self.notes,
        }
        lines = [
            f"Checks: {tally}. Bursts skipped: {len(self.skipped)}."
            if self.checks
            else "The records were not processed.",
            whereabouts(self.folder),
            "See " + ", ".join(f".{name}" for name, there in held.items() if there),
            *(f"Failed: {check.name}" for check in checks if check.status == "fail"),
        ]
        rows = [{"status": c.status, "check": c.name, "numbers": c.in_numbers()} for c in checks]
        return Brief(f"Outcome of {', '.join(self.raw)}" if self.raw else "Outcome", lines, rows)
