"""What the records depend on, so that they are made again only when that changes."""

from collections.abc import Callable
from dataclasses import asdict
from datetime import datetime
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from ..instruments.base import Emulator
from ..pipeline.ledger import Ledger, checksum, code_version, fingerprint
from ..records.deployment import Setup
from ..records.layout import RECORD_RECEIPTS, RESULT_RECEIPTS
from ..records.readers.files import matches
from ..synthetic.flow import LocalFlow
from .files import named_files
from .folder import Holdings, earlier_work
from .schema import INHERITED, Campaign

Ingested = tuple[Campaign, dict[str, Holdings]]
_COMMON = ("theory", "records", "campaigns")
# Keys that no record depends on. Instruments are accounted for one by one.
_INERT = ("description", "limits", "instrument")
# Keys that act only through the flow's sea states.
_OF_SEA_STATES = ("duration", "interval", *INHERITED)
_DECODERS = ("h5py", "mhkit")


def ledger_of(folder: Path) -> Ledger:
    return Ledger(folder, earlier_work(folder))


def input_checksums(campaign: Campaign) -> list[tuple[str, str]]:
    """Each file that the campaign names, with the checksum of what it holds now."""
    return [(str(p), checksum(p)) for entry in named_files(campaign) for p in matches(entry)]


def burst_inputs(campaign: Campaign, emulator: Emulator, index: int) -> list[Any]:
    """All that goes into one simulated burst, apart from input files and the sea states."""
    world = {key: value for key, value in campaign if key not in (*_INERT, *_OF_SEA_STATES)}
    layers = (*_COMMON, "synthetic", "instruments")
    return [code_version(*layers), world, _unprocessed(emulator), index]


def seas_met(flow: LocalFlow, start: float, end: float) -> list[Any]:
    """The times between which a burst sampled the flow, and a fingerprint of the sea then."""
    return [start, end, fingerprint(flow.sea_states(start, end))]


def ingested(
    campaign: Campaign, folder: Path, ingest: Callable[[Campaign, Path], Ingested]
) -> Ingested:
    """`ingest`, unless it has read the same files in the same way before."""

    def work() -> tuple[Any, list[Path]]:
        read, holdings = ingest(campaign, folder)
        value = str(read.start), {key: asdict(held) for key, held in holdings.items()}
        return value, sorted((folder / "raw").rglob("*.nc"))

    world = {key: value for key, value in campaign if key not in _INERT}
    setups = list(map(_unprocessed, campaign.instrument))
    code = code_version(*_COMMON, "pipeline"), list(map(_installed, _DECODERS))
    inputs = code, world, setups, input_checksums(campaign)
    start, holdings = ledger_of(folder).step(f"{RECORD_RECEIPTS}/read/all", inputs, work).value
    return (
        campaign.model_copy(update={"start": datetime.fromisoformat(start)}),
        {key: Holdings(**held) for key, held in holdings.items()},
    )


def reused(folder: Path) -> list[str]:
    """A note on what this run took over, if it took over anything."""
    stages = {
        "simulated bursts": f"{RECORD_RECEIPTS}/simulated",
        "readings of the files": f"{RECORD_RECEIPTS}/read",
        "cleaned bursts": f"{RESULT_RECEIPTS}/cleaned",
        "burst analyses": f"{RESULT_RECEIPTS}/summarised",
    }
    counts = {what: Ledger(folder).reuse(name) for what, name in stages.items()}
    parts = [f"{some} of {every} {what}" for what, (some, every) in counts.items() if some]
    return [f"Kept from earlier work: {', '.join(parts)}."] if parts else []


def _installed(package: str) -> str | None:
    try:
        return version(package)
    except PackageNotFoundError:
        return None


def _unprocessed(setup: Setup) -> Setup:
    return setup.model_copy(update={"processing": None, "bursts": None})
