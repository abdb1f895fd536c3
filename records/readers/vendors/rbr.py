"""Open RBR's .rsk files, which are SQLite databases with a column for each channel.

Schema 3 renamed the tables and their columns, and lets a logger follow several schedules.
"""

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
_UNIT_COLUMNS = ("units", "unit", "unitsplaintext", "unitplaintext")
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
            if tables.isdisjoint(("channel", "channels")) or tables.isdisjoint(
                map(str.lower, _TABLES)
            ):
                raise InputError(
                    f"{path} is an SQLite database, but lacks the tables of channels and data of "
                    "an RBR logger's. Export the series that you need as CSV."
                )
            channels, zone = _channels(base, tables), _zone(base, tables)
            variables: dict[str, Variable] = {}
            for table in (name for name in _TABLES if name.lower() in tables):
                variables |= _table_variables(
                    path, base, table, channels, zone, first=not variables
                )
        if not variables:
            raise InputError(
                f"{path} has no samples in its tables. If it came straight from the logger or a "
                "phone, open it once in Ruskin, which fills them."
            )
        yield Archive(path, variables)


def _small_table(base: sqlite3.Connection, tables: set[str], *names: str) -> list[dict[str, Any]]:
    """The rows of the table that has one of these `names`, which differ between schemas."""
    table = next((name for name in names if name.lower() in tables), None)
    if table is None:
        return []
    cursor = base.execute(f"SELECT * FROM {table} LIMIT 1000")
    columns = [column[0].lower() for column in cursor.description]
    return [dict(zip(columns, row, strict=True)) for row in cursor]


def _channels(base: sqlite3.Connection, tables: set[str]) -> dict[int, tuple[str, str]]:
    """Name and units, by the number of the column."""
    links = _small_table(base, tables, "instrumentChannels", "instrumentChannel")
    order = {link.get("channelid"): link.get("channelorder") for link in links}
    channels = {}
    for place, row in enumerate(_small_table(base, tables, "channels", "channel"), 1):
        number = row.get("channelid", row.get("id", place))
        name = row.get("longnameplaintext") or row.get("longname") or row.get("shortname")
        if not any(order.values()) or number in order:
            units = next((row[key] for key in _UNIT_COLUMNS if row.get(key)), "")
            channels[order.get(number) or number] = str(name or "").strip(), str(units)
    return channels


def _zone(base: sqlite3.Connection, tables: set[str]) -> str:
    """The offset of the logger's clock. It is also 0 where nobody has set it."""
    rows = _small_table(base, tables, "parameterKeys", "setting")
    said = [str(row.get("value")) for row in rows if row.get("key") == "OFFSET_FROM_UTC"]
    hours = float(said[-1]) if said and re.fullmatch(r"[-+]?\d+(\.\d*)?", said[-1]) else 0
    return f"UTC{hours:+g}" if hours else ""


def _table_variables(
    path: Path,
    base: sqlite3.Connection,
    table: str,
    channels: dict[int, tuple[str, str]],
    zone: str,
    first: bool,
) -> dict[str, Variable]:
    """The variables of one table of samples. Only those of the `first` have no prefix."""
    stored = [column for _, column, *_ in base.execute(f"PRAGMA table_info({table})")]
    clock = "timestamp" if "timestamp" in stored else "tstamp"
    columns = {"time": (clock, {"units": "milliseconds since 1970-01-01", "time_zone": zone})}
    for column in stored:
        # Of the file's own text, only a name that matches this enters a query.
        if numbered := _COLUMN.fullmatch(column):
            name, units = channels.get(int(numbered[1]), ("", ""))
            attrs = {"units": units}
            if dimension_of(units) == "pressure" and name.lower() in _QUANTITIES:
                attrs["pressure_is"] = _QUANTITIES[name.lower()]
            name = f"{name} {int(numbered[1])}" if name in columns else name or column
            columns[name] = column, attrs
    # Sea pressure is derived with a nominal atmosphere, so the measured pressure is the default.
    pressures = {column: attrs for column, attrs in columns.values() if "pressure_is" in attrs}
    absolute = [column for column in pressures if pressures[column]["pressure_is"] == "absolute"]
    usual = absolute or list(pressures)

    # The schedule with the most readings of pressure comes first.
    schedule = "CAST(scheduleId AS INTEGER)" if "scheduleId" in stored else "NULL"
    schedules = base.execute(
        f"SELECT {schedule}, count(*) FROM {table} GROUP BY 1 "
        f"ORDER BY count({usual[0] if usual else '*'}) DESC LIMIT 20"
    ).fetchall()
    variables: dict[str, Variable] = {}
    for number, rows in schedules:
        group = table if number is None else f"schedule{number}"
        prefix = "" if first and not variables else f"{group}."
        chosen = f"FROM {table} WHERE {schedule} IS {'NULL' if number is None else number}"
        for name, (column, attrs) in columns.items():
            if column in usual and not prefix:
                attrs = attrs | {"standard_name": _STANDARD[attrs["pressure_is"]]}
            reader = _Column(path, base, column, f"{chosen} ORDER BY {clock}", rows)
            variables[prefix + name] = Variable(prefix + name, (rows,), reader, (group,), attrs)
    return variables


class _Column:
    """Reads on from where it stopped, since SQLite finds a row by its place only by counting."""

    def __init__(
        self, path: Path, base: sqlite3.Connection, column: str, selection: str, rows: int
    ) -> None:
        self._path, self._rows = path, rows
        number = f"CASE WHEN typeof({column}) IN ('real', 'integer') THEN {column} ELSE 9e999 END"
        self._query = f"SELECT {number} {selection} LIMIT -1 OFFSET ?"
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
