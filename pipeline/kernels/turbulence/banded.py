"""Spectra in bands of a sixth of an octave, and the waves that stand out in them."""

from typing import NamedTuple

import numpy as np
import scipy

from ....theory.base import Array, ratio
from ..spectra import segments
from ..uncertainty import REPLICATES, block_means, leave_one_out

PER_OCTAVE = 6
FEWEST_SAMPLES = 32 * (2 * REPLICATES + 1) // 2  # for segments of 32
_OCTAVES = 12
_PROMINENCE = 4.0  # how much further than f^(−5/3) the spectrum must fall above a wave peak


class Banded(NamedTuple):
    """`density` is (replicate, ..., band): the whole record's, then with each block left out."""

    frequency: Array
    density: Array
    estimates: Array  # independent ones in each band
    rate: float

    def of(self, density: Array) -> "Banded":
        return self._replace(density=density)

    @property
    def tail(self) -> Array:
        """The top octave, where noise is read."""
        return self.frequency >= self.rate / 4


class Waves(NamedTuple):
    """Frequencies (Hz), which are NaN if no waves stand out from the turbulence."""

    peak: float
    lowest: float


def band_edges(rate: float) -> Array:
    return rate / 2 * 2.0 ** (np.arange(-_OCTAVES * PER_OCTAVE, 1) / PER_OCTAVE)


def replicates(blocks: Array) -> Array:
    """From means over blocks of time, the mean of all, and then of all but one."""
    return np.concatenate([blocks.mean(axis=0, keepdims=True), leave_one_out(blocks)])


def banded(values: Array, rate: float) -> Banded:
    """Welch spectra of (..., time), from two half-overlapping segments to a block."""
    length = 2 * scipy.fft.prev_fast_len(values.shape[-1] // (2 * REPLICATES + 1), real=True)
    transform = segments(values, rate, length, 0.5)
    lines = transform.frequency[2:-1]  # detrending spoils the first two
    band = np.searchsorted(band_edges(rate), lines, "right")
    starts = np.flatnonzero(np.diff(band, prepend=0))
    widths = np.diff(starts, append=len(lines))
    coefficients = transform.coefficients[..., 2:-1]
    power = np.add.reduceat(coefficients.real**2 + coefficients.imag**2, starts, axis=-1) / widths
    # A Hann window makes about two neighbouring lines one.
    count = transform.dof / 2 * (widths + 1) / 2
    blocks = block_means(np.swapaxes(power, -1, -2))
    return Banded(np.add.reduceat(lines, starts) / widths, replicates(blocks), count, rate)


def find_waves(spectra: Banded, density: Array) -> Waves:
    """The waves in one spectrum: an energetic part, above which it falls faster than turbulence."""
    frequency, smooth = spectra.frequency, scipy.ndimage.uniform_filter1d
    energy = smooth(frequency * (density - density[spectra.tail].mean()), 3)
    level = smooth(density * frequency ** (5 / 3), 3)
    above = (frequency >= frequency[:, None]) & (frequency <= 8 * frequency[:, None])
    prominence = ratio(level, np.where(above, level, np.inf).min(axis=1), 0.0)
    waves = (prominence > _PROMINENCE) & (energy > 0.02 * energy.max())
    if not (waves & (energy > 0.2 * energy.max())).any():
        return Waves(np.nan, np.nan)
    peak = frequency[np.argmax(np.where(waves, energy * frequency, 0))]
    return Waves(float(peak), float(frequency[waves.argmax()]))


def waves_in(flow: Array, rate: float) -> Waves:
    """In velocities (component, time). A component with a NaN is left out."""
    spectra = banded(np.where(np.isfinite(flow).all(axis=1, keepdims=True), flow, 0), rate)
    return find_waves(spectra, spectra.density[0].sum(axis=0))


def filling_response(filled: Array, spectra: Banded) -> tuple[Array, Array]:
    """The factors by which straight lines across gaps change a signal's spectrum, and noise's.

    `filled` is a mask (point, time). Filling reddens white noise, which could then pass for
    turbulence. Each good sample spreads as a triangle into the gaps beside it.
    """
    points, size = filled.shape
    padded = np.zeros((points, size + 2), bool)
    padded[:, 1:-1] = filled
    start, end = np.flatnonzero(np.diff(padded.ravel())).reshape(-1, 2).T
    owner, (lengths, kind) = start // (size + 2), np.unique(end - start, return_inverse=True)
    step = np.arange(1, lengths.max(initial=0) + 1)
    turns = np.exp(2j * np.pi * np.outer(step, spectra.frequency / spectra.rate))
    side = np.maximum(1 - step / (lengths[:, None] + 1), 0) @ turns

    def tally(of: Array, kinds: Array, count: int) -> Array:
        return np.bincount(of * count + kinds, minlength=points * count).reshape(points, count)

    gaps, good = tally(owner, kind, len(lengths)), size - filled.sum(axis=1, keepdims=True)
    lone = np.flatnonzero(start[1:] - end[:-1] == 1)  # a sample with a gap on both sides
    pairs, pair = np.unique(kind[lone] * len(lengths) + kind[lone + 1], return_inverse=True)
    both = (side[pairs // max(len(lengths), 1)] * side[pairs % max(len(lengths), 1)]).real
    noise = good + gaps @ (4 * side.real + 2 * np.abs(side) ** 2)
    noise += 2 * tally(owner[lone], pair, len(pairs)) @ both
    return ((good + 2 * gaps @ side.real) / size) ** 2, noise / size
