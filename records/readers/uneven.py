"""Read records whose samples are not evenly spaced: an LDV's arrivals, a barometer's readings."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..source import Source
from ..units import Dimension
from .columns import read_piece
from .recording import (
    Burst,
    Piece,
    Recording,
    count,
    join_parts,
    merge_notes,
    oldest_first,
    seconds_since,
)
from .table import Table
from .times import check_year, to_utc
from .values import calibrate

# In Dantec's exports, components that were not sampled together are in groups such as {2}.
_DANTEC_NAME = re.compile(r"(?i)(AT|LDA\d)\s*(\{\d+\})?\s*(\[.*\])?")


def join_uneven_files(
    paths: list[Path],
    read: Callable[[Path], Iterator[Piece]],
    channels: int | None,
    source: Source,
    notes: list[str],
) -> Recording:
    """Make a burst of each file. Or, if there is a file for each of `channels`, one of them all."""
    pieces = [join_parts(list(read(path))) for path in paths]
    one_channel_each = 1 < len(paths) == channels and all(len(p.names) == 1 for p in pieces)
    files = []
    for number, piece in enumerate(pieces):
        file = calibrate(piece, source, *((number, len(paths)) if one_channel_each else ()))
        if file.stamps is None and source.rate:
            file = file.with_times(np.arange(len(file.lines)) / source.rate)
        files.append(file)
    files = list(to_utc(files, source, notes))
    first, epochs = files[0], [file.epoch for file in files if file.epoch]
    if 0 < len(epochs) < len(files):
        raise InputError(f"Only some files, such as {paths[0]}, have dates. Write them alike.")
    if epochs and source.start:
        raise InputError(f"{paths[0]} has dates in its time column. Remove `start`.")

    check_year(first.path, min(epochs, default=None))
    if one_channel_each:
        first = _on_all_times([_in_rising_time(file, notes) for file in files])
        files, epochs = [first], epochs[:1]
        notes.append(f"Took one channel from each of {', '.join(path.name for path in paths)}.")
    epoch, end, bursts, names = min(epochs, default=None), -np.inf, [], []
    wanted = channels or len(first.names)
    for file in sorted(files, key=lambda each: each.epoch or 0):
        if len(file.names) != wanted:
            raise InputError(
                f"{file.path} has {count(len(file.names), 'value column')}, where {wanted} are "
                "wanted. `time` and `columns` pick columns."
            )
        file = _in_rising_time(file, notes)
        time = seconds_since(epoch, file)
        if not epoch and time[0] <= end:
            time = time - time[0] + end + np.ptp(time) / max(len(time) - 1, 1)
            notes.append(f"{file.path.name}: timed from the end of the file before it.")
        end, size = time[-1], source.burst_samples or len(time)
        for start in range(0, len(time), size):
            bursts.append(Burst(time[start : start + size], file.values[:, start : start + size]))
            names.append(file.path.stem)

    if source.start and first.stamps and first.stamps.period:
        epoch = source.start - timedelta(seconds=float(bursts[0].time[0]))
    steps = sum(len(burst.time) - 1 for burst in bursts)
    rate = steps / (sum(float(np.ptp(burst.time)) for burst in bursts) or np.nan)
    full = max(len(burst.time) for burst in bursts)
    labels = [name or f"channel {n}" for n, name in enumerate(first.names, 1)]
    notes = merge_notes(notes, paths)
    facts = {"file_names": names}
    return Recording(epoch or source.start, rate, full, labels, notes, bursts, first.units, facts)


def _in_rising_time(file: Piece, notes: list[str]) -> Piece:
    """Without even steps, a time that goes back cannot be told from a clock that was reset."""
    file = oldest_first(file, notes)
    steps = np.diff(file.seconds)
    if (steps < 0).any():
        row = int((steps < 0).argmax())
        message = f"the time goes back by {-steps[row]:g} s. Correct it, or split the file there."
        raise file.fault(row + 1, message)
    if shared := int((steps == 0).sum()):
        if shared > len(file.lines) / 10:
            message = "the times are too coarse to tell the samples apart. Export more digits."
            raise file.fault(int((steps == 0).argmax()) + 1, message)
        notes.append(f"{file.path.name}: left out {count(shared, 'row')} with the last one's time.")
    return file.take(np.r_[True, steps > 0])


def dantec_clocks(table: Table, source: Source) -> dict[int, int]:
    """The column of arrival times for each velocity, in an export of Dantec's BSA Flow."""
    named = {
        n: m for n, name in enumerate(table.header.names) if (m := _DANTEC_NAME.fullmatch(name))
    }
    groups = {n: name[2] for n, name in named.items()}
    arrivals = {name[2]: n for n, name in named.items() if name[1].upper() == "AT"}
    velocities = [n for n in named if n not in arrivals.values()]
    if source.columns:
        velocities = [table.find(column, "columns") for column in source.columns]
    if source.time:
        arrivals = {None: table.find(source.time_keys[0], "time")}
    clocks = {n: arrivals.get(groups.get(n), arrivals.get(None, -1)) for n in velocities}
    if not clocks or -1 in clocks.values():
        raise InputError(
            f"{table.path} is a Dantec export without the columns AT and LDA1. Export the arrival "
            "time and the velocities of each burst, or name them in `time` and `columns`."
        )
    return clocks


def read_with_own_times(
    tables: list[Table],
    clocks: dict[int, int],
    source: Source,
    dimension: Dimension,
    notes: list[str],
) -> Piece:
    """Read channels that each have a time column. A channel is NaN at the others' times."""
    path, groups, order = tables[0].path, [], []
    several = len(set(clocks.values())) > 1
    for clock in dict.fromkeys(clocks.values()):
        columns = [column for column in clocks if clocks[column] == clock]
        order += columns
        keys = {"time": clock + 1, "columns": tuple(column + 1 for column in columns)}
        # The shorter columns end in empty cells, which are no loss and need no note.
        said = [] if several else notes
        parts = [
            read_piece(each, source.model_copy(update=keys), dimension, said) for each in tables
        ]
        if not any(parts):
            raise InputError(f"{path} has no samples with a time. Check `time`.")
        group = join_parts([part for part in parts if part])
        if not several:
            return group
        length = max(len(np.trim_zeros(group.seconds, "b")), 1)  # Or they end in rows of zeros.
        groups.append(_in_rising_time(group.take(slice(length)), notes))

    notes.append(f"{path.name}: the channels were not sampled together, and keep their own times.")
    joined, places = _on_all_times(groups), [order.index(column) for column in clocks]
    names = [tables[0].header.names[column] for column in clocks]
    return replace(joined, names=names, values=joined.values[places], sizes=joined.sizes[places])


def _on_all_times(groups: list[Piece]) -> Piece:
    """Put channels side by side. Each is NaN at the times of the others."""
    times = [seconds_since(groups[0].epoch, group) for group in groups]
    time, rows = np.unique(np.hstack(times)), []
    for group, own in zip(groups, times, strict=True):
        rows.append(np.full((len(group.values), len(time)), np.nan))
        rows[-1][:, np.searchsorted(time, own)] = group.values
    return replace(
        groups[0].with_times(time),
        names=[name for group in groups for name in group.names],
        values=np.vstack(rows),
        sizes=np.hstack([group.sizes for group in groups]),
        lines=np.arange(len(time)) + 1,
        noun="arrival",
    )
