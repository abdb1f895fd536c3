"""Records whose samples come when they will: an LDV's arrivals, a barometer's readings."""

from dataclasses import replace
from datetime import timedelta
from itertools import pairwise
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..source import Source
from ..units import Dimension
from .arrays.archive import Archive
from .calibration import calibrated
from .formats import opened
from .recording import Burst, FileChannels, Recording, Stamps
from .timing.local_time import to_utc
from .uneven_times import joined, rising
from .wording import count, merge_notes


def read_uneven(
    source: Source, channels: int | None, dimension: Dimension, *, held: Archive | None = None
) -> Recording:
    """Read files that each hold every channel, keeping their own times. A file starts a burst.

    The recording's rate is the mean one. Such files are small, and are held in memory.
    """
    notes: list[str] = []
    (paths, read), bursts = opened(source, dimension, notes, held), []
    whole = (_whole(list(read(path)), path, source) for path in paths)
    files = [(file, file.stamps) for file in to_utc(whole, source, notes) if file.stamps]
    epochs = [stamps.epoch for _, stamps in files if stamps.epoch]
    if 0 < len(epochs) < len(files):
        raise InputError(
            f"Only some of the files, such as {paths[0]}, have dates. Write them alike."
        )
    epoch, end = min(epochs, default=None), -np.inf
    for file, stamps in sorted(files, key=lambda each: each[1].epoch or 0):
        wanted = channels or len(files[0][0].names)
        if len(file.names) != wanted:
            raise InputError(
                f"{file.path} has {count(len(file.names), 'value column')}, where {wanted} are "
                "wanted. `time` and `columns` pick columns."
            )
        time, values = rising(file, notes)
        if epoch and stamps.epoch:
            time = time + (stamps.epoch - epoch).total_seconds()
        elif time[0] <= end:
            time = time - time[0] + end + np.ptp(time) / max(len(time) - 1, 1)
            notes.append(f"{file.path.name}: timed from the end of the file before it.")
        end, size = time[-1], source.burst_samples or len(time)
        for first, last in pairwise([*range(0, len(time), size), len(time)]):
            bursts.append(Burst(time[first:last], values[:, first:last]))

    if epoch and source.start:
        raise InputError(f"{paths[0]} has dates in its time column. Remove `start`.")
    if source.start and files[0][1].time_of_day:
        epoch = source.start - timedelta(seconds=float(bursts[0].time[0]))
    steps = sum(len(burst.time) - 1 for burst in bursts)
    rate = steps / (sum(float(np.ptp(burst.time)) for burst in bursts) or np.nan)
    first_file, full = files[0][0], max(len(burst.time) for burst in bursts)
    labels = [name or f"channel {n}" for n, name in enumerate(first_file.names, 1)]
    notes = merge_notes(notes, paths)
    return Recording(epoch or source.start, rate, full, labels, notes, bursts, first_file.units)


def _whole(parts: list[FileChannels], path: Path, source: Source) -> FileChannels:
    file = calibrated(joined(parts, path), source)
    if file.stamps:
        return file
    assert source.rate
    return replace(file, stamps=Stamps(np.arange(len(file.lines)) / source.rate))
