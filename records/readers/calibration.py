"""A source's `scale` and `offset`, applied once its fills are gone."""

from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..source import Source
from .recording import FileChannels, Floats
from .wording import count


def calibrated(piece: FileChannels, source: Source, file: int = 0, files: int = 1) -> FileChannels:
    """Where each of several `files` holds one channel, `file` says which this is, from 0."""
    values, width = piece.values, len(piece.names)
    groups, row = {"": slice(width)}, width
    for name, rows in piece.extras.items():
        groups[f"{name}_"], row = slice(row, row + rows), row + rows
    for prefix in ("", "pressure_"):
        scale, offset = (getattr(source, prefix + key, None) for key in ("scale", "offset"))
        if not (scale or offset):
            continue
        if prefix not in groups:
            raise InputError(
                f"{piece.path}: no pressure is read, so `pressure_scale` and `pressure_offset` "
                "have no effect. Name it in `pressure`, or remove them."
            )
        own = groups[prefix]
        size = own.stop - (own.start or 0)
        mine = slice(file * size, (file + 1) * size)
        gains = _for_each(scale or (1.0,), size * files, f"{prefix}scale")[mine]
        zeros = _for_each(offset or (0.0,), size * files, f"{prefix}offset")[mine]
        values = values.copy()
        values[own] = gains[:, None] * values[own] + (zeros * piece.sizes[own])[:, None]
    return replace(piece, values=values)


def _for_each(numbers: tuple[float, ...], channels: int, key: str) -> Floats:
    if len(numbers) not in (1, channels):
        raise InputError(
            f"`{key}` has {len(numbers)} numbers for {count(channels, 'channel')}. Give one "
            "number, or one for each channel."
        )
    return np.broadcast_to(numbers, channels)
