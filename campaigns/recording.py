"""Filling raw/, from the emulators or from a user's files."""

from pathlib import Path

from ..instruments.base import Emulator, Scene
from ..pipeline.runner import Runner, task
from ..records.errors import InputError
from ..records.netcdf import Provenance, write_record
from ..records.readers import read_source
from .files import as_toml
from .folder import Holdings, burst_file
from .kinds import kinds
from .schema import DEFAULT_START, FORMAT_VERSION, Campaign
from .world import emulators_of, flow_of


def provenance(campaign: Campaign) -> Provenance:
    seed = None if campaign.recorded else campaign.seed
    return Provenance(campaign.name, campaign.start or DEFAULT_START, FORMAT_VERSION, seed)


def emulate(campaign: Campaign, folder: Path, run: Runner) -> dict[str, Holdings]:
    """Write raw/ and truth/."""
    holdings, tasks = {}, []
    for emulator in emulators_of(campaign):
        bursts = range(emulator.burst_count(campaign.total_duration))
        holdings[emulator.key] = Holdings(list(map(burst_file, bursts)), emulator.burst_samples, [])
        tasks += [task(_emulate_burst, campaign, emulator, index, folder) for index in bursts]
    run("Simulating", tasks)
    # A replay may correct the declared geometry in the other copy. This one stays as planted.
    (folder / "truth" / "campaign.toml").write_text(as_toml(campaign), "utf-8")
    return holdings


def _emulate_burst(campaign: Campaign, emulator: Emulator, index: int, folder: Path) -> None:
    flow, origin = flow_of(campaign), provenance(campaign)
    raw, truth = emulator.emulate(
        Scene(flow, campaign.housing, campaign.seed, emulator.name, index)
    )
    truth = truth.assign_attrs(
        flow.planted(emulator.burst_start(index) + emulator.burst_duration / 2)
    )
    for part, record in {"raw": raw, "truth": truth}.items():
        write_record(record, folder / part / emulator.key / burst_file(index), origin)


def ingest(campaign: Campaign, folder: Path) -> tuple[Campaign, dict[str, Holdings]]:
    """Write raw/ from the recorded files. The campaign comes back with its start filled in."""
    recordings = []
    for setup in campaign.instrument:
        assert setup.source
        if kinds()[setup.kind].processor.ingest is None:
            raise InputError(f"{setup.name}: a {setup.kind} cannot be read from text tables")
        recordings.append(read_source(setup.source, setup.channels, setup.dimension))
    epochs = [recording.epoch for recording in recordings if recording.epoch]
    start = campaign.start or min(epochs, default=DEFAULT_START)
    campaign = campaign.model_copy(update={"start": start})
    deployment, origin, holdings = campaign.deployment(), provenance(campaign), {}

    for setup, recording in zip(deployment.instruments, recordings, strict=True):
        lay_out = kinds()[setup.kind].processor.ingest
        assert lay_out
        shift = ((recording.epoch or start) - start).total_seconds()
        files: list[str] = []
        for record in lay_out(recording, setup, deployment):
            files.append(burst_file(len(files)))
            record = record.assign_coords(time=record["time"] + shift)
            write_record(record, folder / "raw" / setup.key / files[-1], origin)
        holdings[setup.key] = Holdings(files, recording.burst_samples, recording.notes)
    return campaign, holdings
