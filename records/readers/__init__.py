"""Readers of users' own files. Whatever the format, the result is a `Recording` in SI."""

from ..source import Source
from ..units import Dimension, to_si
from .arrays.archive import Archive
from .files import expand_files
from .formats import opened
from .recording import Burst, Recording
from .timing.arranging import arrange
from .timing.bursts import cut_bursts
from .timing.local_time import stated_offset
from .uneven import read_uneven
from .wording import merge_notes

__all__ = ["Burst", "Recording", "expand_files", "read_source", "read_uneven"]


def read_source(
    source: Source, channels: int | None, dimension: Dimension, *, held: Archive | None = None
) -> Recording:
    """Read an instrument's files as evenly sampled bursts in m, m/s or Pa.

    `channels` is how many the campaign declares, or None to take what the files hold.
    Arrays that are `held` in memory stand in for the files.
    Whatever cannot be read without a guess raises InputError.
    """
    if source.units is not None:
        to_si(source.units, dimension)  # Refuse a misspelling before any file is read.
    if source.coordinates:  # The files say how many cells there are.
        channels = None
    notes: list[str] = []
    paths, read = opened(source, dimension, notes, held)
    series, labels, first = arrange(paths, read, channels, source, notes)
    bursts = cut_bursts(series, source.burst_samples, first.extras, notes)
    notes = merge_notes(notes, paths)
    said = (first.units, first.facts, stated_offset(first, source))
    return Recording(series.epoch, series.rate, bursts.full, labels, notes, bursts, *said)
