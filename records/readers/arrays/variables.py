"""The time and the channels that a source asks of a file of named arrays."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import timedelta
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError
from ...source import ELAPSED, SERIAL, DopplerSource, Source
from ...units import Dimension, pressure_scale, recognise, to_si
from ..fills import blank_fills
from ..recording import ATTITUDE, FileChannels, Floats, Stamps, batch_rows
from ..text.header import time_unit
from ..text.times import counted_times
from ..wording import count, quote
from .archive import Archive, Variable
from .naming import (
    Choice,
    choose,
    contents,
    failure_flags,
    from_mhkit,
    is_time,
    points_east,
    usual_variables,
)

# What MHKiT calls the things that come with a Doppler velocity.
_MHKIT = {"pressure": "pressure", "correlation": "corr", "amplitude": "amp"}
_FINE_UNITS = {"microseconds": 1e-6, "nanoseconds": 1e-9}
_CALENDARS = ("", "standard", "gregorian", "proleptic_gregorian")
_IN_BURST = re.compile(r"(?i)(burst_?)?samples?(_?(num|number|index))?")


@dataclass(frozen=True)
class _Series:
    """A choice, with the axes along which its samples run: time, or burst and then sample."""

    choice: Choice
    axes: tuple[int, ...]
    scale: float = 1.0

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


def read_variables(
    archive: Archive, source: Source, dimension: Dimension, notes: list[str]
) -> Iterator[FileChannels]:
    """The file in parts that fit in memory, in SI."""
    path, main = archive.path, _main(archive, source, dimension, notes)
    clock = _clock(archive, source, main[0].variable)
    units = _units(archive, main[0].variable, source.units, "units", dimension)
    groups = {"": main, **_extras(archive, source)}
    series: dict[str, list[_Series]] = {}
    for group, choices in groups.items():
        series[group] = [_along_time(archive, choice, clock) for choice in choices]
        if group in ("", "pressure"):
            key = "pressure_units" if group else "units"
            series[group] = [
                replace(each, scale=_scale(archive, each, source, key, dimension))
                for each in series[group]
            ]
    everything = [each for some in series.values() for each in some]
    span = everything[0].span
    if odd := [each for each in everything if each.span != span]:
        raise InputError(
            f"{path}: {quote(odd[0].names[0])} has {math.prod(odd[0].span)} samples, but "
            f"{quote(everything[0].names[0])} has {math.prod(span)}. Give them an instrument each."
        )
    names = {group: [n for each in some for n in each.names] for group, some in series.items()}
    extras = {group: len(some) for group, some in names.items() if group}
    facts = _facts(archive, main[0].variable, series.get("pressure"), source)

    each_row, width = math.prod(span[1:]), sum(each.held for each in everything)
    parts = -(-math.prod(span) // batch_rows(width))
    edges = np.unique(np.linspace(0, span[0], parts + 1).astype(int)).tolist()
    part = 0
    for first, last in pairwise(edges):
        rows = slice(first, last)
        values = np.vstack([_in_si(archive, each, rows, source, notes) for each in everything])
        lines = np.arange(first * each_row, last * each_row) + 1
        stamps = None
        if clock:
            stamps, timed = _stamps(archive, clock, rows, span, source, notes)
            if lost := int((~timed).sum()):
                notes.append(f"{path.name}: left out {count(lost, 'sample')} without a time.")
                values, lines = values[:, timed], lines[timed]
        if len(lines):
            yield FileChannels(
                path, names[""], values, lines, stamps, units, part, extras, facts, "sample"
            )
            part += 1
    if not part:
        raise InputError(f"{path} has no samples{' with a time' if clock else ''}. Check `files`.")


def _main(archive: Archive, source: Source, dimension: Dimension, notes: list[str]) -> list[Choice]:
    if source.columns:
        return [choose(archive, column, "columns") for column in source.columns]
    others = [source.time, *(name for some in source.extras.values() for name in some)]
    rest = {name: each for name, each in archive.variables.items() if name not in others}
    found = usual_variables(replace(archive, variables=rest), dimension)
    if not found:
        raise InputError(
            f"{archive.path} does not say which variable holds the {dimension}. "
            f"{contents(archive)} Name it in `columns`."
        )
    names = ", ".join(quote(each.name) for each in found)
    notes.append(f"{archive.path.name}: took {names} as the {dimension}.")
    return [Choice(each) for each in found]


def _extras(archive: Archive, source: Source) -> dict[str, list[Choice]]:
    wanted = dict(source.extras)
    if from_mhkit(archive) and isinstance(source, DopplerSource):
        usual = _MHKIT | {name: name for name in (*ATTITUDE, "status")}
        if str(archive.attrs.get("pressure_sensor")).lower() == "no":
            del usual["pressure"]
        present = {key: (name,) for key, name in usual.items() if name in archive.variables}
        wanted = present | wanted
    return {
        key: [choose(archive, name, key) for name in names]
        for key, names in wanted.items()
        if names
    }


def _facts(
    archive: Archive, main: Variable, pressure: list[_Series] | None, source: Source
) -> dict[str, Any]:
    facts: dict[str, Any] = {"axes": "earth"} if points_east(main) else {}
    if pressure:
        units = getattr(source, "pressure_units", None) or pressure[0].choice.variable.says("units")
        facts["pressure_units"] = units
    if from_mhkit(archive):
        frames = {"inst": "instrument", "earth": "earth", "beam": "beam"}
        facts["axes"] = frames.get(str(archive.attrs["coord_sys"]), str(archive.attrs["coord_sys"]))
        for fact, name in {"beam_matrix": "beam2inst_orientmat", "range": "range"}.items():
            if name in archive.variables:
                facts[fact] = archive.variables[name].whole().astype(float).tolist()
    return facts


def _clock(archive: Archive, source: Source, main: Variable) -> Variable | None:
    if source.time is not None:
        return choose(archive, source.time, "time").variable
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
        raise InputError(
            f"{archive.path} does not say when {quote(main.name)} was sampled. Give `rate` "
            f"(samples a second) or `time` (the time variable). {contents(archive)}"
        )
    return clocks[0] if clocks else None


def _along_time(archive: Archive, choice: Choice, clock: Variable | None) -> _Series:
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
        if within and within != axes:
            axes += within[:1]
    series = _Series(choice, tuple(axes))
    if choice.number is not None and not 1 <= choice.number <= series.held:
        raise InputError(
            f"{archive.path}: {quote(variable.name)} holds {series.held} series, numbered from 1, "
            f"so there is no number {choice.number}."
        )
    return series


def _size(variable: Variable) -> str:
    return " × ".join(map(str, variable.shape)) or "one number"


def _units(
    archive: Archive, variable: Variable, declared: str | None, key: str, dimension: str
) -> str:
    stated, where = variable.says("units"), f"{archive.path}: {quote(variable.name)}"
    if declared is None:
        if not recognise(stated):
            says = f"is in {quote(stated)}, which is not known" if stated else "states no units"
            raise InputError(f"{where} {says}. Set `{key}` to its unit of {dimension}.")
        return stated
    if recognise(stated) not in (None, recognise(declared)):
        raise InputError(
            f'{where} is in {stated}, but {key} = "{declared}". Remove `{key}`, or correct the '
            "file if it is wrong."
        )
    return declared


def _scale(
    archive: Archive, each: _Series, source: Source, key: str, dimension: Dimension
) -> float:
    variable, declared = each.choice.variable, getattr(source, key)
    if key == "pressure_units":
        return pressure_scale(_units(archive, variable, declared, key, "pressure"))
    units = _units(archive, variable, declared, key, dimension)
    if declared is None and (found := recognise(units)) and found[0] != dimension:
        raise InputError(
            f"{archive.path}: {quote(variable.name)} is in {units}, which is not a {dimension}. "
            "Check `columns` and `units`."
        )
    downward = dimension == "velocity" and "downward" in variable.says("standard_name")
    return to_si(units, dimension) * (-1 if downward else 1)


def _in_si(
    archive: Archive, each: _Series, rows: slice, source: Source, notes: list[str]
) -> Floats:
    stored = each.rows(rows)
    if from_mhkit(archive) and source.missing is None:
        # It has no fills, and a heading may well be 99.9.
        return each.scale * stored.astype(float)
    values = np.where(np.isfinite(stored), stored, np.nan).astype(float)
    for flag, bad in failure_flags(archive, each.choice.variable):
        failed = np.isin(replace(each, choice=replace(each.choice, variable=flag)).rows(rows), bad)
        if failed.any():
            values[failed] = np.nan
            number = count(int(failed.sum()), "sample")
            notes.append(f"{archive.path.name}: {quote(flag.name)} marks {number} as bad.")
    # In single precision a fill such as −999.9 is not quite that number.
    large = np.abs(values) > 99
    if stored.dtype == np.float32 and large.any():
        near = values[large].round(3 - (np.abs(values[large]).max() > 5000))
        values[large] = np.where(near.astype(np.float32) == stored[large], near, values[large])
    return each.scale * np.array(
        [
            blank_fills(row, source, f"{archive.path.name}, {name}", notes)
            for row, name in zip(values, each.names, strict=True)
        ]
    )


def _stamps(
    archive: Archive,
    clock: Variable,
    rows: slice,
    span: tuple[int, ...],
    source: Source,
    notes: list[str],
) -> tuple[Stamps | None, np.ndarray]:
    """The times of those samples that have one, and which they are."""
    axes = tuple(range(len(clock.shape))) if clock.dims else (int(np.argmax(clock.shape)),)
    stored = _Series(Choice(clock), axes).rows(rows)[0]
    timed = np.isfinite(stored)
    by_burst = len(span) > len(axes)
    every = np.repeat(timed, span[1]) if by_burst else timed
    if not timed.any():
        return None, every
    counts, where = stored[timed].astype(float), f"{archive.path}: {quote(clock.name)}"
    if is_time(clock) and not source.time_format:
        stamps = _since(where, clock, counts)
    elif source.time_format and source.time_format not in (*ELAPSED, *SERIAL):
        raise InputError(f"{where} holds numbers, so `time_format` cannot be a pattern.")
    else:
        stated = time_unit(clock.says("units"))
        stamps = counted_times(archive.path, counts, stated, where, source, notes)
    if by_burst:
        if source.rate is None:
            raise InputError(f"{where} gives only the start of each burst. Give `rate` as well.")
        seconds = stamps.seconds[:, None] + np.arange(span[1]) / source.rate
        stamps = replace(stamps, seconds=seconds.ravel())
    return stamps, every


def _since(where: str, clock: Variable, counts: Floats) -> Stamps:
    """Times in CF's form, "seconds since 2024-03-01"."""
    word, origin = re.split(r"(?i) since ", clock.says("units"), maxsplit=1)
    unit = _FINE_UNITS.get(word.strip().lower()) or ELAPSED.get(time_unit(word) or "")
    calendar = clock.says("calendar").lower()
    remedy = "Set `time_format` and `start` to say what it counts."
    try:
        zero = pd.Timestamp(origin.strip())
        zero = zero.tz_convert("UTC") if zero.tzinfo else zero.tz_localize("UTC")
        # Before 1583 the standard calendar is the Julian one, which programs disagree about.
        if not unit or calendar not in _CALENDARS or (zero.year < 1583 and "prol" not in calendar):
            raise ValueError
        first = round(counts[0] * unit, 4 if unit > 1 else 6)
        epoch = zero.floor("us").to_pydatetime() + timedelta(seconds=first)
    except (ValueError, OverflowError):
        said = f"{clock.says('units')} {calendar}"
        raise InputError(f"{where} is in {quote(said)}, which is unclear. {remedy}") from None
    return Stamps((counts - counts[0]) * unit, epoch)
