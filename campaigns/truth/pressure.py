"""The pressure sensor against the truth."""

from typing import Any

import numpy as np
import scipy
import xarray as xr

from ...instruments.pressure import Pressure
from ...pipeline.interfaces import Context
from ...theory.base import Array
from . import surface
from .base import Sweep, Truth
from .common import signal_sweeps

_MOST_DRY = 0.1  # of any minute of the wet part, for a trough may expose the port
_LEAST_WET = 0.25  # of a burst, for its statistics to be expected


def _truth(raw: xr.Dataset, truth: xr.Dataset, context: Context[Any]) -> dict[str, Array]:
    """Statistics are those of the longest `wet` stretch. No surface is expected elsewhere."""
    known, faults = surface.truth_above_datum(raw, truth, context), truth["faults"]
    bits = {name: 1 << n for n, name in enumerate(faults.attrs["flag_meanings"].split())}
    dry, moving = ((faults.values & bits.get(name, 0)) != 0 for name in ("dry", "moving"))
    if not (dry | moving).any():
        return known
    minute = max(min(round(60 * context.setup.rate), len(dry) // 4), 1)
    exposed = np.convolve(dry, np.ones(minute) / minute, "same") > _MOST_DRY
    stretches, _ = scipy.ndimage.label(~(exposed | moving))
    sizes = np.bincount(stretches, stretches > 0)
    wet = (stretches == sizes.argmax()) & (sizes.max() >= _LEAST_WET * len(dry))
    # Flags are not judged on sound samples that a chain does well to leave out with the bad ones.
    exempt = ~(wet | dry | moving)
    return known | {
        "elevation": np.where(wet, known["elevation"], np.nan),
        "wet": wet,
        "exempt": exempt,
    }


def _sweeps(sensor: Pressure, raw: xr.Dataset) -> list[Sweep]:
    return signal_sweeps(raw["pressure" if "pressure" in raw else "gauge_pressure"].values[None])


TRUTH = Truth(
    _truth,
    lambda raw, cleaned, summary, context: surface.answer(cleaned, "spike", "dropout", "dry"),
    {},
    surface.SERIES,
    _sweeps,
)
