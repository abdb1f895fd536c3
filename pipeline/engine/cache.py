"""A cache of finished work, so that a run redoes only what is missing or out of date.

An entry holds a fingerprint of all that went into a step, and a checksum of each file that came
out. Work is reused only if both still match. Neither dates nor sizes are trusted.
"""

import dataclasses
import hashlib
import json
import os
import shutil
import uuid
from collections.abc import Callable, Iterable, Mapping
from datetime import datetime
from functools import lru_cache, partial
from importlib.metadata import version
from pathlib import Path
from types import FunctionType, MethodType
from typing import Any

import numpy as np
from pydantic import BaseModel

from ...records import seatrial_version
from ...records.atomic import replacing
from ...records.errors import InputError
from ...records.user_code import UserFunction

_LIBRARIES = ("numpy", "scipy", "xarray", "netCDF4", "pandas")
EVERY_LAYER = ("theory", "records", "synthetic", "instruments", "pipeline", "campaigns")
Work = Callable[[], tuple[Any, Iterable[Path]]]  # returns a value for JSON, and the files written
Holds = Callable[[Any], bool]  # given that value, says whether it is still valid


@dataclasses.dataclass(frozen=True)
class Entry:
    """The cache's record of one step."""

    fingerprint: str
    value: Any
    files: dict[str, str]  # path within the folder: checksum
    reused: bool


@dataclasses.dataclass(frozen=True)
class Cache:
    """Steps write under `folder`. Finished ones are reused from the `earlier` folders."""

    folder: Path
    earlier: tuple[Path, ...] = ()

    def step(self, name: str, inputs: object, work: Work, holds: Holds | None = None) -> Entry:
        """Do `work`, unless it was done for the same `inputs`. `name` is the entry's path.

        Inputs that only the work can discover go into its value, and `holds` then judges that.
        """
        if not self.folder.is_dir():
            raise InputError(f"a worker cannot see {self.folder}; workers need shared storage")
        wanted, file = fingerprint(inputs), f"{name}.json"
        entry = self._find(file, wanted, holds)
        if entry is None:
            value, paths = work()
            files = {path.relative_to(self.folder).as_posix(): checksum(path) for path in paths}
            entry = Entry(wanted, json.loads(json.dumps(value)), files, reused=False)
        with replacing(self.folder / file) as temporary:
            temporary.write_text(json.dumps(dataclasses.asdict(entry)), "utf-8")
        return entry

    def reuse(self, name: str) -> tuple[int, int]:
        """Return how many of the steps under `name` were reused, and how many there are."""
        entries = [read_entry(path) for path in (self.folder / name).rglob("*.json")]
        return sum(1 for entry in entries if entry and entry.reused), len(entries)

    def _find(self, file: str, wanted: str, holds: Holds | None) -> Entry | None:
        """Look for the finished step, and bring its files into this folder."""
        for place in (self.folder, *self.earlier):
            entry = read_entry(place / file) if _is_plain_file(place, file) else None
            if entry is None or entry.fingerprint != wanted:
                continue
            if (holds and not holds(entry.value)) or not _files_are_intact(place, entry):
                continue
            if place == self.folder:  # this run did it, before a worker died
                return entry
            for name in entry.files:
                _link(place / name, self.folder / name)
            return dataclasses.replace(entry, reused=True)
        return None


def checksum(path: Path) -> str:
    """Return the checksum of a file's contents, or "" if it cannot be read."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""


def fingerprint(inputs: object) -> str:
    """Return a checksum of arrays, settings, functions and any nesting of them."""
    return hashlib.sha256(json.dumps(inputs, default=_as_json).encode()).hexdigest()


@lru_cache
def code_version(*layers: str) -> str:
    """A fingerprint of seatrial's source in those folders, and of the libraries that compute."""
    root = Path(__file__).parents[2]
    sources = sorted(path for layer in layers for path in (root / layer).rglob("*.py"))
    return fingerprint(
        [seatrial_version(), [version(name) for name in _LIBRARIES], list(map(checksum, sources))]
    )


def _as_json(thing: Any) -> Any:
    if isinstance(thing, np.ndarray) and thing.dtype != object:
        return [thing.dtype.str, thing.shape, hashlib.sha256(thing.tobytes()).hexdigest()]
    if isinstance(thing, np.ndarray | np.generic):
        return thing.tolist()
    if isinstance(thing, Path | datetime):
        return str(thing)
    if isinstance(thing, Mapping):
        return dict(thing)
    if isinstance(thing, partial):
        return [thing.func, thing.args, thing.keywords]
    definition = thing if isinstance(thing, type | FunctionType | MethodType) else type(thing)
    if isinstance(thing, UserFunction) or not str(definition.__module__).startswith("seatrial."):
        # There is no telling whether a user's code, or what it reads, has changed.
        return uuid.uuid4().hex
    name = f"{definition.__module__}.{definition.__qualname__}"
    if definition is thing:
        return name
    if isinstance(thing, BaseModel):
        return [name, {key: vars(thing)[key] for key in type(thing).model_fields}]
    return [name, {field.name: vars(thing)[field.name] for field in dataclasses.fields(thing)}]


def read_entry(path: Path) -> Entry | None:
    try:
        entry = Entry(**json.loads(path.read_text("utf-8")))
    except (OSError, ValueError, TypeError, RecursionError):
        return None
    return entry if isinstance(entry.files, dict) else None


def _files_are_intact(place: Path, entry: Entry) -> bool:
    return all(
        expected and _is_plain_file(place, name) and checksum(place / name) == expected
        for name, expected in entry.files.items()
    )


def _is_plain_file(place: Path, name: str) -> bool:
    """Whether it is a file in `place` that is reached through no link."""
    if Path(name).anchor or ".." in Path(name).parts or not os.path.isfile(place / name):  # noqa: PTH113
        return False
    return (place / name).resolve() == place.resolve() / name


def _link(source: Path, target: Path) -> None:
    """Files are only ever replaced whole, so two folders may share one."""
    with replacing(target) as temporary:
        try:
            os.link(source, temporary)
        except OSError:
            shutil.copy2(source, temporary)
