"""Raw records from a user's files, in memory or as raw/."""

from collections.abc import Callable, Iterator
from pathlib import Path

import xarray as xr

from ...records.deployment import DEFAULT_START, Setup
from ...records.errors import InputError
from ...records.layout import Records
from ...records.netcdf import as_stored, write_record
from ...records.readers import Recording, read_source, read_uneven
from ...records.readers.arrays.archive import Archive
from ...records.readers.stated_units import HeadOfWater
from ..config.kinds import kinds
from ..config.schema import Campaign
from ..simulation.emulation import provenance
from ..store.folder import RawIndex, burst_file

Read = Callable[[Setup], Recording]


def read_files(setup: Setup, held: Archive | None = None) -> Recording:
    assert setup.source
    if kinds()[setup.kind].processor.ingest is None:
        raise InputError(f"{setup.name}: a {setup.kind} cannot be read from recorded files")
    try:
        recording = read_source(setup.source, setup.channels, setup.dimension, held=held)
        return recording.for_clock(setup.clock_offset)
    except HeadOfWater as found:
        in_length = setup.source.model_copy(update={"units": found.units})
        again = setup.model_copy(update={"source": in_length})
        if again.dimension != "length":  # Only a pressure port takes one for a pressure.
            raise
        return read_files(again, held)
    except InputError:
        if not setup.uneven:
            raise
    # A fault in anything but the spacing of the times is met again here.
    recording = read_uneven(setup.source, setup.channels, setup.dimension, held=held)
    recording.notes.append(f"Kept the uneven times of the samples, {recording.rate:.4g} a second.")
    return recording


def read_in_memory(
    campaign: Campaign, read: Read = read_files
) -> tuple[Campaign, dict[str, Records]]:
    """The campaign with its start filled in, and the raw records by instrument's key."""
    campaign, recordings = _opened(campaign, read)
    records = {}
    for key, recording in recordings.items():
        bursts = list(map(as_stored, _bursts(campaign, key, recording)))
        records[key] = Records(bursts, recording.burst_samples, recording.notes)
    return campaign, records


def ingest(campaign: Campaign, folder: Path) -> tuple[Campaign, dict[str, RawIndex]]:
    """As `read_in_memory`, but each burst goes to raw/ before the next is laid out."""
    campaign, recordings = _opened(campaign, read_files)
    origin, indexes = provenance(campaign), {}
    for key, recording in recordings.items():
        files: list[str] = []
        for record in _bursts(campaign, key, recording):
            files.append(burst_file(len(files)))
            write_record(record, folder / "raw" / key / files[-1], origin)
        indexes[key] = RawIndex(files, recording.burst_samples, recording.notes)
    return campaign, indexes


def _opened(campaign: Campaign, read: Read) -> tuple[Campaign, dict[str, Recording]]:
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


def _bursts(campaign: Campaign, key: str, recording: Recording) -> Iterator[xr.Dataset]:
    """A recording as raw records, whose time counts from the campaign's start."""
    deployment = campaign.deployment()
    setup = next(setup for setup in deployment.instruments if setup.key == key)
    lay_out = kinds()[setup.kind].processor.ingest
    assert lay_out and campaign.start
    shift = ((recording.epoch or campaign.start) - campaign.start).total_seconds()
    for record in lay_out(recording, setup, deployment):
        yield record.assign_coords(time=record["time"] + shift)
