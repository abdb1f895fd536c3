"""Shapes of wind-wave spectra, each with unit variance over the frequencies given."""

import numpy as np

from ..theory.base import Array
from ..theory.dispersion import shallowness, wavenumber


def jonswap(frequency: Array, peak: float, gamma: float) -> Array:
    """Share of the variance in each evenly spaced line (Hasselmann et al. 1973)."""
    x = frequency / peak
    width = np.where(x < 1, 0.07, 0.09)
    shape = x**-5 * np.exp(-1.25 * x**-4) * gamma ** np.exp(-((x - 1) ** 2) / (2 * width**2))
    return shape / shape.sum()


def tma(frequency: Array, peak: float, gamma: float, depth: float) -> Array:
    """JONSWAP times Kitaigorodskii's depth factor tanh²kh/(1 + G) (Bouws et al. 1985)."""
    q = wavenumber(frequency, depth) * depth
    shape = jonswap(frequency, peak, gamma) * np.tanh(q) ** 2 / (1 + shallowness(q))
    return shape / shape.sum()


def rebin(known: Array, density: Array, frequency: Array) -> Array:
    """Variance (m²) in each line n/period of a spectrum that is linear between `known` points."""
    step = frequency[0]
    edges = np.clip(np.r_[0, frequency + step / 2], known[0], known[-1])
    points = np.union1d(known, edges)
    values = np.interp(points, known, density)
    cumulative = np.r_[0, np.cumsum(np.diff(points) * (values[1:] + values[:-1]) / 2)]
    return np.diff(np.interp(edges, points, cumulative))
