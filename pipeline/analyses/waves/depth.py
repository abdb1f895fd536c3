"""The mean depth, and its check against the survey where the sensor measures it."""

import numpy as np
import xarray as xr

from ....records.deployment import Deployment
from ....theory.base import Array
from ...checks import Check, Question
from ...measurements.points import fact, point_dims
from ...results import Fields, quantity, tabled

_SURVEY = Question(
    "mean depth matches the survey",
    "m",
    "the surveyed depth plus the predicted tide",
    "The worst burst. The allowance is site.depth_uncertainty. A miss suggests a wrong mounting "
    "height, tide or survey; or a wrong air pressure, density or sound speed.",
)


def depths(record: xr.Dataset, level: Array, deployment: Deployment) -> Fields:
    dims = point_dims(record)
    variables = tabled(dims, {"mean_depth": fact(record, "datum") + level})
    if "surveyed_depth" in {*record.variables, *record.attrs}:
        tide = deployment.tide.level(record["time"].values).mean()
        words = "surveyed depth plus tide, where depth is measured"
        expected = fact(record, "surveyed_depth") + tide
        variables["expected_depth"] = quantity(dims, expected, "m", words)
    return variables


def depth_checks(bursts: xr.Dataset, deployment: Deployment) -> list[Check]:
    """The check of the mean depth, if it was both measured and surveyed."""
    if "expected_depth" not in bursts or bursts["expected_depth"].isnull().all():
        return []
    depth, expected, ci = (
        np.ravel(bursts[name]) for name in ("mean_depth", "expected_depth", "mean_level_ci")
    )
    given = deployment.site.depth_uncertainty
    allowance = 0.05 * expected if given is None else np.full(len(depth), given)
    worst = np.nan_to_num(np.abs(depth - expected) - ci, nan=-np.inf)
    if "gauge" in bursts.dims:  # a shallow point's miss must not hide behind a deep one's
        worst = worst - np.nan_to_num(allowance)
    at = int(worst.argmax())
    return [_SURVEY.agrees(depth[at], expected[at], ci[at], allowance[at])]
