"""Reading and writing campaign files."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import BaseModel, ValidationError

from ...records.deployment import DEFAULT_START
from ...records.errors import InputError, input_error
from ...records.user_code import relative_to
from ...synthetic.beach import Beach
from .overrides import LISTS, list_entries, overridden
from .schema import FORMAT_VERSION, SCHEDULE, SIMULATED, Campaign, Limits, ask_for_less
from .toml_files import bundled, bundled_studies, located, read_tables, refuse_absurd, refuse_newer

CampaignLike = str | os.PathLike[str] | Mapping[str, Any]
HEADER = "# Written by seatrial: the campaign as run, with every default filled in.\n"


def locate(campaign: str | os.PathLike[str]) -> Path:
    """Return the path of a campaign file, or else that of the bundled campaign of this name."""
    if Path(campaign).is_dir() and str(campaign) not in bundled():
        raise InputError(f"{campaign} is a folder; give a campaign file, or use `seatrial replay`")
    if str(campaign) in bundled_studies() and not Path(campaign).is_file():
        raise InputError(f"{campaign} is a study; use `seatrial design {campaign}`")
    return located(campaign, "campaign", bundled())


def load(
    campaign: CampaignLike,
    overrides: Mapping[str, Any] | None = None,
    folder: Path = Path(),
    counted: bool = True,
) -> Campaign:
    """Read and check a campaign: a bundled name, a file, or a mapping of tables.

    The paths in a mapping start at `folder`. No code that the campaign names is run. With `counted`
    false, the lists are not held to limits.list_length, as for a campaign that has run before.
    """
    if isinstance(campaign, Mapping):
        label, name, tables = "the campaign", "campaign", campaign
    else:
        path = locate(campaign)
        label, folder, name, tables = str(campaign), path.parent, path.stem, read_tables(path)
    refuse_absurd([tables, overrides], label)
    refuse_newer(tables, label, FORMAT_VERSION)
    tables = {"name": name} | overridden(tables, overrides or {})
    if counted:
        refuse_long_lists(tables, label)
    for source in _sources(tables):
        for key in {"files", "programme"} & source.keys():
            source[key] = _absolute(source[key], folder.resolve())
        if source.get("runs") is True:
            source["files"] = _in_folders(source["files"])
    try:
        with relative_to(folder.resolve()):
            return Campaign.model_validate(tables)
    except ValidationError as error:
        raise input_error(error, tables, label) from None


def changed(campaign: Campaign, overrides: Mapping[str, Any]) -> Campaign:
    """Return the campaign with these dotted keys changed."""
    return load(_tables(campaign), overrides)


def _tables(node: Any) -> Any:
    """Return the tables that a campaign file would give, but keep a user's functions."""
    if isinstance(node, BaseModel):  # its fields only: a sea also keeps what it read from files
        idle = node.idle_keys if isinstance(node, Beach) else ()
        node = {k: v for k, v in node if k in type(node).model_fields and k not in idle}
    if isinstance(node, dict):
        return {key: _tables(value) for key, value in node.items() if value is not None}
    return list(map(_tables, node)) if isinstance(node, tuple) else node


def as_toml(campaign: Campaign) -> str:
    """Return the text of a campaign file with every default filled in."""
    dated = campaign.model_copy(update={"start": campaign.start or DEFAULT_START})
    tables = dated.model_dump(exclude_none=True)
    if campaign.recorded:
        for key in set(SIMULATED) - campaign.model_fields_set:
            tables.pop(key, None)
        for instrument in tables["instrument"]:
            for key in SCHEDULE:
                instrument.pop(key, None)
    text = tomli_w.dumps({key: value for key, value in tables.items() if value != ()})
    if campaign.beach and campaign.beach.why:
        line = f'\nmodel = "{campaign.beach.model}"'
        text = text.replace(f"\n[beach]{line}", f"\n[beach]{line}  # because {campaign.beach.why}")
    return HEADER + text


def named_files(campaign: Campaign) -> list[Path]:
    """Return the paths and globs of the data files that the campaign names."""
    sources = list(_sources(campaign.model_dump()))
    sheets = [source["programme"] for source in sources if source.get("programme")]
    return [*(Path(file) for source in sources for file in source["files"]), *map(Path, sheets)]


def _sources(node: Any) -> Iterator[dict[str, Any]]:
    """Every table that names files."""
    if isinstance(node, dict):
        if "files" in node:
            yield node
        # The options of a user's effect go to the user's function unchanged.
        node = [child for key, child in node.items() if key != "effects"]
    if isinstance(node, list | tuple):
        for child in node:
            yield from _sources(child)


def _absolute(files: Any, folder: Path) -> Any:
    if isinstance(files, str | os.PathLike):
        return str(folder / os.path.expanduser(files))  # noqa: PTH111 (Path's raises on ~nobody)
    return [_absolute(file, folder) for file in files] if isinstance(files, list | tuple) else files


def _in_folders(files: Any) -> Any:
    """A folder of runs stands for all its files."""
    if isinstance(files, str) and os.path.isdir(files):  # noqa: PTH112 (Path's may raise)
        return str(Path(files, "*"))
    return list(map(_in_folders, files)) if isinstance(files, list) else files


def refuse_long_lists(tables: Mapping[str, Any], label: str) -> None:
    """Refuse long lists of instruments, intervals or sensors: work grows as their square."""
    limits = tables.get("limits")
    limit = limits.get("list_length") if isinstance(limits, dict) else None
    if not isinstance(limit, int | float):
        limit = Limits.model_fields["list_length"].default
    lists = [(key, tables.get(key)) for key in LISTS]
    for table in list_entries(tables.get("instrument")):
        lists += [(f"an instrument's {key}", value) for key, value in table.items()]
    for key, entries in lists:
        if isinstance(entries, list) and len(entries) > limit > 0:
            raise InputError(
                f"{label}: {key} has {len(entries):,} entries, over the limit of {limit:,}. "
                + ask_for_less("list_length", len(entries)),
                key="limits.list_length",
                place=label,
            )
