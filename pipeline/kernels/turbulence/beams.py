"""Stress from the variances along opposite beams, and the removal of waves from a beam's cells."""

from typing import NamedTuple

import numpy as np
import scipy

from ....theory.base import Array, ratio
from ..series import detrended, tukey
from ..uncertainty import Estimate, block_means, estimate, replicates

_GROUP = 32  # Fourier lines that share one filter
_LOW_SAMPLES = 256  # at least, in a series of the motion below the waves


class BeamStress(NamedTuple):
    covariance: Estimate  # ⟨u′w′⟩ and ⟨v′w′⟩ as (2, cell), in m²/s²
    horizontal: Array  # the variances of u and v that a tilt would mix into them


def has_opposite_beams(direction: Array) -> bool:
    """Whether each of these beams (beam, xyz) has another that leans the opposite way."""
    lean = direction - direction.mean(axis=0)
    return bool((np.linalg.norm(lean[:, None] + lean, axis=-1).min(axis=1) < 0.02).all())


def share_of_stress(frequency: float, height: Array, speed: Array) -> Array:
    """The share of a wall layer's stress below `frequency` (Hz), after Kaimal et al. (1972)."""
    return np.asarray(1 - (1 + 9.6 * ratio(frequency * height, speed, np.inf)) ** (-4 / 3))


def stress_below(beams: Array, direction: Array, rate: float, top: float) -> BeamStress:
    """From the motion slower than `top` (Hz) along opposite beams (beam, cell, time).

    Two such beams differ in variance by 2·sin 2θ times the stress, and their noise cancels.
    """
    size = beams.shape[-1]
    window = tukey(size, 0.1, True).astype(beams.dtype)  # or the waves leak from the record's ends
    lines = scipy.fft.rfft(detrended(beams) * window, norm="forward")
    lines = lines[..., : int(top * size / rate) + 1]
    slow = scipy.fft.irfft(lines, max(4 * lines.shape[-1], _LOW_SAMPLES), norm="forward")
    slow = slow.astype(float) / np.sqrt(np.mean(window**2))

    axis = direction.mean(axis=0)
    lean = (direction - axis)[:, :2]
    to_horizontal = lean / np.sum(lean**2, axis=0)
    products = np.tensordot(to_horizontal.T, slow**2, 1) / (2 * np.linalg.norm(axis))
    horizontal = np.mean(np.tensordot(to_horizontal.T, slow, 1) ** 2, axis=-1)
    return BeamStress(estimate(replicates(block_means(products))), horizontal)


def without_waves(beams: Array, rate: float, lowest: float) -> Array:
    """Remove from each beam's cells (beam, cell, time) what the other beams' means predict.

    The beams share the waves, but not the small eddies (Shaw & Trowbridge 2001). Frequencies below
    `lowest` (Hz) are left alone. What the filter takes by chance is made up for.
    """
    count, size = len(beams), beams.shape[-1]
    lines = scipy.fft.rfft(detrended(beams))
    first = int(np.ceil(lowest * size / rate))
    groups = (lines.shape[-1] - first) // _GROUP
    if groups < 1:
        return beams
    inside = slice(first, first + groups * _GROUP)
    grouped = lines[..., inside].reshape(count, -1, groups, _GROUP).transpose(0, 2, 3, 1)
    means = grouped.mean(axis=-1)
    others = np.array([np.delete(means, beam, axis=0) for beam in range(count)])
    basis = np.linalg.qr(others.transpose(0, 2, 3, 1)).Q  # (beam, group, line, reference)
    rest = grouped - basis @ (basis.conj().mT @ grouped)
    rest *= np.sqrt(_GROUP / (_GROUP - basis.shape[-1]))
    lines[..., inside] = rest.transpose(0, 3, 1, 2).reshape(count, beams.shape[1], -1)
    return np.asarray(scipy.fft.irfft(lines, size))
