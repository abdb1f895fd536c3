"""When the samples of a variable were taken, and along which of its axes they run."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError
from ...source import ELAPSED, SERIAL, Source
from ..recording import Stamps
from ..text.calendar import FEWEST_PARTS, PARTS, calendar_seconds
from ..text.times import counted_times
from ..time_words import counts_days, time_unit
from ..wording import Undecided, quote
from .archive import Archive, Key, Variable
from .cf_time import cf_stamps
from .naming import Choice, choose, contents, is_time

_IN_BURST = re.compile(r"(?i)(burst_?)?samples?(_?(num|number|index))?")
_SHORTEST_BURST = 16  # samples
# Without a rate, so many series with times so far apart (s) are bursts rather than sensors.
_MANY, _SLOW = 64, 20.0


@dataclass(frozen=True)
class Series:
    """A choice, with the axes along which its samples run: time, or burst and then sample."""

    choice: Choice
    axes: tuple[int, ...]
    size: float = 1.0
    """Of its unit, in SI."""

    @property
    def span(self) -> tuple[int, ...]:
        return tuple(self.choice.variable.shape[axis] for axis in self.axes)

    @property
    def held(self) -> int:
        return math.prod(self.choice.variable.shape) // max(math.prod(self.span), 1)

    @property
    def names(self) -> list[str]:
        name, number = self.choice.variable.name, self.choice.number
        numbers = range(1, self.held + 1) if number is None else [number]
        return [f"{name}[{n}]" for n in numbers] if self.held > 1 else [name]

    def rows(self, rows: slice) -> np.ndarray:
        """Channel × time, in the file's units."""
        variable, number = self.choice.variable, self.choice.number
        key = tuple(rows if n == self.axes[0] else slice(None) for n in range(len(variable.shape)))
        values = np.moveaxis(variable.read(key), self.axes, range(-len(self.axes), 0))
        values = values.reshape(self.held, -1)
        return values if number is None else values[number - 1 : number]


def find_clock(archive: Archive, source: Source, main: Variable) -> Variable | None:
    if source.time_keys:
        return _named_clock(archive, [choose(archive, key, "time") for key in source.time_keys])
    clocks = [
        each
        for each in archive.variables.values()
        if is_time(each) and each.dims and set(each.dims) <= set(main.dims)
    ]
    # Prefer one in the variable's own group, with a time for every sample, and a coordinate.
    group = main.name.rpartition(".")[0]
    clocks.sort(
        key=lambda each: (
            each.name.rpartition(".")[0] != group,
            -len(each.dims),
            each.name.rpartition(".")[2] not in each.dims,
        )
    )
    if not clocks and source.rate is None:
        raise Undecided(
            f"{archive.path} does not say when {quote(main.name)} was sampled. Give `rate` "
            f"(samples a second) or `time` (the time variable). {contents(archive)}",
            rate=4,
        )
    return clocks[0] if clocks else None


def _named_clock(archive: Archive, choices: list[Choice]) -> Variable:
    """One variable, one series of a matrix, or the parts of a date."""
    first = choices[0].variable
    if len(choices) == 1 and choices[0].number is None:
        return first
    parts = [along_time(archive, choice, None, None) for choice in choices]
    alike = all(len(part.names) == 1 and part.span == parts[0].span for part in parts)
    if not alike or not (len(parts) == 1 or FEWEST_PARTS <= len(parts) <= len(PARTS)):
        raise InputError(
            f"{archive.path}: `time` must name one series, or those of the year, month, day, hour, "
            "minute and second, all of one length."
        )

    def read(key: Key) -> np.ndarray:
        values = [part.rows(key[0])[0].astype(float) for part in parts]
        if len(values) == 1:
            return values[0]
        seconds = np.add(*calendar_seconds(values))
        if (wrong := np.isnan(seconds) & np.isfinite(values).all(axis=0)).any():
            shown = ", ".join(f"{each[wrong.argmax()]:g}" for each in values)
            order = ", ".join(PARTS[: len(values)])
            raise InputError(f"{archive.path}: {shown} is no {order}. Correct `time`.")
        return seconds

    dims = first.dims and (first.dims[parts[0].axes[0]],)
    attrs = first.attrs if len(parts) == 1 else {"units": "seconds since 1970-01-01"}
    return Variable(parts[0].names[0], parts[0].span, read, dims, attrs)


def along_time(
    archive: Archive, choice: Choice, clock: Variable | None, source: Source | None
) -> Series:
    variable = choice.variable
    shape, dims = variable.shape, variable.dims
    if clock is None and len(dims) > 1 and any("burst" in name.lower() for name in dims):
        raise InputError(
            f"{archive.path}: {quote(variable.name)} is stored burst by burst. Name the variable "
            "with the start of each as `time`."
        )
    if clock is None:
        axes = [n for n, size in enumerate(shape) if size == max(shape)]
    elif dims:
        axes = [dims.index(name) for name in clock.dims if name in dims]
        axes = axes if len(axes) == len(clock.dims) <= 2 else []
    else:
        axes = [n for n, size in enumerate(shape) if size == math.prod(clock.shape)]
    if not axes or (len(axes) > 1 and not (clock and dims)):
        beside = f", and {quote(clock.name)} is {_size(clock)}" if clock else ""
        raise InputError(
            f"{archive.path}: {quote(variable.name)} is {_size(variable)}{beside}, so it is not "
            "clear which way its samples run. Check `columns` and `time`."
        )
    if len(axes) == 1:
        within = [n for n, name in enumerate(dims) if _IN_BURST.fullmatch(name)]
        longest = sorted(set(range(len(shape))) - set(axes), key=lambda n: -shape[n])[:1]
        if within and within != axes:
            axes += within[:1]
        elif longest and clock and source and _is_burst(archive, clock, shape[longest[0]], source):
            axes += longest
    series = Series(choice, tuple(axes))
    if choice.number is not None and not 1 <= choice.number <= series.held:
        raise InputError(
            f"{archive.path}: {quote(variable.name)} holds {series.held} series, numbered from 1, "
            f"so there is no number {choice.number}."
        )
    return series


def _is_burst(archive: Archive, clock: Variable, samples: int, source: Source) -> bool:
    """Whether the times leave room for so many samples between them."""
    if samples < (_SHORTEST_BURST if source.rate else _MANY):
        return False
    step = _usual_step(archive, clock, source)
    return step * source.rate > 0.99 * samples if source.rate else step > _SLOW


def _usual_step(archive: Archive, clock: Variable, source: Source) -> float:
    stamps, _ = read_stamps(archive, clock, slice(0, 64), (), source, [])
    steps = np.abs(np.diff(stamps.seconds if stamps else []))
    return float(np.median(steps)) if len(steps) else np.inf


def _size(variable: Variable) -> str:
    return " × ".join(map(str, variable.shape)) or "one number"


def read_stamps(
    archive: Archive,
    clock: Variable,
    rows: slice,
    span: tuple[int, ...],
    source: Source,
    notes: list[str],
) -> tuple[Stamps | None, np.ndarray]:
    """The times of those samples that have one, and which they are."""
    axes = tuple(range(len(clock.shape))) if clock.dims else (int(np.argmax(clock.shape)),)
    stored = Series(Choice(clock), axes).rows(rows)[0]
    timed = np.abs(stored) < 2.0**63  # numpy's NaT is stored as the least integer
    by_burst = len(span) > len(axes)
    every = np.repeat(timed, span[1]) if by_burst else timed
    if not timed.any():
        return None, every
    counts, where = stored[timed].astype(float), f"{archive.path}: {quote(clock.name)}"
    if is_time(clock) and not source.time_format:
        stamps = cf_stamps(where, clock, counts, notes)
    elif source.time_format and source.time_format not in (*ELAPSED, *SERIAL):
        raise InputError(f"{where} holds numbers, so `time_format` cannot be a pattern.")
    else:
        daily = any(map(counts_days, (clock.name, clock.says("units"), clock.says("long_name"))))
        stated = time_unit(clock.says("units")) or ("days" if daily else None)
        stamps = counted_times(archive.path, counts, stated, where, source, notes)
    if by_burst:
        if source.rate is None:
            raise Undecided(
                f"{where} gives only the start of each burst. Give `rate` as well.",
                rate=max(4, math.ceil(span[1] / (_usual_step(archive, clock, source) or 1))),
            )
        seconds = stamps.seconds[:, None] + np.arange(span[1]) / source.rate
        stamps = replace(stamps, seconds=seconds.ravel())
    return stamps, every
