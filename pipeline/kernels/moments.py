"""Third moments, and their distribution over frequency."""

from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ...theory.base import Array, ratio
from .spectra import Segments
from .uncertainty import REPLICATES, half_width, jackknife_scatter, leave_one_out


class ThirdMoments(NamedTuple):
    """Skewness and asymmetry, and the half-widths of their 95% intervals."""

    skewness: Array
    asymmetry: Array
    skewness_ci: Array
    asymmetry_ci: Array


def third_moments(values: ArrayLike) -> ThirdMoments:
    """Skewness ⟨x³⟩/⟨x²⟩^1.5 of (..., time) about its mean, and asymmetry.

    Asymmetry is the same moment of the Hilbert transform, negative for waves pitched forward.
    The intervals come from a jackknife over eight blocks, each of which should hold many waves.
    """
    values = np.asarray(values, float)
    analytic = scipy.signal.hilbert(values - values.mean(axis=-1, keepdims=True))
    moments, scatter = moments_with_scatter(analytic)
    return ThirdMoments(*moments[1:], *half_width(scatter)[1:])


def moments_of(analytic: Array) -> Array:
    """(rms, skewness, asymmetry) of an analytic signal."""
    return _normalised(_mean_powers(analytic))


def moments_with_scatter(analytic: Array) -> tuple[Array, Array]:
    """The same, and their jackknife deviations."""
    blocks = np.stack(list(map(_mean_powers, np.array_split(analytic, REPLICATES, axis=-1))))
    partial = _normalised(leave_one_out(blocks).swapaxes(0, 1)).swapaxes(0, 1)
    return moments_of(analytic), jackknife_scatter(partial)


def _mean_powers(analytic: Array) -> Array:
    x, h = analytic.real.copy(), analytic.imag.copy()
    return np.stack([np.vecdot(x, x), np.vecdot(x * x, x), np.vecdot(h * h, h)]) / x.shape[-1]


def _normalised(means: Array) -> Array:
    return np.stack([np.sqrt(means[0]), *ratio(means[1:], means[0] ** 1.5, np.nan)])


class Bispectrum(NamedTuple):
    """B(f1, f2) = ⟨X(f1)·X(f2)·X*(f1 + f2)⟩ as a density, and what normalises it."""

    frequency: Array
    value: Array
    pair_power: Array
    sum_power: Array


def bispectrum(transform: Segments) -> Bispectrum:
    """The bispectrum over the lower half of the transform's frequencies.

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
