"""What nonlinear waves add: harmonics, skewed and pitched velocities, and an undertow."""

import numpy as np
import scipy

from ...theory.base import Array, ratio
from .base import PLACE, Quantity
from .true_burst import TrueBurst

HARMONICS = 5
_STEPS = 64  # in one period


def _amplitudes(burst: TrueBurst) -> Array:
    return mean_wave(burst, burst["elevation"])


def mean_wave(burst: TrueBurst, surface: Array) -> Array:
    """Harmonics' amplitudes, of the mean wave over the whole periods of the planted wave."""
    rate = burst.setup.rate
    period, time = burst.planted.get("wave_period", np.inf), np.arange(surface.shape[-1]) / rate
    if not (count := int(time[-1] / period)):
        return np.full((*surface.shape[:-1], HARMONICS), np.nan)
    spline = scipy.interpolate.make_interp_spline(time, surface, k=5, axis=-1, check_finite=False)
    waves = spline(period * np.arange(count * _STEPS) / _STEPS).reshape(-1, count, _STEPS)
    level = waves.mean(axis=-1)  # a tide's trend must not count as a sawtooth
    rise = (level[:, -1:] - level[:, :1]) / max(count - 1, 1) * np.arange(_STEPS) / _STEPS
    lines = 2 * scipy.fft.rfft(waves.mean(axis=1) - rise, norm="forward")[:, 1 : HARMONICS + 1]
    resolved = np.arange(1, HARMONICS + 1) / period < rate / 2
    return np.where(resolved, np.abs(lines), np.nan).reshape(*surface.shape[:-1], HARMONICS)


def _analytic_u(burst: TrueBurst) -> Array:
    """Of the short waves. Long waves may top the density in a surf zone, but seldom f·S(f)."""
    frequency, density = burst.spectrum_of(burst["u"], burst.segment_samples)
    weight = (frequency * density.astype(float)) ** 4
    low = np.maximum(ratio(weight @ frequency, 2 * weight.sum(axis=-1), 0.0), burst.band[0])
    return scipy.signal.hilbert(burst.filtered(burst["u"], low, burst.band[1]))


HARMONIC = {
    "harmonic_amplitude": Quantity(
        "m",
        PLACE,
        scale=lambda burst: np.fmax.reduce(_amplitudes(burst), axis=-1, keepdims=True),
        long_name="amplitude of a harmonic of regular waves",
        definition="Of the mean wave over the whole periods in a burst, along `harmonic`",
        truth=_amplitudes,
        harmonics=HARMONICS,
    ),
    "harmonic_period": Quantity(
        "s",
        long_name="period of the regular waves",
        definition="The planted period",
        truth=lambda burst: burst.planted.get("wave_period", np.nan),
    ),
}

VELOCITY_SHAPE = {
    "undertow": Quantity(
        "m s-1",
        PLACE,
        long_run=True,
        scale=lambda burst: np.sqrt(np.mean(burst["u"] ** 2, axis=-1)),
        long_name="undertow, negative if seaward",
        definition="The mean of u at the sensor's height, without the housings",
        truth=lambda burst: burst["u"].mean(axis=-1),
    ),
    "u_skewness": Quantity(
        "1",
        PLACE,
        long_run=True,
        scale=1.0,
        long_name="skewness of u",
        definition="⟨u³⟩/⟨u²⟩^(3/2) of the short waves, without the housings: in "
        "`processing.band`, and above half the peak frequency, which is the mean weighted by "
        "(f·S_uu)⁴. For a `cdp`, in `moment_band`",
        truth=lambda burst: scipy.stats.skew(_analytic_u(burst).real, axis=-1),
    ),
    "u_asymmetry": Quantity(
        "1",
        PLACE,
        long_run=True,
        scale=1.0,
        long_name="asymmetry of u",
        definition="The skewness of its Hilbert transform, negative if pitched forward",
        truth=lambda burst: scipy.stats.skew(_analytic_u(burst).imag, axis=-1),
    ),
}
