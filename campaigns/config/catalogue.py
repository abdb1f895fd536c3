"""The bundled campaigns, and starting one's own from them."""

import os
import re
import tomllib
from pathlib import Path

import tomli_w

from ...records.errors import InputError

CAMPAIGNS = Path(__file__).parents[1] / "bundled"
STUDIES = CAMPAIGNS / "studies"


def bundled() -> dict[str, Path]:
    return {path.stem: path for path in sorted(CAMPAIGNS.glob("*.toml"))}


def bundled_studies() -> dict[str, Path]:
    return {path.stem: path for path in sorted(STUDIES.glob("*.toml"))}


def _descriptions(paths: dict[str, Path]) -> dict[str, str]:
    return {n: tomllib.loads(path.read_text("utf-8"))["description"] for n, path in paths.items()}


def list_campaigns() -> dict[str, str]:
    """The name and description of each bundled campaign."""
    return _descriptions(bundled())


def list_studies() -> dict[str, str]:
    """The name and question of each bundled study."""
    return _descriptions(bundled_studies())


def new(name: str | os.PathLike[str], template: str | os.PathLike[str] = "queensland") -> Path:
    """Write NAME.toml as a copy of a bundled campaign or study, or of a campaign file."""
    from .files import as_toml, load, locate, named_files  # `list` needs no schema
    from .toml_text import read_text  # `list` needs no schema

    path = Path(name if str(name).endswith(".toml") else f"{name}.toml")
    if str(template) in bundled_studies() and not Path(template).is_file():
        text = read_text(bundled_studies()[str(template)])
    else:
        campaign = load(template)
        # Relative paths would not survive the move, so such a file is written out in full.
        text = as_toml(campaign) if named_files(campaign) else read_text(locate(template))
    preamble, *tables = re.split(r"(?m)^(?=\s*\[)", text, maxsplit=1)
    line = tomli_w.dumps({"name": path.stem})
    preamble, renamed = re.subn(r"(?m)^name\s*=.*\n", lambda _: line, preamble, count=1)
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write("".join(["" if renamed else line, preamble, *tables]))
    except FileExistsError:
        raise InputError(f"{path} exists already; choose another name") from None
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error
    return path
