"""What moves sand across the shore: the undertow, and the skewness and asymmetry of u."""

import numpy as np
import xarray as xr

from ....records.layout import sampling_rate
from ....records.quantities.shape import VELOCITY_SHAPE
from ....theory.base import Array, ratio
from ...interfaces import Analysis, AnalysisResult, Burst, Context
from ...kernels.moments import third_moments
from ...kernels.spectra import detrended, segments
from ...kernels.uncertainty import mean_half_width
from ...measurements import Measurement
from ...measurements.flags import usable
from ...measurements.points import point_coords, point_dims
from ...results import (
    Dims,
    Fields,
    burst_mean,
    interval_mean,
    point_table,
    tabled,
    with_pooled,
)


def undertow(dims: Dims, u: Array) -> Fields:
    return tabled(dims, {"undertow": u.mean(axis=-1), "undertow_ci": mean_half_width(u)})


def _short_waves(u: Array, rate: float, context: Context) -> Array:
    """Above half the peak frequency, as bound long waves would cancel much of the skewness.

    The peak is that of f·S(f), because long waves may top the density itself in a surf zone.
    """
    options = context.setup.processing
    low, high = getattr(options, "band", None) or (0, np.inf)
    welch = segments(u, rate, context.segment_samples, options.overlap)
    inside = (welch.frequency >= low) & (welch.frequency <= high)
    weight = (welch.frequency * welch.density() * inside) ** 4
    peak = ratio(weight @ welch.frequency, weight.sum(axis=-1), 0.0)
    frequency = np.fft.rfftfreq(u.shape[-1], 1 / rate)
    kept = (frequency >= np.maximum(peak / 2, low)[..., None]) & (frequency <= high)
    return np.fft.irfft(np.fft.rfft(detrended(u)) * kept, u.shape[-1])


def shape(dims: Dims, u: Array, rate: float, context: Context) -> Fields:
    moments = third_moments(_short_waves(u, rate, context))._asdict()
    return undertow(dims, u) | tabled(dims, {f"u_{name}": each for name, each in moments.items()})


def summarise(burst: Burst, context: Context) -> xr.Dataset:
    record = burst.record
    u = usable(record, "u").astype(float)
    variables = shape(point_dims(record), u, sampling_rate(record), context)
    return xr.Dataset(variables, point_coords(record))


def pooled(bursts: xr.Dataset) -> xr.Dataset:
    return burst_mean(bursts, *VELOCITY_SHAPE, varying=("undertow",))


def pool_and_check(bursts: xr.Dataset, context: Context) -> AnalysisResult:
    def cells(at: xr.Dataset) -> dict[str, str]:
        return {
            f"{moment} of u": interval_mean(at, f"u_{moment}", 2)
            for moment in ("skewness", "asymmetry")
        }

    results = with_pooled(bursts, context.deployment, pooled)
    return AnalysisResult(results, table=point_table(results, cells))


ANALYSIS = Analysis(
    summarise,
    pool_and_check,
    name="velocity_shape",
    needs=(Measurement.VELOCITY,),
    gives=VELOCITY_SHAPE,
    topic="flow",
)
