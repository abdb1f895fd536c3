"""Heights, periods and shape of the waves, and the mean depth, from any record of the surface."""

from typing import Any

import numpy as np
import xarray as xr

from ...records.deployment import Deployment
from ...records.options.surface import SurfaceProcessing
from ...records.quantities.waves import SURFACE
from ...theory import breaking_height
from ...theory.base import Array, ratio
from ..checks import Check, CheckDefinition, check_share
from ..interfaces import Analysis, AnalysisResult, Burst, Context
from ..kernels.wave_statistics import (
    BANDS,
    CROSSINGS,
    FEWEST_PERIODS,
    NORMAL,
    RESULTS,
    statistics_of_prepared,
)
from ..measurements import Measurement
from ..measurements.flags import Reason
from ..results import (
    BurstSummary,
    Fields,
    interval_mean,
    labels,
    mean_fields,
    point_table,
    quantity,
    rounded,
    summed_dof,
    tabled,
    why_none,
    with_pooled,
)
from . import figures
from .sampling import sampling_checks

_BREAKING = CheckDefinition(
    "waves are within the breaking limit",
    "1",
    "Miche's criterion with γ = 1.2, the top of its range (Zou, Bowen & Hay 2006, eq. 19)",
    "The largest Hrms over the breaking height. Above 1, suspect the units, gain or depth.",
    id="breaking_limit",
    about="record",
    title="Waves are no higher than the depth allows",
    advice="The waves are too high for this depth. Check the units, the gain and the depth.",
    sense="most",
)
_NOISE = {
    "noise_density": ("m2 s", "white noise that is in the spectrum, but not in the statistics"),
    "noise_from": ("Hz", "frequency above which the spectrum is only noise"),
}

_SURF = 0.3  # Hm0 over the depth, from which waves are breaking
_LARGEST_TIDE = 5.0  # m; half of what the air's pressure adds, if it is taken for water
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


_KNOWN = CheckDefinition(
    "the wave height is larger than its interval",
    "1",
    "the scatter between eighths of a burst",
    "The largest half-width of Hm0's 95% interval, over Hm0. A wide one means that a few events "
    "hold the variance: choose a steady part with processing.window.",
    id="hm0_precision",
    about="record",
    title="Hm0 is well determined",
    advice="A few events hold most of the variance. Choose a steady part with processing.window.",
    sense="most",
    share=True,
)
_INSIDE = CheckDefinition(
    "the spectral peak lies inside the band",
    "1",
    "the spectrum",
    "Share of results whose highest density is at the first or last frequency analysed. Their Tp "
    "is that of the edge: widen processing.band, or look for drift or noise.",
    id="peak_inside_band",
    about="record",
    title="The spectral peak lies inside the analysed band",
    advice="Tp is only the edge of the band. Widen processing.band, or look for drift or noise in"
    " the record.",
    sense="most",
    share=True,
)
_FIXED = CheckDefinition(
    "the record is long enough to fix the peak",
    "1",
    "the resolution of a spectrum",
    f"Share of results from fewer than {FEWEST_PERIODS} peak periods.",
    id="record_length",
    about="record",
    title="The record is long enough to give Tp",
    advice="There are too few waves in a burst. Use longer bursts.",
    sense="most",
    share=True,
)
_IN_RANGE = CheckDefinition(
    "the sensor stays within its range",
    "1",
    "quality control",
    "The largest share of a burst's samples that are saturated. That lowers the highest waves, "
    "and spoils the skewness.",
    id="sensor_range",
    about="record",
    title="The sensor stays within its range",
    advice="The highest waves are cut off, so heights and skewness are too low. Leave out those "
    "bursts with processing.window.",
    sense="most",
    share=True,
)


def summarise(burst: Burst, context: Context[Any]) -> BurstSummary:
    surface, options = burst.surface, context.options(SurfaceProcessing)
    found = statistics_of_prepared(
        surface.elevation,
        surface.waves,
        surface.segments,
        surface.rate,
        context.overlap,
        options.band,
        options.band_edges,
        # A correction for depth shapes the noise, and has dropped what would do harm.
        denoise=not np.isfinite(surface.per_point("cutoff")).any(),
    )
    dims, duration = surface.dims, len(surface.time) / surface.rate
    saturated = surface.flagged("elevation", Reason.SATURATED)
    edge = found.pop("peak_at_edge")
    variables: Fields = {
        "duration": quantity((), duration, "s", "length of the part that is analysed"),
        "peak_at_edge": quantity(dims, edge, "1", "1 if the peak is at an end of the band"),
        "saturated_share": quantity(dims, saturated.mean(axis=-1), "1", "share of samples cut off"),
    }
    for name, (units, words) in _NOISE.items():
        variables[name] = quantity(dims, found.pop(name), units, words)
    other_dims = {"frequency": ("frequency",), "spectrum": (*dims, "frequency"), "dof": ()}
    for name, values in found.items():
        variables |= tabled(other_dims.get(name, dims), {name: values})
    _describe_methods(variables, options.band, options.band_edges)
    first_datum = surface.datum + np.nan_to_num(surface.per_point("bed_rise"))
    above = "the bed" if np.all(first_datum == 0) else "still water"
    variables["mean_level"].attrs["long_name"] = f"mean level above {above}"
    variables["problem"] = labels(dims, surface.problems("elevation"), "why there are no numbers")

    depth = surface.datum + found["mean_level"]
    variables |= tabled(dims, {"mean_depth": depth, "mean_depth_ci": found["mean_level_ci"]})
    if surface.has("surveyed_depth"):
        expected = surface.surveyed_depth + context.deployment.tide.level(surface.time).mean()
        expected = np.where(expected > 0, expected, np.nan)
        words = "surveyed depth plus tide, where depth is measured"
        variables["expected_depth"] = quantity(dims, expected, "m", words)
    frequency = variables.pop("frequency")
    return BurstSummary(variables, surface.coords | {"frequency": frequency})


def _describe_methods(
    variables: Fields, band: tuple[float, float] | None, edges: tuple[float, ...]
) -> None:
    limits = f"{band[0]:g} to {band[1]:g} Hz" if band else "the whole resolved band"
    method = f"Four times the standard deviation about the tide and any drift, over {limits}"
    variables["hm0"].attrs["comment"] = method
    for name, low, high in zip(BANDS, edges, (*edges[1:], None), strict=False):
        words = f"Hm0 from {low:g} to {high:g} Hz" if high else f"Hm0 from {low:g} Hz upward"
        variables[f"hm0_{name}"].attrs["long_name"] = words
    for name in CROSSINGS:
        variables[name].attrs["comment"] = "Waves run from one downward zero crossing to the next"


def pool_and_check(bursts: xr.Dataset, context: Context) -> AnalysisResult:
    def pool(part: xr.Dataset) -> Fields:
        means = mean_fields(part, *RESULTS, "mean_depth", "spectrum", normal=NORMAL)
        return means | {"dof": summed_dof(part, "hm0")}

    def cells(at: xr.Dataset) -> dict[str, str]:
        return {
            "Hm0 (m)": interval_mean(at, "hm0", digits),
            "Tp (s)": rounded(at.interval_tp),
            "Tm02 (s)": rounded(at.interval_tm02),
            "skewness": interval_mean(at, "skewness", 2),
            "asymmetry": interval_mean(at, "asymmetry", 2),
            "mean level (m)": rounded(at.interval_mean_level),
            "no numbers": why_none(at["problem"]),
        }

    results = with_pooled(bursts, context.deployment, pool)
    digits = 2 if np.any(results.variables["interval_hm0"].values > 0.3) else 4
    known = np.isfinite(bursts.variables["hm0"].values)
    period, depth = (bursts.variables[name].values[known] for name in ("tp", "mean_depth"))
    checks = [
        _breaking_check(bursts),
        *_depth_checks(bursts, context.deployment),
        *_reliability_checks(bursts),
        *sampling_checks(bursts, 1 / period, depth),
    ]
    return AnalysisResult(results, checks, point_table(results, cells))


def _breaking_check(bursts: xr.Dataset) -> Check:
    hm0, ci, period, water = (
        bursts.variables[name].values.ravel() for name in ("hm0", "hm0_ci", "tm01", "mean_depth")
    )
    known = np.isfinite(hm0 + period) & (water > 0)
    if not known.any():
        return _BREAKING.undecided("It needs a depth and a wave height.")
    limit = np.sqrt(2) * breaking_height(1 / period[known], water[known], gamma=1.2)
    share, margin = hm0[known] / limit, ci[known] / limit
    worst = np.argmax(share - margin)
    within = share[worst] <= 1 + margin[worst]
    return _BREAKING.verdict("pass" if within else "fail", share[worst], 1, margin[worst])


def _depth_checks(bursts: xr.Dataset, deployment: Deployment) -> list[Check]:
    """The check of the mean depth, if it was both measured and surveyed."""
    if "expected_depth" not in bursts or np.isnan(bursts["expected_depth"].values).all():
        return []
    depth, expected, ci = (
        bursts.variables[name].values.ravel()
        for name in ("mean_depth", "expected_depth", "mean_level_ci")
    )
    given = deployment.site.depth_uncertainty
    allowance = 0.05 * expected if given is None else np.full(len(depth), given)
    worst = np.nan_to_num(np.abs(depth - expected) - ci, nan=-np.inf)
    if "gauge" in bursts.dims:  # a shallow point's miss must not hide behind a deep one's
        worst = worst - np.nan_to_num(allowance)
    misses = np.abs(depth - expected) > ci + allowance
    causes = _other_causes(bursts, allowance, deployment)
    unexplained = misses & (causes == "")
    if unexplained.any():
        worst = np.where(unexplained, worst, -np.inf)
    at = int(worst.argmax())
    check = _SURVEY.agrees(depth[at], expected[at], ci[at], allowance[at])
    if check.status == "fail" and causes[at]:
        return [_SURVEY.undecided(causes[at], depth[at], expected[at], ci[at] + allowance[at])]
    return [check]


def _other_causes(bursts: xr.Dataset, allowance: Array, deployment: Deployment) -> Array:
    """For each burst and point, what else could account for a miss."""
    height, depth = bursts["hm0"].values, bursts["mean_depth"].values
    above, allowance = depth - bursts["expected_depth"].values, allowance.reshape(depth.shape)
    # Toward the shore the set-up grows while the waves shrink, until it is all the depth there is.
    setup = (height > _SURF * depth) & (above > -height / 10) & (above < 1.5 * height)
    low, high = np.fmin.reduce(above), np.fmax.reduce(above)  # of each point, over the bursts
    tidal = (low < -allowance) & (high > allowance)
    if "water_level" in bursts:  # a level on a datum is measured because it is not known
        tidal |= (high - low > allowance) & (np.abs(above) < _LARGEST_TIDE)
    tidal &= not deployment.tide.amplitude
    reasons = [
        "Breaking waves move the mean level here, by a set-up that the survey does not hold.",
        "The level rises and falls about the survey, and no [tide] is given.",
    ]
    return np.select([setup, tidal], reasons, "").ravel()


def _reliability_checks(bursts: xr.Dataset) -> list[Check]:
    """Whether the statistics can be believed: the sensor's range, Hm0's interval, and the peak."""
    checks = []
    worst = np.nan_to_num(bursts["saturated_share"].values).max()
    if worst > 0:
        checks.append(_IN_RANGE.verdict("fail", worst, 0, 0))
    hm0 = bursts["hm0"].values
    known = np.isfinite(hm0)
    if not known.any():
        return checks
    known &= ~is_one_wave(bursts)
    if not known.any():
        why = "One wave holds most of the variance: use h_max, and not Hm0 or the periods."
        return [*checks, *(each.undecided(why) for each in (_KNOWN, _INSIDE, _FIXED))]
    width = float(np.fmax(ratio(bursts["hm0_ci"].values, hm0, 0.0), 0)[known].max())
    if 0.5 < width <= 1:
        checks.append(_KNOWN.undecided("It is known only roughly.", width, 0, 1))
    else:
        checks.append(_KNOWN.verdict("pass" if width <= 1 else "fail", width, 0, 1))
    few = (bursts["duration"].values / bursts["tp"].values.T).T < FEWEST_PERIODS
    return [
        *checks,
        check_share(_INSIDE, bursts["peak_at_edge"].values[known] > 0),
        check_share(_FIXED, few[known]),
    ]


def is_one_wave(bursts: xr.Dataset) -> Array:
    """A mask of the results that come from a solitary wave: one high crest without a trough."""
    highest, count, rms = (bursts[name].values for name in ("h_max", "waves", "h_rms"))
    dominant = (count < 3) | (highest**2 > count * rms**2 / 3)
    return np.asarray(dominant & (highest > bursts["hm0"].values) & (bursts["skewness"].values > 1))


ANALYSIS = Analysis(
    summarise,
    pool_and_check,
    (figures.surface_spectra, figures.wave_statistics),
    name="waves",
    needs=(Measurement.ELEVATION,),
    gives=SURFACE,
    topic="waves",
)
