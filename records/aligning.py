"""Cut records anew into bursts that start on the clock, for `processing.align`.

The clock is divided into slots of `align` seconds, counted from 1970-01-01 in UTC. So instruments
that were started at different times get the same slots.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta
from itertools import chain, groupby, islice, pairwise
from typing import TYPE_CHECKING

import numpy as np

from ..theory.base import Array
from .deployment import MIN_SAMPLES, Setup
from .errors import InputError

if TYPE_CHECKING:
    import xarray as xr

_WHOLE = 0.98  # of a full burst, which the record's first and last must hold
_LEAST = 0.5  # and any other
_OVERLAP = 2.0  # s; a marker may give a burst's start to the second only
_ROUNDING = 1e-4  # s
_OTHER_CUTS = re.compile(r"Cut the record into bursts of \d+ samples|Kept \d+ bursts? shorter")


def _past_the_clock(start: datetime, align: float) -> float:
    """Seconds from the start of its slot to `start`. A float of Unix time is too coarse for it."""
    return ((start - datetime(1970, 1, 1, tzinfo=UTC)) % timedelta(seconds=align)).total_seconds()


def slot_of(time: Array | float, align: float, start: datetime) -> Array:
    """The start of the slot that holds each time. Both are seconds after the campaign's `start`."""
    past = _past_the_clock(start, align)
    return np.asarray(np.floor((time + past + _ROUNDING) / align) * align - past)


def first_on_the_clock(setup: Setup, start: datetime) -> float:
    """The first time from `first_burst` on at which a simulated burst would start on the clock."""
    assert setup.processing.align
    align = setup.processing.align
    late = (setup.first_burst - setup.clock_offset + _past_the_clock(start, align)) % align
    if min(late, align - late) < _ROUNDING:
        return setup.first_burst
    return setup.first_burst + align - late


class AlignedBursts:
    """The bursts that `records` make on the clock. It reads them once, and holds only a few.

    `burst_samples` is the length of a full record, and the attribute of that name is that of a full
    burst. After the last burst, `notes` says what was left out, in place of how it was cut before.
    """

    def __init__(
        self,
        records: Iterable[xr.Dataset],
        setup: Setup,
        start: datetime,
        burst_samples: int,
        notes: list[str],
    ) -> None:
        assert setup.processing.align
        self._setup, self._start, self._align = setup, start, setup.processing.align
        rest = iter(records)
        opening = list(islice(rest, 3))
        self._records = chain(opening, rest)
        if "clock_restarts" in opening[0].attrs:
            raise self._refusal("the files do not say when each began")
        times = [record.variables["time"].values for record in opening]
        longest = max(times, key=len)
        self._step = float(np.ptp(longest)) / max(len(longest) - 1, 1) or self._align
        true_step = self._step * (1 - 1e-6 * setup.clock_drift_ppm)
        self.burst_samples = int(self._align / true_step + 1e-3)
        if self.burst_samples < MIN_SAMPLES:
            raise self._refusal(
                f"a burst would have {self.burst_samples} samples. It is in seconds"
            )
        pauses = [b[0] - a[-1] > 1.5 * self._step for a, b in pairwise(times)]
        if pauses and all(pauses):  # the logger has bursts of its own
            self.burst_samples = min(self.burst_samples, burst_samples)
        self._notes = notes

    def __iter__(self) -> Iterator[xr.Dataset]:
        slots = groupby(self._pieces(), key=lambda piece: piece[0])
        bursts = (self._joined([record for _, record in pieces]) for _, pieces in slots)
        kept = left_out = 0
        (burst, samples), is_first = next(bursts), True
        for following in chain(bursts, [None]):
            least = _WHOLE if is_first or following is None else _LEAST
            if samples >= least * self.burst_samples:
                kept += 1
                yield burst
            else:
                left_out += samples
            if following:
                (burst, samples), is_first = following, False
        if not kept:
            raise self._refusal("the record fills no such burst")
        note = f"Cut the record into bursts of {self._align:g} s on the clock"
        if left_out:
            note += f", and left out {left_out * self._step:.0f} s that fill no burst"
        self._notes[:] = [each for each in self._notes if not _OTHER_CUTS.match(each)]
        if left_out or not any(each.startswith(note) for each in self._notes):
            self._notes.append(f"{note}.")

    def _pieces(self) -> Iterator[tuple[float, xr.Dataset]]:
        """Yield the part of each record in each slot, after the slot's start."""
        end = -np.inf
        for record in self._records:
            stamps = record.variables["time"].values
            if stamps[0] < end - _OVERLAP:
                raise self._refusal("its bursts must follow one another in time")
            end = stamps[-1]
            slots = slot_of(stamps - self._setup.clock_error(stamps), self._align, self._start)
            firsts = np.r_[0, np.flatnonzero(np.diff(slots)) + 1]
            for first, last in zip(firsts, [*firsts[1:], len(slots)], strict=True):
                yield float(slots[first]), record.isel(time=slice(first, last))

    def _joined(self, pieces: list[xr.Dataset]) -> tuple[xr.Dataset, int]:
        """Return one slot's burst, with NaN in its pauses, and the number of samples recorded."""
        import xarray as xr  # which checking a campaign should not wait for

        samples = sum(piece.sizes["time"] for piece in pieces)
        if len(pieces) == 1:
            return pieces[0], samples
        joined = xr.concat(pieces, "time", "minimal", "minimal", "override", join="override")
        if self._setup.uneven:
            return joined, samples
        time = joined.variables["time"].values
        numbers = np.rint((time - time[0]) / self._step).astype(int)
        if numbers[-1] + 1 != samples or np.any(np.diff(numbers) != 1):
            numbers, firsts = np.unique(numbers, return_index=True)
            joined = joined.isel(time=firsts).assign_coords(time=numbers)
            joined = joined.reindex(time=np.arange(numbers[-1] + 1))
        even = time[0] + np.arange(joined.sizes["time"]) * self._step
        return joined.assign_coords(time=even), samples

    def _refusal(self, why: str) -> InputError:
        return InputError(
            f"{self._setup.name}: with processing.align = {self._align:g}, {why}",
            key="processing.align",
            place=self._setup.name,
        )
