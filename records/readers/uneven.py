"""Records whose samples come when they will: an LDV's arrivals, a barometer's readings."""

from dataclasses import replace
from datetime import timedelta
from itertools import pairwise

import numpy as np

from ..errors import InputError
from ..source import Source
from ..units import Dimension
from .arrays.archive import Archive
from .formats import opened
from .recording import Burst, FileChannels, Recording, Stamps
from .wording import count, fault, merge_notes


def read_uneven(
    source: Source, channels: int | None, dimension: Dimension, *, held: Archive | None = None
) -> Recording:
    """Read files that each hold every channel, keeping their own times. A file starts a burst.

    The recording's rate is the mean one. Such files are small, and are held in memory.
    """
    notes: list[str] = []
    (paths, read), bursts = opened(source, dimension, notes, held), []
    files = [_whole(list(read(path)), source) for path in paths]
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
        time, values = _rising(file, stamps.seconds, notes)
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


def _whole(parts: list[FileChannels], source: Source) -> tuple[FileChannels, Stamps]:
    first = parts[0]
    values, lines = (
        np.hstack([getattr(part, key) for part in parts]) for key in ("values", "lines")
    )
    file = replace(first, values=values, lines=lines)
    if first.stamps is None:
        assert source.rate
        return file, Stamps(np.arange(len(lines)) / source.rate)
    zero, seconds = first.stamps.epoch, []
    for stamps in filter(None, (part.stamps for part in parts)):
        shift = (stamps.epoch - zero).total_seconds() if stamps.epoch and zero else 0.0
        seconds.append(stamps.seconds + shift)
    return file, replace(first.stamps, seconds=np.hstack(seconds))


def _rising(
    file: FileChannels, time: np.ndarray, notes: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """Without even steps, a time that goes back cannot be told from a clock that was reset."""
    way = -1 if np.sign(np.diff(time)).sum() < 0 else 1
    if way < 0:
        notes.append(f"{file.path.name}: the newest row came first; reversed the rows.")
    time, values, lines = time[::way], file.values[:, ::way], file.lines[::way]
    steps = np.diff(time)
    if (steps < 0).any():
        row = int((steps < 0).argmax())
        message = f"the time goes back by {-steps[row]:g} s. Correct it, or split the file there."
        raise fault(file.path, lines[row + 1], message, file.noun)
    if shared := int((steps == 0).sum()):
        if shared > len(time) / 10:
            message = "the times are too coarse to tell the samples apart. Export more digits."
            raise fault(file.path, lines[int((steps == 0).argmax()) + 1], message, file.noun)
        notes.append(f"{file.path.name}: left out {count(shared, 'row')} with the last one's time.")
    kept = np.r_[True, steps > 0]
    return time[kept], values[:, kept]
