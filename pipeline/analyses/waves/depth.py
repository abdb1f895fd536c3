"""The mean depth, and its check against the survey where the sensor measures it."""

import numpy as np
import xarray as xr

from ....records.deployment import Deployment
from ....theory.base import Array
from ...checks import Check, CheckDefinition
from ...measurements.points import fact, point_dims
from ...results import Fields, quantity, tabled

_SURF = 0.3  # Hm0 over the depth, from which waves are breaking
_SURVEY = CheckDefinition(
    "mean depth matches the survey",
    "m",
    "the surveyed depth plus the predicted tide",
    "The worst burst. The allowance is site.depth_uncertainty. A miss suggests a wrong mounting "
    "height, tide or survey; or a wrong air pressure, density or sound speed.",
    id="surveyed_depth",
    about="record",
    title="The mean depth matches the survey",
    advice="Check the sensor's height and the surveyed depth. Under a tide, describe it in "
    "[tide], or leave the depth out. For pressure, also check the units, `quantity` and "
    "air_pressure; for a sounder, the speed of sound.",
)


def depths(record: xr.Dataset, level: Array, ci: Array, deployment: Deployment) -> Fields:
    dims = point_dims(record)
    variables = tabled(dims, {"mean_depth": fact(record, "datum") + level, "mean_depth_ci": ci})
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
    misses = np.abs(depth - expected) > ci + allowance
    excuses = _excuses(bursts, allowance, deployment)
    if (unexplained := misses & (excuses == "")).any():
        worst = np.where(unexplained, worst, -np.inf)
    at = int(worst.argmax())
    check = _SURVEY.agrees(depth[at], expected[at], ci[at], allowance[at])
    if check.status == "fail" and excuses[at]:
        return [_SURVEY.undecided(excuses[at], depth[at], expected[at], ci[at] + allowance[at])]
    return [check]


def _excuses(bursts: xr.Dataset, allowance: Array, deployment: Deployment) -> Array:
    """For each burst and point, what else could account for a miss."""
    excess = bursts["mean_depth"] - bursts["expected_depth"]
    height, depth, above = map(np.ravel, (bursts["hm0"], bursts["mean_depth"], excess))
    # Toward the shore the set-up grows while the waves shrink, until it is all the depth there is.
    setup = (height > _SURF * depth) & (above > -height / 10) & (above < 1.5 * height)
    low, high = (
        np.ravel(extreme.broadcast_like(excess).transpose(*excess.dims))
        for extreme in (excess.fillna(np.inf).min("burst"), excess.fillna(-np.inf).max("burst"))
    )
    tidal = (low < -allowance) & (high > allowance) & (not deployment.tide.amplitude)
    reasons = [
        "Breaking waves move the mean level here, by a set-up that the survey does not hold.",
        "The level rises and falls about the survey, and no [tide] is given.",
    ]
    return np.select([setup, tidal], reasons, "")
