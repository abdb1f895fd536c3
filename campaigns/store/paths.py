"""Paths within an output folder. A folder may come from anyone, so none may lead out of it."""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path, PureWindowsPath

from ...records.errors import LOG, InputError

_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)[0-9¹²³]", re.IGNORECASE)
_ON_WINDOWS = os.name == "nt"


def is_inner(name: object) -> bool:
    """Whether it is a path below a folder, on every system."""
    return (
        isinstance(name, str)
        and not (PureWindowsPath(name).anchor or re.search(r"[\\:\0]", name))
        and all(part.strip(". ") for part in name.split("/"))
    )


def refuse_outside(folder: Path, paths: Iterable[Path]) -> None:
    root = os.path.realpath(folder)  # unlike Path.resolve, it accepts a loop of links
    for path in paths:
        if not Path(os.path.realpath(path)).is_relative_to(root):
            raise InputError(
                f"{path} leads out of {folder} through a link, which seatrial does not follow; "
                "put a copy in place of the link"
            )


def obstacle(folder: Path, name: str) -> Path | None:
    """Return any link or file that stands where `name` needs a folder."""
    for parent in reversed(Path(name).parents[:-1]):
        path = folder / parent
        if _is_link(path) or (path.exists() and not path.is_dir()):
            return path
    return None


def is_plain(folder: Path, name: str) -> bool:
    """Whether it is a file that is reached through no link."""
    path = folder / name
    return not (obstacle(folder, name) or _is_link(path)) and path.is_file()


def files_in(folder: Path, below: str = "") -> Iterator[str]:
    """Yield the names of the plain files, at any depth."""
    if below and (obstacle(folder, f"{below}/-") or not (folder / below).exists()):
        return
    for path in sorted((folder / below).iterdir()):
        name = path.relative_to(folder).as_posix()
        if path.is_dir():
            yield from files_in(folder, name)
        elif path.is_file() and not _is_link(path):
            yield name


def _is_link(path: Path) -> bool:
    """Windows has junctions too."""
    try:
        path.readlink()
    except (OSError, ValueError):
        return False
    return True


def check_device_names(names: Iterable[str]) -> None:
    """Windows keeps some names for devices, whatever follows the first dot."""
    for name in names:
        if _DEVICE.fullmatch(name.partition(".")[0].rstrip()):
            problem = f"Windows allows no file or folder named {name!r}"
            if _ON_WINDOWS:
                raise InputError(f"{problem}; choose another name")
            LOG.warning("%s. Choose another name if this must be opened there.", problem)
