"""seatrial.json, the index of an output folder.

It lists the raw bursts, the keys with which recorded files were read, and the files that seatrial
wrote.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from ...records.deployment import Setup
from ...records.errors import InputError
from ..config.schema import FORMAT_VERSION, SCHEDULE, SIMULATED, Campaign
from .paths import is_inner, refuse_outside

INDEX = "seatrial.json"  # also marks the folder as one that seatrial may write in
WRITTEN = "written"  # its key for each file's checksum. Folders of version 0.1.0 lack it.
# An instrument's keys that act when its records are simulated or read, and never afterwards.
_OF_RECORDS = {"name", "kind", "effects", "fidelity", "source", "barometer", "quantity", "dwell"}
_OF_RECORDS |= {*SCHEDULE, "pressure_range"}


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


def record_files(part: Path, indexes: Mapping[str, RawIndex]) -> dict[str, RecordFiles]:
    """Return each instrument's files in a raw/ or a truth/."""
    return {
        key: RecordFiles(index.paths(part / key), index.burst_samples, index.notes)
        for key, index in indexes.items()
    }


def burst_file(index: int) -> str:
    return f"{index:05d}.nc"


def write_index(folder: Path, indexes: dict[str, RawIndex]) -> None:
    index = {"format_version": FORMAT_VERSION, "raw": {k: asdict(v) for k, v in indexes.items()}}
    (folder / INDEX).write_text(json.dumps(index, indent=1), "utf-8")


def read_index(folder: Path) -> dict[str, RawIndex]:
    """Return each instrument's entry by its key; none if the folder has no index."""
    return {key: RawIndex(**fields) for key, fields in index_tables(folder)["raw"].items()}


def index_tables(folder: Path) -> dict[str, Any]:
    """Return the whole index, after checking that it names nothing outside the folder."""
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


def shapes_the_records(key: str) -> bool:
    """Whether a dotted key acts only when records are simulated or read."""
    path = key.split(".")
    hidden = {"start", *SIMULATED} - {"limits"}
    if path[0] == "instrument":
        return len(path) < 3 or path[2] in _OF_RECORDS or path[2:] == ["processing", "align"]
    return path[0] in hidden or (path[0] == "interval" and len(path) > 2 and path[2] in hidden)


def refuse_edits(campaign: Campaign, indexes: dict[str, RawIndex], file: Path) -> None:
    """Refuse a campaign.toml that says to read the files otherwise than they were."""
    for setup in campaign.instrument:
        before, now = indexes[setup.key].read_with, reading_keys(setup)
        if not before:
            continue
        # A key that a later version adds is at its default, and is no edit.
        for key in (*before, *reading_keys(setup, exclude_defaults=True)):
            if before.get(key) != now.get(key):
                raise InputError(
                    f"{file}: instrument.{setup.name}.{key} has changed since the files were "
                    f"read. To read them again, replay that file: seatrial replay {file} "
                    f"-o {file.parent}",
                    key=f"instrument.{setup.name}.{key}",
                    place=str(file),
                )


def reading_keys(setup: Setup, exclude_defaults: bool = False) -> dict[str, Any]:
    """Return the keys that say how an instrument's recorded files are read."""
    keys = _OF_RECORDS - {"name", "kind", *SCHEDULE}
    given = setup.model_dump(
        mode="json", include=keys, exclude_none=True, exclude_defaults=exclude_defaults
    )
    source = given.pop("source", {})
    if setup.processing.align:
        given["processing.align"] = setup.processing.align
        given |= {"clock_offset": setup.clock_offset, "clock_drift_ppm": setup.clock_drift_ppm}
    return {f"source.{key}": value for key, value in source.items()} | given
