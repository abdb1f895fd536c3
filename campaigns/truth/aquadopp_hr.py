"""The Aquadopp HR against the truth: the flow on its axis, with a row for each cell.

Its beams are apart, so a cell's u, v and w also hold eddies that never crossed the axis.
"""

from typing import Any

import numpy as np
import xarray as xr

from ...pipeline.interfaces import Context
from ...pipeline.measurements.flags import usable
from ...theory.base import Array
from .base import Series, Sweep, Truth
from .common import MOTION, flags, signal_sweeps


def _truth(raw: xr.Dataset, truth: xr.Dataset, context: Context[Any]) -> dict[str, Array]:
    faults = np.bitwise_or.reduce(truth["faults"].values, axis=1)
    height = truth["height"].values
    in_bed = height < context.setup.cell_size / 2
    lost = in_bed | (faults & 1 != 0).any(axis=-1)
    return {
        **{name: np.where(lost, np.nan, truth[name].values.T).T for name in MOTION},
        "elevation": truth["elevation"].values,
        "height": height,
        "cell": np.arange(len(height)),
        "faults": faults,
        "exempt": in_bed,
    }


def _answer(
    raw: xr.Dataset, cleaned: xr.Dataset, summary: xr.Dataset | None, context: Context[Any]
) -> dict[str, Array]:
    reasons = np.bitwise_or.reduce([cleaned[f"{name}_reason"].values for name in "uvw"])
    return {
        **{name: usable(cleaned, name) for name in "uvw"},
        **flags(reasons, "bed_echo", "wrapped", "spike", "dropout"),
    }


def _sweeps(profiler: Any, raw: xr.Dataset) -> list[Sweep]:
    spikes, _, dropouts = signal_sweeps(raw["velocity"].values)
    longer = tuple(float(f"{profiler.pulse_range * factor:.2g}") for factor in (2, 4, 8))
    return [
        Sweep("pulse_distance", longer, "wraps sooner"),
        Sweep("effects.scatterers.level_db", (15, 10, 5, 0), "weaker echo"),
        spikes,
        dropouts,
    ]


TRUTH = Truth(_truth, _answer, {}, dict.fromkeys("uvw", Series("m s-1")), _sweeps)
