"""Join the batches in which a long record was read."""

from collections.abc import Iterable, Iterator
from datetime import timedelta

import numpy as np

from ...errors import InputError
from ..recording import FileChannels, Run, Series, batch_rows
from ..spool import Values, in_sequence
from ..wording import count
from .sampling import FEW_ROWS

_DAY = 86400.0


def batches(pieces: Iterable[FileChannels]) -> Iterator[list[FileChannels]]:
    """As many whole files as fit in memory together. A file's later part starts a new batch."""
    batch: list[FileChannels] = []
    rows = 0
    for piece in pieces:
        if batch and (piece.part or rows > batch_rows(len(piece.values))):
            yield batch
            batch, rows = [], 0
        batch.append(piece)
        rows += piece.values.shape[1]
    yield batch


def stitched(
    parts: list[tuple[FileChannels, Series]], burst_samples: int | None, notes: list[str]
) -> Series:
    """One series from those of the batches, each given with its first piece."""
    rate = parts[0][1].rate
    if len(parts) == 1:
        return parts[0][1]
    notes.append(f"Read the record in {count(len(parts), 'part')}, which the notes count apart.")
    epoch = min((series.epoch for _, series in parts if series.epoch), default=None)
    placed: list[tuple[Run, int, bool]] = []  # with its batch, and whether it may join the last
    end = shift = 0.0
    for number, (piece, series) in enumerate(parts):
        start, joins = series.runs[0].start, True
        if bool(series.epoch) != bool(epoch):
            raise InputError(
                f"Only some of the files have dates in their time column; see {piece.path}. "
                "Write their times alike, or give them an instrument each."
            )
        if series.epoch and epoch:
            shift = (series.epoch - epoch).total_seconds()
        elif piece.stamps is None:
            shift, joins = end - start, piece.part > 0
        elif piece.stamps.time_of_day:
            shift = _DAY * max(np.ceil((end - 1 - start) / _DAY), 0)
            if piece.part and start + shift - end > _DAY / 2:
                raise _overlap(piece)
        elif number and not piece.part and start + shift < end - 0.5 / rate:
            shift, joins = end - start, False
        if number and not joins:
            notes.append(f"{piece.path.name}: timed from the end of the file before it.")
        for run in series.runs:
            placed.append((Run(run.start + shift, run.values), number, joins))
        end = placed[-1][0].start + placed[-1][0].values.shape[1] / rate

    placed.sort(key=lambda item: item[0].start)
    runs: list[tuple[float, list[Values]]] = []
    length, latest, end = 0, -1, -np.inf
    for run, number, joins in placed:
        if run.start < end - 0.5 / rate:
            raise _overlap(parts[number][0])
        lost = round((run.start - runs[-1][0]) * rate) - length if runs else -1
        paused = lost > 0 and burst_samples and length % burst_samples == 0
        if number == latest or not joins or paused or not 0 <= lost <= FEW_ROWS:
            runs.append((run.start, []))
            length = 0
        elif lost:
            runs[-1][1].append(np.full((run.values.shape[0], lost), np.nan))
            length += lost
            notes.append(f"Put NaN for {count(lost, 'missing row')} between two parts.")
        runs[-1][1].append(run.values)
        length += run.values.shape[1]
        latest, end = number, run.start + run.values.shape[1] / rate
    zero = runs[0][0] if epoch else 0.0
    joined = [Run(start - zero, in_sequence(values)) for start, values in runs]
    return Series(epoch and epoch + timedelta(seconds=zero), rate, joined)


def _overlap(piece: FileChannels) -> InputError:
    return InputError(
        f"{piece.path}: from {piece.noun} {piece.lines[0]} on, some times repeat earlier ones or "
        "go back. A record this long is not sorted as a whole: remove the repeats, or if the clock "
        "was reset, split the file there."
    )
