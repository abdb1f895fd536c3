"""Even times for a Vector's samples, whose clock records need not keep step with them."""

from typing import BinaryIO

import numpy as np

from ..recording import Floats
from .nortek_records import SAMPLE, Records, blocks, clock_times, sample_clocks

_SLIP = 2.5  # samples by which a clock record may be early or late
_SHORT_GAP = 10.0  # s; across a longer one, the clock tells the time better than the count does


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
