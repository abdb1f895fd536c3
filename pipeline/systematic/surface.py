"""Systematic errors in the statistics of the surface."""

from typing import Any

import numpy as np
import xarray as xr

from ...records.setups.pressure import Port
from ...theory import pressure_transfer
from ...theory.base import Array
from ..interfaces import Context
from .margins import scale_uncertainty, together

_HEIGHTS = ("hm0", "hm0_infragravity", "hm0_swell", "hm0_sea", "h_third", "h_rms")
_OF_A_ROW = ("short_hm0", "long_hm0", "harmonic_amplitude")


def parts(bursts: xr.Dataset, context: Context[Any]) -> dict[str, Array]:
    setup = context.setup
    scale, level = scale_uncertainty(setup), getattr(setup, "level_uncertainty", 0.0)
    found = {name: scale * bursts[name].values for name in _OF_A_ROW if f"{name}_ci" in bursts}
    if "hm0_ci" not in bursts:
        return found
    depth = bursts["mean_depth"].values
    mounted = getattr(setup, "port_heights", getattr(setup, "height", None))
    # A gauge's scale acts on the level alone, and another sensor's on all the water above it.
    reach = bursts["mean_level"].values if mounted is None else depth - mounted
    found["mean_level"] = found["mean_depth"] = together([level, scale * np.nan_to_num(reach)])
    shifts: list[Any] = [scale]
    if isinstance(setup, Port) and "cutoff" in bursts:
        shifts.append(_deeper(bursts, mounted, found["mean_level"]))
    return found | {name: together(shifts) * bursts[name].values for name in _HEIGHTS}


def _deeper(bursts: xr.Dataset, port: Any, error: Array) -> Array:
    """The relative change in the correction for depth, if the depth is out by `error`."""
    frequency = np.minimum(1 / bursts["tm01"].values, bursts["cutoff"].values)
    depth = bursts["mean_depth"].values
    known = np.isfinite(frequency) & (depth > port)
    frequency, depth = np.where(known, frequency, 0.0), np.where(known, depth, port + 1.0)
    here, deeper = (pressure_transfer(frequency, port, h) for h in (depth, depth + error))
    return np.abs(here / deeper) - 1
