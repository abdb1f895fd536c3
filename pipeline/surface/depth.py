"""The depth under an instrument that measures it, and its check against the survey."""

from typing import Protocol

import numpy as np
import xarray as xr

from ...records.deployment import Deployment
from ..checks import Check, Question
from ..quality import usable
from ..results import quantity
from ..stages import Burst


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


def with_depth(
    summary: xr.Dataset, burst: Burst, setup: Placed, deployment: Deployment, measured: bool
) -> xr.Dataset:
    """Add the mean depth to wave statistics. Unless `measured`, it rests on the survey."""
    datum = burst.record.attrs["datum"]
    above = "the bed" if measured and not datum else "still water"
    summary = summary.copy()
    summary["mean_level"].attrs["long_name"] = f"mean level above {above}"
    depth = datum + float(summary["mean_level"]) if measured or datum else np.nan
    still = setup.depth or (burst.survey.depth or np.nan) - rise(setup, burst.survey.slope_deg)
    if deployment.site.profile:
        still = datum or np.nan
    expected = still + deployment.tide.level(burst.record["time"].values).mean()
    return summary.assign(
        mean_depth=quantity((), depth, "m", "mean depth"),
        expected_depth=quantity(
            (),
            expected if measured else np.nan,
            "m",
            "surveyed depth plus tide, where depth is measured",
        ),
    )


def depth_checks(bursts: xr.Dataset, deployment: Deployment, suspects: str) -> list[Check]:
    """The check of the mean depth, if it was both measured and surveyed."""
    if bursts["expected_depth"].isnull().all():
        return []
    question = Question(
        "mean depth matches the survey",
        "m",
        "the surveyed depth plus the predicted tide",
        "The worst burst. The allowance is site.depth_uncertainty. A miss suggests a wrong "
        f"{suspects}, mounting height, tide or survey.",
    )
    miss = abs(bursts["mean_depth"] - bursts["expected_depth"]) - bursts["mean_level_ci"]
    worst = bursts.isel(burst=int(miss.fillna(-np.inf).argmax("burst")))
    allowance = deployment.site.depth_uncertainty
    if allowance is None:
        allowance = 0.05 * float(worst.expected_depth)
    return [question.agrees(worst.mean_depth, worst.expected_depth, worst.mean_level_ci, allowance)]
