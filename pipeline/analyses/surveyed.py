"""The bed under an instrument that does not measure the depth, and whether waves break there."""

from dataclasses import replace

import numpy as np

from ...records.deployment import Deployment
from ...theory.base import GRAVITY
from ..checks import Check
from ..interfaces import Burst

_SURF = 0.35  # Hm0 over the depth, at which the highest waves break


def bed_under(burst: Burst, x: float, deployment: Deployment) -> tuple[float, float]:
    """The mean depth (m) and the surveyed slope (°) at `x`. Either is NaN if it is not known."""
    site, slope = deployment.site, burst.survey.slope_deg
    if site.profile:
        tide = deployment.tide.level(burst.record["time"].values).mean()
        return float(site.depth_at(x) + tide), float(np.degrees(np.arctan(site.slope_at(x))))
    depth = (burst.depth or np.nan) - x * np.tan(np.radians(slope or 0))
    return float(depth), np.nan if slope is None else slope


def outside_surf(check: Check, relative_height: float) -> Check:
    """A miss of linear theory proves nothing where Hm0 over the depth says that waves break."""
    if check.status != "fail" or not relative_height > _SURF:
        return check
    why = f"Waves here are {relative_height:.2f} of the depth, too high for linear theory."
    return replace(check, status="inconclusive", note=f"{why} {check.note}")


def relative_height(velocity: float, depth: float, deployment: Deployment) -> float:
    """Hm0 over the depth from the rms velocity, as for long waves; zero off a surveyed profile."""
    return 4 * velocity / np.sqrt(GRAVITY * depth) if deployment.site.profile else 0.0
