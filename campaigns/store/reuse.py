"""What the records depend on, so that they are made again only when that changes."""

from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from ...instruments.base import Emulator
from ...pipeline.engine.cache import Cache, checksum, code_version, fingerprint
from ...records.deployment import Setup
from ...records.layout import RECORD_CACHE, RESULT_CACHE
from ...records.readers import matches
from ...synthetic.flow import Flow
from ..config.files import named_files
from ..config.schema import INHERITED, Campaign
from .folder import earlier_work

_COMMON = ("theory", "records", "campaigns")
# Keys that no record depends on. Instruments are accounted for one by one.
_NOT_OF_RECORDS = ("description", "limits", "instrument")
# Keys that act only through the flow's sea states.
_OF_SEA_STATES = ("duration", "interval", *INHERITED)
_DECODERS = ("h5py", "mhkit")


def cache_of(folder: Path) -> Cache:
    """Return the cache of a folder. That of a staging folder reuses earlier work."""
    return Cache(folder, earlier_work(folder))


def input_checksums(campaign: Campaign) -> list[tuple[str, str]]:
    """Return each file that the campaign names, with the checksum of what it holds now."""
    return [(str(p), checksum(p)) for entry in named_files(campaign) for p in matches(entry)]


def burst_inputs(campaign: Campaign, emulator: Emulator, index: int) -> list[Any]:
    """Return all that goes into one simulated burst, apart from input files and the sea states."""
    shared = {
        key: value for key, value in campaign if key not in (*_NOT_OF_RECORDS, *_OF_SEA_STATES)
    }
    layers = (*_COMMON, "synthetic", "instruments")
    return [code_version(*layers), shared, _without_processing(emulator), index]


def seas_met(flow: Flow, start: float, end: float) -> list[Any]:
    """Return the times between which a burst sampled the flow, and a fingerprint of that sea."""
    return [start, end, fingerprint(flow.sea_states(start, end))]


def reading_inputs(campaign: Campaign) -> list[Any]:
    """Return all that goes into the raw records that are read from a campaign's files."""
    shared = {key: value for key, value in campaign if key not in _NOT_OF_RECORDS}
    setups = [(_without_processing(each), each.processing.align) for each in campaign.instrument]
    decoders = [_installed_version(package) for package in _DECODERS]
    return [code_version(*_COMMON, "pipeline"), decoders, shared, setups, input_checksums(campaign)]


def note_on_reuse(folder: Path) -> list[str]:
    """Return a note on the earlier work that this run reused, if there was any."""
    stages = {
        "simulated bursts": f"{RECORD_CACHE}/simulated",
        "readings of the files": f"{RECORD_CACHE}/read",
        "cleaned bursts": f"{RESULT_CACHE}/cleaned",
        "burst analyses": f"{RESULT_CACHE}/summarised",
    }
    counts = {what: Cache(folder).reuse(name) for what, name in stages.items()}
    parts = [f"{some} of {every} {what}" for what, (some, every) in counts.items() if some]
    return [f"Kept from earlier work: {', '.join(parts)}."] if parts else []


def _installed_version(package: str) -> str | None:
    try:
        return version(package)
    except PackageNotFoundError:
        return None


def _without_processing(setup: Setup) -> Setup:
    return setup.model_copy(update={"processing": None, "bursts": None})
