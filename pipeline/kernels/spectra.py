"""Welch spectra, cross-spectra and bispectra, and the peak and slope of a spectrum.

Each segment is detrended, given a Hann window, and transformed once.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ...theory.base import Array, ratio
from .series import Values, cached_by_size

_CACHE_BYTES = 2**19


class Segments(NamedTuple):
    """Fourier coefficients (..., segment, frequency), scaled so that mean |c|² is the density."""

    frequency: Array
    coefficients: Array
    dof: float  # degrees of freedom of the mean over segments

    def density(self) -> Array:
        """Return the one-sided variance density."""
        squares = self.coefficients.real**2
        squares += self.coefficients.imag**2
        return squares.sum(axis=-2) / squares.shape[-2]

    def cross(self, other: "Segments") -> Array:
        """Cross-spectrum whose phase is positive where `other` leads."""
        return np.mean(self.coefficients.conj() * other.coefficients, axis=-2)


class CrossSpectra(NamedTuple):
    """One-sided densities of a reference and of signals, and what follows from them."""

    frequency: Values
    reference: Values
    signal: Values
    cross: Values
    dof: Values

    @property
    def transfer(self) -> Values:
        """Complex signal/reference. A positive phase is a lead."""
        return self.cross * ratio(1.0, self.reference, np.nan)

    @property
    def coherence(self) -> Values:
        """Squared coherence γ²."""
        return np.minimum(ratio(np.abs(self.cross) ** 2, self.reference * self.signal, np.nan), 1)

    @property
    def error(self) -> Values:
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
    first = segments(reference, rate, length, overlap)
    if reference.ndim > 1:
        return paired(first, segments(signals, rate, length, overlap))

    # Against one reference, the signals' coefficients need never be held all at once.
    welch = _Welch(signals, rate, length, overlap)
    conjugate = first.coefficients.conj().astype(welch.complex)
    cross = np.empty((len(welch.rows), len(welch.frequency)), welch.complex)
    squares = np.empty_like(cross).view(welch.rows.dtype)
    for rows, transform in welch.transforms():
        parts = transform.view(squares.dtype)
        np.einsum("csf,csf->cf", parts, parts, out=squares[rows])
        transform *= conjugate
        parts.sum(axis=1, out=cross[rows].view(squares.dtype))
    shape = (*signals.shape[:-1], -1)
    density = (squares[:, ::2] + squares[:, 1::2]) * (welch.scale**2 / welch.count)
    cross *= welch.scale / welch.count
    return CrossSpectra(
        first.frequency, first.density(), density.reshape(shape), cross.reshape(shape), first.dof
    )


def paired(reference: Segments, signal: Segments) -> CrossSpectra:
    """Return the cross-spectra of two series that are transformed already."""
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
    welch = _Welch(values, rate, length, overlap)
    kept = np.searchsorted(welch.frequency, top, "right")
    coefficients = np.empty((len(welch.rows), welch.count, kept), welch.complex)
    for rows, transform in welch.transforms():
        np.multiply(transform[..., :kept], welch.scale[:kept], out=coefficients[rows])
    shape = (*np.shape(values)[:-1], welch.count, kept)
    return Segments(welch.frequency[:kept], coefficients.reshape(shape), welch.dof)


def resolution(samples: int, rate: float, length: int, overlap: float) -> tuple[Array, float]:
    """The frequencies and degrees of freedom that `segments` gives for a record of this size."""
    welch = _Welch(np.empty((0, samples)), rate, length, overlap)
    return welch.frequency, welch.dof


class _Welch:
    """The segments of some series, which are transformed a few series at a time."""

    def __init__(self, values: Array, rate: float, length: int, overlap: float) -> None:
        if not (length >= 2 and 0 <= overlap < 1):
            raise ValueError("segment_samples must be at least 2, and overlap from 0 to below 1")
        values = np.asarray(values, np.result_type(values, np.float32))
        self.rows, self.length = values.reshape(-1, values.shape[-1]), length
        self.complex = np.result_type(values, np.complex64)
        self.size = size = min(length, values.shape[-1])
        self.step = max(1, size - int(overlap * size))
        self.count = (values.shape[-1] - size) // self.step + 1
        self.dof = _degrees_of_freedom(size, self.step, self.count)
        self.frequency = np.fft.rfftfreq(length, 1 / rate)
        window = _periodic_hann(size)
        scale = math.sqrt(2 / (rate * (window @ window)))
        self.scale = np.full(len(self.frequency), scale, values.dtype)
        self.scale[0] /= np.sqrt(2)
        if length % 2 == 0:
            self.scale[-1] = self.scale[0]

    def transforms(self) -> Iterator[tuple[slice, Array]]:
        """Unscaled coefficients, of as few rows at a time as stay in the processor's cache."""
        dtype = self.rows.dtype
        window, fit, tapered = _detrending(self.size, dtype)
        gemm = scipy.linalg.get_blas_funcs("gemm", dtype=dtype)
        block = max(1, _CACHE_BYTES // (self.count * self.size * dtype.itemsize))
        block = min(block, max(len(self.rows), 1))
        centred = np.empty((block, self.rows.shape[1]), dtype)
        pieces = np.empty((block, self.count, self.size), dtype)
        steps = centred.strides[0], self.step * dtype.itemsize, dtype.itemsize
        cut = np.ndarray(pieces.shape, dtype, centred, strides=steps)  # a view of the segments
        for start in range(0, len(self.rows), block):
            some = self.rows[start : start + block]
            # A large mean would cost single precision its digits.
            np.subtract(some, some[:, :1], out=centred[: len(some)])
            pieces[:] = cut
            flat = pieces[: len(some)].reshape(-1, self.size)
            trends = np.vecdot(flat[:, None], fit)
            flat *= window
            flat = gemm(-1, tapered.T, trends.T, 1, flat.T, overwrite_c=True).T
            transform = scipy.fft.rfft(flat, self.length)
            yield slice(start, start + block), transform.reshape(len(some), self.count, -1)


@cached_by_size
def _periodic_hann(size: int) -> Array:
    return (1 - np.cos(2 * np.pi * np.arange(size) / size)) / 2


@cached_by_size
def _detrending(size: int, dtype: Any) -> tuple[Array, Array, Array]:
    """The window, the weights that fit a segment's mean and slope, and both under the window."""
    window, line = _periodic_hann(size), np.stack([np.ones(size), np.linspace(-1, 1, size)])
    fit = line / np.sum(line**2, axis=1, keepdims=True)
    return window.astype(dtype), fit.astype(dtype), (line * window).astype(dtype)


@cached_by_size
def _degrees_of_freedom(size: int, step: int, count: int) -> float:
    """Of the mean over `count` segments, each `step` samples after the one before."""
    window, shifts = _periodic_hann(size), np.arange(1, min(count, -(-size // step)))
    shared = np.array([window[: size - n * step] @ window[n * step :] for n in shifts])
    redundancy = np.sum((1 - shifts / count) * (shared / np.sum(window**2)) ** 2)
    return float(2 * count / (1 + 2 * redundancy))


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


def log_slope(frequency: Array, log_density: Array, weight: Array) -> Array:
    """Return a spectrum's slope against log frequency, by weighted least squares."""
    x = np.log(frequency)
    x = x - ratio(np.sum(weight * x, -1), np.sum(weight, -1), np.nan)[..., None]
    return ratio(np.sum(weight * x * log_density, -1), np.sum(weight * x**2, -1), np.nan)


class Bispectrum(NamedTuple):
    """B(f1, f2) = ⟨X(f1)·X(f2)·X*(f1 + f2)⟩ as a density, and what normalises it."""

    frequency: Array
    value: Array
    pair_power: Array
    sum_power: Array


def bispectrum(transform: Segments) -> Bispectrum:
    """Return the bispectrum over the lower half of the transform's frequencies.

    Its real part gives skewness and its imaginary part asymmetry, with the same signs.
    """
    x = transform.coefficients
    index = np.arange((x.shape[-1] + 1) // 2)
    pair = x[..., index, None] * x[..., None, index]
    total = x[..., np.add.outer(index, index)]
    # Densities to amplitudes and back: ⟨w²⟩^1.5/⟨w³⟩ for a Hann window, over the step's root.
    scale = (3 / 8) ** 1.5 / (5 / 16) / np.sqrt(8 * transform.frequency[1])
    return Bispectrum(
        transform.frequency[index],
        scale * np.mean(pair * total.conj(), axis=-3),
        scale * np.mean(np.abs(pair) ** 2, axis=-3),
        scale * np.mean(np.abs(total) ** 2, axis=-3),
    )
