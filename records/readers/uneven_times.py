"""The times of a whole file whose samples need not be evenly spaced."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import InputError
from .recording import FileChannels, Floats
from .wording import count, fault


def joined(parts: list[FileChannels], path: Path) -> FileChannels:
    """The parts of one file as one."""
    if not parts:
        raise InputError(f"{path} has no samples with a time. Check `time`.")
    first = parts[0]
    values, lines = (
        np.hstack([getattr(part, key) for part in parts]) for key in ("values", "lines")
    )
    file = replace(first, values=values, lines=lines)
    if first.stamps is None:
        return file
    zero, seconds = first.stamps.epoch, []
    for stamps in filter(None, (part.stamps for part in parts)):
        shift = (stamps.epoch - zero).total_seconds() if stamps.epoch and zero else 0.0
        seconds.append(stamps.seconds + shift)
    return replace(file, stamps=replace(first.stamps, seconds=np.hstack(seconds)))


def rising(file: FileChannels, notes: list[str]) -> tuple[Floats, Floats]:
    """Without even steps, a time that goes back cannot be told from a clock that was reset."""
    assert file.stamps
    time = file.stamps.seconds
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
