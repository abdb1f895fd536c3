"""A cache of finished work, so that a run redoes only what is missing or out of date.

An entry holds a fingerprint of all that went into a step, and a checksum of each file that came
out. Work is taken over only if both still match. Neither dates nor sizes are trusted.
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
from typing import Any

import numpy as np
from pydantic import BaseModel

from ...records.atomic import replacing
from ...records.errors import InputError
from ...records.user_code import UserFunction
from ...records.version import seatrial_version

_LIBRARIES = ("numpy", "scipy", "xarray", "netCDF4", "pandas")
_BLOCK = 2**22  # bytes. With hashlib's small ones, a thread mostly waits for the interpreter.
EVERY_LAYER = ("theory", "records", "synthetic", "instruments", "pipeline", "campaigns")
Work = Callable[[], tuple[Any, Iterable[Path]]]  # returns a value for JSON, and the files written
Holds = Callable[[Any], bool]


@dataclasses.dataclass(frozen=True)
class Entry:
    fingerprint: str
    value: Any
    files: dict[str, str]  # path within the folder: checksum
    reused: bool


@dataclasses.dataclass(frozen=True)
class Cache:
    """Steps write under `folder`. Finished ones are taken over from the `earlier` folders."""

    folder: Path
    earlier: tuple[Path, ...] = ()

    def step(self, name: str, inputs: object, work: Work, holds: Holds | None = None) -> Entry:
        """Do `work`, unless it was done for the same `inputs`. `name` is the entry's path.

        Inputs that only the work can discover go into its value, and `holds` then judges that.
        """
        if not self.folder.is_dir():
            raise InputError(f"a worker cannot see {self.folder}; workers need shared storage")
        wanted, file = fingerprint(inputs), f"{name}.json"
        places = (self.folder, *self.earlier)
        found = (self._taken_over(place, file, wanted, holds) for place in places)
        entry = next(filter(None, found), None)
        if entry is None:
            value, paths = work()
            files = {path.relative_to(self.folder).as_posix(): checksum(path) for path in paths}
            entry = Entry(wanted, json.loads(json.dumps(value)), files, reused=False)
        with replacing(self.folder / file) as temporary:
            temporary.write_text(json.dumps(dataclasses.asdict(entry)), "utf-8")
        return entry

    def reuse(self, name: str) -> tuple[int, int]:
        """How many of the steps under `name` were taken over, and how many there are."""
        entries = [read_entry(path) for path in (self.folder / name).rglob("*.json")]
        return sum(bool(entry and entry.reused) for entry in entries), len(entries)

    def _taken_over(self, place: Path, file: str, wanted: str, holds: Holds | None) -> Entry | None:
        entry = read_entry(place / file) if _inside(place, file) else None
        if entry is None or entry.fingerprint != wanted or (holds and not holds(entry.value)):
            return None
        for name, expected in entry.files.items():
            if not (expected and _inside(place, name)) or checksum(place / name) != expected:
                return None
        if place == self.folder:  # this run did it, before a worker died
            return entry
        for name in entry.files:
            _link(place / name, self.folder / name)
        return dataclasses.replace(entry, reused=True)


def checksum(path: Path) -> str:
    """Of a file's contents; empty if it cannot be read."""
    digest = hashlib.sha256()
    try:
        with path.open("rb") as file:
            while block := file.read(_BLOCK):
                digest.update(block)
    except OSError:
        return ""
    return digest.hexdigest()


def fingerprint(inputs: object) -> str:
    return hashlib.sha256(json.dumps(inputs, default=_spelt_out).encode()).hexdigest()


@lru_cache
def code_version(*layers: str) -> str:
    """A fingerprint of seatrial's source in those folders, and of the libraries that compute."""
    root = Path(__file__).parents[2]
    sources = sorted(path for layer in layers for path in (root / layer).rglob("*.py"))
    return fingerprint(
        [seatrial_version(), [version(name) for name in _LIBRARIES], list(map(checksum, sources))]
    )


def _spelt_out(thing: Any) -> Any:
    if isinstance(thing, np.ndarray) and thing.dtype != object:
        return [thing.dtype.str, thing.shape, hashlib.sha256(thing.tobytes()).hexdigest()]
    if isinstance(thing, np.ndarray | np.generic):
        return thing.tolist()
    if isinstance(variables := getattr(thing, "variables", None), Mapping):  # a Dataset
        parts = {str(name): (v.dims, v.values, v.attrs) for name, v in variables.items()}
        return [parts, list(thing.coords), thing.attrs]
    if isinstance(thing, Path | datetime):
        return str(thing)
    if isinstance(thing, Mapping):
        return dict(thing)
    if isinstance(thing, partial):
        return [thing.func, thing.args, thing.keywords]
    named = thing if hasattr(thing, "__qualname__") else type(thing)
    if isinstance(thing, UserFunction) or not str(named.__module__).startswith("seatrial."):
        # There is no telling whether a user's code, or what it reads, has changed.
        return uuid.uuid4().hex
    name = f"{named.__module__}.{named.__qualname__}"
    if isinstance(thing, BaseModel):
        return [name, {key: getattr(thing, key) for key in type(thing).model_fields}]
    if named is thing:
        return name
    return [name, {field.name: getattr(thing, field.name) for field in dataclasses.fields(thing)}]


def read_entry(path: Path) -> Entry | None:
    try:
        entry = Entry(**json.loads(path.read_text("utf-8")))
    except (OSError, ValueError, TypeError, RecursionError):
        return None
    return entry if isinstance(entry.files, dict) else None


def _inside(place: Path, name: str) -> bool:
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
