"""Samples that wait on disk, so that a long record never has to fit in memory."""

import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from tempfile import SpooledTemporaryFile

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
_IN_MEMORY = 2**24  # bytes


@dataclass(frozen=True)
class Spooled:
    """Channel × time, fetched a stretch at a time by `values[:, first:last]`."""

    shape: tuple[int, int]
    fetch: Callable[[int, int], Floats]

    def __getitem__(self, key: tuple[slice, slice]) -> Floats:
        first, last, _ = key[1].indices(self.shape[1])
        return self.fetch(first, last)[key[0]]


Values = Floats | Spooled


class Spool:
    """A nameless temporary file, which goes when the last of its samples does."""

    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def keep(self, values: Values) -> Spooled:
        channels, samples = values.shape
        start, row = self._file.seek(0, 2), 8 * channels
        self._file.write(np.asarray(values[:, :].T, float).tobytes())

        def fetch(first: int, last: int) -> Floats:
            self._file.seek(start + first * row)
            rows = np.frombuffer(self._file.read((last - first) * row))
            return rows.reshape(-1, channels).T.copy()

        return Spooled((channels, samples), fetch)


def in_sequence(parts: Sequence[Values]) -> Spooled:
    """The parts one after another in time."""
    edges = np.cumsum([0, *(part.shape[1] for part in parts)]).tolist()

    def fetch(first: int, last: int) -> Floats:
        return np.hstack(
            [
                part[:, max(first - start, 0) : last - start]
                for part, start, end in zip(parts, edges, edges[1:], strict=False)
                if start < last and end > first
            ]
        )

    return Spooled((parts[0].shape[0], edges[-1]), fetch)


def side_by_side(parts: Sequence[Values]) -> Spooled:
    """The parts as further channels."""
    shape = sum(part.shape[0] for part in parts), parts[0].shape[1]
    return Spooled(shape, lambda first, last: np.vstack([part[:, first:last] for part in parts]))
