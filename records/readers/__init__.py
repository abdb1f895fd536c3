"""Readers of users' own files. Whatever the format, the result is a `Recording` in SI."""

from functools import partial

from ..source import Source
from ..units import Dimension, to_si
from .files import expand_files
from .formats import read_file
from .recording import Burst, Recording
from .timing.arranging import arrange
from .timing.bursts import cut_bursts
from .uneven import read_uneven
from .wording import merge_notes

__all__ = ["Burst", "Recording", "expand_files", "read_source", "read_uneven"]


def read_source(source: Source, channels: int | None, dimension: Dimension) -> Recording:
    """Read an instrument's files as evenly sampled bursts in m, m/s or Pa.

    `channels` is how many the campaign declares, or None to take what the files hold.
    Whatever cannot be read without a guess raises InputError.
    """
    if source.units is not None:
        to_si(source.units, dimension)  # Refuse a misspelling before any file is read.
    notes: list[str] = []
    paths = expand_files(source)
    read = partial(read_file, source=source, dimension=dimension, notes=notes)
    series, labels, first = arrange(paths, read, channels, source, notes)
    bursts = cut_bursts(series, source.burst_samples, first.extras, notes)
    notes = merge_notes(notes, paths)
    return Recording(
        series.epoch, series.rate, bursts.full, labels, notes, bursts, first.units, first.facts
    )
