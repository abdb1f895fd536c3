"""Reading and writing campaign files."""

import codecs
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import ValidationError

from ..records.errors import InputError
from ..records.settings import unknown
from ..records.user_code import relative_to
from .catalogue import bundled, bundled_studies
from .overrides import overridden
from .schema import DEFAULT_START, FORMAT_VERSION, SCHEDULE, SIMULATED, Campaign

CampaignLike = str | os.PathLike[str] | Mapping[str, Any]
HEADER = "# Written by seatrial: the campaign as run, with every default filled in.\n"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_MAX_ERRORS = 8


def locate(campaign: str | os.PathLike[str]) -> Path:
    """A path to a campaign file, or else the name of a bundled campaign."""
    path = Path(campaign)
    if path.is_file():
        return path
    if str(campaign) in bundled():
        return bundled()[str(campaign)]
    if path.is_dir():
        raise InputError(f"{path} is a folder; give a campaign file, or use `seatrial replay`")
    if str(campaign) in bundled_studies():
        raise InputError(f"{campaign} is a study; use `seatrial design {campaign}`")
    if Path(f"{path}.toml").is_file():
        raise InputError(f"there is no file {path}; did you mean {path}.toml?")
    if path.suffix or len(path.parts) > 1:
        raise InputError(f"there is no file {path}")
    raise InputError(unknown("campaign", str(campaign), bundled()) + ", or give a TOML file")


def load(
    campaign: CampaignLike, overrides: Mapping[str, Any] | None = None, folder: Path = Path()
) -> Campaign:
    """A checked campaign from a name, a file, or a mapping whose paths start at `folder`."""
    if isinstance(campaign, Mapping):
        label, name, tables = "the campaign", "campaign", campaign
    else:
        path = locate(campaign)
        label, folder, name, tables = str(campaign), path.parent, path.stem, read_tables(path)
    version = tables.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{label} has format_version {version}, and this seatrial reads up to "
            f"{FORMAT_VERSION}; upgrade seatrial"
        )
    tables = {"name": name} | overridden(tables, overrides or {})
    for source in _sources(tables):
        source["files"] = _anchored(source["files"], folder.resolve())
    try:
        with relative_to(folder.resolve()):
            return Campaign.model_validate(tables)
    except ValidationError as error:
        raise InputError(explained(error, tables, label)) from None


def as_toml(campaign: Campaign) -> str:
    dated = campaign.model_copy(update={"start": campaign.start or DEFAULT_START})
    tables = dated.model_dump(exclude_none=True)
    if campaign.recorded:
        for key in set(SIMULATED) - campaign.model_fields_set:
            tables.pop(key, None)
        for instrument in tables["instrument"]:
            for key in SCHEDULE:
                instrument.pop(key, None)
    return HEADER + tomli_w.dumps({key: value for key, value in tables.items() if value != ()})


def named_files(campaign: Campaign) -> list[Path]:
    """The paths and globs of the data files that it names."""
    return [Path(file) for source in _sources(campaign.model_dump()) for file in source["files"]]


def read_text(path: Path) -> str:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}, is not UTF-8 text; save it as UTF-8") from None
    if "\0" in text:
        raise InputError(f"{path} is not UTF-8 text; a campaign file is TOML, saved as UTF-8")
    return re.sub(r"\r\n?", "\n", text).rstrip("\x1a")


def read_tables(path: Path) -> dict[str, Any]:
    try:
        return _parsed(path, read_text(path))
    except InputError as error:
        if path.suffix.lower() == ".toml":
            raise
        raise InputError(
            f"{error}\nIf it holds recorded data, `seatrial inspect` writes a campaign file for it."
        ) from None


def _parsed(path: Path, text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        message = f"{path} is not valid TOML: {error}"
        if place := re.search(r"at line (\d+)", str(error)):
            line = text.split("\n")[int(place[1]) - 1].strip()
            message += f"\n    {line[:120]}"
            if "\\" in line:
                message += "\nPut a path with backslashes in 'single quotes'."
            elif re.search(r"= *-?\d+,\d", line):
                message += "\nWrite decimals with a point."
            elif re.search("[“”‘’]", line):
                message += '\nUse straight "quotes".'
        raise InputError(message) from None


def _sources(node: Any) -> Iterator[dict[str, Any]]:
    """Every table that names files."""
    if isinstance(node, dict):
        if "files" in node:
            yield node
        node = list(node.values())
    if isinstance(node, list | tuple):
        for child in node:
            yield from _sources(child)


def _anchored(files: Any, folder: Path) -> Any:
    if isinstance(files, str | os.PathLike):
        return str(folder / os.path.expanduser(files))  # noqa: PTH111 (Path's raises on ~nobody)
    return [_anchored(file, folder) for file in files] if isinstance(files, list | tuple) else files


def explained(error: ValidationError, tables: dict[str, Any], label: str) -> str:
    lines: dict[str, str] = {}
    for problem in error.errors():
        message = problem["msg"].removeprefix("Value error, ")
        if problem["type"] == "missing":
            message = "is required"
        elif problem["type"] == "tuple_type" and isinstance(problem["input"], dict):
            message = f"must be a list of tables, written [[{problem['loc'][-1]}]]"
        elif problem["type"] in ("tuple_type", "model_type"):
            wanted = "a list in [brackets]" if problem["type"] == "tuple_type" else "a table"
            message = f"must be {wanted}, not {problem['input']!r:.60}"
        elif problem["type"] != "value_error":
            message = f"{message.replace('Input should', 'must')}, not {problem['input']!r:.60}"
        place = _dotted(problem["loc"], tables)
        # An interval repeats the faults of the table that it inherits.
        lines.setdefault(
            f"{problem['loc'][-1:]}{message}", f"{place}: {message}" if place else message
        )
    shown = list(lines.values())[:_MAX_ERRORS]
    return f"{label}: {shown[0]}" if len(shown) == 1 else "\n  ".join([f"{label}:", *shown])


def _dotted(location: tuple[int | str, ...], node: Any) -> str:
    """A place in the tables, spelt as --set would have it."""
    parts = []
    for step in location:
        if isinstance(step, int):
            node = node[step] if isinstance(node, list | tuple) and step < len(node) else None
            parts.append(str(node.get("name", step + 1) if isinstance(node, dict) else step + 1))
        elif isinstance(node, dict):  # deeper steps only name the members of a union
            parts.append(step)
            node = node.get(step)
    return ".".join(parts)
