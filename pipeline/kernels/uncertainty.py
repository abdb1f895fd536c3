"""95% intervals from replicates."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ...theory.base import Array, real
from .spectra import detrended

REPLICATES = 8  # parts into which a burst is cut, in time or in frequency


def student(dof: ArrayLike) -> Array:
    """Standard errors in the half-width of a 95% interval; NaN without a degree of freedom."""
    return scipy.special.stdtrit(np.where(np.greater(dof, 0), dof, np.nan), 0.975)


def block_means(values: Array, blocks: int = REPLICATES) -> Array:
    """Means over consecutive blocks of the last axis, as (block, ...)."""
    return np.stack([part.mean(axis=-1) for part in np.array_split(values, blocks, axis=-1)])


def leave_one_out(means: Array) -> Array:
    """The mean of all blocks but one, for each block."""
    return (means.sum(axis=0) - means) / (len(means) - 1)


def jackknife_scatter(estimates: Array) -> Array:
    """Deviations whose squares sum to the variance, from leave-one-out `estimates`.

    Any linear combination of such deviations is those of the same combination of estimates, so
    correlation between channels is carried along.
    """
    count = len(estimates)
    return (estimates - estimates.mean(axis=0)) * np.sqrt((count - 1) / count)


def half_width(scatter: Array) -> Array:
    """The 95% half-width from deviations along the first axis."""
    return student(len(scatter) - 1) * np.sqrt(np.sum(scatter**2, axis=0))


def mean_half_width(values: Array) -> Array:
    """The 95% half-width of the mean of a wave record (..., time), about any steady trend.

    Whole waves cancel, so the scatter of blocks would overstate it. What counts is the spectrum
    near zero frequency, and the parts of waves that are left over at the record's two ends.
    """
    size, slow = values.shape[-1], slice(2, 2 + REPLICATES)
    waves, window = detrended(real(values)), np.hanning(size)
    power = np.abs(scipy.fft.rfft(waves * window)) ** 2 / (size * window @ window)
    floor = power[..., slow].mean(axis=-1)
    line = np.arange(slow.stop, power.shape[-1])
    ends = power[..., slow.stop :] @ (1 / (size * np.sin(np.pi * line / size)) ** 2)
    return student(REPLICATES - 1) * np.sqrt(floor + ends)


def frequency_scatter(terms: Array) -> Array:
    """Such deviations for the sum of `terms` over the last axis, which is frequency.

    Fourier coefficients are independent, so interleaved sets of them are replicates.
    """
    sums = np.stack([terms[..., n::REPLICATES].sum(axis=-1) for n in range(REPLICATES)])
    return (sums - sums.mean(axis=0)) * np.sqrt(REPLICATES / (REPLICATES - 1))
