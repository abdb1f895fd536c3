"""The BASS against the truth: the flow at its centre, as it would be without the housings."""

from typing import Any

import numpy as np
import xarray as xr

from ...pipeline.quality import usable
from ...pipeline.stages import Context
from ...theory.base import Array
from . import Quantity, Series, Yardstick
from .common import flags, signal_sweeps

_MEANS = {f"{name}_mean": Quantity("m s-1", long_run=True, scale="speed") for name in "uvw"}


def _truth(raw: xr.Dataset, truth: xr.Dataset, context: Context[Any]) -> dict[str, Array]:
    flow = {name: truth[name].values for name in "uvw"}
    speed = np.sqrt(sum(np.mean(part**2) for part in flow.values()))
    return flow | {f"{name}_mean": part.mean() for name, part in flow.items()} | {"speed": speed}


def _answer(
    raw: xr.Dataset, cleaned: xr.Dataset, summary: xr.Dataset | None, context: Context[Any]
) -> dict[str, Array]:
    return {
        **{name: usable(cleaned, name) for name in "uvw"},
        **{name: summary[name].values for name in _MEANS if summary and name in summary},
        **flags(cleaned["path_velocity_reason"].values, "bad_path", "spike", "dropout"),
    }


YARDSTICK = Yardstick(
    _truth,
    _answer,
    _MEANS,
    dict.fromkeys("uvw", Series("m s-1", lambda truth: np.arange(4)[:, None])),
    lambda bass, raw: signal_sweeps(raw["path_velocity"].values),
)
