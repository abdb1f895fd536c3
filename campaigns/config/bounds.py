"""Refusing tables that are too large to be checked key by key."""

from collections.abc import Mapping
from typing import Any

from ...records.errors import InputError
from .schema import Limits
from .tables import LISTS


def ask_for_less(limit: str, enough: object) -> str:
    return (
        f"Ask for less, or raise the limit: --set limits.{limit}={enough}, or in Python "
        f'overrides={{"limits.{limit}": {enough}}}'
    )


def refuse_long_lists(tables: Mapping[str, Any], label: str) -> None:
    """Work grows with the square of these lengths. A survey or a list of files may be longer."""
    limits = tables.get("limits")
    limit = limits.get("list_length") if isinstance(limits, dict) else None
    if not isinstance(limit, int | float):
        limit = Limits.model_fields["list_length"].default
    lists = [(key, tables.get(key)) for key in LISTS]
    for table in tables["instrument"] if isinstance(tables.get("instrument"), list) else ():
        if isinstance(table, dict):
            lists += [(f"an instrument's {key}", value) for key, value in table.items()]
    for key, entries in lists:
        if isinstance(entries, list) and len(entries) > limit > 0:
            raise InputError(
                f"{label}: {key} has {len(entries):,} entries, over the limit of {limit:,}. "
                + ask_for_less("list_length", len(entries))
            )
