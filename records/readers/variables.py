"""Take the time and the channels that a source asks for from named arrays.

An array's samples run along its time axis, or along two axes if it is stored burst by burst. All
its other axes together make its channels.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from ..errors import InputError
from ..source import ELAPSED, SERIAL, DopplerSource, Source
from ..units import Dimension
from .archive import Archive, Choice, Key, Variable, choose, usual_variables
from .cells import IN_EVERY_CELL, component_of, with_cell_names
from .cf import cf_stamps, find_failures, has_failed
from .recording import Floats, Piece, Stamps, Undecided, batch_rows, count, quote
from .times import (
    CALENDAR_PARTS,
    FEWEST_PARTS,
    calendar_stamps,
    counted_stamps,
    counts_days,
    time_unit,
)
from .values import UNIT_KEYS, blank_fills, check_stated_units, find_units, is_unit, note_blanks

_IN_BURST = re.compile(r"(?i)(burst_?)?samples?(_?(num|number|index))?")
_SHORTEST_BURST = 16  # samples
# Without a rate, so many series with times so far apart (s) are bursts rather than sensors.
_MANY, _SLOW = 64, 20.0


@dataclass(frozen=True)
class Series:
    """A choice, with the axes along which its samples run: time, or burst and then sample."""

    choice: Choice
    axes: tuple[int, ...]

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
) -> Iterator[Piece]:
    """Read the arrays in pieces that fit in memory, in SI."""
    wanted, facts = source.extras, dict[str, Any]()
    if archive.from_mhkit:
        from .vendors import nortek

        archive = nortek.use_imu(nortek.correct_velocities(archive, notes))
        facts = nortek.instrument_facts(archive, source, notes)
        if isinstance(source, DopplerSource):
            wanted = nortek.usual_extras(archive) | wanted
    if source.coordinates:
        source = _with_cell_names(archive, source)
        wanted = source.extras
    choices = {"": _choose_main(archive, source, dimension, notes)}
    for key, names in wanted.items():
        if names:
            choices[key] = [choose(archive, name, key) for name in names]
    main = choices[""][0].variable
    clock = _find_clock(archive, source, main)
    groups = {
        key: [_along_time(archive, c, clock, source) for c in choices[key]] for key in choices
    }
    coords = _find_coordinates(archive, source, groups, notes)

    span, sized, units = groups[""][0].span, [], dict[str, str]()
    for quantity, group in groups.items():
        for series in group:
            variable = series.choice.variable
            own, size = _variable_units(archive, variable, quantity, source, dimension, notes)
            units.setdefault(quantity, own)
            sized.append((series, size))
            if series.span != span:
                raise InputError(
                    f"{archive.where(variable)} has {math.prod(series.span)} samples, but "
                    f"{quote(main.name)} has {math.prod(span)}. Give them an instrument each."
                )
    if "pressure" in units:
        facts["pressure_units"] = units["pressure"]
    if main.points_east:
        facts.setdefault("axes", "earth")
    # An offset may be the air's pressure.
    if main.says("pressure_is") in ("absolute", "gauge") and not source.offset:
        facts["pressure_is"] = main.says("pressure_is")
    labels = {key: [name for series in groups[key] for name in series.names] for key in groups}
    extras = {key: len(names) for key, names in labels.items() if key}
    sizes = np.array([size for series, size in sized for _ in series.names])

    matrix = not main.dims and len(labels[""]) > len(groups[""]) and dimension != "velocity"

    parts = math.ceil(math.prod(span) / batch_rows(sum(series.held for series, _ in sized)))
    edges = np.unique(np.linspace(0, span[0], parts + 1).astype(int)).tolist()
    path, found = archive.path, False
    for first, last in pairwise(edges):
        rows = slice(first, last)
        values = np.vstack(
            [size * _read_values(archive, s, rows, source, notes) for s, size in sized]
        )
        lines = np.arange(first * math.prod(span[1:]), last * math.prod(span[1:])) + 1
        stamps = None
        if clock:
            stamps, timed = _read_stamps(archive, clock, rows, span, source, notes)
            if lost := int((~timed).sum()):
                notes.append(f"{path.name}: left out {count(lost, 'sample')} without a time.")
                values, lines = values[:, timed], lines[timed]
        if len(lines):
            found = True
            piece = Piece(path, labels[""], values, sizes, lines, stamps, units[""], "sample")
            yield replace(piece, extras=extras, facts=facts, coords=coords, unnamed_matrix=matrix)
    if not found:
        raise InputError(f"{path} has no samples{' with a time' if clock else ''}.")


def _choose_main(
    archive: Archive, source: Source, dimension: Dimension, notes: list[str]
) -> list[Choice]:
    if source.columns:
        return [choose(archive, column, "columns") for column in source.columns]
    others = [*source.time_keys, *(name for some in source.extras.values() for name in some)]
    rest = {name: each for name, each in archive.variables.items() if name not in others}
    found = usual_variables(replace(archive, variables=rest), dimension)
    if not found:
        raise InputError(
            f"{archive.path} does not say which variable holds the {dimension}. "
            f"{archive.contents()} Name it in `columns`."
        )
    names = ", ".join(quote(each.name) for each in found)
    notes.append(f"{archive.path.name}: took {names} as the {dimension}.")
    return [Choice(each) for each in found]


def _variable_units(
    archive: Archive,
    variable: Variable,
    quantity: str,
    source: Source,
    dimension: Dimension,
    notes: list[str],
) -> tuple[str, float]:
    """A variable's units, and the factor to SI, which is negative for a downward velocity."""
    stated, where = variable.says("units"), archive.where(variable)
    if quantity in UNIT_KEYS and is_unit(stated, in_its_place=True):
        check_stated_units(where, stated, source, UNIT_KEYS[quantity], notes)
    units, size = find_units(quantity, where, stated, source, dimension, notes)
    if not quantity and dimension == "velocity" and "downward" in variable.says("standard_name"):
        return units, -size
    return units, size


def _read_values(
    archive: Archive, series: Series, rows: slice, source: Source, notes: list[str]
) -> Floats:
    """Channel × time in the file's units, with NaN for fill values and failed samples."""
    stored = series.rows(rows)
    if archive.from_mhkit and source.missing is None:
        return stored.astype(float)  # It has no fills, and a heading may well be 99.9.
    values = np.where(np.isfinite(stored), stored, np.nan).astype(float)
    for flag, bad in find_failures(archive, series.choice.variable, notes):
        flags = Series(Choice(flag, series.choice.number), series.axes).rows(rows)
        failed = has_failed(flags, bad)
        if failed.any():
            values[failed] = np.nan
            number = count(int(failed.sum()), "sample")
            notes.append(f"{archive.path.name}: {quote(flag.name)} marks {number} as bad.")
    # In single precision a fill such as −999.9 is not quite that number.
    large = np.abs(values) > 99
    if stored.dtype == np.float32 and large.any():
        near = values[large].round(3 - (np.abs(values[large]).max() > 5000))
        values[large] = np.where(near.astype(np.float32) == stored[large], near, values[large])
    note_blanks(values, f"{archive.path.name}, {series.choice.variable.name}", notes)
    return np.array(
        [
            blank_fills(row, source, f"{archive.path.name}, {name}", notes)
            for row, name in zip(values, series.names, strict=True)
        ]
    )


def _find_clock(archive: Archive, source: Source, main: Variable) -> Variable | None:
    if source.time_keys:
        return _named_clock(archive, [choose(archive, key, "time") for key in source.time_keys])
    clocks = [
        each
        for each in archive.variables.values()
        if each.is_time and each.dims and set(each.dims) <= set(main.dims)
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
            f"(samples a second) or `time` (the time variable). {archive.contents()}",
            rate=4,
        )
    return clocks[0] if clocks else None


def _named_clock(archive: Archive, choices: list[Choice]) -> Variable:
    """One variable, one series of a matrix, or the parts of a date."""
    first = choices[0].variable
    if len(choices) == 1 and choices[0].number is None:
        return first
    parts = [_along_time(archive, choice, None, None) for choice in choices]
    alike = all(len(part.names) == 1 and part.span == parts[0].span for part in parts)
    if not alike or not (len(parts) == 1 or FEWEST_PARTS <= len(parts) <= len(CALENDAR_PARTS)):
        raise InputError(
            f"{archive.path}: `time` must name one series, or those of the year, month, day, hour, "
            "minute and second, all of one length."
        )

    def read(key: Key) -> np.ndarray:
        values = [part.rows(key[0])[0].astype(float) for part in parts]
        if len(values) == 1:
            return values[0]
        stamps = calendar_stamps(values)
        seconds = stamps.seconds + (stamps.epoch.timestamp() if stamps.epoch else 0.0)
        if (wrong := np.isnan(seconds) & np.isfinite(values).all(axis=0)).any():
            shown = ", ".join(f"{each[wrong.argmax()]:g}" for each in values)
            order = ", ".join(CALENDAR_PARTS[: len(values)])
            raise InputError(f"{archive.path}: {shown} is no {order}. Correct `time`.")
        return seconds

    dims = (first.dims[parts[0].axes[0]],) if first.dims else ()
    attrs = first.attrs if len(parts) == 1 else {"units": "seconds since 1970-01-01"}
    return Variable(parts[0].names[0], parts[0].span, read, dims, attrs)


def _along_time(
    archive: Archive, choice: Choice, clock: Variable | None, source: Source | None
) -> Series:
    variable = choice.variable
    shape, dims = variable.shape, variable.dims
    if clock is None and len(dims) > 1 and any("burst" in name.lower() for name in dims):
        raise InputError(
            f"{archive.where(variable)} is stored burst by burst. Name the variable "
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
        beside = f", and {quote(clock.name)} is {_shape(clock)}" if clock else ""
        raise InputError(
            f"{archive.where(variable)} is {_shape(variable)}{beside}, so it is not "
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
            f"{archive.where(variable)} holds {series.held} series, numbered from 1, "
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
    stamps, _ = _read_stamps(archive, clock, slice(0, 64), (), source, [])
    steps = np.abs(np.diff(stamps.seconds if stamps else []))
    return float(np.median(steps)) if len(steps) else np.inf


def _shape(variable: Variable) -> str:
    return " × ".join(map(str, variable.shape)) or "one number"


def _read_stamps(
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
    counts, where = stored[timed].astype(float), archive.where(clock)
    if clock.is_time and not source.time_format:
        stamps = cf_stamps(where, clock, counts, notes)
    elif source.time_format and source.time_format not in (*ELAPSED, *SERIAL):
        raise InputError(f"{where} holds numbers, so `time_format` cannot be a pattern.")
    else:
        daily = any(map(counts_days, (clock.name, clock.says("units"), clock.says("long_name"))))
        stated = time_unit(clock.says("units")) or ("days" if daily else None)
        stamps = counted_stamps(archive.path, counts, stated, where, source, notes)
    if by_burst:
        if source.rate is None:
            raise Undecided(
                f"{where} gives only the start of each burst. Give `rate` as well.",
                rate=max(4, math.ceil(span[1] / (_usual_step(archive, clock, source) or 1))),
            )
        seconds = stamps.seconds[:, None] + np.arange(span[1]) / source.rate
        stamps = replace(stamps, seconds=seconds.ravel())
    return stamps, every


def _with_cell_names(archive: Archive, source: Source) -> Source:
    names = {name: each.says("standard_name") for name, each in archive.variables.items()}
    source = with_cell_names(source, names | dict.fromkeys(archive.unreadable, ""))
    vertical = [name for name, each in archive.variables.items() if each.says("axis") == "Z"]
    if "height" in source.coordinates and not source.setting("height") and len(vertical) == 1:
        return source.model_copy(update={"height": vertical[0]})
    return source


def _find_coordinates(
    archive: Archive, source: Source, groups: dict[str, list[Series]], notes: list[str]
) -> dict[str, np.ndarray]:
    """A profiler's coordinates for each row. One that runs along time is added to `groups`."""
    if not source.coordinates:
        return {}
    everything = [series for group in groups.values() for series in group]
    in_cells = [series for key in IN_EVERY_CELL for series in groups.get(key, ())]
    first, main = everything[0], everything[0].choice.variable
    coords = {"component": np.hstack([_component_words(archive, each) for each in everything])}
    for key in source.coordinates:
        name = source.setting(key)
        if isinstance(name, str | int):
            variable = choose(archive, name, key).variable
        elif name is None and key == "beam" and key in main.dims:
            variable = Variable.held(key, np.arange(main.shape[main.dims.index(key)]), (key,))
        else:
            continue
        if key == "height" and variable.says("positive").lower() == "down":
            raise InputError(
                f"{archive.where(variable)} is positive down. Give heights above the bed."
            )
        if first.held == 1 and math.prod(variable.shape) == first.span[0]:
            groups[key] = [_along_time(archive, Choice(variable), None, None)]
        else:
            _, size = _variable_units(archive, variable, key, source, "length", notes)
            coords[key] = size * np.hstack(
                [
                    _by_row(archive, variable, s) if s in in_cells else np.zeros(len(s.names))
                    for s in everything
                ]
            )
    return coords


def _by_row(archive: Archive, coordinate: Variable, series: Series) -> np.ndarray:
    """The value of a coordinate for each row of a series."""
    variable = series.choice.variable
    others = [axis for axis in range(len(variable.shape)) if axis not in series.axes]
    shape, dims = [variable.shape[axis] for axis in others], list(coordinate.dims)
    if variable.dims:
        own = [variable.dims[axis] for axis in others]
    else:  # MATLAB's dimensions are told by their lengths.
        own = [f"{size}" if size not in shape[:n] else "" for n, size in enumerate(shape)]
        dims = [f"{size}" for size in coordinate.shape]
    long = [name for name, size in zip(dims, coordinate.shape, strict=True) if size > 1]
    if not set(long) <= set(own) or (not variable.dims and "" in own):
        raise InputError(
            f"{archive.path}: {quote(coordinate.name)} must have one value for each cell of "
            f"{quote(variable.name)}, which does not change with time."
        )
    values = np.squeeze(coordinate.whole()).transpose([long.index(n) for n in own if n in long])
    values = np.expand_dims(values, [n for n, name in enumerate(own) if name not in long])
    rows, number = np.broadcast_to(values, shape).ravel(), series.choice.number
    return rows if number is None else rows[number - 1 : number]


def _component_words(archive: Archive, series: Series) -> np.ndarray:
    """For each row of a series, the word that says which component it is."""
    variable = series.choice.variable
    for dim in variable.dims:
        if all(map(component_of, archive.labels.get(dim, [""]))):
            labels = Variable.held(dim, np.array(archive.labels[dim]), (dim,))
            return _by_row(archive, labels, series)
    standard = variable.says("standard_name")
    return np.full(len(series.names), standard if component_of(standard) else variable.name)
