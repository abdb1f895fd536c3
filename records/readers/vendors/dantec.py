"""Exports of Dantec's BSA Flow software: text tables whose columns have fixed names."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...source import Source
from ...units import Dimension
from ..recording import FileChannels, Stamps
from ..text.columns import find, table_channels
from ..text.table import Table, read_tables
from ..uneven_times import joined, rising

# Components that were not sampled in coincidence are in groups, such as {2}, with their own times.
_NAME = re.compile(r"(?i)(AT|LDA\d)\s*(\{\d+\})?\s*(\[.*\])?")


def is_dantec(head: str) -> bool:
    return "DXEX" in head[:12]


def dantec_columns(table: Table, source: Source) -> list[tuple[Source, list[int]]]:
    """For each arrival time, a source for its velocities, and their places among the channels."""
    named = {n: m for n, name in enumerate(table.header.names, 1) if (m := _NAME.fullmatch(name))}
    clocks = {name[2]: n for n, name in named.items() if name[1].upper() == "AT"}
    velocities = [n for n in named if n not in clocks.values()]
    if source.columns:
        velocities = [find(table, column, "columns") + 1 for column in source.columns]
    times = [
        source.time or clocks.get(named[n][2] if n in named else None) or clocks.get(None)
        for n in velocities
    ]
    if not velocities or not all(times):
        raise InputError(
            f"{table.path} is a Dantec export without the columns AT and LDA1. Export the arrival "
            "time and the velocities of each burst, or name them in `time` and `columns`."
        )
    groups = {time: [n for n, own in enumerate(times) if own == time] for time in times}
    return [
        (
            source.model_copy(update={"time": time, "columns": tuple(velocities[n] for n in own)}),
            own,
        )
        for time, own in groups.items()
    ]


def read_dantec(
    path: Path, source: Source, dimension: Dimension, notes: list[str]
) -> Iterator[FileChannels]:
    """A component is NaN at the arrival times of the other groups."""
    tables = list(read_tables(path, source, notes))
    groups, files = dantec_columns(tables[0], source), []
    for own, _ in groups:
        # The shorter groups end in empty cells, which are no loss.
        said = notes if len(groups) == 1 else []
        parts = (table_channels(table, own, dimension, said) for table in tables)
        files.append(joined([part for part in parts if part], path))
    if len(groups) == 1:
        yield files[0]
        return
    series = [rising(_unpadded(file), notes) for file in files]
    time = np.unique(np.hstack([own for own, _ in series]))
    order = np.argsort([place for _, places in groups for place in places])
    rows = []
    for arrivals, values in series:
        rows.append(np.full((len(values), len(time)), np.nan))
        rows[-1][:, np.searchsorted(time, arrivals)] = values
    names = [name for file in files for name in file.names]
    notes.append(f"{path.name}: the components were not in coincidence, and keep their own times.")
    yield replace(
        files[0],
        names=[names[n] for n in order],
        values=np.vstack(rows)[order],
        sizes=np.hstack([file.sizes for file in files])[order],
        lines=np.arange(len(time)) + 1,
        stamps=Stamps(time),
        noun="arrival",
    )


def _unpadded(file: FileChannels) -> FileChannels:
    """Without the rows of zeros that may fill a group up to the length of the longest."""
    assert file.stamps
    return file.take(slice(max(len(np.trim_zeros(file.stamps.seconds, "b")), 1)))
