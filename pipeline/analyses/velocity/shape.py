"""What moves sand across the shore: the undertow, and the skewness and asymmetry of u."""

import numpy as np
import xarray as xr

from ....records.layout import sampling_rate
from ....records.quantities.shape import VELOCITY_SHAPE
from ....theory.base import Array
from ...interfaces import Analysis, Burst, Context, Findings
from ...kernels.moments import third_moments
from ...kernels.spectra import detrended
from ...kernels.uncertainty import mean_half_width
from ...measurements import Measurement
from ...measurements.flags import usable
from ...measurements.points import point_coords, point_dims
from ...results import Dims, Fields, burst_mean, plus_minus, point_table, tabled, with_pooled


def undertow(dims: Dims, u: Array) -> Fields:
    return tabled(dims, {"undertow": u.mean(axis=-1), "undertow_ci": mean_half_width(u)})


def shape(dims: Dims, u: Array, rate: float, band: tuple[float, float] | None) -> Fields:
    waves = detrended(u)
    if band:
        frequency = np.fft.rfftfreq(u.shape[-1], 1 / rate)
        inside = (frequency >= band[0]) & (frequency <= band[1])
        waves = np.fft.irfft(np.fft.rfft(waves) * inside, u.shape[-1])
    moments = {f"u_{name}": values for name, values in third_moments(waves)._asdict().items()}
    return undertow(dims, u) | tabled(dims, moments)


def summarise(burst: Burst, context: Context) -> xr.Dataset:
    record, band = burst.record, getattr(context.setup.processing, "band", None)
    u = usable(record, "u").astype(float)
    variables = shape(point_dims(record), u, sampling_rate(record), band)
    return xr.Dataset(variables, point_coords(record))


def pooled(bursts: xr.Dataset) -> xr.Dataset:
    return burst_mean(bursts, *VELOCITY_SHAPE, varying=("undertow",))


def conclude(bursts: xr.Dataset, context: Context) -> Findings:
    def cells(at: xr.Dataset) -> dict[str, str]:
        return {
            f"{moment} of u": plus_minus(
                at[f"interval_u_{moment}"], at[f"interval_u_{moment}_ci"], 2
            )
            for moment in ("skewness", "asymmetry")
        }

    results = with_pooled(bursts, context.deployment, pooled)
    return Findings(results, table=point_table(results, cells))


ANALYSIS = Analysis(
    summarise,
    conclude,
    name="velocity_shape",
    needs=(Measurement.VELOCITY,),
    gives=VELOCITY_SHAPE,
    topic="flow",
)
