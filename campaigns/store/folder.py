"""The output folder. New contents are built aside and swapped in whole, or not at all."""

import json
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal

from filelock import FileLock, Timeout

from ...records.errors import InputError
from ...records.layout import RECORD_CACHE, RESULT_CACHE
from ..config.schema import FORMAT_VERSION

# The `output` of a verb: None for its default folder, and False to write nothing.
Output = str | os.PathLike[str] | Literal[False] | None

INDEX = "seatrial.json"  # also marks the folder as one that seatrial may write in
EXPORT = "export"
RECORDS = (RECORD_CACHE, "raw", "truth", EXPORT, INDEX)
RESULTS = (
    "campaign.toml",
    "processed",
    "results.nc",
    "validation.json",
    "report.html",
    "tables",
    "twin",
)
_LOCK, _STAGING, _READY, _OLD = _WORKING = tuple(
    f".seatrial-{name}" for name in ("lock", "staging", "ready", "old")
)
_ABSENT = "absent.json"  # in the ready folder: entries that go, with nothing in their place


@dataclass(frozen=True)
class RawIndex:
    """What raw/ should have of one instrument, so that a lost file is noticed."""

    files: list[str]
    burst_samples: int
    notes: list[str]
    read_with: dict[str, Any] = field(default_factory=dict)  # the keys for recorded files

    def paths(self, folder: Path) -> list[Path]:
        return [folder / Path(name).name for name in self.files]


def burst_file(index: int) -> str:
    return f"{index:05d}.nc"


def write_index(folder: Path, indexes: dict[str, RawIndex]) -> None:
    index = {"format_version": FORMAT_VERSION, "raw": {k: asdict(v) for k, v in indexes.items()}}
    (folder / INDEX).write_text(json.dumps(index, indent=1), "utf-8")


def read_index(folder: Path) -> dict[str, RawIndex]:
    """Empty if the folder has no index."""
    if not (folder / INDEX).exists():
        return {}
    try:
        index = json.loads((folder / INDEX).read_text("utf-8"))
        return {key: RawIndex(**fields) for key, fields in index["raw"].items()}
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{folder / INDEX} is damaged ({error}); delete it, and replay into another folder"
        ) from error


def refuse_foreign(folder: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse a folder that seatrial did not make, or whose renewal would delete an input."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; choose another output folder")
    present = {entry.name for entry in folder.iterdir()} if folder.exists() else set()
    if present - set(_WORKING) and not present & {INDEX, _READY}:
        raise InputError(
            f"{folder} is not empty, and seatrial did not make it; choose another output folder"
        )
    for path in inputs:
        for name in (*RECORDS, *RESULTS, RESULT_CACHE):
            if path.resolve().is_relative_to(folder.resolve() / name):
                raise InputError(
                    f"{path} would be replaced; move it, or choose another output folder"
                )


@contextmanager
def renewing(folder: Path, names: Iterable[str]) -> Iterator[Path]:
    """Yield an empty folder. If the block completes, its entries `names` replace `folder`'s.

    If it is cut short by anything but bad input, its work stays for the next attempt to take over.
    """
    fresh, staging = not folder.exists(), folder / _STAGING / uuid.uuid4().hex[:8]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _locked(folder):
            _swap(folder)
            staging.mkdir(parents=True)
            try:
                yield staging
            except InputError:
                shutil.rmtree(staging, ignore_errors=True)
                with suppress(OSError):
                    staging.parent.rmdir()
                raise
            absent = [name for name in (*names, RESULT_CACHE) if not (staging / name).exists()]
            (staging / _ABSENT).write_text(json.dumps(absent))
            staging.rename(folder / _READY)
            _swap(folder)
            shutil.rmtree(staging.parent, ignore_errors=True)
    except OSError as error:
        raise InputError(
            f"cannot write in {folder}: {error}. Earlier results are intact, and the same command "
            "will resume"
        ) from error
    finally:
        if fresh and folder.is_dir() and {entry.name for entry in folder.iterdir()} <= {_LOCK}:
            shutil.rmtree(folder, ignore_errors=True)


def earlier_work(place: Path) -> tuple[Path, ...]:
    """Where `place`, in a folder from `renewing`, stood in the last run and in unfinished ones."""
    for attempt in (place, *place.parents):
        if attempt.parent.name == _STAGING:
            others = [path for path in attempt.parent.iterdir() if path != attempt]
            return tuple(p / place.relative_to(attempt) for p in (*others, attempt.parents[1]))
    return ()


def room(staging: Path) -> float:
    """Bytes that a run may fill: what is free, and the records that it may take over."""
    files = (file for place in earlier_work(staging) for file in place.glob("[!.]*/*/*.nc"))
    sizes = {status.st_ino: status.st_size for status in map(Path.stat, files)}
    return shutil.disk_usage(staging).free + sum(sizes.values())


def recover(folder: Path) -> None:
    """Finish a swap that a kill cut short."""
    if (folder / _READY).exists():
        with _locked(folder):
            _swap(folder)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    try:
        held = FileLock(folder / _LOCK).acquire(timeout=0)
    except Timeout:
        raise InputError(f"another run is writing in {folder}; wait, or choose another") from None
    with held:
        yield


def _swap(folder: Path) -> None:
    """Move the ready entries in. Wherever this is cut short, calling it again completes it."""
    ready, old = folder / _READY, folder / _OLD
    if (ready / _ABSENT).exists():
        arriving = [entry.name for entry in ready.iterdir() if entry.name != _ABSENT]
        leaving = [*arriving, *json.loads((ready / _ABSENT).read_text())]
        old.mkdir(exist_ok=True)
        moved = []
        try:
            for name in leaving:
                if (folder / name).exists():
                    moved.append((folder / name).rename(old / name))
        except OSError:  # on Windows, a file that another program has open
            for path in moved:
                path.rename(folder / path.name)
            (ready / _ABSENT).unlink()
            shutil.rmtree(ready, ignore_errors=True)
            raise
        for name in arriving:
            (ready / name).rename(folder / name)
    shutil.rmtree(ready, ignore_errors=True)
    shutil.rmtree(old, ignore_errors=True)
