"""Filling raw/ and truth/ from the emulators."""

from pathlib import Path

from ..instruments.base import Emulator, Scene
from ..pipeline.runner import Runner, task
from ..records.netcdf import Provenance, write_record
from .files import as_toml
from .folder import Holdings, burst_file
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
