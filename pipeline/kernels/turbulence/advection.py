"""Spectra of turbulence in bands of a sixth of an octave: as measured, and as theory expects.

Waves and current carry an inertial range past the sensor. The expected spectrum is the
high-frequency limit of Lumley & Terray (1983): frozen turbulence at each instant's speed, averaged
over the record. It is for a dissipation of 1, and scales as ε^(2/3).
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from ....records.specification import Probe
from ....theory.base import Array, ratio
from ..spectra import segments
from ..uncertainty import REPLICATES, block_means, replicates

PER_OCTAVE = 6
FEWEST_SAMPLES = 32 * (2 * REPLICATES + 1) // 2  # for segments of 32
_OCTAVES = 12
_PROMINENCE = 4.0  # how much further than f^(−5/3) the spectrum must fall above a wave peak


KOLMOGOROV = 1.5  # of the three-dimensional spectrum (Sreenivasan 1995)
VERTICAL, HORIZONTAL = 0, 1  # w or a beam's velocity; and u plus v
_LONGITUDINAL = 18 / 55 * KOLMOGOROV
_ISOTROPIC = np.array([[4, 3], [7, 8]]) / 3  # by component, in level flow and in vertical flow
_WAVENUMBERS = np.geomspace(0.1, 1e4, 41)  # rad/m
_CLASSES = 12  # of speed
_ALIASES = np.arange(-3, 4)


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


class Advection(NamedTuple):
    """Classes (point, class) of speed, each of which lasts for an equal share of the record."""

    speed: Array
    steep: Array  # the share of the speed's square that lies along the vertical, or the beam
    strength: Array  # (replicate, point): the mean of speed^(2/3), over the whole record's

    @property
    def rms(self) -> Array:
        return np.sqrt(np.mean(self.speed**2, axis=-1))


def slow(values: Array, rate: float, wave_peak: float) -> Array:
    """Means over a twelfth of a wave. Without waves, over a 512th of the record."""
    size = values.shape[-1]
    step = rate / (12 * wave_peak) if wave_peak > 0 else size / 512
    step = int(np.clip(round(step), 1, size // (_CLASSES * REPLICATES)))
    pieces = values[..., : size - size % step].reshape(*values.shape[:-1], -1, step)
    return pieces @ np.full(step, 1 / step, np.result_type(values, np.float32))


def advection(squared_speed: Array, squared_along: Array) -> Advection:
    """From the `slow` flow (point, time), mean included: all of it, and its vertical part."""
    order, weight = np.argsort(squared_speed, axis=-1), np.cbrt(squared_speed)
    parts = np.stack([weight, weight * ratio(squared_along, squared_speed, 0.0)])
    means = block_means(np.take_along_axis(parts, order[None], -1), _CLASSES)
    level, along = np.moveaxis(means, 0, -1).astype(float)
    strength = replicates(block_means(weight))
    return Advection(level**1.5, ratio(along, level, 0.0), ratio(strength, strength[0], 1.0))


class Seen(NamedTuple):
    """What a sensor records of an inertial range."""

    density: Array  # (point, band), as recorded
    volume: Array  # (point, band): the share that the sampling volume lets through
    lost: Array  # (point): the variance that is averaged away


def seen(flow: Advection, probe: Probe, component: int, spectra: Banded) -> Seen:
    """The spectrum after averaging over the volume and over each sample, with its aliases."""
    rate, frequency = spectra.rate, spectra.frequency
    grid = np.geomspace(frequency[0], 64 * rate, 48)
    speed, steep = np.maximum(flow.speed, 1e-9)[..., None], flow.steep[..., None]
    at = np.log(2 * np.pi * grid / speed)
    level, upright = (np.interp(at, np.log(_WAVENUMBERS), r) for r in _response(probe)[component])
    scale = _LONGITUDINAL * (speed / (2 * np.pi)) ** (2 / 3)
    first, second = np.multiply.outer(_ISOTROPIC[component], scale) * [1 - steep, steep]
    ideal, passed = (first + second).mean(axis=1), (first * level + second * upright).mean(axis=1)

    def interpolation(to: Array) -> Array:
        place = np.log(to / grid[0]) / np.log(grid[1] / grid[0])
        return np.maximum(1 - np.abs(place[..., None] - np.arange(len(grid))), 0)

    folded = np.abs(frequency + rate * _ALIASES[:, None])
    weights = folded ** (-5 / 3) * np.sinc(probe.duty * folded / rate) ** 2
    density = passed @ np.einsum("ab,abg->gb", weights, interpolation(folded))
    missing = (ideal - passed * np.sinc(probe.duty * grid / rate) ** 2) * grid ** (-2 / 3)
    lost = np.trapezoid(missing, np.log(grid)) + 1.5 * missing[:, -1]
    return Seen(density, passed @ interpolation(frequency).T / ideal, lost)


def horizontal_shape(flow: Array, rate: float, probe: Probe, frequency: Array) -> Array:
    """The spectrum of u plus v that `probe` would record of an inertial range, at `frequency`.

    `flow` is u, v and w as (3, time), with the mean in them. A component with a NaN is left out.
    """
    if flow.shape[-1] < FEWEST_SAMPLES:
        return np.full(len(frequency), np.nan)
    flow = np.where(np.isfinite(flow).all(axis=1, keepdims=True), flow, 0.0)
    spectra = banded(flow, rate)
    squares = slow(flow, rate, find_waves(spectra, spectra.density[0].sum(axis=0)).peak) ** 2
    carried = advection(squares.sum(axis=0, keepdims=True), squares[2:])
    return seen(carried, probe, HORIZONTAL, spectra._replace(frequency=frequency)).density[0]


@lru_cache(maxsize=32)
def _response(probe: Probe) -> Array:
    """The share of each one-dimensional spectrum that the probe passes, as (component, flow, k).

    The isotropic spectrum tensor is integrated over the plane across the flow. Level flow is
    averaged over its direction. A volume is a Gaussian weight with the variance of its size.
    """
    paths, turn = np.array(probe.paths), np.radians([15.0, 45.0, 75.0])
    flows = np.vstack([np.column_stack([np.cos(turn), np.sin(turn), 0 * turn]), [0, 0, 1]])
    radius, angle = np.geomspace(0.03, 300, 24), 2 * np.pi * (np.arange(12) + 0.5) / 12
    shares = []
    for along in flows:
        across = np.linalg.svd(along[None])[2][1:]
        k = along + radius[:, None, None] * (np.c_[np.cos(angle), np.sin(angle)] @ across)
        size = np.linalg.norm(k, axis=-1)
        weight = radius[:, None] ** 2 * size ** (-11 / 3)
        each = np.r_[0, _WAVENUMBERS][:, None, None]
        averaged = np.sinc(each[..., None] * (k @ paths.T) * probe.length / (2 * np.pi))
        sensed = (np.linalg.pinv(paths) * averaged[..., None, :]) @ paths
        power = (
            np.sum(sensed**2, -1) - np.sum(sensed * (k / size[..., None])[..., None, :], -1) ** 2
        )
        blur = np.exp(-((each * size * probe.size) ** 2) / 12)
        u, v, w = np.einsum("kra,krac->ck", weight * blur, power)
        shares.append([ratio(part[1:], part[0], 1.0) for part in (w, u + v)])
    return np.stack([np.mean(shares[:-1], axis=0), shares[-1]], axis=1)
