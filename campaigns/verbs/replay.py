"""replay. It checks its input before it imports the scientific stack."""

from __future__ import annotations

import shutil
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ...records.errors import InputError
from ...records.user_code import UserCodeError, load_code
from ..config.code import needed
from ..config.files import HEADER, CampaignLike, load
from ..config.schema import Campaign
from ..config.toml_text import read_text
from ..figures import Figures
from ..simulation.flow import VALUE_BYTES, refuse_beyond_memory
from ..store.folder import (
    INDEX,
    RECORDS,
    RESULTS,
    Output,
    RawIndex,
    read_index,
    refuse_foreign,
    renewing,
    write_index,
)
from ..store.paths import mind_devices
from ..store.received import campaign_in, open_folder
from ..store.record_keys import refuse_edits, shapes_the_records, with_settings
from ..workers import Progress, Workers, runner_for
from .outcome import Outcome
from .output import destination, finished

if TYPE_CHECKING:
    from ...pipeline.engine.groups import Group
    from ...pipeline.engine.runner import Runner
    from ...records.deployment import Setup
    from ...records.readers import Recording

# For each byte of raw records: the bytes of output, and the bytes held if nothing is written.
_WRITTEN, _HELD = 2.0, 6.0


class _Asked(NamedTuple):
    twin: bool
    report: bool


class _Done(NamedTuple):
    outcome: Outcome
    campaign: Campaign  # with the model that its twin ran
    refusal: str  # why there is no twin, if one was asked for

    def refuse_twin(self, folder: Path) -> None:
        if self.refusal:
            raise InputError(f"{self.refusal}. The replay is in {folder}, without a twin")


def replay(
    source: CampaignLike,
    output: Output = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = None,
    twin: bool = False,
    run_code: bool = True,
    report: bool = True,
) -> Outcome:
    """Process an output folder's records again, or the files that a campaign names.

    A folder is renewed in place unless `output` is another, or False. With `twin`, the most seaward
    record also drives a simulation of the other sensors. If that is refused, the folder is still
    written before InputError is raised; in memory, `skipped` says why. The rest is as for `run`.
    """
    where, asked = (workers, scheduler, progress), _Asked(twin, report)
    if not isinstance(source, Mapping) and Path(source).is_dir():
        campaign = _campaign_of(Path(source), overrides or {})
        needed(campaign, run_code, simulating=False)
        if twin and not campaign.recorded:
            raise InputError(f"{campaign.name} is simulated already; a twin is for recorded files")
        if output is False:
            return _folder_in_memory(campaign, Path(source), where, asked)
        return _folder_to_folder(campaign, Path(source), output, where, asked)
    campaign = load(source, overrides)
    if not campaign.recorded:
        raise InputError(
            f"{campaign.name} names no recorded files. Use `seatrial run` to simulate it, or "
            "give `replay` its output folder"
        )
    needed(campaign, run_code, simulating=False)
    if output is False:
        return _files_in_memory(campaign, where, asked)
    return _files_to_folder(campaign, destination(campaign, output), where, asked)


def _files_in_memory(campaign: Campaign, where: Workers, asked: _Asked) -> Outcome:
    from .contents import records_in_memory
    from .ingest import read_files, read_in_memory
    from .processing import groups_of_records

    sizes = []

    def read(setup: Setup) -> Recording:
        """A recording's samples wait on disk, so it can still be refused."""
        recording = read_files(setup)
        samples = len(recording.bursts) * recording.burst_samples
        sizes.append(VALUE_BYTES * samples * len(recording.labels))
        refuse_beyond_memory(campaign, _HELD * sum(sizes))
        return recording

    dated, records = read_in_memory(campaign, read)
    with runner_for(_WRITTEN * sum(sizes), *where) as runner:
        load_code(needed(dated, simulating=False))
        groups = groups_of_records(dated, records, runner)
        outcome = _outcome(dated, groups, None, runner, asked).outcome
    return replace(outcome, raw=records_in_memory(dated, records))


def _files_to_folder(campaign: Campaign, folder: Path, where: Workers, asked: _Asked) -> Outcome:
    from ..store.reuse import ingested
    from .contents import in_folder
    from .ingest import ingest

    with renewing(folder, (*RECORDS, *RESULTS)) as staging:
        campaign, indexes = ingested(campaign, staging, ingest)
        indexes = with_settings(campaign, indexes)
        done = _processed(campaign, staging, indexes, staging, where, asked)
        write_index(staging, indexes)
        outcome = finished(done.campaign, folder, staging, done.outcome)
    done.refuse_twin(folder)
    return in_folder(outcome, campaign, indexes, folder)


def _folder_in_memory(campaign: Campaign, source: Path, where: Workers, asked: _Asked) -> Outcome:
    refuse_beyond_memory(campaign, _HELD * _raw_bytes(source))
    from .contents import with_records

    indexes = _indexes(campaign, source)
    outcome = _processed(campaign, source, indexes, None, where, asked).outcome
    return with_records(outcome, campaign, indexes, source.absolute())


def _folder_to_folder(
    campaign: Campaign, source: Path, output: Output, where: Workers, asked: _Asked
) -> Outcome:
    folder = Path(output or source).absolute()
    in_place = folder.resolve() == source.resolve()
    # Without an index, a folder's own campaign.toml must show that seatrial wrote it.
    ours = read_text(source / "campaign.toml").startswith(HEADER)
    if not (in_place and ours and not (source / "processed").exists()):
        refuse_foreign(folder, [] if in_place else [source])
    mind_devices(setup.key for setup in campaign.instrument)
    from .contents import in_folder
    from .unchanged import inputs_of, recalled, remember, remembers

    with ThreadPoolExecutor(1) as beside:
        reading = (
            in_place and not asked.twin and beside.submit(inputs_of, campaign, source, asked.report)
        )
        if not remembers(folder):  # so there is work to do, and it can load meanwhile
            from . import processing  # noqa: F401
    inputs = reading.result() if reading else ""
    if outcome := recalled(inputs, folder, partial(_figures, campaign, folder)):
        return in_folder(outcome, campaign, read_index(folder), folder)
    with renewing(folder, RESULTS if in_place else (*RECORDS, *RESULTS)) as staging:
        indexes = _indexes(campaign, source)
        done = _processed(campaign, source, indexes, staging, where, asked)
        if inputs:
            remember(done.outcome, inputs, staging)
        if not in_place:
            _copy_records(source, indexes, staging)
        if not (in_place and (source / INDEX).exists()):
            write_index(staging, indexes)
        outcome = finished(done.campaign, folder, staging, done.outcome)
    done.refuse_twin(folder)
    return in_folder(outcome, campaign, indexes, folder)


def _figures(campaign: Campaign, folder: Path) -> Figures:
    return _folder_in_memory(campaign, folder, (1, None, None), _Asked(False, False)).figures


def _copy_records(source: Path, indexes: dict[str, RawIndex], target: Path) -> None:
    """A user's own files stay behind, or the new folder would take them for seatrial's."""
    names = [Path("truth", "campaign.toml"), Path("truth", "surface.nc")]
    for key, index in indexes.items():
        names += [*index.paths(Path("raw", key)), *index.paths(Path("truth", key))]
    for name in names:
        if (source / name).is_file():
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(source / name, target / name)


def _campaign_of(source: Path, overrides: Mapping[str, Any]) -> Campaign:
    open_folder(source)
    if not ((source / "campaign.toml").is_file() and (source / "raw").is_dir()):
        raise InputError(f"{source} is not an output folder: it needs campaign.toml and raw/")
    for key in filter(shapes_the_records, overrides):
        # Of recorded files, [beach] shapes only the twin.
        if not (key.split(".")[0] == "beach" and campaign_in(source, {}).recorded):
            raise InputError(
                f"{key} shaped the records in {source}, so a replay cannot change it; "
                "start again from the campaign file"
            )
    return campaign_in(source, overrides)


def _indexes(campaign: Campaign, source: Path) -> dict[str, RawIndex]:
    from .processing import index_of

    indexes = index_of(campaign, source, read_index(source))
    refuse_edits(campaign, indexes, source / "campaign.toml")
    return indexes


def _processed(
    campaign: Campaign,
    source: Path,
    indexes: dict[str, RawIndex],
    folder: Path | None,
    where: Workers,
    asked: _Asked,
) -> _Done:
    """Process the raw/ of `source`, and write the results in `folder` if there is one."""
    from .processing import groups_of_files

    with runner_for(_WRITTEN * _raw_bytes(source), *where) as runner:
        load_code(needed(campaign, simulating=False))
        groups = groups_of_files(campaign, source.absolute() / "raw", indexes, folder, runner)
        return _outcome(campaign, groups, folder, runner, asked, source.absolute())


def _outcome(
    campaign: Campaign,
    groups: list[Group],
    folder: Path | None,
    run: Runner,
    asked: _Asked,
    source: Path | None = None,
) -> _Done:
    from .processing import outcome_of, written
    from .twin import twin_of

    refusal = ""
    if asked.twin:
        try:
            group, beach = twin_of(campaign, groups, folder, run, asked.report)
            groups, campaign = [*groups, group], campaign.model_copy(update={"beach": beach})
        except UserCodeError:
            raise
        except InputError as error:  # it must not cost the replay
            refusal = str(error)
            if folder:
                shutil.rmtree(folder / "twin", ignore_errors=True)
    outcome = (
        written(campaign, groups, folder, run, asked.report, source)
        if folder
        else outcome_of(campaign, groups)
    )
    if refusal:
        outcome = replace(outcome, skipped=[*outcome.skipped, f"twin: {refusal}"])
    return _Done(outcome, campaign, refusal)


def _raw_bytes(folder: Path) -> int:
    return sum(path.lstat().st_size for path in folder.glob("raw/*/*.nc"))
