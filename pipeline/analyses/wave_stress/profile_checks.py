"""The profiler's bursts pooled by interval, and held to Zou, Bowen & Hay (2006)."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ....records.deployment import Survey
from ....records.setups.cdp import CdpSetup
from ...checks import Check, CheckDefinition
from ...interfaces import AnalysisResult, Context
from ...results import (
    burst_mean,
    by_interval,
    over_intervals,
    plus_minus,
    pooled_alone,
    quantity,
    rounded,
)
from .bispectra import SUMS, bicoherence
from .pooled import common, contrast, difference, outside, share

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
    "Mean over the bins. The allowance is the survey's uncertainty in slope, plus 5%.",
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
    advice="The bed may be at another bin, or may be rippled. Look at the lowest bins.",
    sense="effect",
)
_BLOCKING = CheckDefinition(
    "⟨uw⟩ falls off unlike theory without the housings",
    "m2 s-2",
    f"{_STRESS_PAPER}, section 5.2",
    "Its fall from the lower to the upper third of the bins above the layer, less the unblocked "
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
    "Of its values just above the layer and in the top bins, the weaker; positive where the signs "
    "are opposite and as theory has them. It must exceed the tolerance.",
    id="w_asymmetry_sign",
    about="theory",
    title="The asymmetry of w changes sign with height",
    advice="Check the tilt, and the sign of the velocities.",
    sense="effect",
)
_ECHO = CheckDefinition(
    "bed echo stays in the bins that the geometry allows",
    "bins",
    f"{_STRESS_PAPER}, section 5.2",
    "Bins of u whose echo level shows the bed. The bed's place in its bin allows one more or less.",
    id="bed_echo_bins",
    about="record",
    title="The bed echo is in the expected bins",
    advice="Check the profiler's height, baseline and tilt.",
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
_POOLED = [
    *("slope_deg", "log10_z0", "friction_velocity", "layer_thickness", "depth", "theory_slope_deg"),
    *("surveyed_slope_deg", "undertow", "relaxation", "theory_thickness"),
    *("uw", "uw_theory", "uw_corrected", "u_spectrum", "w_spectrum", *SUMS),
    *(
        f"{c}_{m}{t}"
        for c in "uw"
        for m in ("rms", "skewness", "asymmetry")
        for t in ("", "_theory")
    ),
]


def pool_and_check(bursts: xr.Dataset, context: Context[CdpSetup]) -> AnalysisResult:
    pooled = over_intervals(bursts, context.deployment, _pool)
    means = pooled_alone(pooled)
    checks, table, reason = [_echo_check(bursts)], [], ""
    for n, (survey, part) in enumerate(by_interval(bursts, context.deployment)):
        mean = means.isel(interval=n)
        found = _interval_checks(part, mean, context)
        why = outside(part, mean)
        reason = reason or why
        checks += [check.unless(why).within(survey.name) for check in found]
        table.append(_row(survey, part, mean))
    checks.append(_asymmetry_check(bursts).unless(reason))
    by_burst = bursts.drop_dims(["replicate", "source", "interval"])
    return AnalysisResult(by_burst.merge(pooled, compat="override"), checks, table)


def _pool(part: xr.Dataset) -> xr.Dataset:
    mean = burst_mean(part, *_POOLED, varying=("slope_deg", "log10_z0", "undertow"))
    mean["z0"] = quantity((), 10 ** mean["log10_z0"].values, "m", "fitted roughness length")
    mean["dof"] = part["dof"].sum().assign_attrs(part["dof"].attrs)
    return mean.assign(bicoherence(mean.variables)).drop_vars(SUMS[2:])


def _row(survey: Survey, part: xr.Dataset, mean: xr.Dataset) -> dict[str, str]:
    z0, factor = 1e3 * float(mean.z0), 10 ** float(mean.log10_z0_ci)
    return {
        "interval": survey.name,
        "bursts": str(part.sizes["burst"]),
        "surveyed slope (°)": rounded(mean.surveyed_slope_deg),
        "fitted slope (°)": plus_minus(mean.slope_deg, mean.slope_deg_ci, 2),
        "z0 (mm)": f"{z0:.2g} ({z0 / factor:.2g}–{z0 * factor:.2g})" if z0 > 0 else "not fixed",
        "u* (m/s)": plus_minus(mean.friction_velocity, mean.friction_velocity_ci, 3),
        "α": plus_minus(mean.relaxation, mean.relaxation_ci, 1),
        "largest ⟨uw⟩ (m²/s²)": rounded(mean.uw.max(), 2),
    }


def _interval_checks(
    part: xr.Dataset, mean: xr.Dataset, context: Context[CdpSetup]
) -> Iterator[Check]:
    z, sound, thickness = part["height"].values, common(part, "uw"), float(mean.theory_thickness)
    variance = float(part["stream_variance"].mean())
    slack = context.deployment.site.slope_uncertainty_deg
    outer = np.flatnonzero(sound & (z > 1.5 * thickness))
    eddies = float(part["current_stress"].mean())

    if stated := context.deployment.site.ripple_height:
        height = np.sqrt(8 * np.mean(part["ripple_terms"].values[:, :2] ** 2))
        yield _RIPPLES.at_most(float(height), stated, 0, 3 * stated)

    surveyed = float(mean.surveyed_slope_deg)
    if np.isnan(surveyed):
        yield _SLOPE.undecided("No slope was surveyed.", mean.slope_deg)
    else:
        yield _SLOPE.agrees(mean.slope_deg, surveyed, mean.slope_deg_ci, slack, precision=1)
        stress, ci, theory = contrast(part, "uw", share(sound))
        ci += eddies
        allowance = np.radians(slack) * variance + _SLOPE_ALLOWANCE * abs(theory[0])
        yield _STRESS.agrees(stress, theory[0], ci, allowance, precision=np.radians(1) * variance)

    inside, above = sound & (z <= thickness), sound & (z >= 2 * thickness) & (z <= 4 * thickness)
    excess, ci, theory = contrast(part, "uw", difference(inside, above))
    level = contrast(part, "uw", share(above))[2][0]
    if not inside.any():
        yield _PEAK.undecided("No sound bin of u lies inside the layer.")
    elif level <= 0:
        yield _PEAK.undecided("Theory has no peak on this slope.", excess, theory[0])
    else:
        yield _PEAK.shows(excess, theory[0], ci + eddies, 0.02 * level)

    lower, _, upper = (np.isin(np.arange(len(z)), third) for third in np.array_split(outer, 3))
    fall, ci, (blocked, _, free) = contrast(part, "uw", difference(lower, upper))
    ci, allowance = ci + eddies, _FALL_ALLOWANCE * variance
    if context.deployment.housings:
        yield _BLOCKING.shows(fall - free, blocked - free, ci, allowance)
    yield _FALL.agrees(fall, blocked, ci, allowance, precision=3 * allowance)


def _asymmetry_check(bursts: xr.Dataset) -> Check:
    """Over the whole campaign, because third moments need many waves."""
    z, sound = bursts["height"].values, common(bursts, "w_asymmetry")
    thickness = float(bursts["theory_thickness"].mean())
    low = sound & (z >= thickness) & (z <= 2 * thickness)
    high = sound & (z >= 0.9 * z[sound].max(initial=0))
    ends = [contrast(bursts, "w_asymmetry", share(where)) for where in (low, high)]
    observed, ci, theory = np.array([(seen, ci, models[0]) for seen, ci, models in ends]).T
    # Eddies add to the variance by which a third moment is divided.
    waves = bursts["w_wave_share"].mean("burst").fillna(1).values
    theory *= [share(where) @ waves**1.5 for where in (low, high)]
    if theory.prod() >= 0:
        return _ASYMMETRY.undecided("Theory has no change of sign within these bins.")
    toward = observed * np.sign(theory)
    weaker = np.argmin(toward - ci)
    return _ASYMMETRY.shows(toward[weaker], abs(theory[weaker]), ci[weaker], 0)


def _echo_check(bursts: xr.Dataset) -> Check:
    seen, expected = bursts["echo_bins_seen"].values, bursts["echo_bins_expected"].values
    worst = np.argmax(seen - expected)
    if seen[worst] < expected[worst] - 1:
        why = "The echo is too weak to see, so the geometry alone flags these bins."
        return _ECHO.undecided(why, seen[worst], expected[worst], 1)
    return _ECHO.agrees(seen[worst], expected[worst], 0, 1)
