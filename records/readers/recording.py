"""What all readers share: the Recording that they return, its pieces, and their messages."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

ATTITUDE = ("heading", "pitch", "roll")  # among a Doppler instrument's extras
_BATCH = 2**21  # numbers that are read and put in order at once
_MOST_ALIKE = 12  # notes


@dataclass(frozen=True)
class Burst:
    """The samples of every channel in one burst.

    Attributes
    ----------
    time : ndarray
        Seconds since the recording's epoch.
    values : ndarray
        Channel × time, in m, m/s or Pa. Missing samples are NaN.
    extras : mapping of str to ndarray
        Further quantities, such as a velocimeter's pressure, each as channel × time.
    """

    time: Floats
    values: Floats
    extras: Mapping[str, Floats] = field(default_factory=dict)

    @classmethod
    def of(cls, time: Floats, rows: Floats, extras: Mapping[str, int]) -> "Burst":
        """Make a burst from rows that end with the given number of rows for each extra."""
        edges = np.cumsum([len(rows) - sum(extras.values()), *extras.values()])
        values, *further = np.split(rows, edges[:-1])
        return cls(time, values, dict(zip(extras, further, strict=True)))


@dataclass(frozen=True)
class Recording:
    """Everything that one instrument recorded, as `read_source` returns it.

    Attributes
    ----------
    epoch : datetime or None
        The zero of the bursts' times, in UTC. None if no date is known.
    rate : float
        Sampling rate (Hz).
    burst_samples : int
        The length of a full burst. No burst is longer.
    labels : list of str
        A name for each channel. This is users' text: escape it.
    notes : list of str
        What was repaired, skipped or assumed. They quote users' text: escape it.
    bursts : sequence of Burst
        Each is fetched when it is used, so a long record need not fit in memory.
    units : str
        The units in the files, for messages.
    facts : mapping
        What the files say of the instrument: `axes`, `beam_matrix`, `pressure_units`, and
        `pressure_is` ("absolute" or "gauge"). A profiler has `height`, `beam` or `range` with a
        value for each cell, and `components` such as "uw". Its channels are all cells of the
        first component, and then all of the next. `clock_restarts` is true if files whose starts
        are unknown were put end to end.
    stated_offset : float
        Seconds that were subtracted from the times for a zone that only the files state.
    """

    epoch: datetime | None
    rate: float
    burst_samples: int
    labels: list[str]
    notes: list[str]
    bursts: Sequence[Burst]
    units: str = ""
    facts: Mapping[str, Any] = field(default_factory=dict)
    stated_offset: float = 0.0

    def for_clock(self, clock_offset: float) -> "Recording":
        """Undo the files' zone if `clock_offset` (s) already allows for it."""
        if not (self.epoch and self.stated_offset and abs(clock_offset - self.stated_offset) < 900):
            return self
        epoch = self.epoch + timedelta(seconds=self.stated_offset)
        note = "`clock_offset` is that of the zone which the times state, so it was applied once."
        return replace(self, epoch=epoch, notes=[*self.notes, note], stated_offset=0.0)


@dataclass(frozen=True)
class Stamps:
    """The time of each sample, in seconds."""

    seconds: Floats
    epoch: datetime | None = None  # the zero of `seconds`, if the times have dates
    period: float = 0.0  # s after which a clock without dates starts again: a day or an hour
    absolute: bool = False  # whether `epoch` is known to be in UTC, and is no local clock's
    zone: str = ""  # what the file says of the local clock's zone
    counted: bool = False  # whether the file has no times, and these come from `rate`


@dataclass(frozen=True)
class Piece:
    """The wanted series of one file, or of a part of a long one, in SI and in the file's order."""

    path: Path
    names: list[str]  # of the channels; empty strings if there is no header
    values: Floats  # row × sample: the channels, and then the extras
    sizes: Floats  # for each row, the size in SI of the unit that it was in
    lines: Ints  # where each sample stands in the file, from 1
    stamps: Stamps | None
    units: str = ""
    noun: str = "line"  # what `lines` count
    part: int = 0  # which part of the file this is, from 0
    extras: Mapping[str, int] = field(default_factory=dict)  # how many rows each has
    facts: Mapping[str, Any] = field(default_factory=dict)
    coords: Mapping[str, np.ndarray] = field(default_factory=dict)  # a profiler's, for each row
    starts_burst: bool = False  # even if its times go on from those before it
    unnamed_matrix: bool = False  # whether its channels could also be the bursts of one sensor

    @property
    def seconds(self) -> Floats:
        assert self.stamps
        return self.stamps.seconds

    @property
    def epoch(self) -> datetime | None:
        return self.stamps.epoch if self.stamps else None

    def take(self, samples: slice | np.ndarray) -> "Piece":
        """Copy some of the samples."""
        piece = replace(
            self, values=self.values[:, samples].copy(), lines=self.lines[samples].copy()
        )
        return piece.with_times(self.seconds[samples].copy()) if self.stamps else piece

    def with_times(self, seconds: Floats, **changes: Any) -> "Piece":
        return replace(
            self, stamps=replace(self.stamps or Stamps(seconds), seconds=seconds, **changes)
        )

    def fault(self, sample: int, message: str) -> InputError:
        return fault(self.path, self.lines[sample], message, self.noun)


def join_parts(parts: list[Piece]) -> Piece:
    """Join the parts of one file."""
    first = parts[0]
    values = np.hstack([part.values for part in parts])
    whole = replace(first, values=values, lines=np.hstack([part.lines for part in parts]))
    if first.stamps is None:
        return whole
    return whole.with_times(np.hstack([seconds_since(first.epoch, part) for part in parts]))


def seconds_since(epoch: datetime | None, piece: Piece) -> Floats:
    """A piece's times, counted from another epoch if both have dates."""
    if epoch and piece.epoch:
        return piece.seconds + (piece.epoch - epoch).total_seconds()
    return piece.seconds


def direction(seconds: Floats) -> int:
    """-1 if the newest sample comes first, and otherwise 1."""
    return -1 if np.sign(np.diff(seconds)).sum() < 0 else 1


def oldest_first(piece: Piece, notes: list[str]) -> Piece:
    if direction(piece.seconds) > 0:
        return piece
    notes.append(f"{piece.path.name}: the newest row came first; reversed the rows.")
    return piece.take(slice(None, None, -1))


def batch_rows(channels: int) -> int:
    """The number of samples to handle at once. Their times take the room of four channels."""
    return max(_BATCH // (channels + 4), 1)


class Undecided(InputError):
    """A file can be read once the source has these `keys`. Their values are examples."""

    def __init__(self, message: str, **keys: Any) -> None:
        super().__init__(message)
        self.keys = keys


def fault(path: Path, line: int, message: str, noun: str = "line", **keys: Any) -> InputError:
    """The error for one line of a file, with any keys that would settle it."""
    text = f"{path}, {noun} {line}: {message}"
    return Undecided(text, **keys) if keys else InputError(text)


@contextmanager
def report_damage(path: Path, kind: str, *errors: type[Exception]) -> Iterator[None]:
    """Turn a library's `errors` into the message that the file is damaged."""
    try:
        yield
    except InputError:
        raise
    except errors as error:
        cause = error.strerror if isinstance(error, OSError) and error.strerror else str(error)
        raise InputError(
            f"{path} cannot be read as {kind} ({cause[:200]}). It is damaged or incomplete; "
            "copy it again."
        ) from None


def count(number: int, noun: str) -> str:
    """'1 row', '2 rows'."""
    return f"{number} {noun}{'' if number == 1 else 's'}"


def quote(text: object) -> str:
    """A user's text in quotes, short enough for a message and free of control characters."""
    shown = "".join(c if c.isprintable() else " " for c in str(text).strip()[:61])
    return f'"{shown}"' if len(shown) <= 60 else f'"{shown[:57]}..."'


def plain_name(name: str) -> str:
    """A name without its case, blanks and underscores."""
    return re.sub(r"[\s_]+", "", name).casefold()


def merge_notes(notes: list[str], paths: list[Path]) -> list[str]:
    """Say once what several files share, and keep only a few notes of each sort."""
    names = {path.name for path in paths}
    sharing: dict[str, list[str]] = {}
    for said, times in Counter(notes).items():
        note = said if times == 1 else f"{said} (In {times} parts.)"
        name, _, remark = note.partition(": ")
        sharing.setdefault(remark if name in names else note, []).append(note)
    sorts: dict[str, list[str]] = {}
    for remark, (note, *others) in sharing.items():
        if others:
            note = f"{note.partition(': ')[0]} and {count(len(others), 'other file')}: {remark}"
        sorts.setdefault(re.sub(r"[\d.,]+|s\b", "", note), []).append(note)
    merged = []
    for alike in sorts.values():
        merged += alike[:_MOST_ALIKE]
        if len(alike) > _MOST_ALIKE:
            merged[-1] += f" ({len(alike) - _MOST_ALIKE} more like this.)"
    return merged
