"""Long waves, short waves and their envelope (Janssen, Battjes & van Dongeren 2003, eq. 1)."""

from typing import NamedTuple

import numpy as np
import scipy

from ...theory.base import Array

SLOW_SAMPLES = 8  # per peak period: 16 to the shortest long wave


class Bands(NamedTuple):
    """Slow series (m) along the last axis, at a `rate` (Hz) of their own."""

    low: Array
    envelope: Array
    rate: float
    short_variance: Array  # m², of everything above the low band
    carrier: Array  # the centroid of the high band (Hz)
    group_frequency: Array  # the centroid of the low band (Hz)


def split_bands(elevation: Array, rate: float, peak: float) -> Bands:
    """Split gap-free records at half the `peak` frequency (Hz); the high band ends at twice it.

    The envelope is the modulus of the high band's analytic signal, cut to the low band. A linear
    trend is removed first, as a drifting zero would pass for a long wave.
    """
    size = elevation.shape[-1]
    frequency = scipy.fft.rfftfreq(size, 1 / rate)
    low, high = frequency < peak / 2, (frequency >= peak / 2) & (frequency <= 2 * peak)
    if low.sum() < 2 or not high.any():
        raise ValueError(f"{size} samples at {rate:g} Hz cannot be split at {peak / 2:g} Hz")
    lines = scipy.fft.rfft(scipy.signal.detrend(elevation), norm="forward")
    slow = int(scipy.fft.next_fast_len(int(SLOW_SAMPLES * peak * size / rate), real=True))
    modulus = np.abs(scipy.fft.ifft(2 * lines[..., high], slow, norm="forward"))
    power = 2 * np.abs(lines) ** 2

    def centroid(band: Array) -> Array:
        total = power[..., band].sum(axis=-1)
        return power[..., band] @ frequency[band] / np.where(total > 0, total, np.nan)

    return Bands(
        low=scipy.fft.irfft(lines[..., low], slow, norm="forward"),
        envelope=scipy.fft.irfft(scipy.fft.rfft(modulus)[..., : low.sum()], slow),
        rate=slow * rate / size,
        short_variance=power[..., ~low].sum(axis=-1),
        carrier=centroid(high),
        group_frequency=centroid(low),
    )
