"""The orbital motion as one wave, and the velocity's spectra (Trowbridge & Agrawal 1995)."""

import numpy as np
import xarray as xr

from ....records.options.velocity import TurbulenceProcessing
from ....records.quantities.flow import ORBITAL
from ....theory.base import Array, ratio
from ...checks import Check, CheckDefinition
from ...interfaces import Analysis, AnalysisResult, Burst, Context
from ...kernels.direction import orbital_intervals, orbital_motion
from ...kernels.spectra import log_slope
from ...kernels.turbulence.advection import horizontal_shape
from ...kernels.turbulence.dissipation import SLOPE, SLOPE_ALLOWANCE
from ...kernels.uncertainty import REPLICATES, Estimate, estimate
from ...measurements import Measurement
from ...measurements.points import VelocityPoint
from ...plotting import TitledFigure
from ...results import (
    BurstSummary,
    Fields,
    described,
    each_point,
    mean_fields,
    point_table,
    quantity,
    rounded,
    stacked_fields,
    summed_dof,
    tabled,
    with_pooled,
)
from .. import figures
from ..sampling import sampling_checks
from .direction import with_frequency

_SPECTRA = {"horizontal_spectrum": "u plus v", "vertical_spectrum": "w"}
_IDEAL = "ideal_inertial_slope"
_INERTIAL = CheckDefinition(
    "the spectrum has an inertial range",
    "1",
    "Kolmogorov's f^(−5/3) (Trowbridge & Agrawal 1995, figure 4)",
    "The slope of the horizontal spectrum over inertial_band. The sensor's averaging steepens it, "
    "and noise can undo that. So the expected slope is −5/3, or the steeper one that the declared "
    "averaging makes of it, whichever is nearer. The allowance is 1/3: half the way to the f^(−1) "
    "of larger eddies.",
    id="horizontal_inertial_range",
    about="theory",
    title="The horizontal spectrum has an inertial range",
    advice="Waves, noise or a wake fill the band. Choose another processing.inertial_band.",
)


def summarise(burst: Burst, context: Context) -> BurstSummary:
    velocity = burst.velocity
    parts = [_at_point(point, context) for point in velocity.points]
    variables = stacked_fields(parts, velocity.dims)
    variables |= tabled((), {"dof": velocity.points[0].segments.dof})
    return with_frequency(variables, velocity, context)


def _at_point(point: VelocityPoint, context: Context) -> Fields:
    frequency, waves, w = point.segments.frequency, point.orbital_motion, point.flow[2]
    spectra = point.segments.density().sum(axis=0), point.welch(w).density()
    # Noise hardly adds to the variance, but much to its small parts: the minor axis and the tail.
    clean = orbital_motion(point.horizontal, point.rate, point.wave_band, denoise=True)
    across = 1 if point.whole.has("v") else np.nan
    found = {
        "orbital_amplitude": waves.amplitude,
        "orbital_axis": across * waves.axis.direction,
        "minor_share": across * ratio(clean.axis.minor, clean.axis.major, np.nan),
        "mean_frequency": waves.mean_frequency,
        "spectral_width": clean.width,
    }
    band = _inertial_band(context)
    slope = _slope(frequency, spectra[0], band)
    intervals = orbital_intervals(point.horizontal, point.rate, point.wave_band)
    variables = Fields()
    for (name, value), ci in zip(found.items(), intervals, strict=True):
        variables |= tabled((), {name: Estimate(value, ci + 0 * value)})
    variables |= described("inertial_slope", (), slope, "1", "spectral slope in inertial_band")
    if band:
        lines, flow = frequency[1:], np.vstack([point.horizontal, w])
        probe = context.instrument.probe.only(context.options(TurbulenceProcessing).averaging)
        ideal = horizontal_shape(flow, point.rate, probe, lines)
        words = "slope in inertial_band of f^(−5/3), after the sensor's averaging and aliasing"
        variables[_IDEAL] = quantity((), _slope(lines, ideal, band).value, "1", words)
    for (name, of), values in zip(_SPECTRA.items(), spectra, strict=True):
        variables[name] = quantity("frequency", values, "m2 s-1", f"variance density of {of}")
    return variables


def _inertial_band(context: Context) -> tuple[float, float] | None:
    return context.options(TurbulenceProcessing).inertial_band


def _slope(frequency: Array, density: Array, band: tuple[float, float] | None) -> Estimate:
    """The log–log slope and its 95% half-width. Neighbouring lines overlap, so go in runs of 4."""
    low, high = band or (np.inf, np.inf)
    inside = np.flatnonzero((frequency > 0) & (frequency >= low) & (frequency <= high))
    if len(inside) < 4 * REPLICATES or not np.all(density[inside] > 0):
        return Estimate(np.nan, np.nan)
    kept = np.arange(len(inside)) // 4 % REPLICATES != np.arange(-1, REPLICATES)[:, None]
    return estimate(log_slope(frequency[inside], np.log(density[inside]), kept))


def pool_and_check(bursts: xr.Dataset, context: Context) -> AnalysisResult:
    def pool(part: xr.Dataset) -> Fields:
        slopes = [name for name in ("inertial_slope", _IDEAL) if name in part]
        means = mean_fields(part, *ORBITAL, *slopes, *_SPECTRA)
        return means | {"dof": summed_dof(part, "orbital_amplitude")}

    results, checks = with_pooled(bursts, context.deployment, pool).drop_vars(_SPECTRA), []
    if "hm0" not in bursts:  # or the surface's peak has been checked
        known = np.isfinite(bursts["mean_frequency"].values)
        checks += sampling_checks(bursts, bursts["mean_frequency"].values[known])
    if _inertial_band(context):
        for name in results["interval"].values.tolist():
            for scope, at in each_point(results.sel(interval=name)):
                checks.append(_inertial_check(at).within(name, *scope))
    return AnalysisResult(results, checks, point_table(results, _cells))


def _inertial_check(at: xr.Dataset) -> Check:
    slope, ci = float(at.interval_inertial_slope), at.interval_inertial_slope_ci
    ideal = float(at[f"interval_{_IDEAL}"])
    expected = ideal if ideal < SLOPE and slope < (ideal + SLOPE) / 2 else SLOPE
    return _INERTIAL.agrees(slope, expected, ci, SLOPE_ALLOWANCE, precision=SLOPE_ALLOWANCE)


def _cells(at: xr.Dataset) -> dict[str, str]:
    return {
        "u∞ (m/s)": rounded(at.interval_orbital_amplitude),
        "ω (rad/s)": rounded(2 * np.pi * at.interval_mean_frequency),
        "ν²": rounded(at.interval_spectral_width, 2),
        "axis (°)": rounded(at.interval_orbital_axis),
        "minor/major": rounded(at.interval_minor_share, 2),
    }


def plot_spectra(results: xr.Dataset, context: Context) -> TitledFigure | None:
    caption = "Means over the bursts of an interval."
    return figures.velocity_spectra(
        results, _SPECTRA, _inertial_band(context), "Velocity spectra", caption
    )


ANALYSIS = Analysis(
    summarise,
    pool_and_check,
    (plot_spectra,),
    streamed=tuple(_SPECTRA),
    averaged=tuple(_SPECTRA),
    name="orbital_motion",
    needs=(Measurement.VELOCITY,),
    gives=ORBITAL,
    topic="orbital motion",
)
