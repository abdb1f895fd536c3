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
from ..config.overrides import overridden
from ..figures import Figures
from ..store.folder import Output
from ..store.report import Report, destination, whereabouts, writing
from ..workers import Progress, Workers, runner_for
from .options import IDEAL, campaign_tables, options_of
from .recommended import NEAREST, RECOMMENDED, write_campaign
from .schema import Study, StudyLike, load_study

if TYPE_CHECKING:
    import xarray as xr

    from ...pipeline.engine.cache import Cache
    from .findings import Findings

_RESULTS, _CANDIDATES = "design.nc", "candidates.csv"
_OPTIONAL = (RECOMMENDED, NEAREST, _CANDIDATES)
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
    campaign: dict[str, Any] | None = None
    """The tables of the best campaign, or else of the nearest, which `run` and `check` take."""

    @property
    def figures(self) -> Figures:
        """The report's figures, by title."""
        return self.sheet.figures

    def _brief(self) -> Brief:
        lines = [
            *self.sheet.verdict,
            whereabouts(self.folder),
            "See .best, .campaign, .results, .figures",
        ]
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
    """Try or search a study's options, and write the results and the best campaign.

    `study` is a bundled name, a TOML file, or that file's tables as a mapping. `output` is
    NAME-design by default, and trials that it holds from an earlier start are not done again.
    With False, nothing is written. `seed` is the first. `overrides` may change seeds, budget,
    limits.trials, limits.simulated_gb, and the keys of vary, across, cost, climate and search; any
    other key is the campaign's. The rest is as for `run`.
    """
    plan, home = load_study(
        study, {**(overrides or {}), **({} if seed is None else {"seed": seed})}
    )
    verb = _searched if plan.searched else _every_option
    return verb(plan, home, output, (workers, scheduler, progress), run_code)


def _folder(plan: Study, output: Output) -> Path | None:
    return destination(output, f"{safe_name(plan.name)[:50]}-design", _RESULTS)


def _searched(plan: Study, home: Path, output: Output, where: Workers, run_code: bool) -> Design:
    from ..store.reuse import cache_of
    from .search import Searcher
    from .search_report import confirmed, search_dataset, search_report, write_candidates
    from .space import Space

    space = Space(plan, home)
    folder, searcher = _folder(plan, output), Searcher(space, run_code)
    with writing(folder, _OPTIONAL) if folder else nullcontext() as staging:
        cache = cache_of(staging) if staging else None
        with runner_for(searcher.runs * (searcher.size + _TRIAL_BYTES), *where) as run:
            searcher.search(cache, run, where[2])
        found, tables = confirmed(searcher), space.usual(searcher.last.choice)
        file = RECOMMENDED if searcher.met else NEAREST
        results, report = search_dataset(found), search_report(found, file if cache else None)
        if cache:
            write_candidates(searcher, cache.folder / _CANDIDATES)
            write_campaign(tables, space.folder, cache.folder / file)
            report = _written(found, results, report, cache)
    return Design(folder, searcher.last.choice if searcher.met else None, results, report, tables)


def _written(found: Findings, results: xr.Dataset, report: Report, cache: Cache) -> Report:
    from .measuring import TRIAL_CACHE
    from .outputs import write_table

    results.to_netcdf(cache.folder / _RESULTS, engine="netcdf4")
    write_table(found, cache.folder / "design.csv")
    report.write(cache.folder)
    kept, trials = cache.reuse(TRIAL_CACHE)
    return replace(
        report, notes=[f"Kept from earlier work: {kept} of {trials} trials."] * bool(kept)
    )


def _every_option(
    plan: Study, home: Path, output: Output, where: Workers, run_code: bool
) -> Design:
    options = options_of(plan, home)
    code = needed([option.campaign for option in options], run_code)
    folder = _folder(plan, output)
    from ..store.reuse import cache_of
    from .findings import Findings
    from .measuring import measure, quantity_of
    from .outputs import as_dataset
    from .report import report_of

    quantities = [[quantity_of(q, option.campaign) for q in plan.quantity] for option in options]
    size = plan.seeds * sum(option.size + _TRIAL_BYTES for option in options)
    with writing(folder, _OPTIONAL) if folder else nullcontext() as staging:
        cache = cache_of(staging) if staging else None
        with runner_for(size, *where) as run:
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
        tables, start = campaign_tables(plan, home)
        tables = overridden(tables, options[found.best[0]].changes)
        if cache:
            file = RECOMMENDED if found.meets(found.best) else NEAREST
            write_campaign(tables, start, cache.folder / file)
            report = _written(found, results, report, cache)
    best = found.choice(found.best[0]) if found.meets(found.best) else None
    return Design(folder, best, results, report, tables)
