"""Heights, periods and shape of the waves in a surface record. X_ci is X's 95% half-width."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ...theory.base import Array, ratio
from .crossings import individual_waves
from .moments import third_moments
from .spectra import Segments, detrended, peak_frequency, segments
from .tide import LOWEST_WAVES, without_tide
from .uncertainty import block_means, half_width, jackknife_scatter, leave_one_out, mean_half_width

BANDS = ("infragravity", "swell", "sea")
PERIODS = {"tm01": 1, "tm02": 2, "te": -1}  # and the order of each one's moment
CROSSINGS = ("h_third", "h_rms", "t_zero", "t_third")
NORMAL = (*(f"hm0_{band}" for band in BANDS), *PERIODS)  # whose errors follow from the spectrum
_WITH_CI = ("hm0", *NORMAL, *CROSSINGS, "skewness", "asymmetry", "mean_level")
# All that has one value for each series.
STATISTICS = (*(name + ci for name in _WITH_CI for ci in ("", "_ci")), "tp", "h_max", "waves")
FEWEST_PERIODS = 5  # of the peak in a record, for it to be fixed
_COARSE = 3  # peak periods in a segment, below which Tm02 would be 2% too short
_TAPERED = 0.05  # share of the record, half at each end


def surface_statistics(
    elevation: Array,
    rate: float,
    segment_samples: int,
    overlap: float,
    band: tuple[float, float] | None,
    band_edges: Sequence[float],
) -> dict[str, Array]:
    """The statistics of `elevation` (..., time) in m, by their names in results.nc.

    Each has the shape (...), but for `spectrum` (..., frequency), `frequency` and one `dof`.
    `band` (Hz) limits all but the spectrum, the mean level and the heights of the bands that start
    at `band_edges` (Hz). A series must have no gaps, or be all NaN. Only the mean level keeps the
    tide. `peak_at_edge` is 1 where the highest density is at an end of the band.
    """
    steady = without_tide(elevation, rate, lowest_waves(band, band_edges))
    transform = segments(steady, rate, segment_samples, overlap)
    whole = waves = detrended(steady)
    if band:
        every = scipy.fft.rfftfreq(waves.shape[-1], 1 / rate)
        keep = (every >= band[0]) & (every <= band[1])
        waves = scipy.fft.irfft(scipy.fft.rfft(waves) * keep, waves.shape[-1])
        waves = waves if keep.any() else waves * np.nan
    # Not from the spectrum, which smooths a narrow peak and takes bound harmonics as independent.
    hm0_ci = half_width(jackknife_scatter(4 * np.sqrt(leave_one_out(block_means(waves**2)))))
    moments = third_moments(waves)
    statistics = {
        "hm0": 4 * waves.std(axis=-1),
        "hm0_ci": hm0_ci,
        **_periods(steady, rate, transform, overlap, band),
        **_band_heights(whole, rate, transform, band_edges),
        **_crossing_statistics(waves, rate),
        "skewness": moments.skewness,
        "skewness_ci": moments.skewness_ci,
        "asymmetry": moments.asymmetry,
        "asymmetry_ci": moments.asymmetry_ci,
        "mean_level": elevation.mean(axis=-1),
        "mean_level_ci": mean_half_width(steady),
        "spectrum": transform.density(),
        "frequency": transform.frequency,
        "dof": transform.dof,
    }
    return {name: np.asarray(values) for name, values in statistics.items()}


def lowest_waves(band: tuple[float, float] | None, band_edges: Sequence[float]) -> float:
    """The frequency (Hz) below which a change of level is tide, seiche or drift."""
    return min(band_edges[0], band[0] if band and band[0] else np.inf, LOWEST_WAVES)


def _periods(
    steady: Array,
    rate: float,
    transform: Segments,
    overlap: float,
    band: tuple[float, float] | None,
) -> dict[str, Array]:
    """Tp and the mean periods. A segment of few waves smears the peak, so it is then lengthened."""
    size, (low, high) = steady.shape[-1], band or (0, np.inf)
    found: dict[str, Array] = {}
    coarse, fewest = np.ones(steady.shape[:-1], bool), _COARSE
    while True:
        frequency = transform.frequency
        inside = (frequency > 0) & (frequency >= low) & (frequency <= high)
        banded = transform.density() * inside
        line, ends = banded.argmax(axis=-1), np.flatnonzero(inside)
        peak = np.apply_along_axis(partial(peak_frequency, frequency), -1, banded)
        latest = {
            "tp": 1 / peak,
            "peak_at_edge": np.where(peak > 0, np.isin(line, [*ends[:1], *ends[-1:]]), np.nan),
            **_mean_periods(transform, banded, size / rate),
        }
        found = {name: np.where(coarse, new, found.get(name, new)) for name, new in latest.items()}
        coarse, fewest = coarse & (peak > 0) & (line < fewest), 2 * _COARSE
        length = round(rate / frequency[1])
        if length >= size or not coarse.any():
            return found
        transform = segments(steady, rate, min(2 * length, size), overlap)


def _variance_of_sum(transform: Segments, terms: Array, duration: float) -> Array:
    """The variance of Σ a(f)·S(f)·Δf over records of a Gaussian sea, from the terms a·S."""
    # An estimate's square is too large by its own variance.
    return np.sum(terms**2, axis=-1) * transform.frequency[1] / duration / (1 + 2 / transform.dof)


def _band_heights(
    waves: Array, rate: float, transform: Segments, edges: Sequence[float]
) -> dict[str, Array]:
    """Hm0 in each band of the detrended `waves`; NaN where the record has too few lines in it."""
    heights: dict[str, Array] = {}
    size, density = waves.shape[-1], transform.density()
    # Abrupt ends would leak swell into the infragravity band, which holds a hundredth as much.
    taper = scipy.signal.windows.tukey(size, _TAPERED, sym=False)
    frequency = scipy.fft.rfftfreq(size, 1 / rate)
    power = 2 * np.abs(scipy.fft.rfft(waves * taper, norm="forward")) ** 2 / np.mean(taper**2)
    power[..., -1] /= 2 - size % 2
    for band, low, high in zip(BANDS, edges, (*edges[1:], np.inf), strict=False):
        inside = (frequency > 0) & (frequency >= low) & (frequency < high)
        height = 4 * np.sqrt(power[..., inside].sum(axis=-1)) * (1 if inside.sum() > 1 else np.nan)
        # The smooth spectrum gives the band's degrees of freedom, if it resolves the band.
        smooth = density * ((transform.frequency >= low) & (transform.frequency < high))
        error = np.sqrt(_variance_of_sum(transform, smooth, size / rate))
        share = ratio(error, smooth.sum(axis=-1) * transform.frequency[1], 0.0)
        share = np.maximum(share, 1 / np.sqrt(max(inside.sum(), 1)))
        heights |= {f"hm0_{band}": height, f"hm0_{band}_ci": 1.96 * height * share / 2}
    return heights


def _mean_periods(transform: Segments, density: Array, duration: float) -> dict[str, Array]:
    """Periods from the moments of `density`, which is zero at 0 Hz and outside the band."""
    periods: dict[str, Array] = {}
    frequency, density = transform.frequency[1:], density[..., 1:]
    shares = ratio(density, density.sum(axis=-1, keepdims=True) * frequency[0], np.nan)
    for name, order in PERIODS.items():
        moment = shares @ frequency**order * frequency[0]
        period = moment ** (-1 / order)
        pull = shares * (frequency**order / moment[..., None] - 1) / order
        error = period * np.sqrt(_variance_of_sum(transform, pull, duration))
        periods |= {name: period, f"{name}_ci": 1.96 * error}
    return periods


def _crossing_statistics(waves: Array, rate: float) -> dict[str, Array]:
    rows = [individual_waves(row, rate) for row in waves.reshape(-1, waves.shape[-1])]
    values, intervals = np.transpose([row.statistics() for row in rows], (1, 2, 0))
    flat: dict[str, ArrayLike] = {}
    for name, value, interval in zip(CROSSINGS, values, intervals, strict=True):
        flat |= {name: value, f"{name}_ci": interval}
    flat["h_max"] = [row.height.max() if len(row.height) else np.nan for row in rows]
    flat["waves"] = np.where(np.isnan(waves[..., 0]).ravel(), np.nan, [len(r.height) for r in rows])
    return {name: np.reshape(values, waves.shape[:-1]) for name, values in flat.items()}
