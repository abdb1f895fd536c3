"""What the records depend on, so that they are made again only when that changes."""

from collections.abc import Callable
from dataclasses import asdict
from datetime import datetime
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from ...instruments.base import Emulator
from ...pipeline.engine.cache import Cache, checksum, code_version, fingerprint
from ...records.deployment import Setup
from ...records.layout import RECORD_CACHE, RESULT_CACHE
from ...records.readers.files import matches
from ...synthetic.flow import LocalFlow
from ..config.files import named_files
from ..config.schema import INHERITED, Campaign
from .folder import RawIndex, earlier_work

Ingested = tuple[Campaign, dict[str, RawIndex]]
_COMMON = ("theory", "records", "campaigns")
# Keys that no record depends on. Instruments are accounted for one by one.
_INERT = ("description", "limits", "instrument")
# Keys that act only through the flow's sea states.
_OF_SEA_STATES = ("duration", "interval", *INHERITED)
_DECODERS = ("h5py", "mhkit")


def cache_of(folder: Path) -> Cache:
    return Cache(folder, earlier_work(folder))


def input_checksums(campaign: Campaign) -> list[tuple[str, str]]:
    """Each file that the campaign names, with the checksum of what it holds now."""
    return [(str(p), checksum(p)) for entry in named_files(campaign) for p in matches(entry)]


def burst_inputs(campaign: Campaign, emulator: Emulator, index: int) -> list[Any]:
    """All that goes into one simulated burst, apart from input files and the sea states."""
    shared = {key: value for key, value in campaign if key not in (*_INERT, *_OF_SEA_STATES)}
    layers = (*_COMMON, "synthetic", "instruments")
    return [code_version(*layers), shared, _unprocessed(emulator), index]


def seas_met(flow: LocalFlow, start: float, end: float) -> list[Any]:
    """The times between which a burst sampled the flow, and a fingerprint of the sea then."""
    return [start, end, fingerprint(flow.sea_states(start, end))]


def ingested(
    campaign: Campaign, folder: Path, ingest: Callable[[Campaign, Path], Ingested]
) -> Ingested:
    """`ingest`, unless it has read the same files in the same way before."""

    def work() -> tuple[Any, list[Path]]:
        read, indexes = ingest(campaign, folder)
        value = str(read.start), {key: asdict(index) for key, index in indexes.items()}
        return value, sorted((folder / "raw").rglob("*.nc"))

    shared = {key: value for key, value in campaign if key not in _INERT}
    setups = list(map(_unprocessed, campaign.instrument))
    code = code_version(*_COMMON, "pipeline"), list(map(_installed, _DECODERS))
    inputs = code, shared, setups, input_checksums(campaign)
    start, indexes = cache_of(folder).step(f"{RECORD_CACHE}/read/all", inputs, work).value
    return (
        campaign.model_copy(update={"start": datetime.fromisoformat(start)}),
        {key: RawIndex(**fields) for key, fields in indexes.items()},
    )


def reused(folder: Path) -> list[str]:
    """A note on what this run took over, if it took over anything."""
    stages = {
        "simulated bursts": f"{RECORD_CACHE}/simulated",
        "readings of the files": f"{RECORD_CACHE}/read",
        "cleaned bursts": f"{RESULT_CACHE}/cleaned",
        "burst analyses": f"{RESULT_CACHE}/summarised",
        "figures": f"{RESULT_CACHE}/drawn",
    }
    counts = {what: Cache(folder).reuse(name) for what, name in stages.items()}
    parts = [f"{some} of {every} {what}" for what, (some, every) in counts.items() if some]
    return [f"Kept from earlier work: {', '.join(parts)}."] if parts else []


def _installed(package: str) -> str | None:
    try:
        return version(package)
    except PackageNotFoundError:
        return None


def _unprocessed(setup: Setup) -> Setup:
    return setup.model_copy(update={"processing": None, "bursts": None})
