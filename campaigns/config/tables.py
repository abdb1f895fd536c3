"""Typed objects as the tables of a campaign file, so that both forms take the same path."""

from collections.abc import Mapping
from typing import Any

from ...records.deployment import Setup
from ...records.settings import Settings, copied
from .kinds import kinds

LISTS = ("instrument", "interval", "housing")


def as_tables(tables: Mapping[str, Any]) -> dict[str, Any]:
    """A copy in which each typed object is the table of the keys that were set in it."""
    plain = {}
    for key, value in copied(tables).items():
        if key == "effects":  # a typed effect is whole, where a table adds to the instrument's
            plain[key] = value.as_table() if isinstance(value, Settings) else value
        else:
            plain[key] = _plain([value] if key in LISTS and isinstance(value, Settings) else value)
    return plain


def _plain(value: Any) -> Any:
    if isinstance(value, Settings) and _has_a_table(value):
        kind = getattr(value, "kind", None)
        value = ({"kind": kind} if kind else {}) | value.as_table()
    if isinstance(value, list):
        return [_plain(each) for each in value]
    return as_tables(value) if isinstance(value, Mapping) else value


def _has_a_table(settings: Settings) -> bool:
    """A user's own subclass has none: its table would make the class that it extends."""
    if isinstance(settings, Setup) and settings.kind in kinds():
        kind = kinds()[settings.kind]
        return type(settings) in (kind.setup, kind.emulator)
    return type(settings).__module__.startswith("seatrial.")
