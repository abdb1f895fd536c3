"""Times whose year, month, day, hour, minute and second stand apart."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from ..recording import Floats

PARTS = ("year", "month", "day", "hour", "minute", "second", "millisecond")
FEWEST_PARTS = 5
_RANGES = ((1678, 2261), (1, 12), (1, 31), (0, 24), (0, 60), (0, 61), (0, 1000))
_NAMES = ("y+|yr|year", "m+|mo|mon|month", "d+|dy|day")
_SECONDS = (3600, 60, 1, 1e-3)


def _could_be(part: int, values: Floats, last: bool = False) -> np.ndarray:
    """Which values suit that one of PARTS. Only the `last` may have a fraction."""
    low, high = _RANGES[part]
    return (values >= low) & (values <= high) & (last | (values == np.floor(values)))


def calendar_seconds(parts: Sequence[Floats]) -> tuple[Floats, Floats]:
    """Each date as Unix seconds, NaN if the parts make no time; and the seconds since midnight."""
    sound = np.all(
        [_could_be(n, each, n == len(parts) - 1) for n, each in enumerate(parts)], axis=0
    )
    year, month, day = (np.where(sound, each, 1).astype(int) for each in parts[:3])
    months = (12 * (year - 1970) + month - 1).astype("M8[M]")
    days = months.astype("M8[D]") + (day - 1)
    sound &= days.astype("M8[M]") == months
    clock = np.sum([size * each for size, each in zip(_SECONDS, parts[3:], strict=False)], axis=0)
    return np.where(sound, 86400.0 * days.astype(int), np.nan), clock


def find_calendar(numbers: Mapping[int, Floats], names: list[str]) -> tuple[list[int], bool]:
    """Neighbouring columns that hold the PARTS, in order, and whether no other order would do."""
    for first in numbers:
        readings = [
            columns
            for order in ((0, 1, 2), (2, 0, 1), (2, 1, 0))
            if (columns := _reading(numbers, [first + place for place in order], first + 3))
        ]
        named = [
            columns
            for columns in readings
            if all(re.fullmatch(_NAMES[n], names[columns[n]].lower()) for n in range(3))
        ]
        if readings := named or readings:
            return readings[0], len(readings) == 1
    return [], False


def _reading(numbers: Mapping[int, Floats], date: list[int], hour: int) -> list[int]:
    """The most columns from `hour` on that make, with the date, a time that does not go back."""
    best, ticks = [], 0
    for size in range(FEWEST_PARTS, len(PARTS) + 1):
        columns = [*date, *range(hour, hour + size - len(date))]
        if all(column in numbers for column in columns):
            seconds = np.add(*calendar_seconds([numbers[column] for column in columns]))
            steps = np.diff(seconds[np.isfinite(seconds)])
            rising = len(steps) > 0.9 * len(seconds) - 1 and np.sum(steps < 0) <= len(steps) / 200
            if rising and np.sum(steps > 0) >= ticks:
                best, ticks = columns, int(np.sum(steps > 0))
    return best
