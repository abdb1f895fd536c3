"""Where the steps leave their work: in memory, or in a folder whose cache spares a rerun."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from ...records.deployment import Survey
from ...records.layout import RESULT_CACHE
from ...records.netcdf import Provenance, write_record
from ..interfaces import Analysis, Context, Processor
from ..measurements.flags import Tally
from .bursts import Cleaned, Record, clean_burst, summarise_burst
from .cache import Cache, checksum, code_version
from .summaries import Stored, Summary, load, save

_LAYERS = ("theory", "records", "pipeline")


@dataclass(frozen=True)
class InMemory:
    def clean(
        self, processor: Processor, context: Context[Any], index: int, raw: Record
    ) -> Cleaned:
        return clean_burst(processor, context, index, raw)

    def summarise(
        self,
        group: str,
        analysis: Analysis,
        context: Context[Any],
        cleaned: Cleaned,
        bed: tuple[Survey, float | None],
        partners: tuple[Cleaned, ...] = (),
        own: Summary | None = None,
    ) -> Summary | None:
        alone = None if own is None else load(own)
        return summarise_burst(analysis, context, cleaned, *bed, partners, alone)


@dataclass(frozen=True)
class InFolder:
    """The same steps, each done once for its inputs. Memory does not grow with the bursts."""

    cache: Cache
    origin: Provenance

    def clean(
        self, processor: Processor, context: Context[Any], index: int, raw: Record
    ) -> Cleaned:
        assert isinstance(raw, Path)
        key = context.setup.key
        path = self.cache.folder / "processed" / key / raw.name

        def work() -> tuple[Any, list[Path]]:
            cleaned = clean_burst(processor, context, index, raw)
            if not cleaned.skipped:
                write_record(cleaned.load(), path, self.origin)
            return asdict(replace(cleaned, record=None)), [] if cleaned.skipped else [path]

        file = raw.name, checksum(raw)
        inputs = code_version(*_LAYERS), processor, context, self.origin, index, file
        entry = self.cache.step(f"{RESULT_CACHE}/cleaned/{key}/{index:05d}", inputs, work)
        found = {name: _as_tuples(value) for name, value in entry.value.items()}
        tally = Tally(**{name: _as_tuples(value) for name, value in found["tally"].items()})
        stored = {"record": path, "checksum": "".join(entry.files.values()), "tally": tally}
        return Cleaned(**found | stored)

    def summarise(
        self,
        group: str,
        analysis: Analysis,
        context: Context[Any],
        cleaned: Cleaned,
        bed: tuple[Survey, float | None],
        partners: tuple[Cleaned, ...] = (),
        own: Summary | None = None,
    ) -> Summary | None:
        name = f"{RESULT_CACHE}/summarised/{group}/{cleaned.index:05d}"
        path = self.cache.folder / f"{name}.npz"

        def work() -> tuple[None, list[Path]]:
            summary = InMemory().summarise(group, analysis, context, cleaned, bed, partners, own)
            if summary is None:
                return None, []
            save(load(summary), path)
            return None, [path]

        records = [(b.instrument, b.index, b.checksum) for b in (cleaned, *partners)]
        earlier = own.checksum if isinstance(own, Stored) else None
        inputs = code_version(*_LAYERS), analysis, context, bed, records, earlier
        files = self.cache.step(name, inputs, work).files
        return Stored(path, *files.values()) if files else None


Store = InMemory | InFolder


def _as_tuples(value: Any) -> Any:
    return tuple(map(_as_tuples, value)) if isinstance(value, list) else value
