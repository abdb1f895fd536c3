"""Opening an output folder, which may have come from someone else."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ...records.errors import InputError
from ..config.code import functions_in
from ..config.files import load
from ..config.schema import Campaign
from ..config.toml_text import read_text
from .folder import recover
from .index import RawIndex, read_index
from .paths import refuse_outside


def open_folder(folder: Path) -> None:
    """Finish a swap that was cut short. No code runs from a campaign that this brings to light."""
    file = folder / "campaign.toml"
    refuse_outside(folder, [file, folder / "truth" / file.name])
    seen = read_text(file) if file.is_file() else None
    if (
        recover(folder)
        and file.is_file()
        and any(functions_in(load(file, counted=False)))
        and read_text(file) != seen
    ):
        raise InputError(
            f"an unfinished run has now replaced {file}, which names code to run. Read it, and "
            "then give the same command again"
        )


def campaign_in(folder: Path, overrides: Mapping[str, Any]) -> Campaign:
    """The campaign of an open folder, whose records all lie inside it."""
    campaign = load(folder / "campaign.toml", overrides, counted=False)
    refuse_linked_records(folder, campaign)
    return campaign


def refuse_linked_records(folder: Path, campaign: Campaign) -> None:
    indexes = read_index(folder)
    for setup in campaign.instrument:
        for part in ("raw", "truth"):
            refuse_outside(folder, _records(folder / part / setup.key, indexes.get(setup.key)))


def _records(place: Path, index: RawIndex | None) -> Iterator[Path]:
    yield place
    yield from {*place.glob("[0-9]*.nc"), *index.paths(place)} if index else place.glob("*.nc")
