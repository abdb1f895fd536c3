"""The winner as a campaign file."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import tomli_w

from ...records.errors import InputError
from ..config.code import functions_in
from ..config.files import as_toml, load, named_files

RECOMMENDED, NEAREST = "recommended.toml", "nearest.toml"


def write_campaign(tables: dict[str, Any], home: Path, path: Path) -> None:
    """With only the keys that were given, unless those hold paths, which start at `home`."""
    campaign = load(tables, None, home)
    text = as_toml(campaign)
    if not (named_files(campaign) or any(functions_in(campaign))):
        with suppress(InputError, TypeError):  # a profile's file; a value that TOML cannot hold
            if load(tables, None, path.parent) == campaign:
                text = "# Written by seatrial design.\n" + tomli_w.dumps(tables)
    path.write_text(text, "utf-8")
