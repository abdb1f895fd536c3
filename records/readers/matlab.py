"""Open MATLAB files. Version 5 (to 7) is loaded whole, and version 7.3 a stretch at a time."""

import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .archive import Archive, Key, Variable, check_stored
from .recording import report_damage

_NUMERIC = ("double", "single", "int", "uint")


@contextmanager
def open_matlab5(path: Path) -> Iterator[Archive]:
    from scipy.io import loadmat

    variables, others = {}, []

    def add(name: str, value: Any) -> None:
        name = name.rstrip("\0")  # Nortek pads the names of its structures.
        plain = type(value) is np.ndarray
        if plain and value.dtype.names and value.size == 1:
            for member in value.dtype.names:
                add(f"{name}.{member}", value[member].item())
        elif plain and value.dtype.kind in "fiu":
            variables[name] = Variable.held(name, value)
        else:
            others.append(name)

    with _damage(path), path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        contents = loadmat(file)
    for name, value in contents.items():
        if not name.startswith("__"):
            add(name, value)
    yield Archive(path, variables, {}, tuple(others))


@contextmanager
def open_matlab73(path: Path) -> Iterator[Archive]:
    import h5py

    variables, others = {}, []

    def read(dataset: Any, key: Key) -> np.ndarray:
        with _damage(path):
            check_stored(path, dataset.name.strip("/"), dataset.shape)
            return np.asarray(dataset[key[::-1]]).T  # MATLAB's first index runs fastest

    def add(place: str, item: Any) -> None:
        if place.startswith("#") or not isinstance(item, h5py.Dataset):
            return
        name, kind = place.replace("/", "."), item.attrs.get("MATLAB_class", b"double")
        numeric = (kind.decode() if isinstance(kind, bytes) else kind).startswith(_NUMERIC)
        if numeric and item.dtype.kind in "fiu" and "MATLAB_empty" not in item.attrs:
            variables[name] = Variable(name, item.shape[::-1], partial(read, item))
        else:
            others.append(name)

    with _damage(path):
        file = h5py.File(path, "r")
    with file:
        with _damage(path):
            file.visititems(add)
        yield Archive(path, variables, {}, tuple(others))


def _damage(path: Path) -> AbstractContextManager[None]:
    return report_damage(path, "a MATLAB file", Exception)  # It may raise nearly any kind.
