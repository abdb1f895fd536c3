"""Fourier lines to time series, at any instants."""

from dataclasses import dataclass

import numpy as np
import scipy

from ..theory.base import Array

_STENCIL = np.arange(-2, 4)


@dataclass(frozen=True)
class Lines:
    """η(t) = Re Σ amplitude·exp(2πi·frequency·(t − origin)).

    With a `period`, every frequency is a multiple of 1/period. Without one, the lines are few.
    """

    frequency: Array
    amplitude: Array
    period: float | None = None
    origin: float = 0.0


def synthesise(
    frequency: Array, coefficients: Array, period: float | None, times: Array, oversample: int = 8
) -> Array:
    """Re Σ coefficients·exp(iωt), from (..., line) to (..., time), in the coefficients' precision.

    An inverse FFT gives `oversample` points in the shortest wave, and a six-point polynomial goes
    from them to `times`. At the default, its error is 0.1% for that wave and falls as f⁶ below it.
    Nothing is filtered, so a slow sampler aliases as a real one does.
    """
    flat = coefficients.reshape(-1, len(frequency))
    if period is None:
        series = (flat @ np.exp(2j * np.pi * np.outer(frequency, times))).real
    else:
        bins = np.rint(frequency * period).astype(int)
        size = scipy.fft.next_fast_len(oversample * max(int(bins.max()), 1), real=True)
        spectrum = np.zeros((size // 2 + 1, len(flat)), dtype=flat.dtype)
        if np.all(np.diff(bins) > 0):
            spectrum[bins] = flat.T / 2
        else:
            np.add.at(spectrum, bins, flat.T / 2)
        spectrum[0] *= 2
        grid = scipy.fft.irfft(spectrum, size, axis=0, norm="forward")
        series = (interpolator(times / period * size, size).astype(grid.dtype) @ grid).T
    series = np.ascontiguousarray(series, dtype=flat.real.dtype)
    return series.reshape(*coefficients.shape[:-1], len(times))


def interpolator(position: Array, size: int) -> "scipy.sparse.csr_array":
    """Lagrange weights from a periodic grid of `size` points to fractional positions on it."""
    left = np.floor(position)
    offsets = (position - left)[:, None] - _STENCIL
    weights = np.empty(offsets.shape)
    for column, node in enumerate(_STENCIL):
        others = node != _STENCIL
        weights[:, column] = np.prod(offsets[:, others] / (node - _STENCIL[others]), axis=1)
    columns = (left.astype(np.int64)[:, None] + _STENCIL) % size
    starts = np.arange(0, weights.size + 1, len(_STENCIL))
    return scipy.sparse.csr_array((weights.ravel(), columns.ravel(), starts), (len(left), size))
