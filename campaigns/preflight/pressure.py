"""What a pressure sensor can expect."""

from collections.abc import Iterator

import numpy as np

from ...instruments.pressure import Pressure
from ...pipeline.kernels.pressure import pressure_cutoff
from ...records.setups.pressure import PressureProcessing
from ...theory import wavenumber
from ...theory.base import GRAVITY
from ...theory.dispersion import cosh_ratio
from .base import Expected, Sketch
from .common import chance, cover, noise, spectra, white_noise
from .linear_sea import LinearSea

_MOST_BEYOND = 0.05  # of the variance, which could cost 2.5% of Hm0


def predict(sensor: Pressure, waves: LinearSea) -> Iterator[Expected]:
    yield from band(waves, sensor.x, sensor.height, sensor.rate, sensor.processing)
    yield _noise(sensor, waves)
    yield cover(waves, sensor.x, sensor.height)
    yield from spectra(sensor, waves)
    yield from chance(sensor, waves)


def band(
    waves: LinearSea, x: float, height: float, rate: float, options: PressureProcessing
) -> Iterator[Expected]:
    cutoff, variance = _cutoff(waves, x, height, rate, options), waves.surface(x)
    beyond = float(variance[waves.frequency > cutoff].sum() / variance.sum())
    warning = "Hm0 will read low." * (beyond > _MOST_BEYOND)
    yield Expected("cutoff", "top of the pressure's usable band", cutoff, "Hz")
    yield Expected("beyond_cutoff", "wave variance above the cut-off", beyond, "share", warning)


def _noise(sensor: Pressure, waves: LinearSea) -> Expected:
    """Up to the cut-off, and amplified by the correction for depth."""
    depth, top = waves.depth(sensor.x), sensor.rate / 2
    cutoff = _cutoff(waves, sensor.x, sensor.height, sensor.rate, sensor.processing)
    k = wavenumber(cutoff * (np.arange(50) + 0.5) / 50, depth)
    gain = np.sqrt(np.mean(cosh_ratio(k * sensor.height, k * depth) ** -2.0) * cutoff / top)
    head = white_noise(sensor.effects) / (waves.campaign.site.density * GRAVITY)
    return noise(head * gain, waves.surface(sensor.x).sum(), "the surface, to the cut-off", "m")


def _cutoff(
    waves: LinearSea, x: float, height: float, rate: float, options: PressureProcessing
) -> float:
    limit = pressure_cutoff(height, waves.depth(x), options.max_gain)
    return min(limit, options.cutoff or limit, rate / 2)


def sketch(sensor: Pressure, waves: LinearSea) -> Sketch:
    return Sketch([(sensor.x, sensor.height)])
