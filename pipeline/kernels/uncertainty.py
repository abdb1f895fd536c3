"""95% confidence intervals from replicates: parts of a burst, in time or in frequency."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ...theory.base import Array, ratio, real
from .series import Values, cached_by_size, detrended, hann

REPLICATES = 8  # parts into which a burst is cut, in time or in frequency
Z95 = 1.96  # standard deviations in the half-width of a 95% interval
_CLEAR_CURRENT = 5.0  # standard errors
_FEWEST_DOF = 3  # below this, the far end of an interval runs away


class Estimate(NamedTuple):
    """A value and its 95% confidence interval."""

    value: Values
    ci: Values  # half the width of the 95% interval

    def part(self, index: int | slice) -> "Estimate":
        return Estimate(self.value[index], self.ci[index])


def jackknife(statistic: Callable[[Array], ArrayLike], size: int, distinct: float) -> Estimate:
    """`statistic(keep)` over all `size` samples, with its interval. `keep` marks those to use.

    A signal that repeats every `distinct` samples tells nothing new the second time, so a block is
    left out of every repeat at once.
    """
    block = (np.arange(size) % distinct * REPLICATES / distinct).astype(int)
    partial = np.array([statistic(block != omitted) for omitted in range(REPLICATES)])
    value = np.asarray(statistic(np.ones(size, bool)))
    return Estimate(value, half_width(jackknife_scatter(partial)))


def estimate(replicates: Array) -> Estimate:
    """From a statistic of the whole record, followed by those with one block left out."""
    return Estimate(replicates[0], half_width(jackknife_scatter(replicates[1:])))


def upper_reach(found: Estimate, power: int = 1) -> Estimate:
    """Give an rms, or a `power` of one, the longer side of its chi-square interval.

    Where a few waves or groups make most of it, a low value comes with too narrow an interval.
    """
    size = np.abs(found.value)
    dof = np.maximum(ratio(power * Z95 * size, found.ci, np.inf) ** 2 / 2, power * _FEWEST_DOF)
    dof = np.minimum(dof, 1e9)
    upper = size * (dof / scipy.special.chdtri(dof, 0.975)) ** (power / 2)
    return Estimate(found.value, np.maximum(found.ci, upper - size))


def excess_over(value: ArrayLike, floor: ArrayLike) -> Array:
    """By how much a root mean square is too high, if it holds an unrelated `floor`."""
    return np.asarray(value - np.sqrt(np.maximum(np.square(value) - np.square(floor), 0)))


def replicates(blocks: Array) -> Array:
    """From means over blocks of time, return the mean of all, and then of all but each one."""
    return np.concatenate([blocks.mean(axis=0, keepdims=True), leave_one_out(blocks)])


def student(dof: ArrayLike) -> Array:
    """Standard errors in the half-width of a 95% interval; NaN without a degree of freedom."""
    return scipy.special.stdtrit(np.where(np.greater(dof, 0), dof, np.nan), 0.975)


def block_means(values: Array, blocks: int = REPLICATES) -> Array:
    """Means over consecutive blocks of the last axis, as (block, ...)."""
    short, longer = divmod(values.shape[-1], blocks)  # the first blocks take the remainder
    split, shape = longer * (short + 1), values.shape[:-1]
    means = values[..., split:].reshape(*shape, blocks - longer, short).mean(axis=-1)
    if longer:
        first = values[..., :split].reshape(*shape, longer, short + 1).mean(axis=-1)
        means = np.concatenate([first, means], axis=-1)
    return means.transpose(-1, *range(len(shape)))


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
    return _student_of(len(scatter)) * np.sqrt((scatter**2).sum(axis=0))


def uneven_factor(power: Array) -> float:
    """How much wider an interval from interleaved Fourier lines is, if a few hold most `power`.

    The sets of lines then count for less than their number (Satterthwaite 1946).
    """
    shares = np.bincount(np.arange(len(power)) % REPLICATES, real(power) ** 2, REPLICATES)
    count = ratio(shares.sum() ** 2, shares @ shares, REPLICATES)
    dof = np.clip(np.nan_to_num(count), _FEWEST_DOF, REPLICATES - 1)
    return float(student(dof) / _student_of(REPLICATES))


@cache
def _student_of(count: int) -> Array:
    return student(count - 1)


def mean_half_width(values: Array, large_eddies: bool = False) -> Array:
    """The 95% half-width of the mean of a wave record (..., time), about any steady trend.

    Whole waves cancel, so the scatter of blocks would overstate it. What counts is the spectrum
    near zero frequency, and the parts of waves that are left over at the record's two ends.

    A horizontal current may have `large_eddies`, which outlast the record. If the spectrum still
    rises toward its lowest lines, it is taken to go on as 1/f, as it does near a wall. A clear
    current varies by as much again, with the waves that drive it or that roughen its bed.
    """
    size = values.shape[-1]
    lines = scipy.fft.rfft(detrended(real(values)) * hann(size))
    power = lines.real**2 + lines.imag**2
    variance = power @ _weights_of_mean(size)
    if large_eddies and power.shape[-1] > 2 * REPLICATES:
        slow = power[..., 1 : 2 * REPLICATES + 1] / (size * hann(size) @ hann(size))
        rises = slow[..., : REPLICATES // 2].mean(axis=-1) > slow.mean(axis=-1)
        unseen = slow[..., :REPLICATES] @ np.arange(1, REPLICATES + 1) / REPLICATES
        flows = np.abs(values.mean(axis=-1)) > _CLEAR_CURRENT * np.sqrt(variance + unseen)
        variance = variance + rises * unseen + flows * unseen
    return _student_of(REPLICATES) * np.sqrt(variance)


@cached_by_size
def _weights_of_mean(size: int) -> Array:
    """The share of each line of a Hann periodogram in the variance of the record's mean."""
    weights, slow = np.zeros(size // 2 + 1), slice(2, 2 + REPLICATES)
    weights[slow] = 1 / max(len(weights[slow]), 1)
    line = np.arange(slow.stop, len(weights))
    weights[slow.stop :] = 1 / (size * np.sin(np.pi * line / size)) ** 2
    return np.asarray(weights / (size * hann(size) @ hann(size)))


def frequency_scatter(terms: Array) -> Array:
    """Return such deviations for the sum of `terms` over the last axis, which is frequency.

    Fourier coefficients are independent, so interleaved sets of them are replicates.
    """
    sums = np.stack([terms[..., n::REPLICATES].sum(axis=-1) for n in range(REPLICATES)])
    return (sums - sums.mean(axis=0)) * np.sqrt(REPLICATES / (REPLICATES - 1))
