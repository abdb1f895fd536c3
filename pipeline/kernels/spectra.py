"""Welch spectra: Hann window, linear detrend, and one FFT of each segment."""

from typing import NamedTuple

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ...theory.base import Array, ratio


class Segments(NamedTuple):
    """Fourier coefficients (..., segment, frequency), scaled so that mean |c|² is the density."""

    frequency: Array
    coefficients: Array
    dof: float  # degrees of freedom of the mean over segments

    def density(self) -> Array:
        return np.mean(self.coefficients.real**2 + self.coefficients.imag**2, axis=-2)

    def cross(self, other: "Segments") -> Array:
        """Cross-spectrum whose phase is positive where `other` leads."""
        return np.mean(self.coefficients.conj() * other.coefficients, axis=-2)


class CrossSpectra(NamedTuple):
    """One-sided densities of a reference and of signals, and what follows from them."""

    frequency: Array
    reference: Array
    signal: Array
    cross: Array
    dof: Array | float

    @property
    def transfer(self) -> Array:
        """Complex signal/reference. A positive phase is a lead."""
        return self.cross * ratio(1.0, self.reference, np.nan)

    @property
    def coherence(self) -> Array:
        """Squared coherence γ²."""
        return np.minimum(ratio(np.abs(self.cross) ** 2, self.reference * self.signal, np.nan), 1)

    @property
    def error(self) -> Array:
        """Standard error of the transfer's relative gain, and of its phase in radians."""
        return np.sqrt(ratio(1 - self.coherence, self.coherence * self.dof, np.inf))


def cross_spectra(
    reference: ArrayLike,
    signals: ArrayLike,
    rate: float,
    segment_samples: int | None = None,
    overlap: float = 0.75,
) -> CrossSpectra:
    """Spectra, transfer functions and coherence of `signals` (..., time) against `reference`."""
    reference, signals = np.asarray(reference), np.asarray(signals)
    if reference.shape[-1] != signals.shape[-1]:
        raise ValueError(
            f"reference has {reference.shape[-1]} samples but signals have {signals.shape[-1]}"
        )
    length = segment_samples or default_segment(reference.shape[-1])
    return paired(*(segments(x, rate, length, overlap) for x in (reference, signals)))


def paired(reference: Segments, signal: Segments) -> CrossSpectra:
    return CrossSpectra(
        reference.frequency,
        reference.density(),
        signal.density(),
        reference.cross(signal),
        reference.dof,
    )


def default_segment(samples: int) -> int:
    """The power of two that gives about 28 degrees of freedom at 75% overlap."""
    return max(16, 2 ** round(np.log2(samples / 7.5)))


def segments(
    values: Array, rate: float, length: int, overlap: float = 0.75, top: float = np.inf
) -> Segments:
    """Transform overlapping segments, keeping frequencies up to `top`.

    A record shorter than `length` is one padded segment, so that its frequencies still match.
    """
    values = np.asarray(values, np.result_type(values, np.float32))
    size = min(length, values.shape[-1])
    step = max(1, size - int(overlap * size))
    window = scipy.signal.get_window("hann", size)
    frequency = scipy.fft.rfftfreq(length, 1 / rate)
    scale = np.full(len(frequency), np.sqrt(2 / (rate * np.sum(window**2))), values.dtype)
    scale[[0, -1] if length % 2 == 0 else [0]] /= np.sqrt(2)
    kept = np.searchsorted(frequency, top, "right")

    pieces = detrended(sliding_window_view(values, size, axis=-1)[..., ::step, :])
    pieces *= window.astype(values.dtype)
    coefficients = scipy.fft.rfft(pieces, length)[..., :kept] * scale[:kept]

    count = pieces.shape[-2]
    shifts = np.arange(1, min(count, -(-size // step)))
    shared = np.array([window[: size - n * step] @ window[n * step :] for n in shifts])
    redundancy = 1 + 2 * np.sum((1 - shifts / count) * (shared / np.sum(window**2)) ** 2)
    return Segments(frequency[:kept], coefficients, float(2 * count / redundancy))


def detrended(values: Array) -> Array:
    """Less its straight line along the last axis. Unlike scipy's, it lets a channel be NaN."""
    ramp = np.linspace(-1, 1, values.shape[-1], dtype=values.dtype)
    centred = values - values.mean(axis=-1, keepdims=True)
    centred -= (centred @ (ramp / (ramp @ ramp)))[..., None] * ramp
    return centred


def density_limits(dof: ArrayLike) -> tuple[Array, Array]:
    """Factors that take a spectral density to the ends of its 95% interval."""
    dof = np.asarray(dof, float)
    return dof / scipy.special.chdtri(dof, 0.025), dof / scipy.special.chdtri(dof, 0.975)


def peak_frequency(frequency: Array, density: Array) -> float:
    """The frequency of one spectrum's maximum above 0 Hz, refined by a parabola in its log."""
    if not (np.isfinite(density).all() and density[frequency > 0].any()):
        return np.nan
    peak = int(np.argmax(np.where(frequency > 0, density, 0)))
    if not 0 < peak < len(density) - 1 or density[peak - 1] > density[peak]:
        return float(frequency[peak])
    shift = vertex(*np.log(np.maximum(density[peak - 1 : peak + 2], 1e-30 * density[peak])))
    return float(frequency[peak] + shift * (frequency[1] - frequency[0]))


def vertex(before: float, at: float, after: float) -> float:
    """Where the parabola through three evenly spaced values turns, in steps from the middle."""
    return float(ratio(before - after, 2 * (before - 2 * at + after), 0.0))
