"""The time lag between two records of the same waves."""

from typing import NamedTuple

import numpy as np
import scipy

from ...theory.base import Array
from .spectra import vertex
from .uncertainty import Z95


class Lag(NamedTuple):
    seconds: float  # by which `late` follows `early`
    ci: float
    correlation: float


def find_lag(early: Array, late: Array, rate: float, max_lag: float) -> Lag:
    """The peak of the cross-correlation of two band-limited records, between samples.

    Regular waves match at every period, so of peaks within 2% of the best, the nearest zero wins.
    """
    size = len(early)
    reach = min(int(max_lag * rate), size // 3) + 1
    lags = np.arange(-reach, reach + 1)
    products = scipy.signal.correlate(late, early, method="fft")[size - 1 + lags]

    def energy(values: Array, shifts: Array) -> Array:
        total = np.r_[0, np.cumsum(values**2)]
        return total[size + np.minimum(shifts, 0)] - total[np.maximum(shifts, 0)]

    if not (early.any() and late.any()):
        return Lag(np.nan, np.nan, np.nan)
    correlation = products / np.sqrt(energy(late, lags) * energy(early, -lags))
    peaks, _ = scipy.signal.find_peaks(correlation, height=max(0.98 * correlation.max(), 1e-3))
    if not len(peaks):
        return Lag(np.nan, np.nan, float(correlation.max()))
    peak = peaks[np.argmin(np.abs(lags[peaks]))]
    seconds = (lags[peak] + vertex(*correlation[peak - 1 : peak + 2])) / rate

    # Each half wave is taken as one independent timing.
    best = min(float(correlation[peak]), 1.0)
    omega = rate * np.diff(early).std() / early.std()
    count = omega * size / rate / np.pi
    return Lag(float(seconds), float(Z95 * np.sqrt((1 - best**2) / count) / (best * omega)), best)
