"""`Outcome`: what `run`, `simulate`, `replay` and `analyse` return."""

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
    """The results of a campaign, with its checks, figures and records.

    `run`, `simulate`, `replay` and `analyse` return one. The results, figures and records are
    made or read when they are first used.

    Parameters
    ----------
    folder : pathlib.Path or None
        The output folder, or None if nothing was written.
    checks : list of Check
        Every check, as in validation.json. `check_table` has them as a DataFrame.
    skipped : list of str
        Each burst that could not be processed, and why.
    notes : list of str
        What was assumed, repaired or left out. A warning contains "Please check".
    tables : dict
        The main results as text, for people to read. Programs should use `results`.
    raw : mapping of str to xarray.Dataset
        Each instrument's raw bursts, one after another along `time`, by its name.
    cleaned : mapping of str to xarray.Dataset
        Likewise after quality control: calibrated, on the corrected clock, and with `X_flag`,
        `X_reason` and `X_problem` beside each variable `X`. Skipped bursts are left out.
    truth : mapping of str to xarray.Dataset
        Likewise what a perfect instrument would have seen. Recorded files have none.
    figures : mapping of str to matplotlib.figure.Figure
        The report's figures, by titles such as "sounder: Surface spectra".

    Examples
    --------
    >>> campaign = {"duration": 256, "site": st.Site(depth=4), "sea": st.Jonswap(hm0=0.8, tp=7),
    ...             "instrument": [st.Sounder(rate=4, burst_duration=256)]}
    >>> outcome = st.run(campaign)
    >>> outcome.results["sounder"]["hm0"].dims
    ('burst',)
    >>> outcome.cleaned["sounder"]["elevation"].dims
    ('time',)
    """

    folder: Path | None
    checks: list[Check] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    tables: dict[str, list[dict[str, str]]] = field(default_factory=dict)
    _: KW_ONLY
    raw: Mapping[str, xr.Dataset] = field(default_factory=dict, compare=False)
    cleaned: Mapping[str, xr.Dataset] = field(default_factory=dict, compare=False)
    truth: Mapping[str, xr.Dataset] = field(default_factory=dict, compare=False)
    figures: Figures = field(default_factory=Figures, compare=False)
    _peak: Sequence[str] = field(default=(), compare=False)  # lines on a long record's peak
    _main: Sequence[list[dict[str, str]]] = field(default=(), compare=False)  # for the terminal
    _runs: xr.Dataset | None = field(default=None, compare=False)
    _results: Callable[[], xr.DataTree] | None = field(default=None, compare=False)

    @cached_property
    def results(self) -> xr.DataTree:
        """All that results.nc holds, with a group for each instrument and joint analysis."""
        if self._results is None:
            raise InputError("these records were not processed; use `run` or `replay` for results")
        return self._results()

    @property
    def passed(self) -> bool:
        """True if no check failed and no burst was skipped, which is what --strict asks."""
        return not self.skipped and all(check.status != "fail" for check in self.checks)

    @property
    def check_table(self) -> pd.DataFrame:
        """The checks, with a row for each. Numbers that are not known are NaN.

        The column `id` is a lasting name for programs. `about` is "record" or "theory".
        """
        import pandas as pd

        columns = [each.name for each in fields(Check) if each.name not in ("sense", "share")]
        table = pd.DataFrame([check.as_json() for check in self.checks], columns=columns)
        return table.astype(dict.fromkeys(("observed", "expected", "tolerance"), float))

    @property
    def runs(self) -> pd.DataFrame:
        """The table of a test programme, as in tables/runs.csv, with the runs' names as index."""
        if self._runs is None:
            raise InputError("this is no test programme; set runs = true in the source")
        return self._runs.to_dataframe()

    def _brief(self) -> Brief:
        counts = Counter(check.status for check in self.checks)
        tally = ", ".join(f"{counts[s]} {s}" for s in ("pass", "fail", "inconclusive"))
        checks = sorted(self.checks, key=lambda check: URGENCY.index(check.status))
        contents = {
            "runs": self._runs,
            "results": self._results,
            "check_table": self.checks,
            "figures": self._results,
            "raw": self.raw,
            "cleaned": self.cleaned,
            "truth": self.truth,
            "notes": self.notes,
        }
        verdict = f"Checks: {tally}. Bursts skipped: {len(self.skipped)}."
        lines = [
            verdict if self.checks else "The records were not processed.",
            whereabouts(self.folder),
            "See " + ", ".join(f".{name}" for name, content in contents.items() if content),
            *(f"Failed: {check.name}" for check in checks if check.status == "fail"),
        ]
        rows = [{"status": c.status, "check": c.name, "numbers": c.in_numbers()} for c in checks]
        return Brief(f"Outcome of {', '.join(self.raw)}" if self.raw else "Outcome", lines, rows)
