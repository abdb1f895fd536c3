"""What readers hand to one another and to their caller. Nothing here depends on a file format."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Burst:
    """Evenly spaced samples of every channel."""

    time: Floats
    """Seconds since the recording's epoch."""
    values: Floats
    """Channel × time, in SI; NaN where missing."""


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
    bursts: Iterable[Burst]


@dataclass(frozen=True)
class Stamps:
    """A time column as written, in seconds."""

    seconds: Floats
    epoch: datetime | None = None
    """The zero of `seconds`, if the column holds calendar times."""
    time_of_day: bool = False
    """Whether `seconds` count from the midnight of an unknown date."""


@dataclass(frozen=True)
class FileChannels:
    """The wanted columns of one file, in SI and in the file's own order of rows."""

    path: Path
    names: list[str]
    """One a channel; empty strings without a header."""
    values: Floats
    lines: NDArray[np.int64]
    """Where each sample stands in the file, from 1."""
    stamps: Stamps | None


@dataclass(frozen=True)
class Run:
    """Samples (channel × time) taken without a pause from `start` seconds on."""

    start: float
    values: Floats


@dataclass(frozen=True)
class Series:
    """Runs on one clock."""

    epoch: datetime | None
    rate: float
    runs: list[Run]
