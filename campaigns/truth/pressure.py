"""The pressure sensor against the truth."""

import xarray as xr

from ...instruments.pressure import Pressure
from . import surface
from .base import Sweep, Truth
from .common import signal_sweeps


def _sweeps(sensor: Pressure, raw: xr.Dataset) -> list[Sweep]:
    return signal_sweeps(raw["pressure" if "pressure" in raw else "gauge_pressure"].values[None])


TRUTH = Truth(
    surface.truth_above_datum,
    lambda raw, cleaned, summary, context: surface.answer(cleaned, "spike", "dropout"),
    {},
    surface.SERIES,
    _sweeps,
)
