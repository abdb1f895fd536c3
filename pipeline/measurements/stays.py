"""Replaced by samples.py."""

import numpy as np
import xarray as xr

from ...theory.base import Array
from .flags import Reason, flagged


def in_water(record: xr.Dataset) -> Array:  # FORWARD: use VelocitySamples(record, context).in_water
    unfit = flagged(record, "axis_velocity", Reason.IN_BED | Reason.TOO_FEW_VALID)
    return np.where(unfit, np.nan, record["axis_velocity"].values.astype(float))
