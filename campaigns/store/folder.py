"""The output folder: choosing it, opening it, and replacing its contents.

New files are built in a staging folder, and are then swapped in all together or not at all. First
the old files move aside, which is undone if any cannot. Then the new ones move in. If the swap is
cut short, the next use of the folder completes it.
"""

import json
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any, Literal

from filelock import FileLock, Timeout

from ...records.atomic import replacing
from ...records.deployment import safe_name
from ...records.errors import LOG, InputError, RunStopped, failed_import
from ...records.layout import RECORD_CACHE, RESULT_CACHE
from ..config.code import functions_in
from ..config.files import load, named_files
from ..config.schema import Campaign
from ..config.toml_files import read_text
from .index import INDEX, WRITTEN, index_tables, read_index
from .ownership import cache_files, checksums_of_all, edited, written_in
from .paths import check_device_names, files_in, is_inner, is_plain, obstacle, refuse_outside

# The `output` of a verb: None for its default folder, and False to write nothing.
Output = str | os.PathLike[str] | Literal[False] | None

EXPORT = "export"
RECORDS = (RECORD_CACHE, "raw", "truth", EXPORT, INDEX)
# With campaign.toml, which is either written anew or left as the user has it.
RESULTS = ("processed", "results.nc", "validation.json", "report.html", "tables", "twin")
STAGING, READY, OLD = (f".seatrial-{name}" for name in ("staging", "ready", "old"))
# In the ready folder: the entries whose old files go, even with nothing in their place.
_ABSENT = "absent.json"
_CLEARED = "cleared.json"  # the same file, once the old files have moved aside
_LOCK = ".seatrial-lock"
_WORKING = (_LOCK, STAGING, READY, OLD)
_LITTER = (".ds_store", "thumbs.db", "desktop.ini")  # left by looking at a folder


def output_folder(campaign: Campaign, output: Output) -> Path:
    """Return the folder of a run or a replay, if seatrial may write in it."""
    folder = Path(output or f"{safe_name(campaign.name)}-output").absolute()
    refuse_foreign(folder, named_files(campaign))
    check_device_names(setup.key for setup in campaign.instrument)
    return folder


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
    short by anything but bad input, its work stays for the next attempt to reuse.
    """
    fresh = not folder.exists()
    try:
        with _explain_stops(folder):
            folder.mkdir(parents=True, exist_ok=True)
            with _locked(folder):
                _swap(folder)
                staging = _new_attempt(folder)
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
                (staging / _ABSENT).write_text(json.dumps([*names, RESULT_CACHE]), "utf-8")
                staging.rename(folder / READY)
                _swap(folder)
                shutil.rmtree(staging.parent, ignore_errors=True)
    finally:
        if fresh and folder.is_dir() and {entry.name for entry in folder.iterdir()} <= {_LOCK}:
            shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def _explain_stops(folder: Path) -> Iterator[None]:
    """Turn a failure of the disk or the workers into a message that says how to go on."""
    resumes = "Earlier results are intact, and the same command will resume"
    try:
        yield
    except RunStopped as error:
        raise RunStopped(f"{error}. {resumes}") from error
    except OSError as error:
        if broken := failed_import(error):
            raise broken from error
        # Reading raises it too. A write that fails on a full disk names no file.
        writing = str(folder) in str(error.filename) if error.filename else bool(error.errno)
        if writing or not folder.is_dir():
            raise RunStopped(f"cannot write in {folder}: {error}. {resumes}") from error
        raise RunStopped(f"{error}. {resumes}") from error


def earlier_work(place: Path) -> tuple[Path, ...]:
    """Return where `place`, in a staging folder, was in unfinished runs and in the last run."""
    for attempt in (place, *place.parents):
        if attempt.parent.name == STAGING:
            folder, inner = attempt.parents[1], place.relative_to(attempt)
            others = [Path(STAGING, p.name) for p in attempt.parent.iterdir() if p != attempt]
            names = (home / inner for home in (*others, Path()))
            return tuple(folder / name for name in names if not obstacle(folder, f"{name}/-"))
    return ()


def available_bytes(staging: Path) -> float:
    """Return the free bytes, plus those of the records that this run may reuse."""
    files = (file for place in earlier_work(staging) for file in place.glob("[!.]*/*/*.nc"))
    sizes = {status.st_ino: status.st_size for status in map(Path.lstat, files)}
    return shutil.disk_usage(staging).free + sum(sizes.values())


def recover(folder: Path) -> bool:
    """Finish a swap that was cut short, and return whether there was one."""
    unfinished = any((folder / name).exists() for name in (READY, OLD))
    if unfinished:
        with _explain_stops(folder), _locked(folder):
            _swap(folder)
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


def open_folder(folder: Path) -> None:
    """Finish a swap that was cut short. Refuse a campaign with code that the swap brings in."""
    file = folder / "campaign.toml"
    refuse_outside(folder, [file, folder / "truth" / file.name])
    seen = read_text(file) if file.is_file() else None
    if not (recover(folder) and file.is_file()):
        return
    if any(functions_in(load(file, counted=False))) and read_text(file) != seen:
        raise InputError(
            f"an unfinished run has now replaced {file}, which names code to run. Read it, and "
            "then give the same command again"
        )


def campaign_in(folder: Path, overrides: Mapping[str, Any]) -> Campaign:
    """Return the campaign of a folder that `open_folder` has opened."""
    campaign = load(folder / "campaign.toml", overrides, counted=False)
    refuse_linked_records(folder, campaign)
    return campaign


def refuse_linked_records(folder: Path, campaign: Campaign) -> None:
    """Refuse records that lie outside the folder, which may have come from someone else."""
    indexes = read_index(folder)
    for setup in campaign.instrument:
        for place in (folder / "raw" / setup.key, folder / "truth" / setup.key):
            if setup.key in indexes:
                files = {*place.glob("[0-9]*.nc"), *indexes[setup.key].paths(place)}
            else:
                files = set(place.glob("*.nc"))
            refuse_outside(folder, [place, *files])


def _new_attempt(folder: Path) -> Path:
    (folder / STAGING).mkdir(exist_ok=True)
    return folder / STAGING / uuid.uuid4().hex[:8]


def _swap(folder: Path) -> None:
    """Move finished work into the folder, from whatever step the last attempt reached."""
    ready, old = folder / READY, folder / OLD
    if not is_plain(ready, _CLEARED):
        _put_back(folder)
        if os.path.lexists(ready / _ABSENT):
            names = _names_to_renew(ready)
            try:
                _move_old_aside(folder, names)
            except (OSError, InputError):  # on Windows, a file that another program has open
                _put_back(folder)
                ready.rename(_new_attempt(folder))
                raise
            (ready / _ABSENT).rename(ready / _CLEARED)
    if is_plain(ready, _CLEARED):
        arriving = _new_files(ready)
        _refuse_obstacles(folder, arriving)
        for name in arriving:
            _move(ready, folder, name)
    shutil.rmtree(old, ignore_errors=True)
    shutil.rmtree(ready, ignore_errors=True)


def _names_to_renew(ready: Path) -> list[str]:
    """Return the entries whose old files go."""
    names = None
    if is_plain(ready, _ABSENT):
        with suppress(ValueError, RecursionError):
            names = json.loads((ready / _ABSENT).read_text("utf-8"))
    if not (isinstance(names, list) and all(map(is_inner, names))):
        raise InputError(
            f"{ready / _ABSENT} is damaged: it must list entries inside the folder. Delete "
            f"{ready}, which holds an unfinished run, and try again"
        )
    return names


def _new_files(ready: Path) -> list[str]:
    names = files_in(ready)
    return [n for n in names if n not in (_ABSENT, _CLEARED) and not n.startswith((READY, OLD))]


def _move_old_aside(folder: Path, names: list[str]) -> None:
    """Move aside what goes, and complete the new index with the record of what was written."""
    ready, written = folder / READY, written_in(folder)
    index = index_tables(ready if is_plain(ready, INDEX) else folder)
    new = checksums_of_all(ready)
    del new[_ABSENT]
    renewed = {*names, *(name.partition("/")[0] for name in _new_files(ready)), INDEX}

    def goes(name: str) -> bool:
        return name.partition("/")[0] in renewed

    leaving = {name: value for name, value in written.items() if goes(name)}
    # A file that was reused has just been checked, and is the very same file.
    shared = {name for name in leaving if name in new and (ready / name).samefile(folder / name)}
    changed = edited(folder, {name: leaving[name] for name in leaving.keys() - shared})
    replaced = changed & {*new, INDEX}
    going = leaving.keys() - (changed - replaced)
    going.update(filter(goes, cache_files(folder)))
    if is_plain(folder, INDEX):
        going.add(INDEX)

    staying = {name: value for name, value in written.items() if name not in going}
    index[WRITTEN] = dict(sorted((staying | new).items()))
    with replacing(ready / INDEX) as temporary:
        temporary.write_text(json.dumps(index, indent=1), "utf-8")
    for name in sorted(going):
        _move(folder, folder / OLD, name)
    _refuse_obstacles(folder, _new_files(ready))
    for name in sorted(replaced):
        _keep_edited(folder, name)
    for parent in sorted({p for name in going for p in Path(name).parents[:-1]}, reverse=True):
        with suppress(OSError):  # unless it holds a user's files
            (folder / parent).rmdir()


def _refuse_obstacles(folder: Path, arriving: list[str]) -> None:
    for name in arriving:
        path = obstacle(folder, name) or folder / name
        if os.path.lexists(path):
            raise RunStopped(f"{path} is in the way, and seatrial did not write it. Move it")


def _keep_edited(folder: Path, name: str) -> None:
    """Give a file that the user has changed a name of its own."""
    path = folder / name
    marks = ("edited" if n == 1 else f"edited-{n}" for n in count(1))
    spares = (path.with_name(f"{path.stem}.{mark}{path.suffix}") for mark in marks)
    spare = next(spare for spare in spares if not os.path.lexists(spare))
    (folder / OLD / name).rename(spare)
    LOG.warning("%s is not as seatrial wrote it, so it is kept as %s.", path, spare.name)


def _put_back(folder: Path) -> None:
    old = folder / OLD
    if not old.is_dir():
        return
    for name in list(files_in(old)):
        if not (obstacle(folder, name) or os.path.lexists(folder / name)):
            _move(old, folder, name)
    shutil.rmtree(old, ignore_errors=True)


def _move(source: Path, target: Path, name: str) -> None:
    (target / name).parent.mkdir(parents=True, exist_ok=True)
    (source / name).rename(target / name)
