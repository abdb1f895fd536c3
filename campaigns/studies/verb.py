"""design. It checks a study and its size before it imports the scientific stack."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...records.deployment import safe_name
from ...records.printing import Brief, Printable
from ...records.user_code import load_code
from ..config.code import needed
from ..figures import Figures
from ..store.folder import Output
from ..store.report import Report, destination, whereabouts, writing
from ..workers import Progress, runner_for
from .options import IDEAL, options_of
from .schema import StudyLike, load_study

if TYPE_CHECKING:
    import xarray as xr

_RESULTS = "design.nc"
_TRIAL_BYTES = 3e6  # the least that a trial takes, as the size of a run that takes as long


@dataclass(frozen=True, repr=False)
class Design(Printable):
    """How accurate each of a study's options is, and which is best."""

    folder: Path | None
    """None if nothing was written."""
    best: dict[str, Any] | None
    """The varied keys of the cheapest option that meets the need; None if none does."""
    results: xr.Dataset
    """As in design.nc."""
    sheet: Report
    """The report's words, for people."""

    @property
    def figures(self) -> Figures:
        """The report's figures, by title."""
        return self.sheet.figures

    def _brief(self) -> Brief:
        lines = [*self.sheet.verdict, whereabouts(self.folder), "See .best, .results, .figures"]
        return Brief(f"Design of {self.sheet.title}", lines, self.sheet.sections[0].rows)


def design(
    study: StudyLike,
    output: Output = None,
    *,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = None,
    run_code: bool = True,
) -> Design:
    """Try a study's options, and write design.nc, design.csv and report.html.

    `study` is a bundled name, a TOML file, or that file's tables as a mapping. `output` is
    NAME-design by default, and trials that it holds from an earlier start are not done again.
    With False, nothing is written. `seed` is the first. `overrides` may change seeds, budget,
    limits.trials, limits.simulated_gb, vary.KEY, across.KEY and cost.KEY; any other key is
    the campaign's. The rest is as for `run`.
    """
    plan, home = load_study(
        study, {**(overrides or {}), **({} if seed is None else {"seed": seed})}
    )
    options = options_of(plan, home)
    code = needed([option.campaign for option in options], run_code)
    folder = destination(output, f"{safe_name(plan.name)[:50]}-design", _RESULTS)
    from ..store.reuse import cache_of
    from .findings import Findings
    from .measuring import TRIAL_CACHE, measure, quantity_of
    from .outputs import as_dataset, write_table
    from .report import report_of

    quantities = [[quantity_of(q, option.campaign) for q in plan.quantity] for option in options]
    size = plan.seeds * sum(option.size + _TRIAL_BYTES for option in options)
    with writing(folder) if folder else nullcontext() as staging:
        cache = cache_of(staging) if staging else None
        with runner_for(size, workers, scheduler, progress) as run:
            load_code(code)
            how = (plan.seeds, plan.quantity, cache, run)
            measured = measure("Trying the options", [option.campaign for option in options], *how)
            found = Findings(plan, quantities[0], options, measured)
            budgeted = {"best": [found.best[0]], "all": range(len(options)), "none": []}[
                plan.budget
            ]
            offs = {n: [*options[n].effects, IDEAL] for n in budgeted}
            if campaigns := [options[n].without(effect) for n in offs for effect in offs[n]]:
                parts = iter(measure("Error budget", campaigns, *how))
                without = {n: {effect: next(parts) for effect in offs[n]} for n in offs}
                found = replace(found, without=without)

        results, report = as_dataset(found), report_of(found)
        if cache:
            results.to_netcdf(cache.folder / _RESULTS, engine="netcdf4")
            write_table(found, cache.folder / "design.csv")
            report.write(cache.folder)
            kept, trials = cache.reuse(TRIAL_CACHE)
            if kept:
                note = f"Kept from earlier work: {kept} of {trials} trials."
                report = replace(report, notes=[note])
    best = found.choice(found.best[0]) if found.meets(found.best) else None
    return Design(folder, best, results, report)
