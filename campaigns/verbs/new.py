"""`new`: start a campaign or study file as a copy of another."""

import os
import re
from pathlib import Path

import tomli_w

from ...records.errors import InputError
from ..config.files import as_toml, load, locate, named_files
from ..config.toml_files import bundled_studies, read_text
from ..store.paths import check_device_names


def new(name: str | os.PathLike[str], template: str | os.PathLike[str] = "queensland") -> Path:
    """Write NAME.toml as a copy of a bundled campaign or study, or of a campaign file.

    Parameters
    ----------
    name : str or path
        The file to write, with or without ".toml". It must not exist yet.
    template : str or path, default "queensland"
        What to copy: a name from `list_campaigns` or `list_studies`, or a campaign file.

    Returns
    -------
    pathlib.Path
        The new file.

    Examples
    --------
    >>> st.new("mine", "queensland")  # doctest: +SKIP
    """
    path = Path(name if str(name).endswith(".toml") else f"{name}.toml")
    check_device_names([path.name])
    if str(template) in bundled_studies() and not Path(template).is_file():
        text = read_text(bundled_studies()[str(template)])
    else:
        campaign = load(template)
        # Relative paths would not survive the move, so such a file is written out in full.
        text = as_toml(campaign) if named_files(campaign) else read_text(locate(template))
    preamble, *tables = re.split(r"(?m)^(?=\s*\[)", text, maxsplit=1)
    line = tomli_w.dumps({"name": path.stem})
    preamble, renamed = re.subn(r"(?m)^name\s*=.*\n", lambda _: line, preamble, count=1)
    if not renamed:
        preamble = line + preamble
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write("".join([preamble, *tables]))
    except FileExistsError:
        raise InputError(f"{path} exists already; choose another name") from None
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error
    return path
