"""Filling raw/ from a user's files."""

from pathlib import Path

from ...records.deployment import Setup
from ...records.errors import InputError
from ...records.netcdf import write_record
from ...records.readers import Recording, read_source, read_uneven
from ..config.kinds import kinds
from ..config.schema import DEFAULT_START, Campaign
from ..simulation.emulation import provenance
from ..store.folder import RawIndex, burst_file


def ingest(campaign: Campaign, folder: Path) -> tuple[Campaign, dict[str, RawIndex]]:
    """Write raw/ from the recorded files. The campaign comes back with its start filled in."""
    recordings = []
    for setup in campaign.instrument:
        if kinds()[setup.kind].processor.ingest is None:
            raise InputError(f"{setup.name}: a {setup.kind} cannot be read from recorded files")
        recordings.append(_read(setup))
    epochs = [recording.epoch for recording in recordings if recording.epoch]
    start = campaign.start or min(epochs, default=DEFAULT_START)
    campaign = campaign.model_copy(update={"start": start})
    deployment, origin, indexes = campaign.deployment(), provenance(campaign), {}

    for setup, recording in zip(deployment.instruments, recordings, strict=True):
        lay_out = kinds()[setup.kind].processor.ingest
        assert lay_out
        shift = ((recording.epoch or start) - start).total_seconds()
        files: list[str] = []
        for record in lay_out(recording, setup, deployment):
            files.append(burst_file(len(files)))
            record = record.assign_coords(time=record["time"] + shift)
            write_record(record, folder / "raw" / setup.key / files[-1], origin)
        indexes[setup.key] = RawIndex(files, recording.burst_samples, recording.notes)
    return campaign, indexes


def _read(setup: Setup) -> Recording:
    assert setup.source
    try:
        return read_source(setup.source, setup.channels, setup.dimension)
    except InputError:
        if not setup.uneven:
            raise
    # A fault in anything but the spacing of the times is met again here.
    recording = read_uneven(setup.source, setup.channels, setup.dimension)
    recording.notes.append(f"Kept the uneven times of the samples, {recording.rate:.4g} a second.")
    return recording
