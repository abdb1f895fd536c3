"""The keys that shaped a folder's records, and that a replay of the folder cannot act on."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from ...records.deployment import Setup
from ...records.errors import InputError
from ..config.schema import SCHEDULE, SIMULATED, Campaign
from .folder import RawIndex

# An instrument's keys that act when its records are simulated or read, and never afterwards.
_OF_RECORDS = {"name", "kind", "effects", "fidelity", "source", "barometer", "quantity", "dwell"}
_OF_RECORDS |= {*SCHEDULE, "pressure_range"}


def shapes_the_records(key: str) -> bool:
    path = key.split(".")
    hidden = {"start", *SIMULATED} - {"limits"}
    if path[0] == "instrument":
        return len(path) < 3 or path[2] in _OF_RECORDS
    return path[0] in hidden or (path[0] == "interval" and len(path) > 2 and path[2] in hidden)


def with_settings(campaign: Campaign, indexes: dict[str, RawIndex]) -> dict[str, RawIndex]:
    """Note how each instrument's files were read."""
    return {s.key: replace(indexes[s.key], read_with=_settings(s)) for s in campaign.instrument}


def refuse_edits(campaign: Campaign, indexes: dict[str, RawIndex], file: Path) -> None:
    """Refuse a campaign.toml that says to read the files otherwise than they were."""
    for setup in campaign.instrument:
        before, now = indexes[setup.key].read_with, _settings(setup)
        # A key that a later version adds is at its default, and is no edit.
        for key in (*before, *_settings(setup, exclude_defaults=True)) if before else ():
            if before.get(key) != now.get(key):
                raise InputError(
                    f"{file}: instrument.{setup.name}.{key} has changed since the files were "
                    f"read. To read them again, replay that file: seatrial replay {file} "
                    f"-o {file.parent}"
                )


def _settings(setup: Setup, **options: Any) -> dict[str, Any]:
    keys = _OF_RECORDS - {"name", "kind", *SCHEDULE}
    given = setup.model_dump(mode="json", include=keys, exclude_none=True, **options)
    return {f"source.{key}": value for key, value in given.pop("source", {}).items()} | given
