"""A whole burst as Fourier amplitudes within a band, and back."""

from typing import NamedTuple

import numpy as np
import scipy

from ...theory.base import Array
from .series import detrended


class BandGrid(NamedTuple):
    """The Fourier frequencies of a record that lie within a band."""

    lines: Array  # their places in the whole transform
    frequency: Array
    samples: int

    @classmethod
    def of(cls, samples: int, rate: float, band: tuple[float, float]) -> "BandGrid":
        frequency = scipy.fft.rfftfreq(samples, 1 / rate)
        lines = np.flatnonzero((frequency >= band[0]) & (frequency <= band[1]))
        return cls(lines, frequency[lines], samples)

    def amplitudes(self, values: Array) -> Array:
        """Complex amplitudes of (..., time), after removing its trend."""
        known = ~np.isnan(values[..., 0])
        result = np.full((*known.shape, len(self.lines)), complex(np.nan, np.nan))
        result[known] = scipy.fft.rfft(detrended(values[known]), norm="forward")[:, self.lines]
        return 2 * result

    def analytic(self, amplitudes: Array, samples: int | None = None) -> Array:
        """The analytic signal over the same span; by default just fine enough for third moments."""
        size = samples or scipy.fft.next_fast_len(4 * int(self.lines[-1]))
        spectrum = np.zeros((*amplitudes.shape[:-1], size), np.complex64)
        spectrum[..., self.lines] = amplitudes
        return scipy.fft.ifft(spectrum, norm="forward", overwrite_x=True)


def butterworth_gain(frequency: Array, band: tuple[float, float], rate: float) -> Array:
    """Gain of a fifth-order Butterworth band-pass run forward and back, which shifts no phase."""
    sections = scipy.signal.butter(5, band, "bandpass", fs=rate, output="sos")
    return np.abs(scipy.signal.sosfreqz(sections, frequency, fs=rate)[1]) ** 2
