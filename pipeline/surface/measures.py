"""Heights by frequency band, mean periods, and the statistics of individual waves."""

import numpy as np
import scipy
import xarray as xr

from ...theory.base import Array, ratio
from ..kernels.crossings import individual_waves
from ..kernels.spectra import Segments
from ..results import Dims, quantity, with_ci

BANDS = ("infragravity", "swell", "sea")
_BAND_NAMES: tuple[dict[str, str], ...] = (
    {},
    {"standard_name": "sea_surface_swell_wave_significant_height"},
    {"standard_name": "sea_surface_wind_wave_significant_height"},
)
_TAPERED = 0.05  # share of the record, half at each end
_MOMENT = "sea_surface_wave_mean_period_from_variance_spectral_density_{}_frequency_moment"
_PERIODS = {
    "tm01": (1, "mean period m0/m1", _MOMENT.format("first")),
    "tm02": (2, "mean period √(m0/m2)", _MOMENT.format("second")),
    "te": (-1, "energy period m₋₁/m0", _MOMENT.format("inverse")),
}
_CROSSINGS = {
    "h_third": ("m", "mean height of the highest third", "sea_surface_wave_significant_height"),
    "h_rms": ("m", "root-mean-square wave height", ""),
    "t_zero": ("s", "mean zero-crossing period", "sea_surface_wave_mean_period"),
    "t_third": ("s", "mean period of the highest third", "sea_surface_wave_significant_period"),
}
NORMAL = (*(f"hm0_{band}" for band in BANDS), *_PERIODS)  # whose errors follow from the spectrum
NAMES = (*NORMAL, *_CROSSINGS)
Variables = dict[str, xr.Variable]


def _variance_of_sum(transform: Segments, terms: Array, duration: float) -> Array:
    """The variance of Σ a(f)·S(f)·Δf over records of a Gaussian sea, from the terms a·S."""
    # An estimate's square is too large by its own variance.
    return np.sum(terms**2, axis=-1) * transform.frequency[1] / duration / (1 + 2 / transform.dof)


def band_heights(
    dims: Dims, waves: Array, rate: float, transform: Segments, edges: tuple[float, ...]
) -> Variables:
    """Hm0 in each band of the detrended `waves`; NaN where the record has too few lines in it."""
    variables: Variables = {}
    size = waves.shape[-1]
    # Abrupt ends would leak swell into the infragravity band, which holds a hundredth as much.
    taper = scipy.signal.windows.tukey(size, _TAPERED, sym=False)
    frequency = scipy.fft.rfftfreq(size, 1 / rate)
    power = 2 * np.abs(scipy.fft.rfft(waves * taper, norm="forward")) ** 2 / np.mean(taper**2)
    power[..., -1] /= 2 - size % 2
    tops = (*edges[1:], np.inf)
    for band, low, high, standard in zip(BANDS, edges, tops, _BAND_NAMES, strict=False):
        inside = (frequency > 0) & (frequency >= low) & (frequency < high)
        height = 4 * np.sqrt(power[..., inside].sum(axis=-1)) * (1 if inside.sum() > 1 else np.nan)
        # The smooth spectrum gives the band's degrees of freedom, if it resolves the band.
        smooth = transform.density() * ((transform.frequency >= low) & (transform.frequency < high))
        error = np.sqrt(_variance_of_sum(transform, smooth, size / rate))
        share = ratio(error, smooth.sum(axis=-1) * transform.frequency[1], 0.0)
        share = np.maximum(share, 1 / np.sqrt(max(inside.sum(), 1)))
        words = f"Hm0 from {low:g} " + (f"to {high:g} Hz" if high < np.inf else "Hz upward")
        value = quantity(dims, height, "m", words, **standard)
        variables |= with_ci(f"hm0_{band}", value, 1.96 * height * share / 2)
    return variables


def mean_periods(dims: Dims, transform: Segments, density: Array, duration: float) -> Variables:
    """Periods from the moments of `density`, which is zero at 0 Hz and outside the band."""
    variables: Variables = {}
    frequency, density = transform.frequency[1:], density[..., 1:]
    shares = ratio(density, density.sum(axis=-1, keepdims=True) * frequency[0], np.nan)
    for name, (order, long_name, standard_name) in _PERIODS.items():
        moment = shares @ frequency**order * frequency[0]
        period = moment ** (-1 / order)
        pull = shares * (frequency**order / moment[..., None] - 1) / order
        error = period * np.sqrt(_variance_of_sum(transform, pull, duration))
        value = quantity(dims, period, "s", long_name, standard_name=standard_name)
        variables |= with_ci(name, value, 1.96 * error)
    return variables


def crossing_statistics(dims: Dims, waves: Array, rate: float) -> Variables:
    rows = [individual_waves(row, rate) for row in waves.reshape(-1, waves.shape[-1])]
    variables: Variables = {}
    shape = waves.shape[:-1]
    values, intervals = np.transpose([row.statistics() for row in rows], (1, 2, 0))
    method = "Waves run from one downward zero crossing to the next"
    for place, (name, (units, long_name, standard)) in enumerate(_CROSSINGS.items()):
        more = {"standard_name": standard} if standard else {}
        value = quantity(
            dims, values[place].reshape(shape), units, long_name, **more, comment=method
        )
        variables |= with_ci(name, value, intervals[place].reshape(shape))
    highest = np.reshape([row.height.max() if len(row.height) else np.nan for row in rows], shape)
    counts = np.reshape([len(row.height) for row in rows], shape)
    return variables | {
        "h_max": quantity(
            dims, highest, "m", "highest wave", standard_name="sea_surface_wave_maximum_height"
        ),
        "waves": quantity(
            dims, np.where(np.isnan(waves[..., 0]), np.nan, counts), "1", "number of whole waves"
        ),
    }
