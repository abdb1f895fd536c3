"""simulate, replay and run.

Each checks its input before it imports the scientific stack, so that a mistake is reported at once.
"""

from __future__ import annotations

import os
import shutil
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...records.deployment import safe_name
from ...records.errors import InputError
from ..config.files import HEADER, CampaignLike, as_toml, load, named_files
from ..config.schema import Campaign
from ..config.toml_text import read_text
from ..simulation.flow import checked_size
from ..store.folder import (
    INDEX,
    RECORDS,
    RESULTS,
    read_index,
    recover,
    refuse_foreign,
    renewing,
    room,
    write_index,
)
from ..store.record_keys import refuse_edits, shapes_the_records, with_settings
from ..workers import Progress, runner_for
from .outcome import Outcome

Folder = str | os.PathLike[str] | None
_Where = tuple[int | None, str | None, Progress]  # workers, scheduler, progress


def run(
    campaign: CampaignLike,
    output: Folder = None,
    *,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = None,
) -> Outcome:
    """Simulate a campaign, and process its records.

    `campaign` is a bundled name, a TOML file, or that file's tables as a mapping. `output` is
    NAME-output by default. `overrides` maps dotted keys to values, as --set does. Work goes to
    `workers` local processes, or to the dask `scheduler` at an address. `progress` is called with
    the stage, and the numbers of tasks done and in all. Bad input raises InputError, and leaves
    earlier output as it was.
    """
    return _simulate(
        campaign, output, seed, overrides, (workers, scheduler, progress), then_replay=True
    )


def simulate(
    campaign: CampaignLike,
    output: Folder = None,
    *,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = None,
    export: str | None = None,
) -> Outcome:
    """Write a campaign's raw/ and truth/ only.

    With `export` = "csv" or "mat", export/ has the raw records in that form too. The other
    arguments are those of `run`.
    """
    if export not in (None, "csv", "mat"):
        raise InputError(f"export must be csv or mat, not {export!r}")
    where = (workers, scheduler, progress)
    return _simulate(campaign, output, seed, overrides, where, then_replay=False, form=export)


def replay(
    source: CampaignLike,
    output: Folder = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = None,
    twin: bool = False,
) -> Outcome:
    """Process an output folder's records again, or the files that a campaign names.

    A folder is renewed in place unless `output` is given. With `twin`, the most seaward record
    also drives a simulation of the other sensors. The rest is as for `run`.
    """
    where = (workers, scheduler, progress)
    if not isinstance(source, Mapping) and Path(source).is_dir():
        return _replay_folder(Path(source), output, overrides or {}, where, twin)
    campaign = load(source, overrides)
    if not campaign.recorded:
        raise InputError(
            f"{campaign.name} names no recorded files. Use `seatrial run` to simulate it, or "
            "give `replay` its output folder"
        )
    folder = _destination(campaign, output)
    from ..store.reuse import ingested
    from .ingest import ingest

    with renewing(folder, (*RECORDS, *RESULTS)) as staging:
        campaign, indexes = ingested(campaign, staging, ingest)
        indexes = with_settings(campaign, indexes)
        with runner_for(_size(staging), *where) as runner:
            outcome = _analysis(twin)(campaign, staging / "raw", indexes, staging, runner)
        write_index(staging, indexes)
        outcome = _finished(campaign, staging, outcome)
    from .contents import in_folder

    return in_folder(outcome, campaign, indexes, folder)


def _analysis(twin: bool) -> Callable[..., Outcome]:
    from .processing import analyse
    from .twin import analyse_with_twin

    return analyse_with_twin if twin else analyse


def _simulate(
    given: CampaignLike,
    output: Folder,
    seed: int | None,
    overrides: Mapping[str, Any] | None,
    where: _Where,
    then_replay: bool,
    form: str | None = None,
) -> Outcome:
    campaign = load(given, {**(overrides or {}), **({} if seed is None else {"seed": seed})})
    size = checked_size(campaign)
    folder = _destination(campaign, output)
    from ..simulation.emulation import emulate
    from .processing import analyse

    outcome = Outcome(folder)
    with renewing(folder, (*RECORDS, *RESULTS)) as staging, runner_for(size, *where) as runner:
        if size > (free := room(staging)):
            raise InputError(
                f"it needs about {size / 1e9:.3g} GB, and {folder} has {free / 1e9:.3g} GB free"
            )
        indexes = emulate(campaign, staging, runner)
        if form:
            from ..store.export import export

            export(campaign, indexes, staging, form, runner)
        if then_replay:
            outcome = analyse(campaign, staging / "raw", indexes, staging, runner)
        write_index(staging, indexes)
        outcome = _finished(campaign, staging, outcome)
    from .contents import in_folder

    return in_folder(outcome, campaign, indexes, folder)


def _replay_folder(
    source: Path,
    output: Folder,
    overrides: Mapping[str, Any],
    where: _Where,
    twin: bool,
) -> Outcome:
    recover(source)
    file = source / "campaign.toml"
    if not (file.is_file() and (source / "raw").is_dir()):
        raise InputError(f"{source} is not an output folder: it needs campaign.toml and raw/")
    for key in overrides:
        if shapes_the_records(key):
            raise InputError(
                f"{key} shaped the records in {source}, so a replay cannot change it; "
                "start again from the campaign file"
            )
    campaign, folder = load(file, overrides), Path(output or source).absolute()
    in_place = folder.resolve() == source.resolve()
    # Without an index, a folder's own campaign.toml must show that seatrial wrote it.
    if not (
        in_place and read_text(file).startswith(HEADER) and not (source / "processed").exists()
    ):
        refuse_foreign(folder, [] if in_place else [source])
    from .processing import index_of

    with renewing(folder, RESULTS if in_place else (*RECORDS, *RESULTS)) as staging:
        indexes = index_of(campaign, source, read_index(source))
        refuse_edits(campaign, indexes, file)
        with runner_for(_size(source), *where) as runner:
            outcome = _analysis(twin)(campaign, source.absolute() / "raw", indexes, staging, runner)
        for part in () if in_place else ("raw", "truth"):
            if (source / part).is_dir():
                shutil.copytree(source / part, staging / part)
        if not (in_place and (source / INDEX).exists()):
            write_index(staging, indexes)
        outcome = _finished(campaign, staging, outcome)
    from .contents import in_folder

    return in_folder(outcome, campaign, indexes, folder)


def _destination(campaign: Campaign, output: Folder) -> Path:
    folder = Path(output or f"{safe_name(campaign.name)}-output").absolute()
    refuse_foreign(folder, named_files(campaign))
    return folder


def _finished(campaign: Campaign, staging: Path, outcome: Outcome) -> Outcome:
    from ..store.reuse import reused

    (staging / "campaign.toml").write_text(as_toml(campaign), "utf-8")
    return replace(outcome, notes=[*outcome.notes, *reused(staging)])


def _size(folder: Path) -> float:
    """About what `preflight` would estimate for these records, with all that comes of them."""
    return 2.0 * sum(path.stat().st_size for path in folder.glob("raw/*/*.nc"))
