"""Raw records and their truth from the emulators, in memory or as raw/ and truth/."""

from pathlib import Path
from typing import Any

from ...instruments.base import Emulated, Emulator, Scene
from ...pipeline.engine.cache import Cache, fingerprint
from ...pipeline.engine.runner import Runner, task
from ...records.layout import RECORD_CACHE, Records
from ...records.netcdf import Provenance, as_stored, write_record
from ...synthetic.flow import Flow
from ..config.files import as_toml
from ..config.schema import DEFAULT_START, FORMAT_VERSION, Campaign
from ..store.folder import RawIndex, burst_file
from ..store.reuse import burst_inputs, cache_of, input_checksums, seas_met
from ..workers import in_this_process
from .flow import emulators_of, flow_of


def provenance(campaign: Campaign) -> Provenance:
    seed = None if campaign.recorded else campaign.seed
    return Provenance(campaign.name, campaign.start or DEFAULT_START, FORMAT_VERSION, seed)


def emulate_in_memory(
    campaign: Campaign, run: Runner = in_this_process
) -> tuple[dict[str, Records], dict[str, Records]]:
    """The raw records and their truth, by instrument's key, with the values of their files."""
    bursts = {each.key: _bursts(campaign, each) for each in emulators_of(campaign)}
    tasks = [
        task(_as_stored, campaign, emulator, index)
        for emulator in emulators_of(campaign)
        for index in bursts[emulator.key]
    ]
    made, raw, truth = iter(run("Simulating", tasks)), {}, {}
    for emulator in emulators_of(campaign):
        mine = [next(made) for _ in bursts[emulator.key]]
        raw[emulator.key] = Records([each.raw for each in mine], emulator.burst_samples)
        truth[emulator.key] = Records([each.truth for each in mine], emulator.burst_samples)
    return raw, truth


def _bursts(campaign: Campaign, emulator: Emulator) -> range:
    return range(emulator.burst_count(campaign.total_duration))


def _as_stored(campaign: Campaign, emulator: Emulator, index: int) -> Emulated:
    return Emulated(*map(as_stored, emulated(campaign, flow_of(campaign), emulator, index)))


def emulate(campaign: Campaign, folder: Path, run: Runner) -> dict[str, RawIndex]:
    """Write raw/ and truth/."""
    indexes, tasks = {}, []
    step = (_emulate_once, cache_of(folder), fingerprint(input_checksums(campaign)), campaign)
    for emulator in emulators_of(campaign):
        bursts = _bursts(campaign, emulator)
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
