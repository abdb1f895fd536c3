"""A replay in place with nothing changed gives its last outcome, and loads no heavy library."""

import dataclasses
import json
from collections.abc import Callable
from pathlib import Path

from ...pipeline.checks import Check
from ...pipeline.engine.cache import EVERY_LAYER, Entry, code_version, fingerprint, read_entry
from ...records.atomic import replacing
from ...records.layout import RESULT_CACHE
from ..config.code import functions_in
from ..config.files import as_toml
from ..config.kinds import built_in
from ..config.schema import Campaign
from ..figures import Figures
from ..store.folder import RESULTS, held
from ..store.index import WRITTEN, index_tables
from ..store.ownership import checksums, edited
from ..store.paths import files_in, is_plain
from .outcome import Outcome

_FILE = f"{RESULT_CACHE}/outcome.json"
_NOTE = "Nothing has changed since the last replay, so its results are kept."


def inputs_of(campaign: Campaign, folder: Path, report: bool) -> str:
    """A fingerprint of all that the results depend on. It is empty if a user's code has a part."""
    if any(functions_in(campaign)) or not all(built_in(s.kind) for s in campaign.instrument):
        return ""
    records = ["campaign.toml", *files_in(folder, "raw"), *files_in(folder, "truth")]
    index = {key: value for key, value in index_tables(folder).items() if key != WRITTEN}
    code = code_version(*EVERY_LAYER)
    return fingerprint([code, as_toml(campaign), report, index, checksums(folder, records)])


def remember(outcome: Outcome, inputs: str, staging: Path) -> None:
    value = {"notes": outcome.notes, "tables": outcome.tables, "main": outcome._main}
    with replacing(staging / _FILE) as temporary:
        entry = dataclasses.asdict(Entry(inputs, value, {}, reused=False))
        temporary.write_text(json.dumps(entry), "utf-8")


def remembers(folder: Path) -> bool:
    return is_plain(folder, _FILE)


def recalled(inputs: str, folder: Path, figures: Callable[[], Figures]) -> Outcome | None:
    """The last outcome, if it came from these `inputs` and its files are as they were written."""
    entry = read_entry(folder / _FILE) if inputs and remembers(folder) else None
    if entry is None or entry.fingerprint != inputs:
        return None
    with held(folder):
        written = index_tables(folder).get(WRITTEN, {})
        results = {k: v for k, v in written.items() if k.partition("/")[0] in RESULTS}
        if "validation.json" not in results or edited(folder, results):
            return None
        verdicts = json.loads((folder / "validation.json").read_text("utf-8"))
    try:
        checks = [Check(**check) for check in verdicts["checks"]]
        notes, tables, main = (
            [*entry.value["notes"], _NOTE],
            entry.value["tables"],
            entry.value["main"],
        )
    except (KeyError, TypeError):
        return None
    return Outcome(
        folder,
        checks,
        verdicts["skipped"],
        notes,
        tables,
        figures=Figures.later(figures),
        _main=main,
    )
