"""How a source's files fit together: side by side as channels, or one after another."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import chain, pairwise
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...source import Source
from ..calibration import calibrated
from ..recording import FileChannels, Run, Series
from ..spool import Spool, side_by_side
from ..text.header import plain
from ..wording import count
from .local_time import to_utc
from .ordering import Samples, put_in_order
from .sampling import find_runs
from .stitching import batches, stitched

Reader = Callable[[Path], Iterator[FileChannels]]


def arrange(
    paths: list[Path], read: Reader, channels: int | None, source: Source, notes: list[str]
) -> tuple[Series, list[str], FileChannels]:
    """All channels on one clock, their labels, and the start of the first file."""
    opening, spool = read(paths[0]), Spool()
    whole = next(opening)
    first, waiting = whole.take(slice(1)), chain([whole], opening)
    del whole
    width = len(first.names)
    apart = len(paths) > 1 and width == 1 and not first.extras and channels in (None, len(paths))
    apart = apart and not source.coordinates

    def pieces(path: Path) -> Iterator[FileChannels]:
        for piece in waiting if path == paths[0] else read(path):
            if len(piece.names) != width or not (apart or channels in (None, width)):
                raise _misfit([first, piece], len(paths), channels)
            if (piece.extras, piece.facts) != (first.extras, first.facts):
                raise InputError(
                    f"{path} was recorded with other settings than {first.path.name} (axes, cells "
                    "or sensors). Give them an instrument each."
                )
            yield piece

    if apart:
        parts = [
            _in_batches(
                (calibrated(each, source, number, len(paths)) for each in pieces(path)),
                *(spool, source, notes),
            )
            for number, path in enumerate(paths)
        ]
        series = _side_by_side(parts, notes)
        labels = [path.stem for path in paths]
        if len(set(labels)) < len(labels):
            labels = [f"{path.parent.name}/{path.name}" for path in paths]
        notes.append(f"Took one channel from each file, in the order {', '.join(labels)}.")
    else:
        matched = (_match_columns(each, first, source, notes) for p in paths for each in pieces(p))
        _, series = _in_batches(
            (calibrated(each, source) for each in matched), spool, source, notes
        )
        labels = [name or f"channel {n}" for n, name in enumerate(first.names, 1)]
    return _with_start(series, first, source.start), labels, first


def _misfit(files: list[FileChannels], number: int, channels: int | None) -> InputError:
    examples = {len(file.names): file.path for file in reversed(files)}
    held = "; ".join(f"{path} has {count(n, 'value column')}" for n, path in examples.items())
    wanted = (
        f"The campaign declares {count(channels, 'channel')} (one for each `x` of a row), but "
        if channels
        else ""
    )
    if number == 1:
        return InputError(f"{wanted}{held}. `time` and `columns` pick columns.")
    return InputError(
        f"{wanted}`files` names {count(number, 'file')}, and {held}. Give one file a "
        "channel, or files that each hold every channel; `time` and `columns` pick columns."
    )


def _in_batches(
    pieces: Iterable[FileChannels], spool: Spool, source: Source, notes: list[str]
) -> tuple[FileChannels, Series]:
    """Consecutive pieces as one series, with the first of them."""
    parts: list[tuple[FileChannels, Series]] = []
    for batch in batches(to_utc(pieces, source, notes)):
        series = _consecutive(batch, source, notes)
        if parts:
            _check_rate(batch[0], series, *parts[0])
        source = source.model_copy(update={"rate": source.rate or series.rate})
        runs = [Run(run.start, spool.keep(run.values)) for run in series.runs]
        parts.append((batch[0].take(slice(1)), replace(series, runs=runs)))
    return parts[0][0], stitched(parts, source.burst_samples, notes)


def _match_columns(
    file: FileChannels, first: FileChannels, source: Source, notes: list[str]
) -> FileChannels:
    """A later file with its columns in the order of the first."""
    own, wanted = ([plain(name) for name in each.names] for each in (file, first))
    if source.columns or source.coordinates or own == wanted or not (all(own) and all(wanted)):
        return file
    if sorted(own) != sorted(wanted) or len(set(own)) < len(own):
        raise InputError(
            f"{file.path} has the columns {', '.join(file.names)}, but {first.path.name} has "
            f"{', '.join(first.names)}. If they are the same channels, give `columns` as numbers."
        )
    notes.append(f"{file.path.name}: put the columns in the order of {first.path.name}.")
    order = [*map(own.index, wanted), *range(len(own), len(file.values))]
    return replace(file, values=file.values[order], sizes=file.sizes[order])


def _consecutive(files: list[FileChannels], source: Source, notes: list[str]) -> Series:
    stamps = [file.stamps for file in files if file.stamps]
    if 0 < len(stamps) < len(files):
        untimed = next(file.path for file in files if not file.stamps)
        raise InputError(
            f"{untimed} has no times, unlike the other files. Leave it out of `files`."
        )
    if not stamps:
        assert source.rate is not None
        return _end_to_end(source.rate, [[Run(0.0, file.values)] for file in files], notes)

    epoch = min((each.epoch for each in stamps if each.epoch), default=None)
    times = [
        each.seconds + _offset(each.epoch, epoch, file, files)
        for file, each in zip(files, stamps, strict=True)
    ]
    if stamps[0].time_of_day:  # A later file with an earlier time began on another day.
        for later in range(1, len(times)):
            days = np.ceil((times[later - 1].min() - times[later].min()) / 86400)
            times[later] = times[later] + 86400 * max(days, 0)
    spans = sorted((seconds.min(), seconds.max()) for seconds in times)
    if epoch is None and any(later[0] < earlier[1] for earlier, later in pairwise(spans)):
        parts = [_consecutive([file], source, notes) for file in files]
        for file, part in zip(files, parts, strict=True):
            _check_rate(file, part, files[0], parts[0])
        return _end_to_end(parts[0].rate, [part.runs for part in parts], notes)

    samples = put_in_order(Samples.gather(files, times, notes), source.rate, notes)
    rate, runs = find_runs(samples, source.rate, source.burst_samples, notes)
    if epoch is None:
        return Series(None, rate, runs)
    zero = runs[0].start
    runs = [Run(run.start - zero, run.values) for run in runs]
    return Series(epoch + timedelta(seconds=zero), rate, runs)


def _offset(
    own: datetime | None, epoch: datetime | None, file: FileChannels, files: list[FileChannels]
) -> float:
    """Seconds from the shared epoch to a file's own."""
    if own and epoch:
        return (own - epoch).total_seconds()
    if own or epoch:
        other = next(f for f in files if f.stamps and bool(f.stamps.epoch) != bool(own))
        raise InputError(
            f"Only one of {file.path} and {other.path} has dates in its time column. "
            "Write their times alike, or give them an instrument each."
        )
    return 0.0


def _end_to_end(rate: float, files: list[list[Run]], notes: list[str]) -> Series:
    """Files whose starts are unknown, each beginning a burst where the last one ended."""
    runs = list(files[0])
    for later in files[1:]:
        shift = runs[-1].start + runs[-1].values.shape[1] / rate - later[0].start
        runs += [Run(run.start + shift, run.values) for run in later]
    if len(files) > 1:
        notes.append(
            f"The {len(files)} files or sections do not say when each began. Each starts a new "
            "burst, timed from the end of the one before, so pauses between them are not shown."
        )
    return Series(None, rate, runs)


def _check_rate(file: FileChannels, own: Series, first: FileChannels, shared: Series) -> None:
    """Refuse a rate that would put a run's last sample half a step out."""
    longest = max(run.values.shape[1] for run in own.runs)
    if abs(own.rate / shared.rate - 1) * longest > 0.5:
        raise InputError(
            f"{file.path} is sampled at {own.rate:.8g} Hz, but {first.path.name} at "
            f"{shared.rate:.8g} Hz. Give them an instrument each."
        )


def _side_by_side(each: list[tuple[FileChannels, Series]], notes: list[str]) -> Series:
    files, parts = [file for file, _ in each], [series for _, series in each]
    first = parts[0]
    remedy = (
        "Files of one channel each must cover the same times: trim or pad them (with NaN), or "
        "give them an instrument each. If they follow one another, declare one channel."
    )
    for file, part in zip(files[1:], parts[1:], strict=True):
        _check_rate(file, part, files[0], first)
        offset = _offset(part.epoch, first.epoch, file, files)
        own, shared = ([run.values.shape[1] for run in each.runs] for each in (part, first))
        if own != shared:
            lengths = [" + ".join(map(str, each)) for each in (own, shared)]
            raise InputError(
                f"{file.path} has {lengths[0]} samples, but {files[0].path.name} has "
                f"{lengths[1]}. {remedy}"
            )
        lags = [a.start + offset - b.start for a, b in zip(part.runs, first.runs, strict=True)]
        lag = max(lags, key=abs)
        shift = f"is timed {abs(lag):.6g} s {'after' if lag > 0 else 'before'} {files[0].path.name}"
        if abs(lag) * first.rate > 0.1:
            raise InputError(f"{file.path} {shift}. {remedy}")
        if abs(lag) * first.rate > 1e-3:
            notes.append(f"{file.path.name} {shift}, and was taken as simultaneous.")
    runs = [
        Run(run.start, side_by_side([part.runs[number].values for part in parts]))
        for number, run in enumerate(first.runs)
    ]
    return replace(first, runs=runs)


def _with_start(series: Series, file: FileChannels, start: datetime | None) -> Series:
    if start is None:
        return series
    if series.epoch is not None:
        if abs((series.epoch - start).total_seconds()) >= 1:
            raise InputError(
                f"{file.path}: the record begins at {series.epoch.isoformat()}, but start = "
                f'{start.isoformat()}. Remove `start`, or set time_format = "seconds" if the '
                "times count from it."
            )
        return series
    zero = series.runs[0].start if file.stamps and file.stamps.time_of_day else 0.0
    return Series(start, series.rate, [Run(run.start - zero, run.values) for run in series.runs])
