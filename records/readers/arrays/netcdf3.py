"""Where a netCDF-3 file keeps each variable.

The netCDF library opens such a file when it is cut short, and reads zeros for what is gone. Only
the offsets in the header tell which values are really there.
"""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .archive import Key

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


def extents(path: Path) -> dict[str, Extent]:
    """Raises EOFError if the header itself is incomplete."""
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
        lengths = [(name(), number())[1] for _ in listed()]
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
