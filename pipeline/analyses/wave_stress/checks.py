"""Pool a profile's bursts by interval, and compare them with Zou, Bowen & Hay (2006)."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ....records.deployment import Deployment, Site, Survey
from ....records.errors import DOUBT
from ....theory.base import Array
from ...checks import Check, CheckDefinition
from ...interfaces import AnalysisResult, Context
from ...measurements.profile import along_height, along_own_cells
from ...results import (
    burst_mean,
    by_interval,
    commonest,
    over_intervals,
    plus_minus,
    pooled_alone,
    quantity,
    rounded,
    without_empty_columns,
)
from . import losses
from .losses import Interval, equal_weights, weighted_sum, well_covered
from .model import MOMENTS
from .profiles import BANDS, BISPECTRUM_SUMS, NO_DEPTH, SPECTRA, bicoherence

_STRESS_PAPER = "Zou, Bowen & Hay (2006)"
# First-order theory drops terms of this relative size, and a sphere only stands in for hardware.
_SLOPE_ALLOWANCE = 0.05
_FALL_ALLOWANCE = 1e-3  # of ⟨u²⟩: the stress of a 0.06° slope

_SLOPE = CheckDefinition(
    "fitted slope matches the survey",
    "degree",
    "Zou, Hay & Bowen (2003), eqs. 28 and 29",
    "The allowance is site.slope_uncertainty_deg. A tilt of 1° looks like 1° of slope.",
    id="surveyed_slope",
    about="record",
    title="The fitted bed slope matches the survey",
    advice="A tilt of the instrument looks like a slope. Check tilt_deg and site.slope_deg.",
)
_STRESS = CheckDefinition(
    "⟨uw⟩ matches sloping-bed theory",
    "m2 s-2",
    f"{_STRESS_PAPER}, eq. 26",
    "Mean over the cells. The allowance is the survey's uncertainty in slope, plus 5%.",
    id="wave_stress_slope",
    about="theory",
    title="The wave shear stress ⟨uw⟩ matches sloping-bed theory",
    advice="Check the tilt, the slope and the housings.",
)
_PEAK = CheckDefinition(
    "⟨uw⟩ peaks in the boundary layer",
    "m2 s-2",
    f"{_STRESS_PAPER}, fig. 12",
    "Inside the layer, less that at two to four thicknesses. It must exceed the tolerance, which "
    "allows 2% for the fall that potential flow has anyway.",
    id="wave_stress_peak",
    about="theory",
    title="The wave shear stress ⟨uw⟩ peaks in the boundary layer",
    advice="The bed may be at another level, or may be rippled. Look at the lowest cells.",
    sense="effect",
)
_BLOCKING = CheckDefinition(
    "⟨uw⟩ falls off unlike theory without the housings",
    "m2 s-2",
    f"{_STRESS_PAPER}, section 5.2",
    "Its fall from the lower to the upper third of the cells above the layer, less the unblocked "
    "theory's; positive is too fast. It must exceed the tolerance.",
    id="flow_blocking_detected",
    about="theory",
    title="Flow blocking by the housings is detected in ⟨uw⟩",
    advice="The declared housings should change ⟨uw⟩, and do not. Check their size and place.",
    sense="effect",
)
_FALL = CheckDefinition(
    "⟨uw⟩ falls off as theory with the known housings",
    "m2 s-2",
    f"{_STRESS_PAPER}, section 5.2",
    "The allowance is 0.1% of ⟨u²⟩. A miss suggests hardware that the campaign does not declare.",
    id="flow_blocking_explained",
    about="theory",
    title="The declared housings explain the flow blocking",
    advice="Some hardware near the beams is not declared. Add it as a [[housing]].",
)
_ASYMMETRY = CheckDefinition(
    "asymmetry of w changes sign with height",
    "1",
    "Zou, Hay & Bowen (2003), fig. 10",
    "Of its values just above the layer and in the top cells, the weaker; positive where the signs "
    "are opposite and as theory has them. It must exceed the tolerance.",
    id="w_asymmetry_sign",
    about="theory",
    title="The asymmetry of w changes sign with height",
    advice="Check the tilt, and the sign of the velocities.",
    sense="effect",
)
_RIPPLES = CheckDefinition(
    "the ripples are no higher than stated",
    "m",
    "potential flow over a wavy bed",
    "The rms height that the fitted flow implies, against site.ripple_height. The allowance is "
    "three times that, as a profile shows one spot of the bed. State the true height and length. "
    "A wrong processing.relaxation can look like ripples too.",
    id="ripple_height",
    about="theory",
    title="The ripples are no higher than stated",
    advice="Give their true height and length in [site]. A wrong processing.relaxation can look "
    "like ripples too.",
    sense="most",
)
_NO_W = "The record has no w, and so no ⟨uw⟩, slope or dissipation."

_POOLED = [
    *("slope_deg", "log10_z0", "friction_velocity", "layer_thickness", "depth", "theory_slope_deg"),
    *("surveyed_slope_deg", "undertow", "v_mean", "relaxation", "theory_thickness"),
    *("uw", "uw_theory", "uw_corrected", *SPECTRA, *BISPECTRUM_SUMS, *BANDS),
    *(f"{name}_{moment}{end}" for name in "uw" for moment in MOMENTS for end in ("", "_theory")),
]


def pool_and_check(bursts: xr.Dataset, context: Context[Any]) -> AnalysisResult:
    deployment, upward = context.deployment, along_height(bursts)
    pooled = over_intervals(upward, deployment, partial(_pool, site=deployment.site))
    means = pooled_alone(pooled)
    checks, table, loss_table, out_of_range = [], [], [], ""
    for n, (survey, part) in enumerate(by_interval(upward, deployment)):
        interval = Interval(part, means.isel(interval=n), deployment.site)
        table.append(_row(survey, interval))
        if interval.has_theory and interval.has_w:
            why = interval.why_out_of_range()
            out_of_range = out_of_range or why
            found = [check.unless(why) for check in _interval_checks(interval, deployment)]
        else:
            found = [_STRESS.undecided(_why_no_check(interval, warn="cell" not in bursts.dims))]
        loss_checks = losses.check(interval)
        loss_table.append({"interval": survey.name} | losses.row(interval, loss_checks))
        checks += [check.within(survey.name) for check in (*found, *loss_checks.values())]
    if upward["w_asymmetry_theory"].count() and upward["w_asymmetry"].count():
        checks.append(_asymmetry_check(upward).unless(out_of_range))

    by_burst = bursts.drop_dims(["replicate", "source", "interval"])
    results = by_burst.merge(along_own_cells(pooled, bursts), compat="override")
    loss_table = without_empty_columns(loss_table)
    further = {"losses": loss_table} if len(loss_table[0]) > 1 else {}
    return AnalysisResult(results, checks, without_empty_columns(table), further)


def _pool(part: xr.Dataset, site: Site) -> xr.Dataset:
    names = [name for name in _POOLED if name in part]
    mean = burst_mean(part, *names, varying=("slope_deg", "log10_z0", "undertow", "v_mean"))
    log, ci = mean["log10_z0"].values, mean["log10_z0_ci"].values
    mean["z0"] = quantity((), 10**log, "m", "fitted roughness length")
    for end, limit in {"low": log - ci, "high": log + ci}.items():
        mean[f"z0_{end}"] = quantity((), 10**limit, "m", f"{end} end of the 95% interval of z0")
    mean["dof"] = part["dof"].sum().assign_attrs(part["dof"].attrs)
    added = bicoherence(mean.variables) | losses.estimate(Interval(part, mean, site))
    return mean.assign(added).drop_vars(BISPECTRUM_SUMS[2:])


def _row(survey: Survey, interval: Interval) -> dict[str, str]:
    mean = interval.mean
    z0, factor = 1e3 * float(mean.z0), 10 ** float(mean.log10_z0_ci)
    return {
        "interval": survey.name,
        "bursts": str(interval.bursts.sizes["burst"]),
        "wave band (Hz)": f"{rounded(mean.band_low, 2)} to {rounded(mean.band_high, 2)}",
        "surveyed slope (°)": rounded(mean.surveyed_slope_deg),
        "fitted slope (°)": plus_minus(mean.slope_deg, mean.slope_deg_ci, 2),
        "z0 (mm)": f"{z0:.2g} ({z0 / factor:.2g}–{z0 * factor:.2g})" if z0 > 0 else "not fixed",
        "u* (m/s)": plus_minus(mean.friction_velocity, mean.friction_velocity_ci, 3),
        "α": plus_minus(mean.relaxation, mean.relaxation_ci, 1),
        "largest ⟨uw⟩ (m²/s²)": rounded(mean.uw.max(), 2),
        "why no u*": "–" if z0 > 0 else commonest(interval.bursts["layer_problem"].values),
    }


def _why_no_check(interval: Interval, warn: bool) -> str:
    """With `warn`, a missing depth is a warning: the fit is what this profile is for."""
    reasons = [] if interval.has_w else [_NO_W]
    if not interval.has_theory:
        problem = commonest(interval.bursts["layer_problem"].values)
        reasons.append(f"There is no theory, slope, u* or z0, because {problem}.")
        if warn and problem == NO_DEPTH:
            reasons[-1] = DOUBT + reasons[-1]
    return " ".join(reasons)


def _interval_checks(interval: Interval, deployment: Deployment) -> Iterator[Check]:
    part, mean, site = interval.bursts, interval.mean, deployment.site
    z, covered, thickness = interval.z, well_covered(part, "uw"), interval.thickness
    variance, eddies, slack = interval.variance, interval.eddies, site.slope_uncertainty_deg

    if site.ripple_height:
        height = np.sqrt(8 * np.nanmean(part["ripple_terms"].values[:, :2] ** 2))
        yield _RIPPLES.at_most(float(height), site.ripple_height, 0, 3 * site.ripple_height)
    surveyed = float(mean.surveyed_slope_deg)
    if np.isnan(surveyed):
        yield _SLOPE.undecided("No slope was surveyed.", mean.slope_deg)
    else:
        yield _SLOPE.agrees(mean.slope_deg, surveyed, mean.slope_deg_ci, slack, precision=1)
        stress, ci, theory = weighted_sum(part, "uw", equal_weights(covered))
        allowance = np.radians(slack) * variance + _SLOPE_ALLOWANCE * abs(theory[0])
        yield _STRESS.agrees(stress, theory[0], ci + eddies, allowance, np.radians(1) * variance)

    inside = covered & (z <= thickness)
    above = covered & (z >= 2 * thickness) & (z <= 4 * thickness)
    excess, ci, theory = weighted_sum(part, "uw", _difference(inside, above))
    level = weighted_sum(part, "uw", equal_weights(above))[2][0]
    if not inside.any():
        yield _PEAK.undecided("No usable cell of u lies inside the layer.")
    elif level <= 0 or theory[0] <= 0:
        yield _PEAK.undecided("Theory has no peak over this bed.", excess, theory[0])
    else:
        yield _PEAK.shows(excess, theory[0], ci + eddies, 0.02 * level)

    thirds = np.array_split(np.flatnonzero(interval.above_layer), 3)
    lower, _, upper = (np.isin(np.arange(len(z)), third) for third in thirds)
    fall, ci, (blocked, _, free) = weighted_sum(part, "uw", _difference(lower, upper))
    ci, allowance = ci + eddies, _FALL_ALLOWANCE * variance
    if deployment.housings:
        yield _BLOCKING.shows(fall - free, blocked - free, ci, allowance)
    yield _FALL.agrees(fall, blocked, ci, allowance, precision=3 * allowance)


def _difference(first: Array, second: Array) -> Array:
    """Return weights for the mean over one set of heights less that over another."""
    if not (first.any() and second.any()):
        return np.zeros(len(first))
    return equal_weights(first) - equal_weights(second)


def _asymmetry_check(bursts: xr.Dataset) -> Check:
    """Over the whole campaign, because third moments need many waves."""
    z, covered = bursts["height"].values, well_covered(bursts, "w_asymmetry")
    thickness = float(bursts["theory_thickness"].mean())
    # Lower down, the layer's own eddies have an asymmetry, as they come and go with each wave.
    low = covered & (z >= 2 * thickness) & (z <= 3 * thickness)
    high = covered & (z >= 0.9 * z[covered].max(initial=0))
    ends = [weighted_sum(bursts, "w_asymmetry", equal_weights(where)) for where in (low, high)]
    observed, ci, theory = np.array([(seen, ci, models[0]) for seen, ci, models in ends]).T
    # Eddies add to the variance by which a third moment is divided.
    waves = bursts["w_wave_share"].mean("burst").fillna(1).values
    theory *= [equal_weights(where) @ waves**1.5 for where in (low, high)]
    if theory.prod() >= 0:
        return _ASYMMETRY.undecided("Theory has no change of sign within these cells.")
    toward = observed * np.sign(theory)
    weaker = np.argmin(toward - ci)
    check = _ASYMMETRY.shows(toward[weaker], abs(theory[weaker]), ci[weaker], 0)
    if check.status == "fail" and (toward + ci > np.abs(theory) / 2).all():
        return check.unless("It is weaker than theory has it, but within a factor of two.")
    return check
