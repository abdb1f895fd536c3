"""The BASS's spectrum against the one that linear theory makes of the pressure."""

import numpy as np
import xarray as xr

from ...records.layout import sampling_rate
from ...records.setups.bass import BassSetup
from ...records.setups.pressure import PressureSetup
from ...theory.base import GRAVITY, Array, ratio
from ..checks import Question
from ..kernels.pressure import velocity_per_head
from ..kernels.spectra import segments
from ..kernels.uncertainty import frequency_scatter, half_width
from ..quality import usable
from ..results import burst_mean, frequency_axis, over_intervals, plus_minus, quantity, with_ci
from ..stages import Burst, Context, Findings
from .statistics import usable_flow

SPECTRA = ("measured_spectrum", "predicted_spectrum")
_PEAK = 0.1  # the comparison covers the frequencies with this share of the highest density

_LINEAR = Question(
    "velocity matches pressure",
    "1",
    "linear wave theory (Trowbridge & Agrawal 1995, figure 4)",
    "Variance of u plus v near the spectral peak, over that predicted from pressure. The "
    "allowance, for turbulence, wakes and nonlinearity, is 10%. A miss suggests a wrong gain or "
    "depth, or reflected waves.",
)


def summarise(burst: Burst, context: Context[BassSetup]) -> xr.Dataset | None:
    sensor, record = context.partner, burst.record
    assert isinstance(sensor, PressureSetup)
    time, rate = record["time"].values, sampling_rate(record)
    other = max(burst.partner_records, key=lambda other: _within(time, other).sum())
    flow, level = usable_flow(record)[:2, _within(time, other)], usable(other, "elevation")
    depth = other.attrs["datum"] + level.mean()
    if flow.shape[1] < context.segment_samples or not np.isfinite(flow.sum() + depth):
        return None
    head, port = level, depth  # a record that is already the surface
    if "gauge_pressure" in other:
        weight = context.deployment.site.density * GRAVITY
        head, port = other["gauge_pressure"].values / weight, sensor.height

    # The sensors' rates may differ. Segments of one duration share their frequencies.
    overlap, its_rate = context.setup.processing.overlap, sampling_rate(other)
    measured = segments(flow, rate, context.segment_samples, overlap)
    frequency = measured.frequency[1:]
    length = max(round(context.segment_samples * its_rate / rate), 4)
    felt = segments(head[_within(other["time"].values, record)], its_rate, length, overlap)
    predicted = np.interp(frequency, felt.frequency, felt.density(), right=np.nan)
    low, high = record.attrs["wave_band"]
    # If the port is below the paths, short waves grow as exp(k·rise) on the way. Stop at e⁵.
    rise = context.setup.height - port
    top = min(2 * high, np.sqrt(5 * GRAVITY / rise) / (2 * np.pi) if rise > 0 else np.inf)
    factor = velocity_per_head(np.minimum(frequency, top), depth, port, context.setup.height)
    predicted = np.where(frequency <= top, predicted * factor**2, np.nan)
    observed = measured.density().sum(axis=0)[1:]

    both = np.where(
        (frequency >= low) & (frequency <= high), np.nan_to_num(observed * predicted), 0
    )
    peak = both > _PEAK**2 * both.max()
    share = float(ratio(observed[peak].sum(), predicted[peak].sum(), np.nan))
    misses = ratio(observed[peak] - share * predicted[peak], predicted[peak].sum(), np.nan)
    # A Hann window makes about two neighbouring lines one.
    ci = np.sqrt(2) * half_width(frequency_scatter(misses))
    variance = quantity((), share, "1", "velocity variance over that predicted from pressure")
    variables = with_ci("variance_ratio", variance, ci)
    for name, values in zip(SPECTRA, (observed, predicted), strict=True):
        long_name = f"{name.split('_')[0]} variance density of u plus v"
        variables[name] = quantity("frequency", values, "m2 s-1", long_name)
    return xr.Dataset(variables, {"frequency": frequency_axis(frequency)})


def _within(time: Array, record: xr.Dataset) -> Array:
    return (time >= record["time"].values[0]) & (time <= record["time"].values[-1])


def conclude(bursts: xr.Dataset, context: Context[BassSetup]) -> Findings:
    pooled = over_intervals(
        bursts, context.deployment, lambda part: burst_mean(part, "variance_ratio", *SPECTRA)
    )
    checks, table = [], []
    for name, share, ci in zip(
        pooled["interval"].values.tolist(),
        pooled["interval_variance_ratio"].values,
        pooled["interval_variance_ratio_ci"].values,
        strict=True,
    ):
        checks.append(_LINEAR.agrees(share, 1, ci, 0.1, precision=0.2).within(name))
        table.append({"interval": name, "measured/predicted variance": plus_minus(share, ci, 3)})
    return Findings(bursts.drop_vars(SPECTRA).merge(pooled, compat="override"), checks, table)
