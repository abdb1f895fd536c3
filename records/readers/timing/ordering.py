"""Put time-stamped rows in order, where that needs no guess."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ..recording import FileChannels, Floats
from ..wording import count, fault

_MOST_LOST = 0.005  # of the rows that share stamps


@dataclass(frozen=True)
class Samples:
    """Rows of one or more files, each with its time and the place it came from."""

    seconds: Floats
    values: Floats
    paths: list[Path]
    files: NDArray[np.int64]
    lines: NDArray[np.int64]
    noun: str = "line"

    @classmethod
    def gather(cls, files: list[FileChannels], times: list[Floats], notes: list[str]) -> "Samples":
        """Join files from the earliest to the latest, turning any that has its newest row first."""
        parts = []
        for number in sorted(range(len(files)), key=lambda each: times[each].min()):
            file, seconds = files[number], times[number]
            way = -1 if np.sign(np.diff(seconds)).sum() < 0 else 1
            if way < 0:
                notes.append(f"{file.path.name}: the newest row came first; reversed the rows.")
            origin = np.full(len(seconds), number)
            parts.append((seconds[::way], file.values[:, ::way], origin, file.lines[::way]))
        seconds, values, origin, lines = (np.hstack(part) for part in zip(*parts, strict=True))
        if (np.diff(origin) < 0).any():
            notes.append("Put the files in the order of their times.")
        return cls(seconds, values, [file.path for file in files], origin, lines, files[0].noun)

    @property
    def name(self) -> str:
        """The files, for a note."""
        first, last = self.paths[0].name, self.paths[-1].name
        return first if first == last else f"{first} to {last}"

    def take(self, rows: np.ndarray) -> "Samples":
        """The given rows."""
        seconds, values, files = self.seconds[rows], self.values[:, rows], self.files[rows]
        return replace(self, seconds=seconds, values=values, files=files, lines=self.lines[rows])

    def fault(self, row: int, message: str, **keys: float) -> InputError:
        """The error for one row."""
        return fault(self.paths[self.files[row]], self.lines[row], message, self.noun, **keys)


def put_in_order(samples: Samples, rate: float | None, notes: list[str]) -> Samples:
    """Rows in strictly rising time: copies dropped, strays sorted, shared stamps spread."""
    steps = np.diff(samples.seconds)
    if (steps > 0).all():
        return samples
    ordered = samples.take(np.argsort(samples.seconds, kind="stable"))
    repeats = np.flatnonzero(np.diff(ordered.seconds) == 0) + 1
    this, other = ordered.values[:, repeats], ordered.values[:, repeats - 1]
    differs = ~((this == other) | (np.isnan(this) & np.isnan(other))).all(axis=0)
    coarse = (steps >= 0).all() and len(repeats) > max(2, len(steps) / 10)
    if coarse and rate and steps.any() and np.median(steps[steps > 0]) * rate > 1.25:
        return _spread(samples, rate, notes)
    hour_back = (steps < 0) & (np.abs(steps + 3600) < 1.5 * np.median(np.abs(steps)) + 1)
    summer = " If summer time ended there, set `time_zone`." if hour_back.any() else ""
    if differs.any():
        row = repeats[differs.argmax()]
        name = ordered.paths[ordered.files[row - 1]].name
        earlier = f"{ordered.noun} {ordered.lines[row - 1]} of {name}"
        remedy = (
            "If the stamps are coarser than the sampling, give `rate` as well."
            if coarse
            else "Correct the time or delete a row; if the clock was reset, split the file there."
        )
        message = f"the time repeats that of {earlier}, with other values. {remedy}{summer}"
        keys = {"rate": _likely_rate(steps)} if coarse and steps.any() else {}
        raise ordered.fault(row, message, **keys)
    if len(repeats):
        notes.append(
            f"{samples.name}: dropped {count(len(repeats), 'repeated row')}, "
            f"from {ordered.noun} {ordered.lines[repeats[0]]}."
        )
        ordered = ordered.take(np.delete(np.arange(len(ordered.seconds)), repeats))

    # Rows that were only swapped close up when sorted. After a reset or a typo, a hole remains.
    if len(back := np.flatnonzero(steps < 0)):
        sorted_steps = np.diff(ordered.seconds)
        stretch = np.r_[0, np.cumsum(sorted_steps > 2.5 * np.median(sorted_steps))]
        before, after = (
            stretch[np.searchsorted(ordered.seconds, samples.seconds[rows])]
            for rows in (back, back + 1)
        )
        copied = np.isin(samples.seconds[back + 1], samples.seconds[_copies(samples.seconds)])
        if (unsure := (before != after) & ~copied).any():
            row = back[unsure.argmax()]
            raise samples.fault(
                row + 1,
                f"the time goes back by {-steps[row]:g} s. Correct it or the row before it; "
                f"if the clock was reset, split the file there.{summer}",
            )
        if moved := int((~copied).sum()):
            notes.append(f"{samples.name}: sorted rows out of order in {count(moved, 'place')}.")
    return ordered


def _likely_rate(steps: Floats) -> float:
    """That of rows which share their stamps."""
    ticks = np.flatnonzero(steps > 0)
    rows = np.mean(np.diff(ticks)) if len(ticks) > 1 else len(steps) / 2
    return float(f"{rows / np.median(steps[ticks]):.2g}")


def _copies(seconds: Floats) -> np.ndarray:
    """The rows whose time has come before."""
    return np.delete(np.arange(len(seconds)), np.unique(seconds, return_index=True)[1])


def _spread(samples: Samples, rate: float, notes: list[str]) -> Samples:
    """Give a time each to rows stamped more coarsely than they were sampled."""
    steps = np.diff(samples.seconds)
    tick = np.median(steps[steps > 0])
    seconds, lost = np.empty_like(samples.seconds), 0
    for rows in np.split(np.arange(len(seconds)), np.flatnonzero(steps > 1.5 * tick) + 1):
        stamps, place = samples.seconds[rows], np.arange(len(rows))
        missed = _missed_before(stamps, rate)
        if missed[-1] <= len(rows) * _MOST_LOST:  # More are a sign of a wrong rate.
            place, lost = place + missed, lost + int(missed[-1])
        lag = stamps - place / rate
        # Stamping keeps all rows within one tick of even times, though one may be a row late.
        astray = np.maximum.accumulate(lag) - np.minimum.accumulate(lag) > tick + 0.01 / rate
        if astray.any():
            raise samples.fault(
                rows[astray.argmax()],
                f"rows share stamps {tick:g} s apart, and by here their number does not fit "
                f"rate = {rate:g}. Correct `rate`, or put NaN rows where samples are missing.",
            )
        firsts = lag[1:][np.diff(stamps) > 0]
        usual = np.quantile(firsts, 0.75, method="higher") if len(firsts) else lag[0]
        seconds[rows] = (usual if tick * rate >= 2 else lag[0]) + place / rate
    notes.append(f"{samples.name}: spread rows that share stamps {tick:g} s apart at {rate:g} Hz.")
    if lost:
        notes.append(
            f"{samples.name}: took the last {count(lost, 'row')} of stamps with too few as lost, "
            "so the others of those stamps may be timed early by as many steps."
        )
    return replace(samples, seconds=seconds)


def _missed_before(stamps: Floats, rate: float) -> NDArray[np.int64]:
    """How many rows were lost before each, going by the stamps that never catch up again."""
    firsts = np.flatnonzero(np.diff(stamps) > 0) + 1
    missed = np.zeros(len(stamps), int)
    if len(firsts):
        ahead = (stamps[firsts] - stamps[0]) * rate - firsts
        lasting = np.minimum.accumulate(ahead[::-1])[::-1]
        missed[firsts] = np.floor(lasting - lasting[0] + 0.01)
    return np.maximum.accumulate(missed)
