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
            yield replace(piece, extras=extras, facts=facts, noun="sample", sizes=sizes)
            part += 1
    if not part:
        raise InputError(f"{path} has no samples{' with a time' if clock else ''}. Check `files`.")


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
