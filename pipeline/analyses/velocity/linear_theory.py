"""The velocity's spectrum against the one that linear theory makes of the pressure or surface."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from ....theory.base import GRAVITY, Array, ratio
from ...checks import Check, CheckDefinition
from ...interfaces import Analysis, AnalysisResult, Burst, Context
from ...kernels.pressure import velocity_per_head
from ...kernels.spectra import segments
from ...kernels.uncertainty import frequency_scatter, half_width
from ...measurements import Measurement
from ...plotting import TitledFigure
from ...results import (
    BurstSummary,
    Fields,
    burst_mean,
    by_interval,
    each_point,
    interval_mean,
    mean_fields,
    point_table,
    quantity,
    stacked_fields,
    with_ci,
    with_pooled,
)
from .. import figures
from ..surveyed import outside_surf
from .direction import LEAST_CORRELATION, Pair, paired, with_frequency

_SPECTRA = {"velocity_spectrum": "measured", "predicted_velocity_spectrum": "linear theory"}
_REACH = 1.0  # wavelengths, within which the waves' variance is taken to be the same
_PEAK = 0.1  # the comparison covers the frequencies with this share of the highest density
_NOTE = (
    "Variance of u plus v near the spectral peak: {}. The allowance, for turbulence, wakes and "
    "nonlinearity, is 10%. A miss suggests a wrong gain, height or depth, reflected or breaking "
    "waves, or a component that was not recorded."
)
_STANDING = "The structure reflects the waves, so they partly stand."
# Format 1 fixed these two names, and which way up each gives the ratio.
_OWN = CheckDefinition(
    "velocity matches the pressure",
    "1",
    "linear wave theory (Trowbridge & Agrawal 1995, figure 4)",
    _NOTE.format("theory over measured"),
    id="velocity_own_pressure",
    about="record",
    title="Velocity and pressure agree with linear theory",
    advice="Check the units and gains of both, and the heights of the sensors above the bed.",
)
_JOINT = replace(
    _OWN,
    name="velocity matches pressure",
    note=_NOTE.format("measured over theory"),
    id="velocity_partner_pressure",
)


def summarise(burst: Burst, context: Context) -> BurstSummary | None:
    parts = [_compare(pair, context) for pair in paired(burst, _REACH)]
    variables = stacked_fields(parts, burst.velocity.dims)
    if context.partner_instrument and np.isnan(variables["velocity_ratio"].values).all():
        return None
    return with_frequency(variables, burst.velocity, context)


def _compare(pair: Pair, context: Context) -> Fields:
    """The measured and the predicted spectrum at one point, and the ratio of their peaks."""
    (point, surface), shared = pair, pair.shared
    if context.partner_instrument and shared.sum() < context.segment_samples:
        surface = None
    measured = point.segments
    if surface and not shared.all():
        measured = point.welch(point.horizontal[:, shared])
    frequency, observed = measured.frequency, measured.density().sum(axis=0)
    predicted = _predicted(frequency, Pair(point, surface), context)
    low, high = point.wave_band
    in_band = (frequency > 0) & (frequency >= low) & (frequency <= high)
    both = np.where(in_band, np.nan_to_num(observed * predicted), 0)
    peak = both > _PEAK**2 * both.max()
    share, ci = float(ratio(observed[peak].sum(), predicted[peak].sum(), np.nan)), np.nan
    if peak.any():
        misses = (observed[peak] - share * predicted[peak]) / predicted[peak].sum()
        # A Hann window makes about two neighbouring lines one.
        ci = float(np.sqrt(2) * half_width(frequency_scatter(misses)))
    variance = quantity((), share, "1", "velocity variance over that predicted from pressure")
    variables = with_ci("velocity_ratio", variance, ci)
    high = 4 * surface.elevation.std() / surface.depth if surface else np.nan
    variables["relative_height"] = quantity((), high, "1", "Hm0 over the mean depth")
    for (name, how), values in zip(_SPECTRA.items(), (observed, predicted), strict=True):
        long_name = f"variance density of u plus v: {how}"
        variables[name] = quantity("frequency", values, "m2 s-1", long_name)
    return variables


def _predicted(frequency: Array, pair: Pair, context: Context) -> Array:
    """The spectrum of u plus v that linear theory gives for this surface."""
    (point, surface), height = pair, pair.point.height
    if surface is None or not surface.depth > height:
        return np.full(len(frequency), np.nan)
    head, port = surface.head, surface.head_height
    # The sensors' rates may differ. Segments of one duration share their frequencies.
    length = max(round(context.segment_samples * surface.rate / point.rate), 4)
    felt = segments(head[point.covers(surface.time)], surface.rate, length, context.overlap)
    density = np.interp(frequency, felt.frequency, felt.density(), right=np.nan)
    # If the port is below the velocity, short waves grow as exp(k·rise) on the way. Stop at e⁵.
    rise = height - port
    top = np.sqrt(5 * GRAVITY / rise) / (2 * np.pi) if rise > 0 else np.inf
    top = min(top, 2 * point.wave_band[1])
    lines = np.clip(frequency, 1e-6, top)
    factor = velocity_per_head(lines, surface.depth, port, height, pair.current)
    return np.where(frequency <= top, density * factor**2, np.nan)


def pool_and_check(bursts: xr.Dataset, context: Context) -> AnalysisResult:
    def pool(part: xr.Dataset) -> Fields:
        return mean_fields(part, "velocity_ratio", *_SPECTRA)

    def cells(at: xr.Dataset) -> dict[str, str]:
        share = interval_mean(at, "velocity_ratio", 3)
        return {"measured/predicted variance": share}

    results = with_pooled(bursts, context.deployment, pool).drop_vars(_SPECTRA)
    checks: list[Check] = []
    if context.partner_instrument:
        for survey, part in by_interval(bursts, context.deployment):
            checks += [check.within(survey.name) for check in _checks(_JOINT, part, False)]
    elif "hm0" in bursts:
        checks += _checks(_OWN, bursts, True)
    if context.deployment.site.structure:
        checks = [check.unless(_STANDING) if check.status == "fail" else check for check in checks]
    return AnalysisResult(results, checks, point_table(results, cells))


def _checks(definition: CheckDefinition, bursts: xr.Dataset, inverted: bool) -> Iterator[Check]:
    names = "velocity_ratio", "pressure_correlation", "relative_height"
    for scope, at in each_point(burst_mean(bursts, *(name for name in names if name in bursts))):
        measured = at["velocity_ratio"].values
        share = float(ratio(1.0, measured, np.inf) if inverted else measured)
        ci = share * ratio(at["velocity_ratio_ci"].values, measured, np.nan)
        check = definition.agrees(share, 1, ci, 0.1, precision=0.2)
        if abs(float(at.get("pressure_correlation", 1))) < LEAST_CORRELATION:
            why = "Pressure and velocity are too little alike to be the same waves."
            check = definition.undecided(why, share, 1)
        yield outside_surf(check, float(at.get("relative_height", 0))).within(*scope)


def plot_spectra(results: xr.Dataset, context: Context) -> TitledFigure | None:
    if not results["velocity_ratio"].count():
        return None
    caption = "The two agree where waves rule. Pressure does not feel the turbulence around them."
    return figures.velocity_spectra(results, _SPECTRA, None, "Velocity from pressure", caption)


ANALYSIS = Analysis(
    summarise,
    pool_and_check,
    (plot_spectra,),
    streamed=tuple(_SPECTRA),
    averaged=tuple(_SPECTRA),
    name="linear_theory",
    needs=(Measurement.VELOCITY,),
    partner_needs=(Measurement.ELEVATION,),
    topic="flow",
)
