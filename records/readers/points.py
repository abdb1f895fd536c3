"""Read a surveyed bed profile: pairs of x and the bed's depth or elevation."""

import re
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..source import Source
from ..units import to_si
from . import ARCHIVES, expand_files, format_of, open_archive
from .archive import Archive, Choice, choose
from .recording import Floats, count, quote
from .table import Table, read_tables
from .values import blank_fills, check_stated_units, is_unit, known_unit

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
    def with_units(stated: str) -> Source:
        own = None if declared else known_unit(stated)
        return source.model_copy(update={"units": own or source.units})

    lists = []
    if (kind := format_of(path)) in ARCHIVES:
        with open_archive(path, kind, []) as archive:
            for choice in _variables(archive, source, wanted):
                stated = choice.variable.says("units")
                own = with_units(stated)
                if is_unit(stated, in_its_place=True):
                    check_stated_units(archive.where(choice.variable), stated, own, "units", [])
                lists.append((_series(path, choice, holds), str(own.units)))
        return lists
    tables = list(read_tables(path, source, [], across=wanted == 1))
    if wanted == 1:
        cells = np.hstack([[table.numbers(n) for n in range(table.width)] for table in tables])
        if min(cells.shape) > 1:
            raise InputError(f"{path} must be one row or one column, to go with the other file")
        return [(cells.ravel(), str(source.units))]
    for column in (
        tables[0].find(n, "columns") for n in source.columns or _usual_columns(tables[0])
    ):
        own = with_units(tables[0].header.units(column))
        tables[0].header.check_units(column, own, "units", [])
        lists.append((np.hstack([table.numbers(column) for table in tables]), str(own.units)))
    return lists


def _usual_columns(table: Table) -> tuple[int, int]:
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
        f"{archive.path} does not say which variables hold x and the bed. {archive.contents()} "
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
    if (choice.number or 1) > len(rows) or (not choice.number and len(rows) > 1):
        raise InputError(
            f"{path}: {quote(variable.name)} holds {len(rows)} series. Choose one in `columns`, as "
            f'in "{variable.name}[1]"'
        )
    return rows[(choice.number or 1) - 1]
