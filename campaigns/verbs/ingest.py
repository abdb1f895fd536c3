"""Read a user's files as raw records, in memory or into raw/."""

from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import xarray as xr

from ...records.aligning import AlignedBursts
from ...records.deployment import DEFAULT_START, Deployment, Setup
from ...records.errors import InputError
from ...records.layout import RECORD_CACHE, Records
from ...records.netcdf import as_stored, write_record
from ...records.readers import Recording, expand_files, read_source, read_uneven
from ...records.readers.archive import Archive
from ...records.readers.values import HeadOfWater
from ..config.schema import Campaign
from ..kinds import kinds
from ..processing import provenance
from ..store.index import RawIndex, burst_file, reading_keys
from ..store.reuse import cache_of, reading_inputs
from .ingest_runs import first_run, run_records

Read = Callable[[Setup], Recording]


def read_files(setup: Setup, held: Archive | None = None) -> Recording:
    """Read an instrument's `source`, or a Dataset that is `held` in memory.

    Of a test programme, only the first run is read now.
    """
    assert setup.source
    if kinds()[setup.kind].processor.ingest is None:
        raise InputError(f"{setup.name}: a {setup.kind} cannot be read from recorded files")
    if not setup.source.runs:
        return _read_source(setup, held)
    if held:
        raise InputError("`runs` is for files, of which each is one run", key="runs")
    return first_run(setup, _read_source)


def _read_source(setup: Setup, held: Archive | None = None) -> Recording:
    assert setup.source
    if not held and (traverse := _read_file_for_each_height(setup)):
        return traverse
    try:
        recording = read_source(setup.source, setup.channels, setup.dimension, held=held)
        return recording.for_clock(setup.clock_offset)
    except HeadOfWater as found:
        in_length = setup.source.model_copy(update={"units": found.units})
        again = setup.model_copy(update={"source": in_length})
        if again.dimension != "length":  # Only a pressure port takes one for a pressure.
            raise
        return _read_source(again, held)
    except InputError:
        if not setup.uneven:
            raise
    # A fault in anything but the spacing of the times is met again here.
    recording = read_uneven(setup.source, setup.channels, setup.dimension, held=held)
    recording.notes.append(f"Kept the uneven times of the samples, {recording.rate:.4g} a second.")
    return recording


def _read_file_for_each_height(setup: Setup) -> Recording | None:
    """Keep each file of a traverse as a burst, so that none is joined to the next."""
    assert setup.source
    heights = len(setup.specification().heights)
    if not (setup.uneven and 1 < heights <= len(expand_files(setup.source))):
        return None
    whole_files = setup.source.model_copy(update={"burst_samples": None})
    try:
        recording = read_uneven(whole_files, setup.channels, setup.dimension)
    except InputError:  # The usual reading may succeed, and otherwise gives the reason.
        return None
    lengths = [burst.time[-1] - burst.time[0] for burst in recording.bursts]
    return recording if setup.has_file_for_each_height(lengths) else None


def read_in_memory(
    campaign: Campaign, read: Read = read_files
) -> tuple[Campaign, dict[str, Records]]:
    """Return the campaign with its start filled in, and the raw records by instrument's key."""
    campaign, recordings = _read_all(campaign, read)
    records = {}
    for key, recording in recordings.items():
        bursts, burst_samples = _bursts(campaign, key, recording)
        records[key] = Records(list(map(as_stored, bursts)), burst_samples, recording.notes)
    return campaign, records


def read_into_folder(campaign: Campaign, folder: Path) -> tuple[Campaign, dict[str, RawIndex]]:
    """As `read_in_memory`, but write raw/. Files that were read this way before are not again."""

    def work() -> tuple[Any, list[Path]]:
        dated, recordings = _read_all(campaign, read_files)
        origin, indexes = provenance(dated), {}
        for key, recording in recordings.items():
            files: list[str] = []
            bursts, burst_samples = _bursts(dated, key, recording)
            for record in bursts:  # one at a time, to spare memory
                files.append(burst_file(len(files)))
                write_record(record, folder / "raw" / key / files[-1], origin)
            indexes[key] = files, burst_samples, recording.notes
        return (str(dated.start), indexes), sorted((folder / "raw").rglob("*.nc"))

    entry = cache_of(folder).step(f"{RECORD_CACHE}/read/all", reading_inputs(campaign), work)
    start, indexes = entry.value
    found = {}
    for setup in campaign.instrument:
        files, burst_samples, notes = indexes[setup.key]
        found[setup.key] = RawIndex(files, burst_samples, notes, reading_keys(setup))
    return campaign.model_copy(update={"start": datetime.fromisoformat(start)}), found


def _read_all(campaign: Campaign, read: Read) -> tuple[Campaign, dict[str, Recording]]:
    recordings = {setup.key: read(setup) for setup in campaign.instrument}
    epochs = [recording.epoch for recording in recordings.values() if recording.epoch]
    start = campaign.start or min(epochs, default=DEFAULT_START)
    for recording in recordings.values():
        if recording.epoch and (late := (start - recording.epoch).total_seconds()) > 0:
            recording.notes.append(
                f"`start` has no effect on what is analysed: the {late:.6g} s of record before it "
                "are kept, and it only sets the zero of time. Use processing.window for a part."
            )
    return campaign.model_copy(update={"start": start}), recordings


def _bursts(campaign: Campaign, key: str, recording: Recording) -> tuple[Iterable[xr.Dataset], int]:
    """Return a recording's raw records, to be taken once, and the samples in a full one."""
    deployment = campaign.deployment()
    setup = next(setup for setup in deployment.instruments if setup.key == key)
    if campaign.has_runs:
        return run_records(setup, deployment, recording, _read_source), recording.burst_samples
    records = _laid_out(recording, setup, deployment)
    if not setup.processing.align:
        return records, recording.burst_samples
    aligned = AlignedBursts(
        records, setup, deployment.start, recording.burst_samples, recording.notes
    )
    return aligned, aligned.burst_samples


def _laid_out(recording: Recording, setup: Setup, deployment: Deployment) -> Iterator[xr.Dataset]:
    """Yield a recording as raw records, whose time counts from the campaign's start."""
    lay_out = kinds()[setup.kind].processor.ingest
    assert lay_out
    shift = ((recording.epoch or deployment.start) - deployment.start).total_seconds()
    for record in lay_out(recording, setup, deployment):
        if recording.facts.get("clock_restarts"):  # so that a window which drops files can warn
            record.attrs["clock_restarts"] = "in each file"
        yield record.assign_coords(time=record["time"] + shift) if shift else record
