"""The sounder against the truth."""

import xarray as xr

from ...instruments.sounder import Sounder
from . import surface
from .base import Sweep, Truth
from .common import signal_sweeps

_FAULTS = ("bubbles", "steep_face", "spike", "dropout")


def _sweeps(sounder: Sounder, raw: xr.Dataset) -> list[Sweep]:
    (signal,) = raw.data_vars.values()
    return [
        *signal_sweeps(signal.values[None]),
        Sweep("effects.bubbles.duration", (0.5, 1, 2, 4), "seconds that a cloud stays"),
    ]


TRUTH = Truth(
    surface.truth_above_datum,
    lambda raw, cleaned, summary, context: surface.answer(cleaned, *_FAULTS),
    {},
    surface.SERIES,
    _sweeps,
)
