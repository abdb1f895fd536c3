"""From the arguments of `measure`, `read` and `process` to the tables of a campaign."""

from collections.abc import Iterable, Mapping
from typing import Any

from ...records.deployment import Setup
from ...records.errors import InputError
from ...records.settings import unknown
from ...records.source import DopplerSource
from ..config.overrides import as_tables
from ..config.schema import SCHEDULE, SIMULATED, Campaign

Table = dict[str, Any]
Instrument = Setup | Mapping[str, Any] | str
CAMPAIGN_KEYS = [key for key in Campaign.model_fields if key != "instrument"]
SOURCE_KEYS = [key for key in DopplerSource.model_fields if key != "files"]
_ONE_BED = {"profile": ("depth", "slope_deg"), "depth": ("profile",), "slope_deg": ("profile",)}


def instrument_table(instrument: Instrument | None) -> Table:
    if instrument is None or isinstance(instrument, str):
        return {"kind": instrument} if instrument else {}
    (table,) = as_tables({"instrument": [instrument]})["instrument"]
    if not isinstance(table, dict):
        raise InputError(
            "an instrument is an object such as Pressure(height=0.2), of a class that is "
            f'registered, or a dict such as {{"kind": "pressure"}}, not {instrument!r:.60}'
        )
    return table


def campaign_tables(keys: Mapping[str, Any], valid: Iterable[str] = CAMPAIGN_KEYS) -> Table:
    """The keywords as plain tables. One that is None was not given."""
    valid = list(valid)
    for key in keys:
        if key not in valid:
            raise InputError(unknown("key", key, valid))
    tables = as_tables({key: value for key, value in keys.items() if value is not None})
    for key in ("housing", "interval"):
        if isinstance(tables.get(key), dict):
            tables[key] = [tables[key]]
    return tables


def known_and_source(keys: Mapping[str, Any]) -> tuple[Table, Table]:
    """The keywords that describe the deployment, and those of [instrument.source]."""
    for key in keys:
        if key in SIMULATED:
            raise InputError(f"`{key}` is for `measure`: the processing is never told of it")
    known = [key for key in CAMPAIGN_KEYS if key not in (*SIMULATED, *SOURCE_KEYS)]
    tables = campaign_tables(keys, [*known, *SOURCE_KEYS])
    source = {key: tables.pop(key) for key in SOURCE_KEYS if key in tables}
    return tables, source


def as_recorded(instrument: Table, source: Table) -> Table:
    """The instrument with that source, and without what only a simulation of it needs."""
    kept = {key: value for key, value in instrument.items() if key not in (*SCHEDULE, "effects")}
    return merged(kept, {"source": source})


def merged(table: Table, changes: Table) -> Table:
    """Key by key, also in the tables within."""
    result = dict(table)
    for key, value in changes.items():
        old = table.get(key)
        if isinstance(old, dict) and isinstance(value, dict):
            if key == "site":  # a profile and a plane bed replace one another
                gone = {other for given in value for other in _ONE_BED.get(given, ())}
                old = {name: each for name, each in old.items() if name not in gone}
            value = merged(old, value)
        result[key] = value
    return result
