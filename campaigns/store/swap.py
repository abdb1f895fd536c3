"""Moving finished work into its folder, in place of what seatrial wrote there before.

First the old files move aside, which is undone if any will not go. Then the new ones move in.
Wherever this is cut short, `swap` completes it.
"""

import json
import os
import shutil
import uuid
from collections.abc import Iterable
from contextlib import suppress
from itertools import count
from pathlib import Path

from ...records.atomic import replacing
from ...records.errors import LOG, InputError, RunStopped
from .index import INDEX, WRITTEN, index_tables
from .ownership import cache_files, edited, record_of, written_in
from .paths import files_in, is_inner, is_plain, obstacle

STAGING, READY, OLD = (f".seatrial-{name}" for name in ("staging", "ready", "old"))
# In the ready folder: the entries whose old files go, even with nothing in their place.
_ABSENT = "absent.json"
_CLEARED = "cleared.json"  # the same file, once the old files have moved aside


def new_attempt(folder: Path) -> Path:
    (folder / STAGING).mkdir(exist_ok=True)
    return folder / STAGING / uuid.uuid4().hex[:8]


def swap_in(folder: Path, staging: Path, names: Iterable[str]) -> None:
    (staging / _ABSENT).write_text(json.dumps(list(names)), "utf-8")
    staging.rename(folder / READY)
    swap(folder)


def swap(folder: Path) -> None:
    ready, old = folder / READY, folder / OLD
    if not is_plain(ready, _CLEARED):
        _put_back(folder)
        if os.path.lexists(ready / _ABSENT):
            names = _renewed(ready)
            try:
                _clear(folder, names)
            except (OSError, InputError):  # on Windows, a file that another program has open
                _put_back(folder)
                ready.rename(new_attempt(folder))
                raise
            (ready / _ABSENT).rename(ready / _CLEARED)
    if is_plain(ready, _CLEARED):
        arriving = _arriving(ready)
        _refuse_obstacles(folder, arriving)
        for name in arriving:
            _move(ready, folder, name)
    shutil.rmtree(old, ignore_errors=True)
    shutil.rmtree(ready, ignore_errors=True)


def _renewed(ready: Path) -> list[str]:
    try:
        names = is_plain(ready, _ABSENT) and json.loads((ready / _ABSENT).read_text("utf-8"))
    except (ValueError, RecursionError):
        names = None
    if not (isinstance(names, list) and all(map(is_inner, names))):
        raise InputError(
            f"{ready / _ABSENT} is damaged: it must list entries inside the folder. Delete "
            f"{ready}, which holds an unfinished run, and try again"
        )
    return names


def _arriving(ready: Path) -> list[str]:
    names = files_in(ready)
    return [n for n in names if n not in (_ABSENT, _CLEARED) and not n.startswith((READY, OLD))]


def _clear(folder: Path, names: list[str]) -> None:
    """Move aside what goes, and complete the new index with the record of what was written."""
    ready, written = folder / READY, written_in(folder)
    index = index_tables(ready if is_plain(ready, INDEX) else folder)
    new = record_of(ready)
    del new[_ABSENT]
    renewed = {*names, *(name.partition("/")[0] for name in _arriving(ready)), INDEX}

    def goes(name: str) -> bool:
        return name.partition("/")[0] in renewed

    leaving = {name: value for name, value in written.items() if goes(name)}
    # A file that was taken over has just been checked, and is the very same file.
    shared = {name for name in leaving if name in new and (ready / name).samefile(folder / name)}
    changed = edited(folder, {name: leaving[name] for name in leaving.keys() - shared})
    replaced = changed & {*new, INDEX}
    going = leaving.keys() - (changed - replaced)
    going |= {*filter(goes, cache_files(folder)), *([INDEX] if is_plain(folder, INDEX) else [])}

    index[WRITTEN] = dict(
        sorted(({k: v for k, v in written.items() if k not in going} | new).items())
    )
    with replacing(ready / INDEX) as temporary:
        temporary.write_text(json.dumps(index, indent=1), "utf-8")
    for name in sorted(going):
        _move(folder, folder / OLD, name)
    _refuse_obstacles(folder, _arriving(ready))
    for name in sorted(replaced):
        _keep(folder, name)
    for parent in sorted({p for name in going for p in Path(name).parents[:-1]}, reverse=True):
        with suppress(OSError):  # unless it holds a user's files
            (folder / parent).rmdir()


def _refuse_obstacles(folder: Path, arriving: list[str]) -> None:
    for name in arriving:
        path = obstacle(folder, name) or folder / name
        if os.path.lexists(path):
            raise RunStopped(f"{path} is in the way, and seatrial did not write it. Move it")


def _keep(folder: Path, name: str) -> None:
    """Give a file that the user has changed a name of its own."""
    path = folder / name
    marks = ("edited" if n == 1 else f"edited-{n}" for n in count(1))
    spares = (path.with_name(f"{path.stem}.{mark}{path.suffix}") for mark in marks)
    spare = next(spare for spare in spares if not os.path.lexists(spare))
    (folder / OLD / name).rename(spare)
    LOG.warning("%s is not as seatrial wrote it, so it is kept as %s.", path, spare.name)


def _put_back(folder: Path) -> None:
    old = folder / OLD
    for name in list(files_in(old)) if old.is_dir() else ():
        if not (obstacle(folder, name) or os.path.lexists(folder / name)):
            _move(old, folder, name)
    shutil.rmtree(old, ignore_errors=True)


def _move(source: Path, target: Path, name: str) -> None:
    (target / name).parent.mkdir(parents=True, exist_ok=True)
    (source / name).rename(target / name)
