"""Join the pieces of a source's files, side by side or one after another, and cut out bursts.

A long record is handled in batches. Their samples wait in a temporary file, so that only one
burst at a time must fit in memory.
"""

import math
import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import chain, groupby, pairwise
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import NamedTuple

import numpy as np

from ..errors import DOUBT, InputError
from ..source import Source
from .recording import (
    Burst,
    Floats,
    Piece,
    Recording,
    batch_rows,
    count,
    join_parts,
    merge_notes,
    plain_name,
    seconds_since,
)
from .sampling import FEW_ROWS, find_runs, unroll_rows
from .times import check_year, stated_offset, to_utc
from .values import calibrate

_IN_MEMORY = 2**21  # bytes of samples, beyond which they go to disk
_USUAL_BURST = 1800.0  # s: seven of the longest infragravity waves, and a twenty-fifth of a tide
_FEWEST_SAMPLES = 1024  # in such a burst, for a logger that is too slow to need cutting
_LONGEST_RUN = 2.5  # usual bursts, up to which a run stays whole
_HUGE_BURST = 2**20  # samples; a longer setting must suit the record, as memory follows it
_IF_BURSTS = "If they are one sensor's bursts, declare one `x` and set `burst_samples`."


@dataclass(frozen=True)
class _Run:
    """Samples taken without a pause. `fetch(first, last)` gives some, as channel × time."""

    start: float  # s
    length: int
    fetch: Callable[[int, int], Floats]


@dataclass(frozen=True)
class _Series:
    """Runs on one clock."""

    path: Path  # of the first file
    epoch: datetime | None
    rate: float
    runs: list[_Run]
    restarts: bool = False  # whether sections with unknown starts were put end to end

    def shifted(self, seconds: float) -> "_Series":
        return replace(self, runs=[replace(run, start=run.start + seconds) for run in self.runs])


class _Section(NamedTuple):
    """Pieces whose rows are put in order together, and which start a burst."""

    number: int
    restarts: bool  # whether its clock says nothing of when it began


class _Spool:
    """A nameless temporary file, which goes when the last of its runs does."""

    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def store(self, start: float, values: Floats) -> _Run:
        channels, offset = len(values), self._file.seek(0, 2)
        self._file.write(np.asarray(values.T, float).tobytes())

        def fetch(first: int, last: int) -> Floats:
            self._file.seek(offset + 8 * channels * first)
            stored = np.frombuffer(self._file.read(8 * channels * (last - first)))
            return stored.reshape(-1, channels).T.copy()

        return _Run(start, values.shape[1], fetch)


@dataclass(frozen=True)
class _Bursts(Sequence[Burst]):
    """Each is fetched when it is asked for."""

    places: list[tuple[_Run, int]]  # a run, and the burst's first sample in it
    rate: float
    full: int
    extras: Mapping[str, int]

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, index: int) -> Burst:  # type: ignore[override]
        run, first = self.places[index]
        last = min(first + self.full, run.length)
        time = run.start + np.arange(first, last) / self.rate
        return Burst.of(time, run.fetch(first, last), self.extras)


def join_files(
    paths: list[Path],
    read: Callable[[Path], Iterator[Piece]],
    channels: int | None,
    source: Source,
    notes: list[str],
) -> Recording:
    """Put all channels on one clock. Several files hold one channel each, or follow one another."""

    def read_file(number: int) -> Iterator[Piece]:
        pieces = unroll_rows(read(paths[number]), source, channels, notes)
        return _columns_as_bursts(pieces, source, notes) if channels == 1 else pieces

    opening, spool = read_file(0), _Spool()
    whole = next(opening)
    first, opening = whole.take(slice(1)), chain([whole], opening)
    del whole
    width = len(first.names)
    if first.unnamed_matrix and channels is None and not (first.epoch or source.burst_samples):
        notes.append(
            f"{DOUBT}took the {width} series in {first.path.name} for sensors. {_IF_BURSTS}"
        )
    single = width == 1 and not first.extras and not source.coordinates
    side_by_side = single and len(paths) > 1 and channels in (None, len(paths))

    def pieces(number: int) -> Iterator[Piece]:
        for piece in read_file(number) if number else opening:
            if len(piece.names) != width or not (side_by_side or channels in (None, width)):
                raise _wrong_width([first, piece], len(paths), channels)
            if (piece.extras, piece.facts) != (first.extras, first.facts):
                raise InputError(
                    f"{piece.path} was recorded with other settings than {first.path.name} (axes, "
                    "cells or sensors). Give them an instrument each."
                )
            if side_by_side:
                yield calibrate(piece, source, number, len(paths))
            else:
                yield calibrate(_match_columns(piece, first, source, notes), source)

    files = map(pieces, range(len(paths)))
    if side_by_side:
        series = _join_channels(
            [_join_in_time(file, spool, source, notes) for file in files], notes
        )
        labels = [path.stem for path in paths]
        if len(set(labels)) < len(labels):
            labels = [f"{path.parent.name}/{path.name}" for path in paths]
        notes.append(f"Took one channel from each file, in the order {', '.join(labels)}.")
    else:
        series = _join_in_time(chain.from_iterable(files), spool, source, notes)
        labels = [name or f"channel {n}" for n, name in enumerate(first.names, 1)]
    series = _apply_start(series, first, source.start)
    last = series.runs[-1]
    check_year(first.path, series.epoch, last.start + last.length / series.rate)
    facts = {**first.facts, "clock_restarts": True} if series.restarts else first.facts
    samples = max(run.length for run in series.runs) if source.runs else source.burst_samples
    bursts = _cut_bursts(series, samples, first.extras, notes)
    return Recording(
        series.epoch,
        series.rate,
        bursts.full,
        labels,
        merge_notes(notes, paths),
        bursts,
        first.units,
        facts,
        stated_offset(first, source),
    )


def _columns_as_bursts(
    pieces: Iterator[Piece], source: Source, notes: list[str]
) -> Iterator[Piece]:
    """One sensor's matrix with a column for each burst, if `burst_samples` is their length."""
    first = next(pieces)
    if len(first.names) == 1 or first.extras or first.epoch or not source.burst_samples:
        return chain([first], pieces)
    whole = join_parts([first, *pieces])
    if len(whole.lines) != source.burst_samples:
        return iter([whole])
    notes.append(f"{whole.path.name}: took each of {len(whole.names)} series as a burst.")
    return (
        replace(whole, names=[""], values=whole.values[[n]], sizes=whole.sizes[[n]])
        for n in range(len(whole.names))
    )


def _wrong_width(pieces: list[Piece], files: int, channels: int | None) -> InputError:
    examples = {len(piece.names): piece.path for piece in reversed(pieces)}
    held = "; ".join(f"{path} has {count(n, 'value column')}" for n, path in examples.items())
    wanted = ""
    if channels:
        wanted = (
            f"The campaign declares {count(channels, 'channel')} (one for each `x` of a row), but "
        )
    if files == 1:
        bursts = f" {_IF_BURSTS}" if pieces[0].unnamed_matrix else ""
        return InputError(f"{wanted}{held}. `time` and `columns` pick columns.{bursts}")
    return InputError(
        f"{wanted}`files` names {count(files, 'file')}, and {held}. Give one file a "
        "channel, or files that each hold every channel; `time` and `columns` pick columns."
    )


def _match_columns(piece: Piece, first: Piece, source: Source, notes: list[str]) -> Piece:
    """Put a later file's columns in the order of the first file's."""
    own, wanted = ([plain_name(name) for name in each.names] for each in (piece, first))
    if source.columns or source.coordinates or own == wanted or not all(own + wanted):
        return piece
    if sorted(own) != sorted(wanted) or len(set(own)) < len(own):
        raise InputError(
            f"{piece.path} has the columns {', '.join(piece.names)}, but {first.path.name} has "
            f"{', '.join(first.names)}. If they are the same channels, give `columns` as numbers."
        )
    notes.append(f"{piece.path.name}: put the columns in the order of {first.path.name}.")
    order = [*map(own.index, wanted), *range(len(own), len(piece.values))]
    return replace(piece, values=piece.values[order], sizes=piece.sizes[order])


def _join_in_time(
    pieces: Iterable[Piece], spool: _Spool, source: Source, notes: list[str]
) -> _Series:
    """Join consecutive pieces. A section with a clock of its own starts where the last ended."""
    batches = _find_sections(to_utc(pieces, source, notes), source.rate)
    sections = [
        (section, _read_section((batch for _, batch in group), spool, source, notes))
        for section, group in groupby(batches, key=lambda pair: pair[0])
    ]
    series, shift = sections[0][1], 0.0
    for section, later in sections[1:]:
        _check_rate(later, series)
        gap = later.runs[0].start - (series.runs[-1].start + series.runs[-1].length / series.rate)
        if section.restarts:
            shift = -gap
        series.runs.extend(later.shifted(shift).runs)
    series.runs.sort(key=lambda run: run.start)
    for run, following in pairwise(series.runs):
        # A marker may give its time to the second only.
        if run.start + run.length / series.rate > following.start + 1 + 1 / series.rate:
            raise InputError(
                f"{series.path}: at {series.rate:g} Hz a burst of {run.length} samples lasts "
                f"into the next, {following.start - run.start:g} s later. Check `rate`."
            )
    if restarts := sum(section.restarts for section, _ in sections[1:]):
        series = replace(series, restarts=True)
        notes.append(
            f"The {restarts + 1} files or sections do not say when each began. Each starts a new "
            "burst, timed from the end of the one before, so pauses between them are not shown."
        )
    if series.epoch is None:
        return series
    zero = series.runs[0].start
    return replace(series.shifted(-zero), epoch=series.epoch + timedelta(seconds=zero))


def _find_sections(
    pieces: Iterable[Piece], rate: float | None
) -> Iterator[tuple[_Section, list[Piece]]]:
    """Batches of pieces, each with its section.

    Each file starts a section if the files have no times, or times without dates that overlap.
    """
    section, end = _Section(0, restarts=False), -np.inf
    for batch in _batches(_on_one_clock(pieces, rate)):
        spans = sorted((piece.seconds.min(), piece.seconds.max()) for piece in batch)
        overlap = any(later[0] < earlier[1] for earlier, later in pairwise([(0, end), *spans]))
        untimed = bool(batch[0].stamps and batch[0].stamps.counted)
        restarts = not batch[0].epoch and (overlap or untimed)
        end, together = spans[-1][1], list[Piece]()
        for piece in batch:
            if piece.starts_burst or (restarts and not piece.part):
                if together:
                    yield section, together
                section, together = _Section(section.number + 1, restarts), []
            together.append(piece)
        yield section, together


def _on_one_clock(pieces: Iterable[Piece], rate: float | None) -> Iterator[Piece]:
    """Count all times from the first piece's epoch. A file without times counts from 0."""
    first, samples, span = None, 0, None
    for piece in pieces:
        first = first or piece.take(slice(1))
        if bool(piece.stamps) != bool(first.stamps):
            untimed = first.path if piece.stamps else piece.path
            raise InputError(f"{untimed} has no times, unlike the other files. Leave it out.")
        _check_both_dated(piece, first)
        if piece.stamps is None:
            assert rate
            before = samples if piece.part else 0
            samples = before + len(piece.lines)
            seconds = np.arange(before, samples) / rate
        elif piece.stamps.period and span:
            seconds = _continue_clock(piece, piece.stamps.period, *span)
        else:
            seconds = seconds_since(first.epoch, piece)
        span = seconds.min(), seconds.max()
        yield piece.with_times(seconds, epoch=first.epoch, counted=piece.stamps is None)


def _continue_clock(piece: Piece, period: float, start: float, end: float) -> Floats:
    """Add whole days or hours to the times, so that they follow a piece from `start` to `end`."""
    after = end - 1 if piece.part else start
    seconds = piece.seconds + period * max(np.ceil((after - piece.seconds.min()) / period), 0)
    if piece.part and seconds.min() - end > period / 2:
        raise _overlap(piece)
    return seconds


def _read_section(
    batches: Iterable[list[Piece]], spool: _Spool, source: Source, notes: list[str]
) -> _Series:
    """Find the runs in pieces that share a clock, one batch at a time."""
    rate, parts = source.rate, list[tuple[Piece, _Series]]()
    for batch in batches:
        own, found = find_runs(batch, rate, source.burst_samples, notes)
        runs = [spool.store(start, values) for start, values in found]
        parts.append((batch[0].take(slice(1)), _Series(batch[0].path, batch[0].epoch, own, runs)))
        _check_rate(parts[-1][1], parts[0][1])
        rate = rate or own
    series = parts[0][1]
    if len(parts) == 1:
        return series
    notes.append(f"Read the record in {count(len(parts), 'part')}, which the notes count apart.")
    return replace(series, runs=_stitch(parts, series.rate, source.burst_samples, notes))


def _batches(pieces: Iterable[Piece]) -> Iterator[list[Piece]]:
    """As many whole files as fit in memory together. A file's later part starts a new batch."""
    batch: list[Piece] = []
    rows = 0
    for piece in pieces:
        if batch and (piece.part or rows > batch_rows(len(piece.values))):
            yield batch
            batch, rows = [], 0
        batch.append(piece)
        rows += len(piece.lines)
    yield batch


def _stitch(
    parts: list[tuple[Piece, _Series]], rate: float, burst_samples: int | None, notes: list[str]
) -> list[_Run]:
    """Join the runs that go on from one batch to another. Each batch is given by its first row."""
    placed = [(run, piece) for piece, series in parts for run in series.runs]
    placed.sort(key=lambda pair: pair[0].start)
    groups: list[list[tuple[int, _Run]]] = []  # the runs to join, each with its first sample
    length, end, latest = 0, -np.inf, None
    for run, piece in placed:
        if run.start < end - 0.5 / rate:
            raise _overlap(piece)
        lost = round((run.start - groups[-1][0][1].start) * rate) - length if groups else -1
        burst_ended = lost > 0 and burst_samples and length % burst_samples == 0
        if piece is latest or burst_ended or not 0 <= lost <= FEW_ROWS:
            groups.append([])
            length = lost = 0
        elif lost:
            notes.append(f"Put NaN for {count(lost, 'missing row')} between two parts.")
        groups[-1].append((length + lost, run))
        length, end, latest = length + lost + run.length, run.start + run.length / rate, piece
    return [_in_sequence(group, len(parts[0][0].values)) for group in groups]


def _in_sequence(placed: list[tuple[int, _Run]], channels: int) -> _Run:
    """One run of several, each given with its first sample. NaN fills the gaps."""

    def fetch(first: int, last: int) -> Floats:
        values = np.full((channels, last - first), np.nan)
        for place, run in placed:
            low, high = max(first, place), min(last, place + run.length)
            if low < high:
                values[:, low - first : high - first] = run.fetch(low - place, high - place)
        return values

    return _Run(placed[0][1].start, placed[-1][0] + placed[-1][1].length, fetch)


def _join_channels(channels: list[_Series], notes: list[str]) -> _Series:
    """Put files of one channel each side by side."""
    first = channels[0]
    remedy = (
        "Files of one channel each must cover the same times: trim or pad them (with NaN), or "
        "give them an instrument each. If they follow one another, declare one channel."
    )
    for other in channels[1:]:
        _check_rate(other, first)
        _check_both_dated(other, first)
        own, wanted = (" + ".join(str(run.length) for run in each.runs) for each in (other, first))
        if own != wanted:
            raise InputError(
                f"{other.path} has {own} samples, but {first.path.name} has {wanted}. {remedy}"
            )
        offset = (other.epoch - first.epoch).total_seconds() if other.epoch and first.epoch else 0
        lags = [a.start + offset - b.start for a, b in zip(other.runs, first.runs, strict=True)]
        lag = max(lags, key=abs)
        shift = f"is timed {abs(lag):.6g} s {'after' if lag > 0 else 'before'} {first.path.name}"
        if abs(lag) * first.rate > 0.1:
            raise InputError(f"{other.path} {shift}. {remedy}")
        if abs(lag) * first.rate > 1e-3:
            notes.append(f"{other.path.name} {shift}, and was taken as simultaneous.")
    together = zip(*(each.runs for each in channels), strict=True)
    return replace(first, runs=[_stack(runs) for runs in together])


def _stack(runs: Sequence[_Run]) -> _Run:
    def fetch(first: int, last: int) -> Floats:
        return np.vstack([run.fetch(first, last) for run in runs])

    return replace(runs[0], fetch=fetch)


def _check_rate(series: _Series, first: _Series) -> None:
    """Refuse a rate that would put a run's last sample half a step out."""
    if abs(series.rate / first.rate - 1) * max(run.length for run in series.runs) > 0.5:
        raise InputError(
            f"{series.path} is sampled at {series.rate:.8g} Hz, but {first.path.name} at "
            f"{first.rate:.8g} Hz. Give them an instrument each."
        )


def _check_both_dated(one: Piece | _Series, other: Piece | _Series) -> None:
    if bool(one.epoch) != bool(other.epoch):
        raise InputError(
            f"Only one of {one.path} and {other.path} has dates in its time column. "
            "Write their times alike, or give them an instrument each."
        )


def _overlap(piece: Piece) -> InputError:
    return InputError(
        f"{piece.path}: from {piece.noun} {piece.lines[0]} on, some times repeat earlier ones or "
        "go back. A record this long is not sorted as a whole: remove the repeats, or if the clock "
        "was reset, split the file there."
    )


def _apply_start(series: _Series, first: Piece, start: datetime | None) -> _Series:
    """`start` is the zero of elapsed times, or the first of the times of day."""
    if start is None:
        return series
    if series.epoch is None:
        zero = series.runs[0].start if first.stamps and first.stamps.period else 0.0
        return replace(series.shifted(-zero), epoch=start)
    if abs((series.epoch - start).total_seconds()) >= 1:
        raise InputError(
            f"{first.path}: the record begins at {series.epoch.isoformat()}, but start = "
            f'{start.isoformat()}. Remove `start`, or set time_format = "seconds" if the '
            "times count from it."
        )
    return series


def _cut_bursts(
    series: _Series, samples: int | None, extras: Mapping[str, int], notes: list[str]
) -> _Bursts:
    """Bursts of `samples`; or else as long as the longest run, unless no sea is steady so long."""
    longest = max(run.length for run in series.runs)
    if samples and samples > max(2 * longest, _HUGE_BURST):
        notes.append(f"No burst has nearly {samples:,} samples, so took {longest:,} as a full one.")
        samples = longest
    full = nearly_full = samples or longest
    usual = max(_USUAL_BURST * series.rate, _FEWEST_SAMPLES)
    if not samples and full > _LONGEST_RUN * usual:
        full = math.ceil(full / round(full / usual))  # which leaves no scrap at the end
        nearly_full = math.ceil(0.99 * full)
        notes.append(
            f"Cut the record into bursts of {full} samples ({full / series.rate / 60:.3g} min), "
            "in each of which the sea is nearly steady. `burst_samples` sets another length."
        )
    if short := [run.length % full for run in series.runs if 0 < run.length % full < nearly_full]:
        notes.append(
            f"Kept {count(len(short), 'burst')} shorter than the full {full} samples; "
            f"the shortest has {min(short)}."
        )
    places = [(run, first) for run in series.runs for first in range(0, run.length, full)]
    return _Bursts(places, series.rate, full, extras)
