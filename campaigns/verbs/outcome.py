"""What a verb returns."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from ...records.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

    from ...pipeline.checks import Check


@dataclass(frozen=True)
class Outcome:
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
