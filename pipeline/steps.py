"""The tasks that touch one burst, as steps of a ledger: each is done once for its inputs."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from ..records.deployment import Survey
from ..records.layout import RESULT_RECEIPTS
from ..records.netcdf import Provenance
from .bursts import Cleaned, clean_burst, summarise_burst
from .ledger import Ledger, checksum, code_version
from .quality import Tally
from .stages import Analysis, Context, Processor
from .summaries import Stored, load, save

_LAYERS = ("theory", "records", "pipeline")


def clean(
    ledger: Ledger,
    processor: Processor,
    context: Context[Any],
    origin: Provenance,
    index: int,
    raw: Path,
) -> Cleaned:
    path = ledger.folder / "processed" / context.setup.key / raw.name

    def work() -> tuple[Any, list[Path]]:
        cleaned = clean_burst(processor, context, origin, index, raw, path)
        return asdict(cleaned) | {"path": None}, [] if cleaned.skipped else [path]

    inputs = code_version(*_LAYERS), processor, context, origin, index, raw.name, checksum(raw)
    name = f"{RESULT_RECEIPTS}/cleaned/{context.setup.key}/{index:05d}"
    receipt = ledger.step(name, inputs, work)
    found = receipt.value | {"path": path, "checksum": "".join(receipt.files.values())}
    tally = Tally(**{name: _as_tuples(value) for name, value in found["tally"].items()})
    return replace(Cleaned(**found), tally=tally)


def summarise(
    ledger: Ledger,
    group: str,
    analysis: Analysis,
    context: Context[Any],
    cleaned: Cleaned,
    survey: Survey,
    depth: float | None,
    partners: tuple[Cleaned, ...] = (),
    own: Stored | None = None,
) -> Stored | None:
    name = f"{RESULT_RECEIPTS}/summarised/{group}/{cleaned.index:05d}"
    path = ledger.folder / f"{name}.npz"

    def work() -> tuple[None, list[Path]]:
        alone = load(own) if own else None
        summary = summarise_burst(analysis, context, cleaned, survey, depth, partners, alone)
        if summary is None:
            return None, []
        save(summary, path)
        return None, [path]

    records = [(burst.index, burst.checksum) for burst in (cleaned, *partners)]
    inputs = code_version(*_LAYERS), analysis, context, survey, depth, records, own and own.checksum
    files = ledger.step(name, inputs, work).files
    return Stored(path, *files.values()) if files else None


def _as_tuples(value: Any) -> Any:
    return tuple(map(_as_tuples, value)) if isinstance(value, list) else value
