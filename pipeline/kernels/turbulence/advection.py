"""The spectrum that a sensor sees of an inertial range carried past it by waves and current.

This is the high-frequency limit of Lumley & Terray (1983): frozen turbulence at each instant's
speed, averaged over the record. Spectra are for a dissipation of 1, and scale as ε^(2/3).
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ....records.probe import Probe
from ....theory.base import Array, ratio
from ..uncertainty import REPLICATES, block_means
from .banded import FEWEST_SAMPLES, Banded, banded, find_waves, replicates

KOLMOGOROV = 1.5  # of the three-dimensional spectrum (Sreenivasan 1995)
VERTICAL, HORIZONTAL = 0, 1  # w or a beam's velocity; and u plus v
_LONGITUDINAL = 18 / 55 * KOLMOGOROV
_ISOTROPIC = np.array([[4, 3], [7, 8]]) / 3  # by component, in level flow and in vertical flow
_WAVENUMBERS = np.geomspace(0.1, 1e4, 41)  # rad/m
_CLASSES = 12  # of speed
_ALIASES = np.arange(-3, 4)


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
