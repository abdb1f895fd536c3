"""Exports of Dantec's BSA Flow software: text tables whose columns have fixed names."""

import re
from pathlib import Path

from ...errors import InputError
from ...source import Source
from ..text.table import read_tables

_VELOCITY = re.compile(r"LDA\d\s*(\[.*\])?", re.IGNORECASE)


def is_dantec(head: bytes) -> bool:
    return b"DXEX" in head.replace(b"\0", b"")[:12]


def with_dantec_columns(path: Path, source: Source) -> Source:
    """The source, with the arrival time and the velocities where it names no others."""
    header = next(read_tables(path, source, [])).header
    velocities = tuple(name for name in header.names if _VELOCITY.fullmatch(name))
    if not (source.columns or velocities) or not (source.time or header.find("AT")):
        raise InputError(
            f"{path} is a Dantec export without the columns AT and LDA1. Export the arrival time "
            "and the velocities of each burst, or name them in `time` and `columns`."
        )
    return source.model_copy(
        update={"time": source.time or "AT", "columns": source.columns or velocities}
    )
