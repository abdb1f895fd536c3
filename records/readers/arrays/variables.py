"""The time and the channels that a source asks of a file of named arrays."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from ...errors import InputError
from ...source import DopplerSource, Source
from ...units import Dimension, pressure_scale, to_si
from ..cells import component_of, coordinate_size, with_cell_names
from ..fills import blank_fills
from ..recording import FileChannels, Floats, batch_rows
from ..stated_units import check_stated, is_unit, own_units
from ..wording import count, quote
from . import mhkit
from .archive import Archive, Variable
from .clock import Series, along_time, find_clock, read_stamps
from .masks import failure_flags
from .naming import Choice, choose, contents, from_mhkit, points_east, usual_variables


def read_variables(
    archive: Archive, source: Source, dimension: Dimension, notes: list[str]
) -> Iterator[FileChannels]:
    """The file in parts that fit in memory, in SI."""
    if from_mhkit(archive):
        archive = mhkit.with_true_velocities(archive, notes)
    if source.coordinates:
        source = _with_cell_names(archive, source)
    path, main = archive.path, _main(archive, source, dimension, notes)
    clock = find_clock(archive, source, main[0].variable)
    groups = {"": main, **_extras(archive, source)}
    series: dict[str, list[Series]] = {}
    units: dict[str, str] = {}
    for group, choices in groups.items():
        series[group] = [along_time(archive, choice, clock, source) for choice in choices]
        for place, each in enumerate(series[group] if group in ("", "pressure") else []):
            key = "pressure_units" if group else "units"
            kind: Dimension = "pressure" if group else dimension
            own = variable_units(archive, each.choice.variable, source, key, kind, notes)
            size = pressure_scale(own) if group else to_si(own, dimension)
            if kind == "velocity" and "downward" in each.choice.variable.says("standard_name"):
                size = -size
            series[group][place] = replace(each, size=size)
            units.setdefault(key, own)
    coords = _coordinates(archive, source, series, notes)
    everything = [each for some in series.values() for each in some]
    span = everything[0].span
    if odd := [each for each in everything if each.span != span]:
        raise InputError(
            f"{path}: {quote(odd[0].names[0])} has {math.prod(odd[0].span)} samples, but "
            f"{quote(everything[0].names[0])} has {math.prod(span)}. Give them an instrument each."
        )
    names = {group: [n for each in some for n in each.names] for group, some in series.items()}
    extras = {group: len(some) for group, some in names.items() if group}
    facts = _facts(archive, main[0].variable, source, notes)
    facts |= {key: own for key, own in units.items() if key == "pressure_units"}
    sizes = np.array([each.size for each in everything for _ in each.names])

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
            stamps, timed = read_stamps(archive, clock, rows, span, source, notes)
            if lost := int((~timed).sum()):
                notes.append(f"{path.name}: left out {count(lost, 'sample')} without a time.")
                values, lines = values[:, timed], lines[timed]
        if len(lines):
            piece = FileChannels(path, names[""], values, lines, stamps, units["units"], part)
            yield replace(
                piece, extras=extras, facts=facts, noun="sample", sizes=sizes, coords=coords
            )
            part += 1
    if not part:
        raise InputError(f"{path} has no samples{' with a time' if clock else ''}. Check `files`.")


def _with_cell_names(archive: Archive, source: Source) -> Source:
    names = {name: each.says("standard_name") for name, each in archive.variables.items()}
    source = with_cell_names(source, names | dict.fromkeys(archive.unreadable, ""))
    vertical = [name for name, each in archive.variables.items() if each.says("axis") == "Z"]
    if "height" in source.coordinates and not source.setting("height") and len(vertical) == 1:
        return source.model_copy(update={"height": vertical[0]})
    return source


def _coordinates(
    archive: Archive, source: Source, series: dict[str, list[Series]], notes: list[str]
) -> dict[str, np.ndarray]:
    """A profiler's coordinates for each row. One that runs along time is added to `series`."""
    everything = [each for some in series.values() for each in some]
    coords: dict[str, np.ndarray] = {}
    for key in source.coordinates:
        name, size = source.setting(key), 1.0
        first = everything[0].choice.variable
        if isinstance(name, str | int):
            variable = choose(archive, name, key).variable
            where = f"{archive.path}: {quote(variable.name)}"
            if key == "height" and variable.says("positive").lower() == "down":
                raise InputError(f"{where} is positive down. Give heights above the bed.")
            size = coordinate_size(where, variable.says("units"), key, source, notes)
        elif name is None and key == "beam" and key in first.dims:
            variable = Variable.held(key, np.arange(first.shape[first.dims.index(key)]), (key,))
        else:
            continue
        if everything[0].held == 1 and math.prod(variable.shape) == everything[0].span[0]:
            series[key] = [replace(along_time(archive, Choice(variable), None, None), size=size)]
        else:
            coords[key] = size * np.hstack([_by_row(archive, variable, s) for s in everything])
    if source.coordinates:
        coords["component"] = np.hstack([_component_words(archive, each) for each in everything])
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


def _main(archive: Archive, source: Source, dimension: Dimension, notes: list[str]) -> list[Choice]:
    if source.columns:
        return [choose(archive, column, "columns") for column in source.columns]
    others = [*source.time_keys, *(name for some in source.extras.values() for name in some)]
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
        wanted = mhkit.usual_extras(archive) | wanted
    return {
        key: [choose(archive, name, key) for name in names]
        for key, names in wanted.items()
        if names
    }


def _facts(archive: Archive, main: Variable, source: Source, notes: list[str]) -> dict[str, Any]:
    facts: dict[str, Any] = {"axes": "earth"} if points_east(main) else {}
    # An offset may be the air's pressure.
    if main.says("pressure_is") in ("absolute", "gauge") and not source.offset:
        facts["pressure_is"] = main.says("pressure_is")
    return facts | (mhkit.instrument_facts(archive, source, notes) if from_mhkit(archive) else {})


def variable_units(
    archive: Archive,
    variable: Variable,
    source: Source,
    key: str,
    dimension: Dimension,
    notes: list[str],
) -> str:
    """Those that the source's `key` declares, if the variable's allow it, or else its own."""
    stated, where = variable.says("units"), f"{archive.path}: {quote(variable.name)}"
    if (declared := getattr(source, key)) is None:
        return own_units(where, stated, key, dimension)
    if is_unit(stated, in_its_place=True):
        check_stated(f"{where} is in {quote(stated)[1:-1]}", stated, source, key, notes)
    return declared


def _in_si(archive: Archive, each: Series, rows: slice, source: Source, notes: list[str]) -> Floats:
    stored = each.rows(rows)
    if from_mhkit(archive) and source.missing is None:
        # It has no fills, and a heading may well be 99.9.
        return each.size * stored.astype(float)
    values = np.where(np.isfinite(stored), stored, np.nan).astype(float)
    for flag, fails in failure_flags(archive, each.choice.variable, notes):
        failed = fails(replace(each, choice=replace(each.choice, variable=flag)).rows(rows))
        if failed.any():
            values[failed] = np.nan
            number = count(int(failed.sum()), "sample")
            notes.append(f"{archive.path.name}: {quote(flag.name)} marks {number} as bad.")
    # In single precision a fill such as −999.9 is not quite that number.
    large = np.abs(values) > 99
    if stored.dtype == np.float32 and large.any():
        near = values[large].round(3 - (np.abs(values[large]).max() > 5000))
        values[large] = np.where(near.astype(np.float32) == stored[large], near, values[large])
    return each.size * np.array(
        [
            blank_fills(row, source, f"{archive.path.name}, {name}", notes)
            for row, name in zip(values, each.names, strict=True)
        ]
    )
