"""Wave statistics of a surface record, by burst and by interval."""

import numpy as np
import scipy
import xarray as xr

from ...records.layout import sampling_rate
from ...theory import breaking_height
from ...theory.base import Array
from ..checks import Check, Question
from ..kernels.moments import third_moments
from ..kernels.spectra import detrended, peak_frequency, segments
from ..kernels.uncertainty import (
    block_means,
    half_width,
    jackknife_scatter,
    leave_one_out,
    mean_half_width,
)
from ..quality import usable
from ..results import (
    burst_mean,
    frequency_axis,
    labels,
    over_intervals,
    plus_minus,
    quantity,
    rounded,
    with_ci,
)
from ..stages import Context
from . import measures

_BREAKING = Question(
    "waves are within the breaking limit",
    "1",
    "Miche's criterion with γ = 1.2, the top of its range (Zou, Bowen & Hay 2006, eq. 19)",
    "The largest Hrms over the breaking height. Above 1, suspect the units, gain or depth.",
)
_MAX_ROWS = 40


def wave_statistics(
    record: xr.Dataset, context: Context, band: tuple[float, float] | None
) -> xr.Dataset:
    """One burst's spectrum and statistics, from its processed `elevation` ([gauge,] time)."""
    elevation, rate = usable(record, "elevation"), sampling_rate(record)
    dims = tuple(map(str, record["elevation"].dims[:-1]))
    transform = segments(elevation, rate, context.segment_samples, context.setup.processing.overlap)
    frequency, density = transform.frequency, transform.density()
    waves, inside = detrended(elevation), frequency > 0
    if band:
        every = scipy.fft.rfftfreq(waves.shape[-1], 1 / rate)
        keep = (every >= band[0]) & (every <= band[1])
        waves = scipy.fft.irfft(scipy.fft.rfft(waves) * keep, waves.shape[-1])
        waves = waves if keep.any() else waves * np.nan
        inside &= (frequency >= band[0]) & (frequency <= band[1])
    banded = density * inside

    hm0 = 4 * waves.std(axis=-1)
    # Not from the spectrum, which smooths a narrow peak and takes bound harmonics as independent.
    hm0_ci = half_width(jackknife_scatter(4 * np.sqrt(leave_one_out(block_means(waves**2)))))
    peak = np.apply_along_axis(lambda s: peak_frequency(frequency, s), -1, banded)
    moments = third_moments(waves)
    level_ci = mean_half_width(elevation)

    edges = context.setup.processing.band_edges
    limits = f"{band[0]:g} to {band[1]:g} Hz" if band else "the whole resolved band"
    height = quantity(
        dims,
        hm0,
        "m",
        "significant wave height",
        standard_name="sea_surface_wave_significant_height",
        comment=f"Four times the standard deviation about a linear trend, over {limits}",
    )
    skewness = quantity(dims, moments.skewness, "1", "skewness of the surface")
    asymmetry = quantity(dims, moments.asymmetry, "1", "asymmetry, negative if pitched forward")
    level = quantity(dims, elevation.mean(axis=-1), "m", "mean level")
    variables = {
        **with_ci("hm0", height, hm0_ci),
        "tp": quantity(
            dims,
            1 / peak,
            "s",
            "peak period",
            standard_name="sea_surface_wave_period_at_variance_spectral_density_maximum",
        ),
        **measures.mean_periods(dims, transform, banded, waves.shape[-1] / rate),
        **measures.band_heights(dims, detrended(elevation), rate, transform, edges),
        **measures.crossing_statistics(dims, waves, rate),
        **with_ci("skewness", skewness, moments.skewness_ci),
        **with_ci("asymmetry", asymmetry, moments.asymmetry_ci),
        **with_ci("mean_level", level, level_ci),
        "spectrum": quantity(
            (*dims, "frequency"),
            density,
            "m2 s",
            "variance density of the surface",
            standard_name="sea_surface_wave_variance_spectral_density",
        ),
        "dof": quantity((), transform.dof, "1", "degrees of freedom of the spectrum"),
        "problem": labels(dims, record["elevation_problem"].values, "why there are no numbers"),
    }
    coords = {**record.drop_dims("time").coords, "frequency": frequency_axis(frequency)}
    return xr.Dataset(variables, coords)


def with_interval_means(bursts: xr.Dataset, context: Context) -> xr.Dataset:
    def pool(part: xr.Dataset) -> xr.Dataset:
        names = ("hm0", "tp", *measures.NAMES, "skewness", "asymmetry", "mean_level", "spectrum")
        means = burst_mean(part, *names, normal=measures.NORMAL)
        dof = (part["dof"] * part["hm0"].notnull()).sum("burst")
        return means.assign(dof=dof.drop_attrs(deep=False).assign_attrs(part["dof"].attrs))

    return bursts.merge(over_intervals(bursts, context.deployment, pool), compat="override")


def breaking_check(bursts: xr.Dataset, depth: xr.DataArray | float) -> Check:
    """`depth` is the mean depth, which may be NaN where it is not known."""
    hm0, ci, period, water = (
        np.ravel(part)
        for part in xr.broadcast(bursts.hm0, bursts.hm0_ci, bursts.tm01, xr.DataArray(depth))
    )
    known = np.isfinite(hm0 + period) & (water > 0)
    if not known.any():
        return _BREAKING.undecided("It needs a depth and a wave height.")
    limit = np.sqrt(2) * breaking_height(1 / period[known], water[known], gamma=1.2)
    share, margin = hm0[known] / limit, ci[known] / limit
    worst = np.argmax(share - margin)
    within = share[worst] <= 1 + margin[worst]
    return _BREAKING.verdict("pass" if within else "fail", share[worst], 1, margin[worst])


def statistics_table(dataset: xr.Dataset) -> list[dict[str, str]]:
    """A row for each interval and gauge."""
    rows = []
    gauges: Array = np.arange(dataset.sizes.get("gauge", 1))
    for interval in range(dataset.sizes["interval"]):
        for gauge in gauges[:: -(-len(gauges) // _MAX_ROWS)]:
            at = dataset.isel(interval=interval, gauge=gauge, missing_dims="ignore")
            row = {"interval": str(at["interval"].values)} if dataset.sizes["interval"] > 1 else {}
            places = {"gauge": "gauge", "x": "x (m)", "still_depth": "depth (m)"}
            row |= {
                text: rounded(at[name], 4) for name, text in places.items() if name in at.coords
            }
            digits = 2 if float(dataset["interval_hm0"].max()) > 0.3 else 4
            rows.append(
                row
                | {
                    "Hm0 (m)": plus_minus(at.interval_hm0, at.interval_hm0_ci, digits),
                    "Tp (s)": rounded(at.interval_tp),
                    "Tm02 (s)": rounded(at.interval_tm02),
                    "skewness": plus_minus(at.interval_skewness, at.interval_skewness_ci, 2),
                    "asymmetry": plus_minus(at.interval_asymmetry, at.interval_asymmetry_ci, 2),
                    "mean level (m)": rounded(at.interval_mean_level),
                }
            )
    return rows
