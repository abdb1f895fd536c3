"""`Outcome`: what `run`, `simulate`, `replay` and `analyse` return."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from ...pipeline.checks import Check
from ...records.errors import InputError
from ...records.printing import Brief, Printable
from ..figures import Figures
from ..store.report import whereabouts

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from ...pipeline.report.page import Part
    from ...pipeline.report.points import Rows

_NOT_PROCESSED = "these records were not processed; use `run` or `replay` for results"


@dataclass(frozen=True, repr=False)
class Outcome(Printable):
    """The results of a campaign, with its checks, figures and records.

    `run`, `simulate`, `replay` and `analyse` return one. `summary` has the main results, and
    `results` has them all. These, the figures and the records are made when they are first used.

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
        The report's tables as text, for people to read. Programs should use `results`.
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
    _opening: Callable[[], Part] | None = field(default=None, compare=False)  # of the report
    _summary: Callable[[Rows], pd.DataFrame] | None = field(default=None, compare=False)
    _runs: xr.Dataset | None = field(default=None, compare=False)
    _results: Callable[[], xr.DataTree] | None = field(default=None, compare=False)

    @cached_property
    def results(self) -> xr.DataTree:
        """All that results.nc holds, with a group for each instrument and joint analysis."""
        if self._results is None:
            raise InputError(_NOT_PROCESSED)
        return self._results()

    @cached_property
    def summary(self) -> pd.DataFrame:
        """The main results, as in tables/summary.csv: a row for each place and interval.

        `X_ci`, or `X_low` and `X_high`, give the 95% interval of `X`. The units are in
        `summary.attrs["units"]`. For a test programme, it is the table of `runs`.
        """
        if self._summary is None:
            raise InputError(_NOT_PROCESSED)
        return self._summary("interval")

    @cached_property
    def summary_by_burst(self) -> pd.DataFrame:
        """The same as `summary`, with a row for each place and burst, and its `time` in UTC."""
        if self._summary is None:
            raise InputError(_NOT_PROCESSED)
        return self._summary("burst")

    @property
    def passed(self) -> bool:
        """True if no check of the record or of a theory failed, and no burst was skipped.

        This is what --strict asks.
        """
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
        from ...pipeline.report.verdicts import of_record, of_theory

        contents = {
            "summary": self._summary,
            "runs": self._runs,
            "results": self._results,
            "check_table": self.checks,
            "figures": self._results,
            "raw": self.raw,
            "cleaned": self.cleaned,
            "truth": self.truth,
            "notes": self.notes,
        }
        verdict = "The records were not processed."
        if self.checks:
            verdict = of_record(self.checks, self.skipped, self.notes)[1]
        opening = self._opening() if self._opening else None
        failed = [check for check in self.checks if check.status == "fail"]
        lines = [
            opening.text if opening else "",
            verdict,
            of_theory(self.checks),
            whereabouts(self.folder),
            "See " + ", ".join(f".{name}" for name, content in contents.items() if content),
            *(f"Failed: {check.name}" for check in failed if check.about == "record"),
            *(f"Does not fit: {check.name}" for check in failed if check.about == "theory"),
        ]
        title = f"Outcome of {', '.join(self.raw)}" if self.raw else "Outcome"
        return Brief(title, list(filter(None, lines)), further=opening.tables if opening else ())
