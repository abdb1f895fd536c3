"""The BASS against the truth: the flow at its centre, as it would be without the housings."""

from typing import Any

import numpy as np
import xarray as xr

from ...pipeline.interfaces import Context
from ...pipeline.measurements.flags import usable
from ...theory.base import Array
from .base import Series, Truth
from .common import MOTION, flags, signal_sweeps


def _truth(raw: xr.Dataset, truth: xr.Dataset, context: Context[Any]) -> dict[str, Array]:
    return {name: truth[name].values for name in (*MOTION, "elevation") if name in truth}


def _answer(
    raw: xr.Dataset, cleaned: xr.Dataset, summary: xr.Dataset | None, context: Context[Any]
) -> dict[str, Array]:
    return {
        **{name: usable(cleaned, name) for name in "uvw"},
        **flags(cleaned["path_velocity_reason"].values, "bad_path", "spike", "dropout"),
    }


TRUTH = Truth(
    _truth,
    _answer,
    {},
    dict.fromkeys("uvw", Series("m s-1", lambda truth: np.arange(4)[:, None])),
    lambda bass, raw: signal_sweeps(raw["path_velocity"].values),
)
