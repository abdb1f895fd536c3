"""The bed under an instrument that does not measure the depth, and whether waves break there."""

import numpy as np

from ...records.deployment import Deployment
from ...theory.base import GRAVITY
from ...theory.ranges import LINEAR, Regime
from ..checks import Check
from ..interfaces import Burst


def bed_under(burst: Burst, x: float, deployment: Deployment) -> tuple[float, float]:
    """The mean depth (m) and the surveyed slope (°) at `x`. Either is NaN if it is not known."""
    site, slope = deployment.site, burst.survey.slope_deg
    if site.profile:
        tide = deployment.tide.level(burst.record["time"].values).mean()
        return float(site.depth_at(x) + tide), float(np.degrees(np.arctan(site.slope_at(x))))
    depth = (burst.depth or np.nan) - x * np.tan(np.radians(slope or 0))
    return float(depth), np.nan if slope is None else slope


def outside_surf(check: Check, relative_height: float) -> Check:
    """Inconclusive where Hm0 over the depth says that waves break."""
    return check.unless(LINEAR.exceeded(Regime(relative_height=relative_height)))


def relative_height(velocity: float, depth: float) -> float:
    """Hm0 over the depth from the rms velocity, as for long waves."""
    return float(4 * velocity / np.sqrt(GRAVITY * depth))
