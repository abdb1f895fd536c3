"""Pairs of numbers that are no time series, such as a surveyed profile."""

import re
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...source import Source
from ..files import expand_files
from ..fills import blank_fills
from ..recording import Floats
from ..wording import count
from .columns import find
from .header import check_units
from .table import Table, read_tables

_X = re.compile(r"(?i)(x|dist\w*|chainage)(?![a-z])")
_BED = re.compile(r"(?i)(zb?|h|bed|depth|elev\w*)(?![a-z])")


def read_points(source: Source) -> Floats:
    """Two lengths for each point, as (2, point) in the files' units."""
    paths = expand_files(source)
    if len(paths) == 1:
        pairs = np.hstack([_pair(table, source) for table in read_tables(paths[0], source, [])])
    else:
        lists = [_list(path, source) for path in paths]
        if len(lists) != 2 or len(lists[0]) != len(lists[1]):
            sizes = " and ".join(str(len(each)) for each in lists)
            raise InputError(f"{paths[0]}: two files of equal length are needed, not of {sizes}")
        pairs = np.array(lists)
    pairs[1] = blank_fills(pairs[1], source, str(paths[-1]), [])
    if lacking := int(np.isnan(pairs).any(axis=0).sum()):
        raise InputError(
            f"{paths[-1]} lacks a value at {count(lacking, 'point')}, the first being number "
            f"{np.isnan(pairs).any(axis=0).argmax() + 1}. Fill them in, or delete them"
        )
    return pairs


def _pair(table: Table, source: Source) -> Floats:
    columns = [find(table, column, "columns") for column in source.columns or _usual(table)]
    for column in columns:
        check_units(table.path, table.header, column, source.units or "m", "length", [])
    return np.array([table.numbers(column) for column in columns])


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


def _list(path: Path, source: Source) -> Floats:
    tables = read_tables(path, source, [], across=True)
    cells = np.hstack([[table.numbers(n) for n in range(table.width)] for table in tables])
    if min(cells.shape) > 1:
        raise InputError(f"{path} must be one row or one column, to go with the other file")
    return cells.ravel()
