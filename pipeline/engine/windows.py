"""The part of an instrument's record that is analysed: its `window`, and its steady parts."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from ...records.deployment import MIN_SAMPLES
from ...records.errors import InputError
from ...records.netcdf import read_record
from ..interfaces import Context
from .bursts import Cleaned, Record

_MOST_NAMED = 3  # bursts in the notes


def windowed(context: Context[Any], records: Sequence[Record]) -> Context[Any]:
    """With its window in seconds from the campaign's start, and no burst longer than that."""
    setup, start = context.setup, context.deployment.start
    if not (setup.processing.window and records):
        return context
    first, last = (
        (read_record(raw) if isinstance(raw, Path) else raw)["time"].values
        for raw in (records[0], records[-1])
    )
    first, last = (stamps - setup.clock_error(stamps) for stamps in (first, last))
    low, high = (
        (edge - start).total_seconds() if isinstance(edge, datetime) else float(first[0] + edge)
        for edge in setup.processing.window
    )
    if high <= first[0] or low >= last[-1]:
        began = start + timedelta(seconds=float(first[0]))
        raise InputError(
            f"{setup.name}: processing.window lies outside the record, which starts at "
            f"{began.isoformat()} and lasts {last[-1] - first[0]:.6g} s"
        )
    span = min(high, last[-1]) - max(low, first[0])
    samples = span / np.median(np.diff(first)) + 1 if len(first) > 1 else np.inf
    fitting = int(min(context.burst_samples, max(samples - 1, MIN_SAMPLES)))
    return replace(context, burst_samples=fitting, window=(low, high))


def fitted(context: Context[Any], bursts: Sequence[Cleaned]) -> Context[Any]:
    """If every burst was cut down, spectral segments must suit what is left."""
    kept = [burst.trimmed_to for burst in bursts if not burst.skipped]
    return replace(context, burst_samples=max(kept)) if kept and all(kept) else context


def part_notes(context: Context[Any], bursts: Sequence[Cleaned], every: int) -> list[str]:
    """What was left out of the `every` bursts that were recorded."""
    notes = []
    if window := context.setup.processing.window:
        low, high = (e.isoformat() if isinstance(e, datetime) else f"{e:.9g} s" for e in window)
        fewer = f", which leaves {len(bursts)} of {every} bursts" * (every > len(bursts))
        notes.append(f"Analysed the window from {low} to {high}{fewer}.")
    unsteady = [f"Burst {b.index} is not steady; {b.unsteady}." for b in bursts if b.unsteady]
    if (more := len(unsteady) - _MOST_NAMED) > 0:
        unsteady[_MOST_NAMED:] = [f"Nor are {more} more: see `unsteady` in the results."]
    return notes + unsteady
