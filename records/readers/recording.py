"""What readers hand to one another and to their caller. Nothing here depends on a file format."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .spool import Floats, Values

ATTITUDE = ("heading", "pitch", "roll")  # among a Doppler instrument's further quantities
_BATCH = 2**21  # numbers that are read and put in order at once


def batch_rows(channels: int) -> int:
    """Samples in a batch. Sorting out a sample's time takes the room of several channels."""
    return max(_BATCH // (channels + 4), 1)


@dataclass(frozen=True)
class Burst:
    """Evenly spaced samples of every channel."""

    time: Floats
    """Seconds since the recording's epoch."""
    values: Floats
    """Channel × time, in SI; NaN where missing."""
    extras: Mapping[str, Floats] = field(default_factory=dict)
    """Further quantities by name, such as a velocimeter's pressure, each channel × time."""

    @classmethod
    def of(cls, time: Floats, rows: Floats, extras: Mapping[str, int]) -> "Burst":
        """From rows that end with so many of each further quantity."""
        edges = np.cumsum([len(rows) - sum(extras.values()), *extras.values()])
        values, *further = np.split(rows, edges[:-1])
        return cls(time, values, dict(zip(extras, further, strict=True)))


@dataclass(frozen=True)
class Recording:
    """Everything that one instrument recorded."""

    epoch: datetime | None
    """The zero of the bursts' times, in UTC; None when no calendar time is known."""
    rate: float
    """Samples a second."""
    burst_samples: int
    """The length of a full burst. None is longer."""
    labels: list[str]
    """A name for each channel. Users' text: escape it."""
    notes: list[str]
    """What was repaired, skipped or inferred. Quotes users' text: escape it."""
    bursts: Sequence[Burst]
    """Fetched one at a time, so that a long record need not fit in memory."""
    units: str = ""
    """Those of the files, for messages."""
    facts: Mapping[str, Any] = field(default_factory=dict)
    """What the files say of the instrument: axes, beam_matrix, range, pressure_units, and
    pressure_is, which is "absolute" or "gauge"."""
    stated_offset: float = 0.0
    """Seconds that were taken off the times unasked, for the zone that the files state."""

    def for_clock(self, clock_offset: float) -> "Recording":
        """With the times as written, if that offset (s) already allows for the files' zone."""
        if not (self.epoch and self.stated_offset and abs(clock_offset - self.stated_offset) < 900):
            return self
        epoch = self.epoch + timedelta(seconds=self.stated_offset)
        note = "`clock_offset` is that of the zone which the files state, so it was applied once."
        return replace(self, epoch=epoch, notes=[*self.notes, note], stated_offset=0.0)


@dataclass(frozen=True)
class Stamps:
    """A time column as written, in seconds."""

    seconds: Floats
    epoch: datetime | None = None
    """The zero of `seconds`, if the column holds calendar times."""
    time_of_day: bool = False
    """Whether `seconds` count from the midnight of an unknown date."""
    absolute: bool = False
    """Whether each time is known to be in UTC. If not, `epoch` is what a local clock showed."""
    zone: str = ""
    """What the file says elsewhere of that clock's zone."""


@dataclass(frozen=True)
class FileChannels:
    """The wanted columns of one file, or of a part of a long one, in SI and in its own order."""

    path: Path
    names: list[str]
    """One a channel; empty strings without a header."""
    values: Floats
    lines: NDArray[np.int64]
    """Where each sample stands in the file, from 1."""
    stamps: Stamps | None
    units: str = ""
    part: int = 0
    """Which part of the file this is, from 0."""
    extras: Mapping[str, int] = field(default_factory=dict)
    """How many rows each further quantity has in `values`, after those of the channels."""
    facts: Mapping[str, Any] = field(default_factory=dict)
    noun: str = "line"
    """What `lines` count."""
    sizes: Floats = field(default_factory=lambda: np.ones(0))
    """For each row of `values`, the size in SI of the unit that it was in."""
    coords: Mapping[str, np.ndarray] = field(default_factory=dict)
    """A profiler's coordinates, with a value for each row of `values`."""

    def take(self, samples: slice) -> "FileChannels":
        stamps = self.stamps and replace(self.stamps, seconds=self.stamps.seconds[samples].copy())
        values, lines = self.values[:, samples].copy(), self.lines[samples].copy()
        return replace(self, values=values, lines=lines, stamps=stamps)


@dataclass(frozen=True)
class Run:
    """Samples (channel × time) taken without a pause from `start` seconds on."""

    start: float
    values: Values


@dataclass(frozen=True)
class Series:
    """Runs on one clock."""

    epoch: datetime | None
    rate: float
    runs: list[Run]
