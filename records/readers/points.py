"""Pairs of lengths that are no time series, such as a surveyed profile."""

import re
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..source import Source
from ..units import to_si
from .arrays.archive import Archive
from .arrays.naming import Choice, choose, contents
from .arrays.variables import variable_units
from .files import expand_files
from .fills import blank_fills
from .formats import ARCHIVES, format_of
from .recording import Floats
from .stated_units import known_unit
from .text.columns import find
from .text.header_units import check_units
from .text.table import Table, read_tables
from .wording import count, quote

_X = re.compile(r"(?i)(.*\.)?(x(frf)?|dist\w*|chainage|cross_?shore\w*)(?![a-z])")
_BED = re.compile(r"(?i)(.*\.)?(zb?|h|bed|depth|elev\w*|bathy\w*)(?![a-z])")
_DIRECTIONS = {"down": "depth", "up": "elevation"}
Lengths = tuple[Floats, str]  # with their units


def read_points(source: Source, declared: bool, holds: str) -> Floats:
    """x and the bed for each point, as (2, point) in metres.

    Unless the source's units were `declared`, those that a file states take their place.
    """
    paths = expand_files(source)
    wanted = 2 if len(paths) == 1 else 1
    lists = [each for path in paths for each in _read(path, source, declared, wanted, holds)]
    if len(lists) != 2 or len(lists[0][0]) != len(lists[1][0]):
        sizes = " and ".join(str(len(values)) for values, _ in lists)
        what = "files" if wanted == 1 else "variables"
        raise InputError(f"{paths[0]}: two {what} of equal length are needed, not of {sizes}")
    pairs = np.array([values for values, _ in lists], float)
    pairs[1] = blank_fills(pairs[1], source, str(paths[-1]), [])
    if lacking := int(np.isnan(pairs).any(axis=0).sum()):
        raise InputError(
            f"{paths[-1]} lacks a value at {count(lacking, 'point')}, the first being number "
            f"{np.isnan(pairs).any(axis=0).argmax() + 1}. Fill them in, or delete them"
        )
    return pairs * [[to_si(units, "length")] for _, units in lists]


def _read(path: Path, source: Source, declared: bool, wanted: int, holds: str) -> list[Lengths]:
    def settled(stated: str) -> Source:
        own = None if declared else known_unit(stated)
        return source.model_copy(update={"units": own or source.units})

    lists = []
    if (kind := format_of(path)) in ARCHIVES:
        with ARCHIVES[kind](path, []) as archive:
            for choice in _variables(archive, source, wanted):
                own = settled(choice.variable.says("units"))
                units = variable_units(archive, choice.variable, own, "units", "length", [])
                lists.append((_series(path, choice, holds), units))
        return lists
    tables = list(read_tables(path, source, [], across=wanted == 1))
    if wanted == 1:
        cells = np.hstack([[table.numbers(n) for n in range(table.width)] for table in tables])
        if min(cells.shape) > 1:
            raise InputError(f"{path} must be one row or one column, to go with the other file")
        return [(cells.ravel(), str(source.units))]
    for column in (find(tables[0], n, "columns") for n in source.columns or _usual(tables[0])):
        own = settled(tables[0].header.units(column))
        check_units(path, tables[0].header, column, own, "units", [])
        lists.append((np.hstack([table.numbers(column) for table in tables]), str(own.units)))
    return lists


def _usual(table: Table) -> tuple[int, int]:
    """The numbers of the columns of x and of the bed: by their names, or else the only two."""
    x, bed = (
        [n for n, name in enumerate(table.header.names, 1) if names.match(name)]
        for names in (_X, _BED)
    )
    if len(x) == len(bed) == 1:
        return x[0], bed[0]
    if table.width != 2:
        raise InputError(
            f"{table.path} has {count(table.width, 'column')}. Name those of x and of the bed in "
            "`columns`"
        )
    return (2, 1) if x == [2] or bed == [1] else (1, 2)


def _variables(archive: Archive, source: Source, wanted: int) -> list[Choice]:
    if source.columns and wanted == 2:
        return [choose(archive, name, "columns") for name in source.columns]
    arrays = [each for each in archive.variables.values() if max(each.shape, default=0) > 1]
    x, bed = ([each for each in arrays if names.match(each.name)] for names in (_X, _BED))
    if len(arrays) == 1 and (wanted == 1 or min(arrays[0].shape) == 2):
        return [Choice(arrays[0], n if wanted == 2 else None) for n in range(1, wanted + 1)]
    if len(arrays) == 2 and len(x) + len(bed) == 1:  # The other is the only one left.
        rest = [each for each in arrays if each is not (x + bed)[0]]
        x, bed = x or rest, bed or rest
    if wanted == 2 and len(x) == len(bed) == 1:
        return [Choice(x[0]), Choice(bed[0])]
    raise InputError(
        f"{archive.path} does not say which variables hold x and the bed. {contents(archive)} "
        "Give one file with both, and name them in `columns`"
    )


def _series(path: Path, choice: Choice, holds: str) -> Floats:
    variable = choice.variable
    if _DIRECTIONS.get(variable.says("positive").lower(), holds) != holds:
        raise InputError(
            f"{path}: {quote(variable.name)} is positive {variable.says('positive')}, but "
            f'holds = "{holds}". Correct `holds`'
        )
    values = np.atleast_1d(variable.whole())
    rows = np.moveaxis(values, int(np.argmax(values.shape)), -1).reshape(-1, max(values.shape))
    if not 1 <= (choice.number or len(rows) == 1) <= len(rows):
        raise InputError(
            f"{path}: {quote(variable.name)} holds {len(rows)} series. Choose one in `columns`, as "
            f'in "{variable.name}[1]"'
        )
    return rows[(choice.number or 1) - 1]
