"""Find the undamaged records in a file of Nortek's classic format, and their times.

A record starts with 0xA5, its kind and (but for a Vector's sample) its length in words, and ends
with a checksum. MHKiT's reader checks none of that, so it is given only what passes here.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from ..recording import Floats

SAMPLE, CLOCK, BURST_HEADER, PROFILE, IMU = 0x10, 0x11, 0x12, 0x2A, 0x71
CONFIGURATION = {0x05: 48, 0x04: 224, 0x00: 512}  # kind: bytes, in the order of the file
_SIZES = CONFIGURATION | {SAMPLE: 24, CLOCK: 28, BURST_HEADER: 42}
_OTHER_KINDS = (0x01, 0x06, 0x07, 0x20, 0x21, PROFILE, 0x30, 0x31, 0x36, 0x42, IMU, 0x80, 0x81)
_SYNC, _CHECKSUM_BASE, _LONGEST = 0xA5, 0xB58C, 2**13
_BLOCK = 2**21  # bytes
_SLIP = 2.5  # samples by which a clock record may be early or late
_SHORT_GAP = 10.0  # s; across a longer one, the clock tells the time better than the count does


@dataclass(frozen=True)
class Records:
    """The records in a block of the file."""

    data: np.ndarray
    starts: np.ndarray
    ends: np.ndarray

    @property
    def kinds(self) -> np.ndarray:
        return self.data[self.starts + 1]

    def table(self, which: np.ndarray, size: int) -> np.ndarray:
        """The first `size` bytes of the chosen records, a row each."""
        return sliding_window_view(self.data, size)[self.starts[which]]


def scan(data: bytes) -> Records:
    """Every record whose checksum holds, in one pass however damaged the data are."""
    raw = np.frombuffer(data, np.uint8)
    starts = np.flatnonzero(raw[:-3] == _SYNC)
    kinds = raw[starts + 1]
    sizes = 2 * (raw[starts + 2] + 256 * raw[starts + 3].astype(int))
    sizes[kinds == SAMPLE] = _SIZES[SAMPLE]
    possible = np.isin(kinds, _OTHER_KINDS) & (sizes > 4) & (sizes <= _LONGEST)
    for kind, size in _SIZES.items():
        possible |= (kinds == kind) & (sizes == size)
    possible &= starts + sizes <= len(raw)
    starts, ends = starts[possible], (starts + sizes)[possible]

    sound = np.zeros(len(starts), bool)
    for odd in (0, 1):  # Stray bytes may shift the words by one.
        words = np.frombuffer(data[odd : odd + (len(data) - odd) // 2 * 2], "<u2")
        sums = np.r_[np.uint16(0), np.cumsum(words, dtype=np.uint16)]
        mine = starts % 2 == odd
        first, last = starts[mine] // 2, ends[mine] // 2 - 1
        sound[mine] = sums[last] - sums[first] + np.uint16(_CHECKSUM_BASE) == words[last]

    kept, reached = [], 0
    for start, end in zip(starts[sound].tolist(), ends[sound].tolist(), strict=True):
        if start >= reached:
            kept.append((start, end))
            reached = end
    return Records(raw, *np.array(kept, int).reshape(-1, 2).T)


def blocks(file: BinaryIO) -> Iterator[tuple[Records, int]]:
    """The rest of the file a block at a time, with the number of bytes in no sound record."""
    while data := file.read(_BLOCK):
        records, used = scan(data), len(data)
        if len(data) == _BLOCK:
            # Stop before a clock record, so that the next block knows its time.
            clocks = records.starts[1:][records.kinds[1:] == CLOCK]
            whole = max(records.ends.max(initial=0), _BLOCK - _LONGEST)
            used = int(clocks[-1] if len(clocks) else whole)
            file.seek(used - len(data), 1)
            inside = records.ends <= used
            records = Records(records.data, records.starts[inside], records.ends[inside])
        yield records, used - int((records.ends - records.starts).sum())


def clock_times(rows: np.ndarray) -> Floats:
    """Unix seconds from the decimal digits in each record; NaN if they are no date."""
    digits = rows[:, 4:10].astype(int)
    minute, second, day, hour, year, month = (digits // 16 * 10 + digits % 16).T
    dates = {"year": year + np.where(year < 90, 2000, 1900), "month": month, "day": day}
    days = pd.to_datetime(pd.DataFrame(dates), errors="coerce") - pd.Timestamp(0)
    return days.dt.total_seconds().to_numpy(float) + 3600 * hour + 60 * minute + second


def sample_clocks(records: Records) -> tuple[np.ndarray, np.ndarray]:
    """For each of a Vector's samples, the clock record that times it (−1 if none can), and how
    many samples after that record it comes.

    A clock record comes each second, and dates the next sample. It tells nothing across damage, a
    lost sample or the start of a burst. The first of a burst may be early, so it counts only if
    there is no other.
    """
    kinds, index = records.kinds, np.arange(len(records.starts))
    samples = index[kinds == SAMPLE]
    breaks = np.r_[False, records.starts[1:] != records.ends[:-1]] | (kinds == BURST_HEADER)
    counter = records.data[records.starts[samples] + 3]
    skipped = np.flatnonzero(np.diff(counter) != 1) + 1
    # A burst restarts the count, and its clock record then belongs with what follows.
    restarted = np.diff(np.cumsum(breaks)[samples]) > 0
    breaks[samples[skipped[~restarted[skipped - 1]]]] = True
    stretch = np.cumsum(breaks)

    clocks = index[kinds == CLOCK]
    if not len(clocks):
        return np.full(len(samples), -1), np.zeros(len(samples), int)
    opens = np.diff(stretch[clocks], prepend=-1) > 0
    alone = opens & (np.diff(stretch[clocks], append=stretch[-1] + 1) > 0)
    clocks = clocks[~opens | alone]
    after = np.searchsorted(clocks, samples)
    before, after = clocks[np.maximum(after - 1, 0)], clocks[np.minimum(after, len(clocks) - 1)]
    chosen = np.where(stretch[before] == stretch[samples], before, after)
    later = np.arange(len(samples)) - np.searchsorted(samples, chosen)
    return np.where(stretch[chosen] == stretch[samples], chosen, -1), later


class SampleClock:
    """The samples are even, and some seconds hold one more than the rate says.

    They are counted at the nominal rate, unless the clock shows that this would put the file a
    second out. So the whole file is scanned first, and then given to `times` block by block.
    """

    def __init__(self, file: BinaryIO, nominal: float) -> None:
        self._nominal, self._zero, self._last = nominal, np.nan, (np.nan, 0)
        start, counted, clocked, self.slips = file.tell(), 0, 0.0, 0
        for records, _ in blocks(file):
            _, steps, unbroken = self._steps(records)
            counted, clocked = counted + int(unbroken.sum()), clocked + steps[unbroken].sum()
            self.slips += int((np.abs(steps[unbroken] - 1) > 0.99).sum())
        file.seek(start)
        self.rate = nominal * (counted / clocked if abs(counted - clocked) > nominal else 1)
        self._last, self._place = (np.nan, 0), 0

    def times(self, records: Records) -> tuple[Floats, Floats]:
        """For each sample with a clock record: Unix seconds, and the seconds to add to them."""
        stamped, steps, unbroken = self._steps(records)
        known = np.isfinite(stamped)
        short = (steps > -_SLIP) & (steps < _SHORT_GAP * self._nominal)
        strides = np.where(short & ~unbroken, np.maximum(np.rint(steps), 1), 1)
        places = self._place + np.cumsum(strides)
        anchors = np.flatnonzero(~short)
        shifts = np.rint(stamped[known][anchors] * self.rate) - places[anchors]
        places += np.r_[0, shifts][np.cumsum(~short)]
        self._place = places[-1] if len(places) else self._place
        seconds = np.full(len(stamped), np.nan)
        seconds[known] = places / self.rate
        return self._zero + np.floor(seconds), seconds % 1

    def _steps(self, records: Records) -> tuple[Floats, Floats, np.ndarray]:
        """Each sample's time by its clock record; and for those that have a date, the nominal
        steps since the one before, and whether it follows that one directly."""
        clocks, later = sample_clocks(records)
        dated = clocks >= 0
        if not dated.any():
            return np.zeros(0), np.zeros(0), np.zeros(0, bool)
        used, place = np.unique(clocks[dated], return_inverse=True)
        seconds = clock_times(records.table(used, 28))[place]
        known = np.isfinite(seconds)
        if np.isnan(self._zero) and known.any():
            self._zero = seconds[known][0]
        stamped = seconds - self._zero + later[dated] / self._nominal
        counters = records.data[records.starts[records.kinds == SAMPLE][dated][known] + 3]
        times, counts = (
            np.r_[self._last[0], stamped[known]],
            np.r_[self._last[1], counters.astype(int)],
        )
        self._last = times[-1], counts[-1]
        steps = np.diff(times) * self._nominal
        return stamped, steps, (np.diff(counts) % 256 == 1) & (np.abs(steps - 1) < _SLIP)
