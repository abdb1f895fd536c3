"""The function `design`. It checks a study before it imports the slow scientific libraries."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...records.deployment import safe_name
from ...records.errors import QualityWarning
from ...records.printing import Brief, Printable
from ...records.user_code import load_code
from ..config.code import needed
from ..config.overrides import overridden
from ..figures import Figures
from ..store.folder import Output
from ..store.report import Report, destination, whereabouts, writing
from ..workers import Progress, Workers, runner_for
from .options import IDEAL, campaign_tables, options_of
from .schema import Study, StudyLike, load_study

if TYPE_CHECKING:
    import xarray as xr

    from ...pipeline.engine.cache import Cache
    from ...pipeline.engine.runner import Runner
    from ..config.schema import Campaign
    from .accuracy import StudyResults

_RESULTS, _CANDIDATES = "design.nc", "candidates.csv"
_RECOMMENDED, _NEAREST = "recommended.toml", "nearest.toml"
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
        see = "See .best, .campaign, .results, .figures"
        lines = [*self.sheet.verdict, whereabouts(self.folder), see]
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
    """Find the cheapest of a study's options that is accurate enough.

    Each option is simulated on several seeds, processed as `run` does, and compared with the
    truth. A study with ranges or a wave climate is searched; otherwise every option is tried.

    Parameters
    ----------
    study : str, path or mapping
        The name of a bundled study, a TOML file, or that file's tables.
    output : str, path or False, optional
        The folder for design.nc, report.html and the recommended campaign. Trials that it holds
        from an earlier start are not done again. Without it `seatrial.design` writes nothing,
        and `seatrial.campaigns.design` writes to NAME-design. With False, neither writes.
    seed : int, optional
        The first seed; by default the campaign's.
    overrides : mapping, optional
        Keys and values, spelt as for ``--set``. The study's own are `seeds`, `budget`,
        `draw_errors`, and those of `limits`, `vary`, `across`, `cost`, `climate` and `search`.
        Any other key is the campaign's.
    workers, scheduler, progress, run_code : optional
        As for `run`.

    Returns
    -------
    Design
        The `best` option, its `campaign`, and the errors of every option as `results`.

    Examples
    --------
    >>> found = st.design("gauge-spacing", overrides={"seeds": 3})  # doctest: +SKIP
    >>> found.results["error95"]  # doctest: +SKIP
    """
    changes = dict(overrides or {})
    if seed is not None:
        changes["seed"] = seed
    plan, home = load_study(study, changes)
    verb = _search if plan.is_search else _try_every_option
    return verb(plan, home, output, (workers, scheduler, progress), run_code)


@contextmanager
def _workspace(
    folder: Path | None, size: float, workers: Workers
) -> Iterator[tuple[Cache | None, Runner]]:
    """Yield the cache of the new folder, if there is one, and the runner for that much work."""
    from ..store.reuse import cache_of

    stale = (_RECOMMENDED, _NEAREST, _CANDIDATES)
    with writing(folder, stale) if folder else nullcontext() as staging:
        cache = cache_of(staging) if staging else None
        with runner_for(size, *workers) as run:
            yield cache, run


def _search(plan: Study, home: Path, output: Output, workers: Workers, run_code: bool) -> Design:
    from .search import Searcher
    from .search_report import confirmed, search_dataset, search_report, write_candidates
    from .space import Space

    space, folder = Space(plan, home), _folder(plan, output)
    searcher = Searcher(space, run_code)
    size = searcher.runs * (searcher.size + _TRIAL_BYTES)
    with _workspace(folder, size, workers) as (cache, run):
        searcher.search(cache, run, workers[2])
        found, tables = confirmed(searcher), space.recommended_tables(searcher.last.choice)
        if cache:
            write_candidates(searcher, cache.folder / _CANDIDATES)
        report = search_report(found, _campaign_file(found) if cache else None)
        outcome = Design(folder, None, search_dataset(found), report, tables)
        return _finish(outcome, found, space.folder, cache)


def _try_every_option(
    plan: Study, home: Path, output: Output, workers: Workers, run_code: bool
) -> Design:
    options = options_of(plan, home)
    code, folder = needed([option.campaign for option in options], run_code), _folder(plan, output)

    from .accuracy import StudyResults
    from .outputs import as_dataset
    from .report import report_of
    from .trials import Case, quantity_of, run_trials

    quantities = [[quantity_of(q, option.campaign) for q in plan.quantity] for option in options]
    first = options[0].campaign.seed
    size = plan.seeds * sum(option.size + _TRIAL_BYTES for option in options)
    with _workspace(folder, size, workers) as (cache, run):

        def measure(stage: str, campaigns: list[Campaign]) -> list[Any]:
            cases = [[Case(campaign, plan.quantity)] for campaign in campaigns]
            seeds = range(first, first + plan.seeds)
            return [results for (results,) in run_trials(stage, cases, seeds, cache, run)]

        load_code(code)
        measured = measure("Trying the options", [option.campaign for option in options])
        found = StudyResults(plan, quantities[0], options, measured)
        if plan.budget != "none":
            budgeted = range(len(options)) if plan.budget == "all" else [found.best[0]]
            effects = {n: [*options[n].effects, IDEAL] for n in budgeted}
            campaigns = [options[n].without(effect) for n in effects for effect in effects[n]]
            parts = iter(measure("Error budget", campaigns))
            without = {n: {effect: next(parts) for effect in effects[n]} for n in effects}
            found = replace(found, without=without)
        tables, start = campaign_tables(plan, home)
        tables = overridden(tables, options[found.best[0]].changes)
        outcome = Design(folder, None, as_dataset(found), report_of(found), tables)
        return _finish(outcome, found, start, cache)


def _folder(plan: Study, output: Output) -> Path | None:
    return destination(output, f"{safe_name(plan.name)[:50]}-design", _RESULTS)


def _campaign_file(found: StudyResults) -> str:
    return _RECOMMENDED if found.meets(found.best) else _NEAREST


def _finish(outcome: Design, found: StudyResults, home: Path, cache: Cache | None) -> Design:
    """Name the best option and write the files. The campaign's paths start at `home`."""
    from ..preflight.sheet import write_sheet
    from .outputs import write_campaign, write_table
    from .trials import TRIAL_CACHE

    for text in found.warnings:
        warnings.warn(text, QualityWarning, stacklevel=4)
    if found.meets(found.best):
        outcome = replace(outcome, best=found.choice(found.best[0]))
    if cache is None:
        return outcome
    write_campaign(outcome.campaign or {}, home, cache.folder / _campaign_file(found))
    write_sheet(found.deployed, cache.folder)
    outcome.results.to_netcdf(cache.folder / _RESULTS, engine="netcdf4")
    write_table(found, cache.folder / "design.csv")
    outcome.sheet.write(cache.folder)
    kept, trials = cache.reuse(TRIAL_CACHE)
    notes = [f"Kept from earlier work: {kept} of {trials} trials."] if kept else []
    return replace(outcome, sheet=replace(outcome.sheet, notes=notes))
