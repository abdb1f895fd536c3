"""Changing a campaign's keys by their dotted names."""

import tomllib
from collections.abc import Iterable, Mapping
from copy import deepcopy
from typing import Any

from ...records.errors import InputError
from ...records.presets import RIVALS
from ...records.settings import unknown
from .schema import INHERITED
from .tables import LISTS, as_tables
from .toml_text import loads


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """KEY=VALUE texts as a mapping. A value is TOML, or else plain text."""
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
    """A copy with each key set. An entry of a list goes by its name, its number from 1, or *.

    Setting what intervals inherit sets it in every interval, or it would often do nothing.
    """
    result = deepcopy(as_tables(tables))
    for key, value in overrides.items():
        path = key.split(".")
        value = as_tables({path[-1]: value})[path[-1]] if "options" not in path else value
        _assign(result, path, value, key)
        inner = path[1:] if path[0] == "site" else path
        if inner and inner[0] in (*INHERITED, "duration", "depth", "slope_deg"):
            for interval in _entries(result.get("interval")):
                if inner[0] in interval:
                    _assign(interval, inner, value, key)
    return result


def _entries(node: Any) -> list[dict[str, Any]]:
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
        for entry in _chosen(_entries(node), head, rest[0], key):
            _assign(entry, rest[1:], value, key)
    elif head in LISTS:
        raise InputError(f"cannot set {key}: say which {head}, as in {head}.*.{rest[0]}")
    else:
        raise InputError(f"cannot set {key}: {head} is not a table")


def _chosen(entries: list[dict[str, Any]], what: str, which: str, key: str) -> list[dict[str, Any]]:
    if not entries:
        raise InputError(f"cannot set {key}: the campaign has no [[{what}]]")
    choices = {str(n): [entry] for n, entry in enumerate(entries, 1)} | {"*": entries}
    named = {str(name): [e] for e in entries if (name := e.get("name", e.get("kind")))}
    choices = named | choices | named
    if which not in choices:
        raise InputError(f"cannot set {key}: {unknown(what, which, choices)}")
    return choices[which]
