"""The surveyed depth under a sensor, and the depth that it measures."""

from typing import Any, Protocol

import numpy as np
import xarray as xr

from ...records.deployment import Deployment
from ...theory.base import Array
from ..measurements.flags import usable


class Placed(Protocol):
    @property
    def x(self) -> float: ...

    @property
    def depth(self) -> float | None: ...


def rise(setup: Placed, slope_deg: float | None) -> float:
    """Height of the bed at the instrument above that at x = 0."""
    return float(setup.x * np.tan(np.radians(slope_deg or 0)))


def datum_of(setup: Placed, deployment: Deployment) -> float | None:
    """Height of still water above the bed here, fixed for the whole campaign."""
    if deployment.site.profile:
        surveyed = float(deployment.site.depth_at(setup.x))
        return setup.depth or (surveyed if surveyed > 0 else None)
    depth = deployment.site.depth or deployment.intervals[0].depth
    return setup.depth or (depth and depth - rise(setup, deployment.site.slope_deg))


def depth_at_origin(cleaned: xr.Dataset, setup: Placed, deployment: Deployment) -> float:
    """The mean depth at x = 0 that a processed record implies, for the other instruments.

    It is NaN for an instrument on a profile or with a depth of its own.
    """
    if setup.depth is not None or deployment.site.profile:
        return np.nan
    survey = deployment.intervals[deployment.interval_at(cleaned["time"].values.mean())]
    here = cleaned.attrs["datum"] + usable(cleaned, "elevation").mean()
    return float(here + rise(setup, survey.slope_deg))


def surveyed_depth(x: Array | float, own: Any, time: Array, deployment: Deployment) -> Array:
    """Still-water depth by the survey of a burst's interval, unless a sensor has its `own`."""
    survey = deployment.intervals[deployment.interval_at((time[0] + time[-1]) / 2)]
    site = deployment.site.model_copy(update={"depth": survey.depth, "slope_deg": survey.slope_deg})
    depth = np.broadcast_to(own, np.shape(x)) if own else site.depth_at(x)
    return np.where(depth > 0, depth, np.nan)


def sounding_at(cleaned: xr.Dataset, setup: Placed, deployment: Deployment) -> xr.Dataset:
    """The processed record of one point at which the whole depth is measured."""
    surveyed = surveyed_depth(setup.x, setup.depth, cleaned["time"].values, deployment)
    return cleaned.assign_attrs(
        mean_depth=depth_at_origin(cleaned, setup, deployment), surveyed_depth=float(surveyed)
    )
