"""A campaign as plain tables: made from settings objects, and changed by dotted keys.

Objects become tables first, so that Python and a campaign file take the same path.
"""

import tomllib
from collections.abc import Iterable, Mapping
from copy import deepcopy
from typing import Any

from ...records.deployment import Setup
from ...records.errors import InputError
from ...records.presets import RIVALS
from ...records.settings import Settings, plain_copy, unknown
from ..kinds import kinds
from .schema import INHERITED
from .toml_files import loads

LISTS = ("instrument", "interval", "housing")


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """Turn KEY=VALUE texts into a mapping. A value is TOML, or else plain text."""
    parsed: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals and text):
            raise InputError(f"--set takes KEY=VALUE, such as site.depth=4, not {assignment!r}")
        parsed.pop(key, None)  # so that the last one also acts last
        try:
            parsed[key] = loads(f"value = {text}", f"--set {key:.60}")["value"]
        except tomllib.TOMLDecodeError:
            parsed[key] = text
    return parsed


def overridden(tables: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Return a copy of the tables with each dotted key set.

    An entry of a list goes by its name, its number from 1, or *. A key that intervals inherit is
    set in every interval too, or it would often do nothing.
    """
    result = deepcopy(as_tables(tables))
    for key, value in overrides.items():
        path = key.split(".")
        if "options" not in path:  # those of a user's effect stay as they are
            value = as_tables({path[-1]: value})[path[-1]]
        _assign(result, path, value, key)
        inner = path[1:] if path[0] == "site" else path
        if inner and inner[0] in (*INHERITED, "duration", "depth", "slope_deg"):
            for interval in list_entries(result.get("interval")):
                if inner[0] in interval:
                    _assign(interval, inner, value, key)
    return result


def list_entries(node: Any) -> list[dict[str, Any]]:
    """Return the tables in a list. Anything else is left for the schema to refuse."""
    return [entry for entry in node if isinstance(entry, dict)] if isinstance(node, list) else []


def _assign(table: dict[str, Any], path: list[str], value: Any, key: str) -> None:
    head, *rest = path
    if not rest:
        table[head] = deepcopy(value)
        if "preset" in table and head in RIVALS:
            table.pop(RIVALS[head], None)
        return
    node = table.setdefault(head, [] if head in LISTS else {})
    if isinstance(node, bool):  # an effect that was switched as a whole
        node = table[head] = {"enabled": node}
    if isinstance(node, dict):
        _assign(node, rest, value, key)
    elif head in LISTS and len(rest) > 1:
        for entry in _select(list_entries(node), head, rest[0], key):
            _assign(entry, rest[1:], value, key)
    elif head in LISTS:
        raise InputError(f"cannot set {key}: say which {head}, as in {head}.*.{rest[0]}", key=key)
    else:
        raise InputError(f"cannot set {key}: {head} is not a table", key=key)


def _select(entries: list[dict[str, Any]], what: str, which: str, key: str) -> list[dict[str, Any]]:
    if not entries:
        raise InputError(f"cannot set {key}: the campaign has no [[{what}]]", key=key)
    choices = {str(n): [entry] for n, entry in enumerate(entries, 1)} | {"*": entries}
    names = [entry.get("name", entry.get("kind")) for entry in entries]
    named = {str(name): [entry] for name, entry in zip(names, entries, strict=True) if name}
    choices = named | choices | named  # names are listed first, and win over numbers
    if which not in choices:
        raise InputError(f"cannot set {key}: {unknown(what, which, choices)}", key=key)
    return choices[which]


def as_tables(tables: Mapping[str, Any]) -> dict[str, Any]:
    """Return a copy in which each settings object is a table of the keys that were set in it."""
    plain = {}
    for key, value in plain_copy(tables).items():
        if key == "effects":  # a typed effect is whole, where a table adds to the instrument's
            plain[key] = value.as_table() if isinstance(value, Settings) else value
        elif key in LISTS and isinstance(value, Settings):
            plain[key] = [_as_plain(value)]
        else:
            plain[key] = _as_plain(value)
    return plain


def _as_plain(value: Any) -> Any:
    if isinstance(value, Settings) and _has_a_table(value):
        kind = dict(value).get("kind")
        value = ({"kind": kind} if kind else {}) | value.as_table()
    if isinstance(value, list):
        return [_as_plain(each) for each in value]
    return as_tables(value) if isinstance(value, Mapping) else value


def _has_a_table(settings: Settings) -> bool:
    """A user's own subclass has none: its table would make the class that it extends."""
    if isinstance(settings, Setup) and settings.kind in kinds():
        kind = kinds()[settings.kind]
        return type(settings) in (kind.setup, kind.emulator)
    return type(settings).__module__.startswith("seatrial.")
