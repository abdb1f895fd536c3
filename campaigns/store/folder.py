"""The output folder. New contents are built aside and swapped in whole, or not at all."""

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Literal

from filelock import FileLock, Timeout

from ...records.errors import InputError, RunStopped, failed_import
from ...records.layout import RECORD_CACHE, RESULT_CACHE
from .index import INDEX as INDEX
from .index import RawIndex as RawIndex
from .index import burst_file as burst_file
from .index import read_index as read_index
from .index import write_index as write_index
from .paths import obstacle
from .swap import OLD, READY, STAGING, new_attempt, swap, swap_in

# The `output` of a verb: None for its default folder, and False to write nothing.
Output = str | os.PathLike[str] | Literal[False] | None

EXPORT = "export"
RECORDS = (RECORD_CACHE, "raw", "truth", EXPORT, INDEX)
# With campaign.toml, which is either written anew or left as the user has it.
RESULTS = ("processed", "results.nc", "validation.json", "report.html", "tables", "twin")
_LOCK = ".seatrial-lock"
_WORKING = (_LOCK, STAGING, READY, OLD)
_LITTER = (".ds_store", "thumbs.db", "desktop.ini")  # left by looking at a folder


def refuse_foreign(folder: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse a folder that seatrial did not make, or whose renewal would delete an input."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; choose another output folder")
    names = (entry.name for entry in folder.iterdir()) if folder.exists() else ()
    present = {name for name in names if name.casefold() not in _LITTER}
    if present - set(_WORKING) and not present & {INDEX, READY, OLD}:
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
    """Yield an empty folder, whose files move into `folder` if the block completes.

    What seatrial wrote under the entries `names` then goes, and nothing else does. If this is cut
    short by anything but bad input, its work stays for the next attempt to take over.
    """
    fresh = not folder.exists()
    try:
        with _explained(folder):
            folder.mkdir(parents=True, exist_ok=True)
            with _locked(folder):
                swap(folder)
                staging = new_attempt(folder)
                staging.mkdir()
                try:
                    yield staging
                except InputError as error:
                    if not isinstance(error, RunStopped):
                        shutil.rmtree(staging, ignore_errors=True)
                    for empty in (staging, staging.parent):
                        with suppress(OSError):
                            empty.rmdir()
                    raise
                swap_in(folder, staging, (*names, RESULT_CACHE))
                shutil.rmtree(staging.parent, ignore_errors=True)
    finally:
        if fresh and folder.is_dir() and {entry.name for entry in folder.iterdir()} <= {_LOCK}:
            shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def _explained(folder: Path) -> Iterator[None]:
    resumes = "Earlier results are intact, and the same command will resume"
    try:
        yield
    except RunStopped as error:
        raise RunStopped(f"{error}. {resumes}") from error
    except OSError as error:
        if broken := failed_import(error):
            raise broken from error
        # Reading raises it too. A write that fails on a full disk names no file.
        here = str(folder) in str(error.filename) if error.filename else error.errno
        cause = f"cannot write in {folder}: {error}" if here or not folder.is_dir() else error
        raise RunStopped(f"{cause}. {resumes}") from error


def earlier_work(place: Path) -> tuple[Path, ...]:
    """Where `place`, in a folder from `renewing`, stood in the last run and in unfinished ones."""
    for attempt in (place, *place.parents):
        if attempt.parent.name == STAGING:
            folder, inner = attempt.parents[1], place.relative_to(attempt)
            others = [Path(STAGING, p.name) for p in attempt.parent.iterdir() if p != attempt]
            names = (home / inner for home in (*others, Path()))
            return tuple(folder / name for name in names if not obstacle(folder, f"{name}/-"))
    return ()


def room(staging: Path) -> float:
    """Bytes that a run may fill: what is free, and the records that it may take over."""
    files = (file for place in earlier_work(staging) for file in place.glob("[!.]*/*/*.nc"))
    sizes = {status.st_ino: status.st_size for status in map(Path.lstat, files)}
    return shutil.disk_usage(staging).free + sum(sizes.values())


@contextmanager
def held(folder: Path) -> Iterator[None]:
    """No other run writes in the folder meanwhile."""
    with _explained(folder), _locked(folder):
        yield


def recover(folder: Path) -> bool:
    """Finish a swap that a kill cut short, and say whether there was one."""
    unfinished = any((folder / name).exists() for name in (READY, OLD))
    if unfinished:
        with held(folder):
            swap(folder)
    return unfinished


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    for name in _WORKING:
        if (folder / name).is_symlink() or (name != _LOCK and obstacle(folder, f"{name}/-")):
            raise InputError(f"{folder / name} is a link, or is not what seatrial made; delete it")
    try:
        lock = FileLock(folder / _LOCK).acquire(timeout=0)
    except Timeout:
        raise InputError(f"another run is writing in {folder}; wait, or choose another") from None
    with lock:
        yield
