"""Other people's netCDF files."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..wording import damage, quote
from .archive import Archive, Key, Variable
from .masks import decoded
from .netcdf3 import Extent, extents


@contextmanager
def open_netcdf(path: Path, notes: list[str]) -> Iterator[Archive]:
    """Packing, fill values and valid ranges are applied as the attributes say."""
    import netCDF4

    from ...netcdf import LOCK

    def read(
        variable: Any, name: str, attrs: dict[str, Any], extent: Extent | None, key: Key
    ) -> np.ndarray:
        with LOCK, _damage(path):
            stored = np.asarray(variable[key])
        if stored.itemsize > 1:  # What was never written holds the library's own fill.
            attrs = {"_FillValue": netCDF4.default_fillvals[stored.dtype.str[1:]]} | attrs
        values = decoded(stored, attrs, f"{path}: {quote(name)}")
        if extent:
            values = np.where(extent.beyond(size, variable.shape, key), np.nan, values)
        return values

    with LOCK, _damage(path):
        file = netCDF4.Dataset(path)
    try:
        with LOCK, _damage(path):
            size, variables, others, labels = path.stat().st_size, {}, [], {}
            places = extents(path) if file.data_model.startswith("NETCDF3") else {}
            whole = max((at.end(file[name].shape) for name, at in places.items()), default=0)
            for name, variable in _members(file):
                if not (isinstance(variable.datatype, np.dtype) and variable.dtype.kind in "fiu"):
                    others.append(name)
                    if variable.dimensions[:1] == (name,) and variable.size < 1000:
                        labels[name] = [_word(each) for each in variable[:]]
                    continue
                # The library passes over attributes of another type than their variable's.
                variable.set_auto_maskandscale(False)
                own = vars(variable)
                reader = partial(read, variable, name, own, places[name] if whole > size else None)
                variables[name] = Variable(name, variable.shape, reader, variable.dimensions, own)
            attrs = vars(file)
        if whole > size:
            notes.append(
                f"{path.name}: the file is cut short, at {size:,} of {whole:,} bytes. What lay "
                "beyond is missing."
            )
        yield Archive(path, variables, attrs, tuple(others), labels)
    finally:
        with LOCK:
            file.close()


def _word(text: Any) -> str:
    """A string, which netCDF-3 stores as an array of letters."""
    return "".join(np.ma.compressed(text).astype(str))


def _members(group: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, variable in group.variables.items():
        yield prefix + name, variable
    for name, child in group.groups.items():
        yield from _members(child, f"{prefix}{name}.")


def _damage(path: Path) -> AbstractContextManager[None]:
    return damage(
        path, "netCDF", OSError, RuntimeError, EOFError, ValueError, IndexError, AttributeError
    )
