"""Open RBR's .rsk files, which are SQLite databases with a column for each channel."""

import re
import sqlite3
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ..archive import Archive, Key, Variable
from ..recording import report_damage
from ..values import dimension_of

# A wave logger keeps its samples in the first, and only their means in the second.
_TABLES = ("burstData", "data")
_COLUMN = re.compile(r"(?i)channel([0-9]{1,3})")
_QUANTITIES = {"pressure": "absolute", "bpr pressure": "absolute", "sea pressure": "gauge"}
_STANDARD = {"absolute": "sea_water_pressure", "gauge": "sea_water_pressure_due_to_sea_water"}


@contextmanager
def open_rsk(path: Path) -> Iterator[Archive]:
    """Channels have their names in Ruskin. A wave logger's means are "data.Pressure" and so on."""
    log = path.with_name(f"{path.name}-wal")
    if log.is_file() and log.stat().st_size:
        raise InputError(f"{path} has unsaved data in {log.name}. Open it in Ruskin, and close it.")
    with _damage(path):
        # Immutable, so that SQLite leaves no file of its own beside it.
        base = sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro&immutable=1", uri=True)
    with closing(base):
        with _damage(path):
            base.text_factory = lambda data: data.decode("utf-8", "replace")
            base.execute("PRAGMA trusted_schema = OFF")
            # Views are left out, as one can run for ever.
            listed = base.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
            tables = {str(name).lower() for (name,) in listed}
            if "channels" not in tables or tables.isdisjoint(map(str.lower, _TABLES)):
                raise InputError(
                    f"{path} is an SQLite database, but lacks the tables `channels` and `data` of "
                    "an RBR logger's. Export the series that you need as CSV."
                )
            channels, zone = _channels(base, tables), _zone(base, tables)
            variables: dict[str, Variable] = {}
            for table in (name for name in _TABLES if name.lower() in tables):
                variables |= _variables(path, base, table, channels, zone, first=not variables)
        if not variables:
            raise InputError(
                f"{path} has no samples in its tables. If it came straight from the logger or a "
                "phone, open it once in Ruskin, which fills them."
            )
        yield Archive(path, variables)


def _small_table(base: sqlite3.Connection, tables: set[str], table: str) -> list[dict[str, Any]]:
    """One of the small tables, whose columns differ between versions."""
    if table.lower() not in tables:
        return []
    cursor = base.execute(f"SELECT * FROM {table} LIMIT 1000")
    names = [column[0].lower() for column in cursor.description]
    return [dict(zip(names, row, strict=True)) for row in cursor]


def _channels(base: sqlite3.Connection, tables: set[str]) -> dict[int, tuple[str, str]]:
    """Name and units, by the number of the column."""
    links = _small_table(base, tables, "instrumentChannels")
    order = {link.get("channelid"): link.get("channelorder") for link in links}
    channels = {}
    for place, row in enumerate(_small_table(base, tables, "channels"), 1):
        number = row.get("channelid", place)
        name = row.get("longnameplaintext") or row.get("longname") or row.get("shortname")
        if not any(order.values()) or number in order:
            units = row.get("units") or row.get("unitsplaintext") or ""
            channels[order.get(number) or number] = str(name or "").strip(), str(units)
    return channels


def _zone(base: sqlite3.Connection, tables: set[str]) -> str:
    """The offset of the logger's clock. It is also 0 where nobody has set it."""
    rows = _small_table(base, tables, "parameterKeys")
    said = [str(row.get("value")) for row in rows if row.get("key") == "OFFSET_FROM_UTC"]
    hours = float(said[-1]) if said and re.fullmatch(r"[-+]?\d+(\.\d*)?", said[-1]) else 0
    return f"UTC{hours:+g}" if hours else ""


def _variables(
    path: Path,
    base: sqlite3.Connection,
    table: str,
    channels: dict[int, tuple[str, str]],
    zone: str,
    first: bool,
) -> dict[str, Variable]:
    (rows,) = base.execute(f"SELECT count(*) FROM {table}").fetchone()
    if not rows:
        return {}
    columns = {"time": ("tstamp", {"units": "milliseconds since 1970-01-01", "time_zone": zone})}
    for _, column, *_ in base.execute(f"PRAGMA table_info({table})").fetchall():
        # Of the file's own text, only a name that matches this enters a query.
        if numbered := _COLUMN.fullmatch(column):
            name, units = channels.get(int(numbered[1]), ("", ""))
            attrs = {"units": units}
            if dimension_of(units) == "pressure" and name.lower() in _QUANTITIES:
                attrs["pressure_is"] = _QUANTITIES[name.lower()]
            name = f"{name} {int(numbered[1])}" if name in columns else name or column
            columns[name] = column, attrs
    # Sea pressure is derived with a nominal atmosphere, so the measured pressure is the default.
    held = [attrs for _, attrs in columns.values() if "pressure_is" in attrs and first]
    for attrs in [each for each in held if each["pressure_is"] == "absolute"] or held:
        attrs["standard_name"] = _STANDARD[attrs["pressure_is"]]
    prefix = "" if first else f"{table}."
    return {
        prefix + name: Variable(
            prefix + name, (rows,), _Column(path, base, table, column, rows), (table,), attrs
        )
        for name, (column, attrs) in columns.items()
    }


class _Column:
    """Reads on from where it stopped, since SQLite finds a row by its place only by counting."""

    def __init__(
        self, path: Path, base: sqlite3.Connection, table: str, column: str, rows: int
    ) -> None:
        self._path, self._base, self._rows = path, base, rows
        number = f"CASE WHEN typeof({column}) IN ('real', 'integer') THEN {column} ELSE 9e999 END"
        # An index would give the times in another order than the values.
        self._query = f"SELECT {number} FROM {table} NOT INDEXED LIMIT -1 OFFSET ?"
        self._cursor, self._reached = base.cursor(), -1

    def __call__(self, key: Key) -> np.ndarray:
        first, last, _ = key[0].indices(self._rows)
        with _damage(self._path):
            if first != self._reached:
                self._cursor.execute(self._query, (first,))
            cells = chain.from_iterable(islice(self._cursor, last - first))
            values = np.fromiter(cells, float, last - first)
        self._reached = last
        return np.where(np.isfinite(values), values, np.nan)


def _damage(path: Path) -> AbstractContextManager[None]:
    return report_damage(path, "an RBR file", sqlite3.Error, ValueError)
