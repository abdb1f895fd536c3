"""score. It checks its input before it imports the scientific stack."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ...records.errors import InputError
from ...records.settings import unknown
from ...records.user_code import UserFunction, load_code
from ..config.bounds import ask_for_less
from ..config.code import needed, with_code_of
from ..config.files import CampaignLike, load
from ..config.schema import Campaign
from ..config.toml_text import refuse_absurd
from ..kinds import kinds
from ..simulation.flow import checked_size, emulators_of, sensor_row, with_model
from ..store.folder import Output
from ..store.received import campaign_in, open_folder, refuse_linked_records
from ..store.record_keys import shapes_the_records
from ..store.report import destination, write_json, writing
from ..workers import Progress, runner_for
from .cards import BUILT_IN, Card, Score

Chain = str | Callable[..., Any]
File = str | os.PathLike[str]
FORMAT_VERSION = 1
_RESULTS = "score.json"
_ROW = "cross_shore"  # as `instrument`: those that see the surface, together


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
    """Compare processing chains with the truth, beside the built-in pipeline.

    `source` is a simulated folder, or a campaign to simulate in memory. A `chain` is a
    function(record, setup) that returns one burst's results by name, or "module:function"; give
    several as a list, or by name. `results` are netCDF or CSV files of the same. Both are for one
    `instrument`. Only the first `bursts` are scored, if that is given. `sweep` may map campaign
    keys to values, from mild to severe, in place of the instrument's own sweeps.

    Nothing is written unless `output` is given. The rest is as for `run`.
    """
    planted, told, folder, size = _campaigns(source, overrides or {})
    functions = _functions(chain)
    paths = [
        Path(path) for path in ([results] if isinstance(results, str | os.PathLike) else results)
    ]
    files = dict(zip(_distinct([p.name for p in paths], [*functions]), paths, strict=True))
    if bursts is not None and bursts < 1:
        raise InputError(f"bursts must be at least 1, not {bursts}")
    swept = _swept(sweep, told) if isinstance(sweep, Mapping) else []
    row = sensor_row(told) if instrument == _ROW else None
    names = [setup.name for setup in told.instrument]
    places = (
        [names.index(row.lead.name)] if row else _places(told, instrument, bool(functions or files))
    )
    members = [names.index(setup.name) for setup in row.members] if row else []
    target = None if output is None else destination(output, "", _RESULTS)
    from ..simulation.solving import solved_ahead
    from .bursts import Subject, changed
    from .report import report_of
    from .row import RowSubject
    from .scorer import score_instrument

    cards: list[Card] = []
    notes: list[str] = []
    if files and sweep:
        notes.append("A file cannot be swept. Simulate with --set, process again, and score that.")
        sweep = sweep if functions else False
    planted = with_model(planted)
    subjects = [Subject(planted, told, place, folder) for place in members or places]
    code = []
    for subject in subjects:
        for case in (subject, *(changed(subject, *change) for change in swept)):
            code += needed(case.told.instrument[case.place], run_code, simulating=False)
            if sweep or not folder:
                code += needed(case.planted.instrument[case.place], run_code, processing=False)
    # A function that is passed as such may be under a debugger, or may count its calls.
    if workers is None and not scheduler and not all(f.by_name for f in functions.values()):
        workers = 1
    with runner_for(size, workers, scheduler, progress) as run:
        load_code([*functions.values(), *code])
        # A folder has its records, so only a sweep simulates, and only the first burst.
        most = bursts if folder is None else int(bool(sweep))
        solved = solved_ahead(
            planted, [emulators_of(planted)[n] for n in members or places], most, run
        )
        for place in places:
            subject = (RowSubject if row else Subject)(planted, told, place, folder, solved)
            cards += score_instrument(subject, functions, files, bursts, sweep, run, notes)
    report = report_of(told.name, cards, notes)
    if target:
        with writing(target) as staging:
            write_json(staging / _RESULTS, FORMAT_VERSION, "cards", cards)
            report.write(staging)
    return Score(cards, report, target)


def _campaigns(
    source: CampaignLike, overrides: Mapping[str, Any]
) -> tuple[Campaign, Campaign, Path | None, float]:
    """As planted, as the chains are told, the records' folder, and about their size."""
    if isinstance(source, Mapping) or not Path(source).is_dir():
        campaign = load(source, overrides)
        if campaign.recorded:
            raise InputError(f"{campaign.name} names recorded files, whose truth is not known")
        return campaign, campaign, None, checked_size(campaign)
    folder = Path(source).absolute()
    open_folder(folder)
    if not all((folder / part / "campaign.toml").is_file() for part in ("", "truth")):
        raise InputError(f"{folder} has no truth; give a folder that `seatrial simulate` wrote")
    if shaping := list(filter(shapes_the_records, overrides)):
        raise InputError(
            f"{shaping[0]} shaped the records in {folder}; simulate again to change it"
        )
    told = campaign_in(folder, overrides)
    planted = with_code_of(told, load(folder / "truth" / "campaign.toml", counted=False))
    refuse_linked_records(folder, planted)
    return planted, told, folder, checked_size(planted, scheduled=False)


def _swept(sweep: Mapping[str, Sequence[Any]], campaign: Campaign) -> list[tuple[str, Any]]:
    """Each key with each of its values."""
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


def _places(campaign: Campaign, instrument: str | None, only_one: bool) -> list[int]:
    names = {setup.name: place for place, setup in enumerate(campaign.instrument)}
    if instrument is not None and instrument not in names:
        raise InputError(unknown("instrument", instrument, names))
    able = {name: n for name, n in names.items() if kinds()[campaign.instrument[n].kind].truth}
    chosen = [place for name, place in able.items() if instrument in (None, name)]
    if not chosen:
        raise InputError(
            f"{instrument or campaign.name} has no known truth, so it cannot be scored"
        )
    if only_one and len(chosen) > 1:
        raise InputError(
            f"say which instrument the chain is for, with --instrument: {', '.join(able)}"
        )
    return chosen
