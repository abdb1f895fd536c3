"""Readers of users' own files. Whatever the format, the result is a `Recording` in SI."""

from ..source import Source
from ..units import Dimension, to_si
from .bursts import cut_bursts
from .columns import read_channels
from .files import expand_files
from .layout import arrange
from .recording import Burst, Recording
from .wording import merge_notes

__all__ = ["Burst", "Recording", "expand_files", "read_source"]


def read_source(source: Source, channels: int | None, dimension: Dimension) -> Recording:
    """Read an instrument's files as evenly sampled bursts in m, m/s or Pa.

    `channels` is how many the campaign declares, or None to take what the files hold.
    Whatever cannot be read without a guess raises InputError.
    """
    to_si(source.units, dimension)  # Refuse a misspelling before any file is read.
    notes: list[str] = []
    files = [read_channels(path, source, dimension, notes) for path in expand_files(source)]
    series, labels = arrange(files, channels, source, notes)
    bursts, burst_samples = cut_bursts(series, source.burst_samples, notes)
    notes = merge_notes(notes, [file.path for file in files])
    return Recording(series.epoch, series.rate, burst_samples, labels, notes, bursts)
