"""`replay`: process recorded files, or the records of an output folder.

It checks its input before it imports xarray and scipy, so that a mistake is reported at once.
"""

from __future__ import annotations

import shutil
import tempfile
import warnings
import weakref
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...records.errors import InputError, QualityWarning
from ..config.code import needed
from ..config.files import HEADER, CampaignLike, load
from ..config.schema import Campaign
from ..config.toml_files import read_text
from ..simulation.flow import VALUE_BYTES, refuse_beyond_memory
from ..store import folder as folders
from ..store import index
from ..store.folder import RECORDS, RESULTS, Output
from ..store.index import RawIndex, record_files
from ..store.paths import check_device_names
from ..workers import Progress, Workers, runner_for
from .outcome import Outcome

if TYPE_CHECKING:
    from ..processing import RawBursts

# For each byte of raw records: the bytes of output, and the bytes held if nothing is written.
_WRITTEN, _HELD = 2.0, 6.0
_MOST_HELD_OF_RUNS = 2e7  # bytes; the records of a larger programme wait on disk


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
        The output folder. With False, everything stays in memory, except that the records of a
        large test programme wait in temporary files. By default `seatrial.replay`
        writes nothing. `seatrial.campaigns.replay` then renews a `source` folder in place, or
        writes the folder NAME-output.
    overrides : mapping, optional
        Changes to the campaign by dotted key, as for --set. For a folder, the keys that shaped
        its records cannot be changed.
    workers, scheduler, progress, run_code, report
        As for `run`.
    twin : bool, default False
        Also simulate the other sensors from the most seaward record, and compare. The results
        then have the group `twin`. If it is doubtful, or cannot be made in memory, there is a
        `QualityWarning`.

    Returns
    -------
    Outcome
        The results, checks and figures, and the raw and cleaned records.

    Raises
    ------
    InputError
        If the input cannot be used. Also if a twin cannot be made for an output folder; the
        folder is then written without it.

    Examples
    --------
    >>> outcome = st.replay("flume.toml", twin=True)  # doctest: +SKIP
    >>> outcome.results["twin"]["simulated_hm0"]  # doctest: +SKIP
    """
    earlier = None  # the source, if it is an output folder
    if not isinstance(source, Mapping) and Path(source).is_dir():
        earlier, campaign = (
            Path(source).absolute(),
            _campaign_of_folder(Path(source), overrides or {}),
        )
    else:
        campaign = load(source, overrides)
    if not (campaign.recorded or earlier):
        raise InputError(
            f"{campaign.name} names no recorded files. Use `seatrial run` to simulate it, or "
            "give `replay` its output folder"
        )
    needed(campaign, run_code, simulating=False)
    if twin and not campaign.recorded:
        raise InputError(f"{campaign.name} is simulated already; a twin is for recorded files")
    if twin and campaign.has_runs:
        raise InputError("a twin is for one record, and not for runs; replay a run by itself")
    where = workers, scheduler, progress
    if output is False:
        return _in_memory(campaign, earlier, where, twin)
    return _in_folder(campaign, earlier, output, where, twin, report)


def _in_memory(campaign: Campaign, earlier: Path | None, where: Workers, twin: bool) -> Outcome:
    if earlier:
        size = _raw_bytes(earlier)
        refuse_beyond_memory(campaign, _HELD * size)

    from ...pipeline.report.page import parts_of
    from . import ingest, results
    from .ingest_runs import run_files
    from .twin import process_with_twin

    if earlier:
        indexes = _indexes(campaign, earlier)
        raw: RawBursts = record_files(earlier / "raw", indexes)
    else:
        recordings, size = {}, 0
        for setup in campaign.instrument:  # their samples wait on disk, so can still be refused
            found = recordings[setup.key] = ingest.read_files(setup)
            bursts = len(run_files(setup) if campaign.has_runs else found.bursts)
            size += VALUE_BYTES * bursts * found.burst_samples * len(found.labels)
            if campaign.has_runs and _HELD * size > _MOST_HELD_OF_RUNS and not where[1]:
                return _in_temporary_folder(campaign, where)
            refuse_beyond_memory(campaign, _HELD * size)
        campaign, raw = ingest.read_in_memory(campaign, lambda setup: recordings[setup.key])
    with runner_for(_WRITTEN * size, *where) as run:
        campaign, groups, no_twin = process_with_twin(campaign, raw, None, run, twin, False)
    if earlier:  # the figures show raw files, which a later run may replace
        outcome = results.outcome_of(campaign, groups, parts_of(groups, campaign.deployment()))
        outcome = results.with_files(outcome, campaign, indexes, earlier)
    else:
        outcome = results.with_records(results.outcome_of(campaign, groups), campaign, raw, {})
    if no_twin:
        outcome.skipped.append(f"twin: {no_twin}")
        warnings.warn(f"There is no twin: {no_twin}", QualityWarning, stacklevel=3)
    return outcome


class _TemporaryFolder:
    """It is removed when the last of its users has gone."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="seatrial-")).resolve()
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)

    def keep_for(self, *users: object) -> None:
        for user in users:
            weakref.finalize(user, id, self)  # which holds a reference until then


def _in_temporary_folder(campaign: Campaign, where: Workers) -> Outcome:
    """Process a test programme in memory that does not grow, and leave nothing behind."""
    from . import ingest, results
    from .twin import process_with_twin

    folder = _TemporaryFolder()
    campaign, indexes = ingest.read_into_folder(campaign, folder.path)
    with runner_for(_WRITTEN * _raw_bytes(folder.path), *where) as run:
        raw = record_files(folder.path / "raw", indexes)
        _, groups, _ = process_with_twin(campaign, raw, folder.path, run, False, False)
    outcome = results.with_files(
        results.outcome_of(campaign, groups), campaign, indexes, folder.path
    )
    folder.keep_for(outcome.raw, outcome.cleaned, outcome.figures)
    return outcome


def _in_folder(
    campaign: Campaign,
    earlier: Path | None,
    output: Output,
    where: Workers,
    twin: bool,
    report: bool,
) -> Outcome:
    folder = (
        _renewed_folder(campaign, earlier, output)
        if earlier
        else folders.output_folder(campaign, output)
    )
    in_place = earlier is not None and folder.resolve() == earlier.resolve()

    from ..store.reuse import note_on_reuse
    from . import ingest, results, writing
    from .twin import process_with_twin

    with folders.renewing(folder, RESULTS if in_place else (*RECORDS, *RESULTS)) as staging:
        if earlier:
            indexes = _indexes(campaign, earlier)
        else:
            campaign, indexes = ingest.read_into_folder(campaign, staging)
        source = earlier or staging
        raw = record_files(source / "raw", indexes)
        with runner_for(_WRITTEN * _raw_bytes(source), *where) as run:
            campaign, groups, no_twin = process_with_twin(campaign, raw, staging, run, twin, report)
            outcome = writing.write_outcome(campaign, groups, staging, run, report, source)
        if earlier and not in_place:
            _copy_records(earlier, indexes, staging)
        if not (in_place and (source / index.INDEX).exists()):
            index.write_index(staging, indexes)
        writing.write_campaign(campaign, folder, staging)
        outcome.notes.extend(note_on_reuse(staging))
    if no_twin:
        raise InputError(f"{no_twin}. The replay is in {folder}, without a twin")
    return results.in_folder(outcome, campaign, groups, indexes, folder)


def _renewed_folder(campaign: Campaign, earlier: Path, output: Output) -> Path:
    """Return the folder for a replay of an earlier one, if seatrial may write in it."""
    folder = Path(output or earlier).absolute()
    in_place = folder.resolve() == earlier.resolve()
    # Without an index, a folder's own campaign.toml must show that seatrial wrote it.
    ours = read_text(earlier / "campaign.toml").startswith(HEADER)
    if not (in_place and ours and not (earlier / "processed").exists()):
        folders.refuse_foreign(folder, [] if in_place else [earlier])
    check_device_names(setup.key for setup in campaign.instrument)
    return folder


def _campaign_of_folder(source: Path, overrides: Mapping[str, Any]) -> Campaign:
    folders.open_folder(source)
    if not ((source / "campaign.toml").is_file() and (source / "raw").is_dir()):
        raise InputError(f"{source} is not an output folder: it needs campaign.toml and raw/")
    for key in filter(index.shapes_the_records, overrides):
        # Of recorded files, [beach] shapes only the twin.
        if not (key.split(".")[0] == "beach" and folders.campaign_in(source, {}).recorded):
            raise InputError(
                f"{key} shaped the records in {source}, so a replay cannot change it; "
                "start again from the campaign file",
                key=key,
                place=str(source),
            )
    return folders.campaign_in(source, overrides)


def _indexes(campaign: Campaign, source: Path) -> dict[str, RawIndex]:
    """Return each instrument's bursts: as the index lists them, or else whatever raw/ holds."""
    from ...records.netcdf import read_record

    listed, indexes = index.read_index(source), {}
    for setup in campaign.instrument:
        place = source / "raw" / setup.key
        if setup.key in listed:
            indexes[setup.key] = listed[setup.key]
        elif files := sorted(path.name for path in place.glob("*.nc")):
            samples = read_record(place / files[0]).sizes.get("time", 0)
            indexes[setup.key] = RawIndex(files, samples, [])
        else:
            raise InputError(f"{place} holds no records of {setup.name}")
    index.refuse_edits(campaign, indexes, source / "campaign.toml")
    return indexes


def _raw_bytes(folder: Path) -> int:
    return sum(path.lstat().st_size for path in folder.glob("raw/*/*.nc"))


def _copy_records(source: Path, indexes: Mapping[str, RawIndex], target: Path) -> None:
    """A user's own files stay behind, or the new folder would take them for seatrial's."""
    names = [Path("truth", "campaign.toml"), Path("truth", "surface.nc")]
    for key, raw in indexes.items():
        names += [*raw.paths(Path("raw", key)), *raw.paths(Path("truth", key))]
    for name in names:
        if (source / name).is_file():
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(source / name, target / name)
