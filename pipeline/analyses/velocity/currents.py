"""The mean current, and what moves sand across the shore: undertow, skewness and asymmetry."""

import numpy as np
import xarray as xr

from ....records.options.surface import BandProcessing
from ....records.quantities.flow import CURRENT, VELOCITY_SHAPE
from ....theory.base import Array, ratio
from ...interfaces import Analysis, AnalysisResult, Burst, Context
from ...kernels.pressure import SURF
from ...kernels.series import detrended
from ...kernels.spectra import segments
from ...kernels.uncertainty import Estimate, block_means, estimate, mean_half_width, replicates
from ...kernels.wave_statistics import third_moments
from ...measurements import Measurement
from ...measurements.points import Surface
from ...results import (
    BurstSummary,
    Dims,
    Fields,
    interval_mean,
    labels,
    mean_fields,
    point_table,
    tabled,
    why_none,
    with_pooled,
)
from .. import figures


def summarise_current(burst: Burst, context: Context) -> BurstSummary:
    velocity = burst.velocity
    flow = {name: values.astype(float) for name, values in velocity.components.items()}
    first = velocity.problems("u")
    for name in flow:
        first = np.where(first != "", first, velocity.problems(name))
    variables = mean_flow(velocity.dims, flow)
    if "v" in flow and burst.surface.has("elevation"):
        driven = _scatter_by_breaking(burst.surface) * variables["v_mean"].values
        variables["v_mean_ci"].values = np.hypot(variables["v_mean_ci"].values, driven)
    variables["velocity_problem"] = labels(velocity.dims, first, "why there is no velocity")
    return BurstSummary(variables, velocity.coords)


def _scatter_by_breaking(surface: Surface) -> Array:
    """The relative half-width that a longshore current takes from the waves which drive it.

    Where they break, it follows the cube of their height. Elsewhere this is 0.
    """
    variance = estimate(replicates(block_means(detrended(surface.waves) ** 2)))
    depth = surface.gather([point.depth for point in surface.points])
    breaking = 4 * np.sqrt(variance.value) > SURF[0] * depth
    return np.where(breaking, 1.5 * ratio(variance.ci, variance.value, 0.0), 0.0)


def mean_flow(dims: Dims, flow: dict[str, Array]) -> Fields:
    """Return the mean of each component (..., time), with its interval."""
    return tabled(dims, {f"{name}_mean": _mean(name, each) for name, each in flow.items()})


def _mean(name: str, values: Array) -> Estimate:
    return Estimate(values.mean(axis=-1), mean_half_width(values, large_eddies=name != "w"))


def pooled(bursts: xr.Dataset) -> Fields:
    """Return the mean current over one interval's bursts."""
    return mean_fields(bursts, *(name for name in CURRENT if name in bursts), varying=CURRENT)


def pool_current(bursts: xr.Dataset, context: Context) -> AnalysisResult:
    def cells(at: xr.Dataset) -> dict[str, str]:
        recorded = [name for name in "uv" if f"{name}_mean" in at]
        row = {f"mean {name} (m/s)": interval_mean(at, f"{name}_mean", 3) for name in recorded}
        return row | {"no velocity": why_none(at["velocity_problem"])}

    results = with_pooled(bursts, context.deployment, pooled)
    return AnalysisResult(results, table=point_table(results, cells))


def summarise_shape(burst: Burst, context: Context) -> BurstSummary:
    velocity = burst.velocity
    u = velocity.components["u"].astype(float)
    return BurstSummary(shape(velocity.dims, u, velocity.rate, context), velocity.coords)


def shape(dims: Dims, u: Array, rate: float, context: Context) -> Fields:
    """Return the undertow, and the skewness and asymmetry of the short waves in u (..., time)."""
    moments = third_moments(_short_waves(u, rate, context))._asdict()
    return undertow(dims, u) | tabled(dims, {f"u_{name}": each for name, each in moments.items()})


def undertow(dims: Dims, u: Array) -> Fields:
    return tabled(dims, {"undertow": _mean("u", u)})


def _short_waves(u: Array, rate: float, context: Context) -> Array:
    """Above half the peak frequency, as bound long waves would cancel much of the skewness.

    The peak is that of f·S(f), because long waves may top the density itself in a surf zone.
    """
    low, high = context.options(BandProcessing).band or (0, np.inf)
    welch = segments(u, rate, context.segment_samples, context.overlap)
    inside = (welch.frequency >= low) & (welch.frequency <= high)
    weight = (welch.frequency * welch.density() * inside) ** 4
    peak = ratio(weight @ welch.frequency, weight.sum(axis=-1), 0.0)
    frequency = np.fft.rfftfreq(u.shape[-1], 1 / rate)
    kept = (frequency >= np.maximum(peak / 2, low)[..., None]) & (frequency <= high)
    return np.fft.irfft(np.fft.rfft(detrended(u)) * kept, u.shape[-1])


def pooled_shape(bursts: xr.Dataset) -> Fields:
    """Return the means of `shape` over one interval's bursts."""
    return mean_fields(bursts, *VELOCITY_SHAPE, varying=("undertow",))


def pool_shape(bursts: xr.Dataset, context: Context) -> AnalysisResult:
    def cells(at: xr.Dataset) -> dict[str, str]:
        return {
            f"{moment} of u": interval_mean(at, f"u_{moment}", 2)
            for moment in ("skewness", "asymmetry")
        }

    results = with_pooled(bursts, context.deployment, pooled_shape)
    return AnalysisResult(results, table=point_table(results, cells))


ANALYSIS = Analysis(
    summarise_current,
    pool_current,
    (figures.motion,),
    name="currents",
    needs=(Measurement.VELOCITY,),
    gives=CURRENT,
    topic="flow",
)
SHAPE = Analysis(
    summarise_shape,
    pool_shape,
    name="velocity_shape",
    needs=(Measurement.VELOCITY,),
    gives=VELOCITY_SHAPE,
    topic="flow",
)
