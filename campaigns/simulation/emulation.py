"""Filling raw/ and truth/ from the emulators."""

from pathlib import Path
from typing import Any

from ...instruments.base import Emulated, Emulator, Scene
from ...pipeline.engine.cache import Cache, fingerprint
from ...pipeline.engine.runner import Runner, task
from ...records.layout import RECORD_CACHE
from ...records.netcdf import Provenance, write_record
from ...synthetic.flow import Flow
from ..config.files import as_toml
from ..config.schema import DEFAULT_START, FORMAT_VERSION, Campaign
from ..store.folder import RawIndex, burst_file
from ..store.reuse import burst_inputs, cache_of, input_checksums, seas_met
from .flow import emulators_of, flow_of


def provenance(campaign: Campaign) -> Provenance:
    seed = None if campaign.recorded else campaign.seed
    return Provenance(campaign.name, campaign.start or DEFAULT_START, FORMAT_VERSION, seed)


def emulate(campaign: Campaign, folder: Path, run: Runner) -> dict[str, RawIndex]:
    """Write raw/ and truth/."""
    indexes, tasks = {}, []
    step = (_emulate_once, cache_of(folder), fingerprint(input_checksums(campaign)), campaign)
    for emulator in emulators_of(campaign):
        bursts = range(emulator.burst_count(campaign.total_duration))
        indexes[emulator.key] = RawIndex(list(map(burst_file, bursts)), emulator.burst_samples, [])
        tasks += [task(*step, emulator, index) for index in bursts]
    run("Simulating", tasks)
    # A replay may correct the declared geometry in the other copy. This one stays as planted.
    (folder / "truth" / "campaign.toml").write_text(as_toml(campaign), "utf-8")
    return indexes


def _emulate_once(
    cache: Cache, files: str, campaign: Campaign, emulator: Emulator, index: int
) -> None:
    flow = flow_of(campaign)

    def work() -> tuple[list[Any], list[Path]]:
        paths = _emulate_burst(campaign, flow, emulator, index, cache.folder)
        return seas_met(flow, *flow.sampled), paths

    cache.step(
        f"{RECORD_CACHE}/simulated/{emulator.key}/{index:05d}",
        [files, burst_inputs(campaign, emulator, index)],
        work,
        holds=lambda met: met == seas_met(flow_of(campaign), *met[:2]),
    )


def emulated(campaign: Campaign, flow: Flow, emulator: Emulator, index: int) -> Emulated:
    """One burst in memory. Its truth has the planted parameters as attributes."""
    start = emulator.burst_start(index)
    scene = Scene(flow, campaign.housing, campaign.seed, emulator.name, index, start)
    raw, truth = emulator.emulate(scene)
    return Emulated(raw, truth.assign_attrs(flow.planted(start + emulator.burst_duration / 2)))


def _emulate_burst(
    campaign: Campaign, flow: Flow, emulator: Emulator, index: int, folder: Path
) -> list[Path]:
    raw, truth = emulated(campaign, flow, emulator, index)
    paths = [folder / part / emulator.key / burst_file(index) for part in ("raw", "truth")]
    for record, path in zip((raw, truth), paths, strict=True):
        write_record(record, path, provenance(campaign))
    return paths
