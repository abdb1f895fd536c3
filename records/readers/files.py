"""From the paths and globs of a source to its files."""

import glob
import os
import re
from pathlib import Path

from ..errors import InputError
from ..source import Source

# What Windows, macOS and Excel leave in a folder of data.
_LITTER = re.compile(r"(?i)thumbs\.db|desktop\.ini|\.ds_store|icon\r|~\$.*")


def expand_files(source: Source) -> list[Path]:
    """The files in the order listed, with each glob's matches in natural order (g2 before g10)."""
    paths = [path for entry in source.files for path in matches(Path(entry))]
    seen = set()
    for path in paths:
        if path.resolve() in seen:
            raise InputError(f"`files` names {path} twice. List each file once.")
        seen.add(path.resolve())
    return paths


def matches(entry: Path) -> list[Path]:
    """The file that an entry names, or those that its glob matches."""
    # os.path, unlike Path, answers False for a name that is too long or may not be looked up.
    if os.path.isdir(entry):  # noqa: PTH112
        raise InputError(f'{entry} is a folder. Name its files, as in "{entry / "*.csv"}".')
    if os.path.exists(entry):  # noqa: PTH110
        return [entry]
    # The part that exists is literal, whatever brackets it holds.
    root = next(filter(os.path.isdir, entry.parents), Path())
    # glob.glob, unlike Path.glob, leaves out hidden files such as macOS's "._g1.dat".
    names = glob.glob(str(entry.relative_to(root)), root_dir=root, recursive=True)  # noqa: PTH207
    found = [root / name for name in sorted(names, key=_natural) if (root / name).is_file()]
    found = [path for path in found if not _LITTER.fullmatch(path.name)]
    if not found:
        raise InputError(
            f"No file matches {entry}. Check `files`; paths are relative to the campaign file, "
            "or without one to the working folder."
        )
    return found


def _natural(name: str) -> tuple[list[str | int], str]:
    parts = re.split(r"(\d+)", name.casefold())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)], name
