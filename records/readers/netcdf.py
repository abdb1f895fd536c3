"""Open other people's netCDF files.

The netCDF library opens a netCDF-3 file that is cut short, and reads zeros for what is gone. Only
the offsets in the file's header tell which values are really there, so they are read here too.
"""

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .archive import Archive, Key, Variable, check_stored
from .cf import decode_values
from .recording import quote, report_damage

_TYPE_SIZES = (0, 1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8)


@dataclass(frozen=True)
class Extent:
    """The value at an index ends `first_end` + index · `strides` bytes into the file."""

    first_end: int
    strides: tuple[int, ...]

    def beyond(self, size: int, shape: tuple[int, ...], key: Key) -> np.ndarray:
        """Which of the values at `key` a file of `size` bytes lacks."""
        axes = np.ix_(*(np.arange(*part.indices(n)) for part, n in zip(key, shape, strict=True)))
        ends = sum(index * stride for index, stride in zip(axes, self.strides, strict=True))
        return np.asarray(self.first_end + ends > size)

    def end(self, shape: tuple[int, ...]) -> int:
        ends = sum((n - 1) * stride for n, stride in zip(shape, self.strides, strict=True))
        return self.first_end + ends if all(shape) else 0


@contextmanager
def open_netcdf(path: Path, notes: list[str]) -> Iterator[Archive]:
    """Packing, fill values and valid ranges are applied as the attributes say."""
    import netCDF4

    from ..netcdf import LOCK

    def read(
        variable: Any, name: str, attrs: dict[str, Any], extent: Extent | None, key: Key
    ) -> np.ndarray:
        with LOCK, _damage(path):
            check_stored(path, name, variable.shape)
            stored = np.asarray(variable[key])
        if stored.itemsize > 1:  # What was never written holds the library's own fill.
            attrs = {"_FillValue": netCDF4.default_fillvals[stored.dtype.str[1:]]} | attrs
        values = decode_values(stored, attrs, f"{path}: {quote(name)}")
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
    return report_damage(
        path, "netCDF", OSError, RuntimeError, EOFError, ValueError, IndexError, AttributeError
    )


def extents(path: Path) -> dict[str, Extent]:
    """Where a netCDF-3 file keeps each variable. Raises EOFError if its header is cut short."""
    with path.open("rb") as file:
        version = file.read(4)[3]
        word = 8 if version == 5 else 4

        def number(size: int = word) -> int:
            if len(data := file.read(size)) < size:
                raise EOFError("its header is cut short")
            return int.from_bytes(data, "big")

        def name() -> str:
            size = number()
            return file.read(_padded(size))[:size].decode(errors="replace")

        def listed() -> range:
            number(4)  # a tag
            return range(number())

        def skip_attributes() -> None:
            for _ in listed():
                name()
                file.seek(_padded(_TYPE_SIZES[number(4)] * number()), 1)

        number()  # of records
        lengths = []
        for _ in listed():
            name()
            lengths.append(number())
        skip_attributes()
        found = {}
        for _ in listed():
            key, shape = name(), [lengths[number()] for _ in range(number())]
            skip_attributes()
            item, _, begin = _TYPE_SIZES[number(4)], number(), number(4 if version == 1 else 8)
            strides = [item * math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
            found[key] = begin + item, strides, shape[:1] == [0]

    # Variables along the unlimited dimension are interleaved, one record after another.
    slabs = [strides[0] for _, strides, unlimited in found.values() if unlimited]
    record = sum(map(_padded, slabs) if len(slabs) > 1 else slabs)
    return {
        key: Extent(end, (record, *strides[1:]) if unlimited else tuple(strides))
        for key, (end, strides, unlimited) in found.items()
    }


def _padded(size: int) -> int:
    return size + -size % 4
