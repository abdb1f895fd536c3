"""The function `score`. It checks its input before it imports the slow scientific libraries."""

from __future__ import annotations

import math
import os
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ...records import seatrial_version
from ...records.errors import InputError, QualityWarning
from ...records.settings import unknown
from ...records.user_code import UserFunction, load_code
from ..config.code import needed, with_code_of
from ..config.files import CampaignLike, load
from ..config.schema import Campaign, ask_for_less
from ..config.toml_files import refuse_absurd
from ..kinds import kinds
from ..simulation.flow import checked_size, with_model
from ..simulation.ranges import range_warnings
from ..store.folder import Output, campaign_in, open_folder, refuse_linked_records
from ..store.index import shapes_the_records
from ..store.ownership import edited, written_in
from ..store.report import Report, destination, write_json, writing
from ..verbs.replay import replay
from ..workers import Progress, Workers, runner_for
from .scores import BUILT_IN, ChainScore, Score

Chain = str | Callable[..., Any]
File = str | os.PathLike[str]
FORMAT_VERSION = 1
_RESULTS = "score.json"


def score(
    source: CampaignLike,
    chain: Chain | Sequence[Chain] | Mapping[str, Chain] = (),
    *,
    results: File | Sequence[File] = (),
    instrument: str | None = None,
    bursts: int | None = None,
    sweep: bool | Mapping[str, Sequence[Any]] = True,
    output: Output = None,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = None,
    run_code: bool = True,
) -> Score:
    """Compare processing chains with the truth of a simulation, beside the built-in pipeline.

    A measured record has no known truth. Stand-ins for its bursts are then simulated, with the
    same instrument, depth and waves, and they give the likely error of each result.

    The built-in pipeline processes the records as `run` does. True values are those of the part
    of each burst that is analysed (`processing.window`).

    Parameters
    ----------
    source : str, path or mapping
        A folder that `simulate`, `run` or `replay` wrote, or a campaign to simulate or replay.
    chain : callable, str, or a list or dict of those, optional
        A function(record, setup) that returns one burst's results by name, or its name as
        "module:function". A dict gives the chains their names.
    results : path or list of paths, optional
        netCDF or CSV files with the same results, from a program in any language.
    instrument : str, optional
        The instrument to score, or "cross_shore" for those that see the surface together. It is
        needed if there are several and you give a chain or results.
    bursts : int, optional
        Score only this many bursts, from the first. Of a measured record, so many bursts are
        chosen to stand for the others; by default three.
    sweep : bool or mapping, optional
        Whether to make each fault worse in steps, and find where a chain breaks. A mapping of
        campaign keys to values, from mild to severe, replaces the instrument's own sweeps.
        A measured record is not swept.
    output : str or path, optional
        A folder for score.json and report.html. Without it, nothing is written.
    overrides : mapping, optional
        Campaign keys and their values, spelt as for ``--set``.
    workers : int, optional
        The number of worker processes. By default it suits the size of the work.
    scheduler : str, optional
        The address of a dask scheduler, in place of `workers`.
    progress : callable, optional
        A function(stage, done, total) that is called as the work goes on.
    run_code : bool, optional
        If False, refuse a campaign that names functions to run.

    Returns
    -------
    Score
        The errors as `table`, each chain's score in `cards`, and `figures`. Its method `require`
        raises AssertionError if an error is over a limit. For a measured record, `likely` has the
        bias, the 95% limit and the cause of each result's error.

    Examples
    --------
    >>> sounder = st.Sounder(rate=2, burst_duration=120, effects=False)
    >>> sea = st.Jonswap(hm0=0.5, tp=6)
    >>> campaign = {"duration": 120, "site": {"depth": 4}, "sea": sea, "instrument": [sounder]}
    >>> def chain(record, setup):
    ...     return {"hm0": 4 * record["surface_range"].std()}
    >>> st.score(campaign, chain, sweep=False).require(hm0=0.01)
    """
    planted, told, folder = _campaigns(source, overrides or {})
    functions = _functions(chain)
    given = [results] if isinstance(results, str | os.PathLike) else results
    paths = [Path(path) for path in given]
    files = dict(zip(_distinct([path.name for path in paths], [*functions]), paths, strict=True))
    if bursts is not None and bursts < 1:
        raise InputError(f"bursts must be at least 1, not {bursts}")
    changes = _checked_sweep(sweep, told) if isinstance(sweep, Mapping) else []
    names = _instruments(told, instrument, bool(functions or files))
    target = None if output is None else destination(output, "", _RESULTS)
    # A function that is passed as such may be under a debugger, or may count its calls.
    if workers is None and not scheduler and not all(f.by_name for f in functions.values()):
        workers = 1
    if planted is None:
        _refuse_for_a_record(told, names, bool(files), bool(changes))
        load_code([*functions.values(), *needed(told, run_code, simulating=False)])
        where = workers, scheduler, progress
        with _replayed(source, overrides or {}, folder, where) as replayed:
            return _written(*_score_record(replayed, told, names, functions, bursts, where), target)
    size = checked_size(planted, scheduled=folder is None)

    from .instruments import Scored, score_instruments
    from .report import report_of

    notes = range_warnings(planted)
    for warning in notes:
        warnings.warn(warning, QualityWarning, stacklevel=2)
    if files and sweep:
        notes.append("A file cannot be swept. Simulate with --set, process again, and score that.")
        sweep = sweep if functions else False
    scored, code = Scored(with_model(planted), told, names), []
    for case in (scored, *(scored.changed(*change) for change in changes)):
        used = case.reduced(bursts)
        code += needed(used.told, run_code, simulating=False)
        if sweep or not folder:
            code += needed(used.planted, run_code, processing=False)
    with runner_for(size, workers, scheduler, progress) as run:
        load_code([*functions.values(), *code])
        in_memory = bool(scheduler)  # a cluster cannot see this machine's temporary folder
        scores = score_instruments(
            scored, folder, functions, files, bursts, sweep, run, in_memory, notes
        )
    return _written(scores, report_of(told.name, scores, notes), target)


def _written(scores: Sequence[ChainScore], report: Report, target: Path | None) -> Score:
    if target:
        with writing(target) as staging:
            write_json(staging / _RESULTS, FORMAT_VERSION, "cards", scores)
            report.write(staging)
    return Score(scores, report, target)


def _campaigns(
    source: CampaignLike, overrides: Mapping[str, Any]
) -> tuple[Campaign | None, Campaign, Path | None]:
    """Return the campaign as planted, if it was, and as the chains are told it; and its folder."""
    if isinstance(source, Mapping) or not Path(source).is_dir():
        campaign = load(source, overrides)
        return None if campaign.recorded else campaign, campaign, None
    folder = Path(source).absolute()
    open_folder(folder)
    if not ((folder / "campaign.toml").is_file() and (folder / "raw").is_dir()):
        raise InputError(f"{folder} has no records; give a folder from `simulate` or `replay`")
    if not (folder / "truth" / "campaign.toml").is_file():
        return None, campaign_in(folder, overrides), folder
    if shaping := list(filter(shapes_the_records, overrides)):
        raise InputError(
            f"{shaping[0]} shaped the records in {folder}; simulate again to change it"
        )
    told = campaign_in(folder, overrides)
    planted = with_code_of(told, load(folder / "truth" / "campaign.toml", counted=False))
    refuse_linked_records(folder, planted)
    return planted, told, folder


def _refuse_for_a_record(campaign: Campaign, names: list[str], files: bool, swept: bool) -> None:
    if files:
        raise InputError(
            f"{campaign.name} is a measured record, so a file of results has no truth to be "
            "compared with. Give your processing as a chain, which can run on the stand-ins"
        )
    if swept:
        raise InputError(f"{campaign.name} is a measured record, and only a simulation is swept")
    if not set(names) <= {setup.name for setup in campaign.instrument}:
        raise InputError(f"a stand-in is for one instrument at a time, and not for {names[0]}")


@contextmanager
def _replayed(
    source: CampaignLike, overrides: Mapping[str, Any], folder: Path | None, where: Workers
) -> Iterator[Path]:
    """Yield a folder with the record's results: the user's, if it has them for these settings."""
    # [beach] shapes only the stand-ins.
    if folder and _is_current(folder) and all(key.startswith("beach.") for key in overrides):
        yield folder
        return
    with tempfile.TemporaryDirectory("", "seatrial-") as temporary:
        output, (workers, _, progress) = Path(temporary, "replay"), where  # no cluster can see it
        replay(
            source, output, overrides=overrides, workers=workers, progress=progress, report=False
        )
        yield output


def _is_current(folder: Path) -> bool:
    """Whether this version wrote its results, from the campaign that it has now."""
    from ...records.netcdf import read_attributes

    written = written_in(folder)
    if not ("results.nc" in written and (folder / "processed").is_dir()):
        return False
    if edited(folder, {"campaign.toml": written.get("campaign.toml", "")}):
        return False
    return read_attributes(folder / "results.nc").get("seatrial_version") == seatrial_version()


def _score_record(
    folder: Path,
    campaign: Campaign,
    names: list[str],
    functions: Mapping[str, UserFunction],
    bursts: int | None,
    where: Workers,
) -> tuple[list[ChainScore], Report]:
    from .stand_ins.instruments import score_by_stand_ins
    from .stand_ins.report import report_of

    notes: list[str] = []
    with runner_for(math.inf, *where) as run:  # some hundred simulations always repay workers
        scored = score_by_stand_ins(campaign, folder, names, functions, bursts, run, notes)
    scores = [score for each in scored for score in each.scores]
    return scores, report_of(campaign.name, scored, notes)


def _checked_sweep(sweep: Mapping[str, Sequence[Any]], campaign: Campaign) -> list[tuple[str, Any]]:
    """Return each key with each of its values."""
    refuse_absurd(sweep, "the sweep")
    for key, values in sweep.items():
        if isinstance(values, str) or not (isinstance(values, Sequence) and values):
            raise InputError(f"a sweep needs a list of values, as in {key}=[1,2,4]")
    count, limit = sum(map(len, sweep.values())), campaign.limits.sweep_values
    if count > limit:
        raise InputError(
            f"the sweep has {count:,} values, over the limit of {limit:,}. "
            + ask_for_less("sweep_values", count)
        )
    return [(key, value) for key, values in sweep.items() for value in values]


def _functions(given: Chain | Sequence[Chain] | Mapping[str, Chain]) -> dict[str, UserFunction]:
    chains = [given] if isinstance(given, str) or callable(given) else given
    functions = list(
        map(UserFunction.of, chains.values() if isinstance(chains, Mapping) else chains)
    )
    names = list(chains) if isinstance(chains, Mapping) else [f.name for f in functions]
    return dict(zip(_distinct(names, []), functions, strict=True))


def _distinct(names: list[str], taken: list[str]) -> list[str]:
    used = [BUILT_IN, *taken]
    for name in names:
        spellings = (f"{name} ({n})" if n > 1 else name for n in range(1, len(used) + 2))
        used.append(next(spelling for spelling in spellings if spelling not in used))
    return used[1 + len(taken) :]


def _instruments(campaign: Campaign, instrument: str | None, only_one: bool) -> list[str]:
    """Return the names of the instruments to score, or that of their row."""
    from ..experiment import ROW, sensor_row

    if instrument == ROW and sensor_row(campaign):
        return [ROW]
    names = [setup.name for setup in campaign.instrument]
    if instrument is not None and instrument not in names:
        raise InputError(unknown("instrument", instrument, names))
    able = [setup.name for setup in campaign.instrument if kinds()[setup.kind].truth]
    chosen = [name for name in able if instrument in (None, name)]
    if not chosen:
        raise InputError(
            f"{instrument or campaign.name} has no known truth, so it cannot be scored"
        )
    if only_one and len(chosen) > 1:
        raise InputError(
            f"say which instrument the chain is for, with --instrument: {', '.join(able)}"
        )
    return chosen
