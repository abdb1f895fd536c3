"""`replay`: process recorded files, or the records of an output folder.

It checks its input before it imports xarray and scipy, so that a mistake is reported at once.
"""

from __future__ import annotations

import shutil
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ...records.errors import DOUBT, InputError, QualityWarning
from ...records.user_code import UserCodeError, load_code
from ..config.code import needed
from ..config.files import HEADER, CampaignLike, load
from ..config.schema import Campaign
from ..config.toml_files import read_text
from ..simulation.flow import VALUE_BYTES, refuse_beyond_memory
from ..store.folder import (
    RECORDS,
    RESULTS,
    Output,
    campaign_in,
    open_folder,
    output_folder,
    refuse_foreign,
    renewing,
)
from ..store.index import INDEX, RawIndex, read_index, refuse_edits, shapes_the_records, write_index
from ..store.paths import check_device_names
from ..workers import Progress, Workers, runner_for
from .outcome import Outcome

if TYPE_CHECKING:
    from ...pipeline.engine.groups import Group
    from ...records.deployment import Setup
    from ...records.readers import Recording
    from ..processing import RawBursts

# For each byte of raw records: the bytes of output, and the bytes held if nothing is written.
_WRITTEN, _HELD = 2.0, 6.0


class _Options(NamedTuple):
    where: Workers
    twin: bool
    report: bool


class _Replayed(NamedTuple):
    outcome: Outcome
    groups: list[Group]
    campaign: Campaign  # with the model that its twin ran
    no_twin: str  # why there is no twin, if one was asked for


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
    """Process the recorded files that a campaign names, or an output folder's records again.

    Parameters
    ----------
    source : str, path or mapping
        A campaign whose instruments each have a `source`, as a TOML file or as its tables; or an
        output folder.
    output : str, path or False, optional
        The output folder. With False, everything stays in memory. By default `seatrial.replay`
        writes nothing. `seatrial.campaigns.replay` then renews a `source` folder in place, or
        writes the folder NAME-output.
    overrides : mapping, optional
        Changes to the campaign by dotted key, as for --set. For a folder, the keys that shaped
        its records cannot be changed.
    workers, scheduler, progress : optional
        As for `run`.
    twin : bool, default False
        Also simulate the other sensors from the most seaward record, and compare. The results
        then have the group `twin`.
    run_code : bool, default True
        If False, a campaign whose processing names functions of the user's is refused.
    report : bool, default True
        If False, the folder gets no report.html, which saves time.

    Returns
    -------
    Outcome
        The results, checks and figures, and the raw and cleaned records.

    Raises
    ------
    InputError
        If the input cannot be used. Also if a twin cannot be made for an output folder; the
        folder is then written without it.

    Warns
    -----
    QualityWarning
        If a twin is doubtful, or cannot be made in memory. `Outcome.skipped` then says why.

    Examples
    --------
    >>> outcome = st.replay("flume.toml", twin=True)  # doctest: +SKIP
    >>> outcome.results["twin"]["simulated_hm0"]  # doctest: +SKIP
    """
    options = _Options((workers, scheduler, progress), twin, report)
    if not isinstance(source, Mapping) and Path(source).is_dir():
        campaign = _campaign_of_folder(Path(source), overrides or {})
        needed(campaign, run_code, simulating=False)
        if twin and not campaign.recorded:
            raise InputError(f"{campaign.name} is simulated already; a twin is for recorded files")
        if output is False:
            return _folder_in_memory(campaign, Path(source), options)
        return _folder_to_folder(campaign, Path(source), Path(output or source).absolute(), options)
    campaign = load(source, overrides)
    if not campaign.recorded:
        raise InputError(
            f"{campaign.name} names no recorded files. Use `seatrial run` to simulate it, or "
            "give `replay` its output folder"
        )
    needed(campaign, run_code, simulating=False)
    if output is False:
        return _files_in_memory(campaign, options)
    return _files_to_folder(campaign, output_folder(campaign, output), options)


def _files_in_memory(campaign: Campaign, options: _Options) -> Outcome:
    from .ingest import read_files, read_in_memory
    from .results import records_in_memory

    sizes = []

    def read(setup: Setup) -> Recording:
        """A recording's samples wait on disk, so it can still be refused."""
        recording = read_files(setup)
        samples = len(recording.bursts) * recording.burst_samples
        sizes.append(VALUE_BYTES * samples * len(recording.labels))
        refuse_beyond_memory(campaign, _HELD * sum(sizes))
        return recording

    dated, records = read_in_memory(campaign, read)
    outcome = _process(dated, records, sum(sizes), options).outcome
    return replace(outcome, raw=records_in_memory(dated, records))


def _files_to_folder(campaign: Campaign, folder: Path, options: _Options) -> Outcome:
    from .ingest import read_into_folder

    with renewing(folder, (*RECORDS, *RESULTS)) as staging:
        campaign, indexes = read_into_folder(campaign, staging)
        raw = _raw_files(staging, indexes)
        replayed = _process(campaign, raw, _raw_bytes(staging), options, staging, staging)
        write_index(staging, indexes)
        _finish_staging(replayed, folder, staging)
    return _outcome_in(folder, replayed, indexes)


def _folder_in_memory(campaign: Campaign, source: Path, options: _Options) -> Outcome:
    size = _raw_bytes(source)
    refuse_beyond_memory(campaign, _HELD * size)

    from .results import records_in_files

    indexes = _indexes(campaign, source)
    source = source.absolute()
    return replace(
        _process(campaign, _raw_files(source, indexes), size, options, source).outcome,
        raw=records_in_files(campaign, indexes, source / "raw"),
        truth=records_in_files(campaign, indexes, source / "truth"),
    )


def _folder_to_folder(campaign: Campaign, source: Path, folder: Path, options: _Options) -> Outcome:
    in_place = folder.resolve() == source.resolve()
    # Without an index, a folder's own campaign.toml must show that seatrial wrote it.
    ours = read_text(source / "campaign.toml").startswith(HEADER)
    if not (in_place and ours and not (source / "processed").exists()):
        refuse_foreign(folder, [] if in_place else [source])
    check_device_names(setup.key for setup in campaign.instrument)
    with renewing(folder, RESULTS if in_place else (*RECORDS, *RESULTS)) as staging:
        indexes = _indexes(campaign, source)
        source = source.absolute()
        raw = _raw_files(source, indexes)
        replayed = _process(campaign, raw, _raw_bytes(source), options, source, staging)
        if not in_place:
            _copy_records(source, indexes, staging)
        if not (in_place and (source / INDEX).exists()):
            write_index(staging, indexes)
        _finish_staging(replayed, folder, staging)
    return _outcome_in(folder, replayed, indexes)


def _process(
    campaign: Campaign,
    raw: RawBursts,
    size: float,
    options: _Options,
    source: Path | None = None,
    staging: Path | None = None,
) -> _Replayed:
    """Process `size` bytes of bursts, from `source` if they are files. Write in any `staging`."""
    from ...pipeline.report.page import parts_of
    from ..processing import process_bursts
    from .results import outcome_of
    from .twin import make_twin
    from .writing import write_outcome

    no_twin, doubts = "", []
    with runner_for(_WRITTEN * size, *options.where) as run:
        load_code(needed(campaign, simulating=False))
        groups = process_bursts(campaign, raw, staging, run)
        if options.twin:
            try:
                group, beach = make_twin(campaign, groups, staging, run, options.report)
            except UserCodeError:
                raise
            except InputError as error:  # the rest of the replay must not be lost
                no_twin = str(error)
                if staging:
                    shutil.rmtree(staging / "twin", ignore_errors=True)
            else:
                groups, campaign = [*groups, group], campaign.model_copy(update={"beach": beach})
                doubts = [note for note in group.notes if note.startswith(DOUBT)]
        if staging:
            outcome = write_outcome(campaign, groups, staging, run, options.report, source)
        elif source:  # the figures show raw files, which a later run may replace
            outcome = outcome_of(campaign, groups, parts_of(groups, campaign.deployment()))
        else:
            outcome = outcome_of(campaign, groups)
    for doubt in doubts:
        warnings.warn(f"twin: {doubt.removeprefix(DOUBT)}", QualityWarning, stacklevel=4)
    if no_twin and not staging:
        outcome.skipped.append(f"twin: {no_twin}")
        warnings.warn(f"There is no twin: {no_twin}", QualityWarning, stacklevel=4)
    return _Replayed(outcome, groups, campaign, no_twin)


def _finish_staging(replayed: _Replayed, folder: Path, staging: Path) -> None:
    from ..store.reuse import note_on_reuse
    from .writing import write_campaign

    write_campaign(replayed.campaign, folder, staging)
    replayed.outcome.notes.extend(note_on_reuse(staging))


def _outcome_in(folder: Path, replayed: _Replayed, indexes: Mapping[str, RawIndex]) -> Outcome:
    from .results import in_folder

    if replayed.no_twin:
        raise InputError(f"{replayed.no_twin}. The replay is in {folder}, without a twin")
    return in_folder(replayed.outcome, replayed.campaign, replayed.groups, indexes, folder)


def _campaign_of_folder(source: Path, overrides: Mapping[str, Any]) -> Campaign:
    open_folder(source)
    if not ((source / "campaign.toml").is_file() and (source / "raw").is_dir()):
        raise InputError(f"{source} is not an output folder: it needs campaign.toml and raw/")
    for key in filter(shapes_the_records, overrides):
        # Of recorded files, [beach] shapes only the twin.
        if not (key.split(".")[0] == "beach" and campaign_in(source, {}).recorded):
            raise InputError(
                f"{key} shaped the records in {source}, so a replay cannot change it; "
                "start again from the campaign file",
                key=key,
                place=str(source),
            )
    return campaign_in(source, overrides)


def _indexes(campaign: Campaign, source: Path) -> dict[str, RawIndex]:
    """Return each instrument's bursts: as the index lists them, or else whatever raw/ holds."""
    from ...records.netcdf import read_record

    listed, indexes = read_index(source), {}
    for setup in campaign.instrument:
        place = source / "raw" / setup.key
        if setup.key in listed:
            indexes[setup.key] = listed[setup.key]
        elif files := sorted(path.name for path in place.glob("*.nc")):
            samples = read_record(place / files[0]).sizes.get("time", 0)
            indexes[setup.key] = RawIndex(files, samples, [])
        else:
            raise InputError(f"{place} holds no records of {setup.name}")
    refuse_edits(campaign, indexes, source / "campaign.toml")
    return indexes


def _raw_files(folder: Path, indexes: Mapping[str, RawIndex]) -> RawBursts:
    return {key: index.records(folder / "raw" / key) for key, index in indexes.items()}


def _raw_bytes(folder: Path) -> int:
    return sum(path.lstat().st_size for path in folder.glob("raw/*/*.nc"))


def _copy_records(source: Path, indexes: Mapping[str, RawIndex], target: Path) -> None:
    """A user's own files stay behind, or the new folder would take them for seatrial's."""
    names = [Path("truth", "campaign.toml"), Path("truth", "surface.nc")]
    for key, index in indexes.items():
        names += [*index.paths(Path("raw", key)), *index.paths(Path("truth", key))]
    for name in names:
        if (source / name).is_file():
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(source / name, target / name)
