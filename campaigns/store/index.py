"""seatrial.json: the list of bursts, and the record of which files seatrial wrote."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from ...records.errors import InputError
from ..config.schema import FORMAT_VERSION
from .paths import is_inner, refuse_outside

INDEX = "seatrial.json"  # also marks the folder as one that seatrial may write in
WRITTEN = "written"  # its key for each file's checksum. Folders of version 0.1.0 lack it.


@dataclass(frozen=True)
class RecordFiles:
    """One instrument's bursts as files. `Records` is the same in memory."""

    bursts: Sequence[Path]
    burst_samples: int  # in a full burst
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class RawIndex:
    """What raw/ should have of one instrument, so that a lost file is noticed."""

    files: list[str]
    burst_samples: int
    notes: list[str]
    read_with: dict[str, Any] = field(default_factory=dict)  # the keys for recorded files

    def paths(self, folder: Path) -> list[Path]:
        return [folder / Path(name).name for name in self.files]

    def records(self, folder: Path) -> RecordFiles:
        return RecordFiles(self.paths(folder), self.burst_samples, self.notes)


def burst_file(index: int) -> str:
    return f"{index:05d}.nc"


def write_index(folder: Path, indexes: dict[str, RawIndex]) -> None:
    index = {"format_version": FORMAT_VERSION, "raw": {k: asdict(v) for k, v in indexes.items()}}
    (folder / INDEX).write_text(json.dumps(index, indent=1), "utf-8")


def read_index(folder: Path) -> dict[str, RawIndex]:
    """Empty if the folder has no index."""
    return {key: RawIndex(**fields) for key, fields in index_tables(folder)["raw"].items()}


def index_tables(folder: Path) -> dict[str, Any]:
    """The index as it is in the file, once it is known to name nothing outside the folder."""
    refuse_outside(folder, [folder / INDEX])
    if not (folder / INDEX).exists():
        return {"format_version": FORMAT_VERSION, "raw": {}}
    try:
        index = json.loads((folder / INDEX).read_text("utf-8"))
        names = list(index.get(WRITTEN, {}).keys())
        for key, fields in index["raw"].items():
            raw = RawIndex(**fields)
            kinds = map(type, (raw.files, raw.burst_samples, raw.notes, raw.read_with))
            if list(kinds) != [list, int, list, dict]:
                raise ValueError(f"the entry for {key} is not a list of bursts")
            names += [key, *raw.files]
        for name in names:
            if not is_inner(name):
                raise ValueError(f"{name!r:.80} is not a path inside the folder")
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(
            f"{folder / INDEX} is damaged ({error}); delete it, and replay into another folder"
        ) from error
    return index
