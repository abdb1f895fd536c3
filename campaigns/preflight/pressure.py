"""What a pressure sensor can expect."""

from collections.abc import Iterator

from ...instruments.pressure import Pressure
from ...pipeline.kernels.pressure import pressure_cutoff
from ...records.setups.pressure import PressureProcessing
from .base import Expected, Sketch
from .common import chance, cover, spectra
from .linear_sea import LinearSea

_MOST_BEYOND = 0.05  # of the variance, which could cost 2.5% of Hm0


def predict(sensor: Pressure, waves: LinearSea) -> Iterator[Expected]:
    yield from band(waves, sensor.x, sensor.height, sensor.rate, sensor.processing)
    yield cover(waves, sensor.x, sensor.height)
    yield from spectra(sensor, waves)
    yield from chance(sensor, waves)


def band(
    waves: LinearSea, x: float, height: float, rate: float, options: PressureProcessing
) -> Iterator[Expected]:
    limit = pressure_cutoff(height, waves.depth(x), options.max_gain)
    cutoff, variance = min(limit, options.cutoff or limit, rate / 2), waves.surface(x)
    beyond = float(variance[waves.frequency > cutoff].sum() / variance.sum())
    warning = "Hm0 will read low; mount the sensor higher." * (beyond > _MOST_BEYOND)
    yield Expected("cutoff", "top of the pressure's usable band", cutoff, "Hz")
    yield Expected("beyond_cutoff", "wave variance above the cut-off", beyond, "share", warning)


def sketch(sensor: Pressure, waves: LinearSea) -> Sketch:
    return Sketch([(sensor.x, sensor.height)])
