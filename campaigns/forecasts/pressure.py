"""What a pressure sensor can expect."""

from collections.abc import Iterator

from ...instruments.pressure import Pressure
from ...pipeline.kernels.pressure import pressure_cutoff
from ...records.setups.pressure import PressureProcessing
from . import Expected, Sketch
from .common import chance, cover, spectra
from .outlook import Outlook

_MOST_BEYOND = 0.05  # of the variance, which could cost 2.5% of Hm0


def forecast(sensor: Pressure, outlook: Outlook) -> Iterator[Expected]:
    yield from band(outlook, sensor.x, sensor.height, sensor.rate, sensor.processing)
    yield cover(outlook, sensor.x, sensor.height)
    yield from spectra(sensor, outlook)
    yield from chance(sensor, outlook)


def band(
    outlook: Outlook, x: float, height: float, rate: float, options: PressureProcessing
) -> Iterator[Expected]:
    limit = pressure_cutoff(height, outlook.depth(x), options.max_gain)
    cutoff, variance = min(limit, options.cutoff or limit, rate / 2), outlook.surface(x)
    beyond = float(variance[outlook.frequency > cutoff].sum() / variance.sum())
    warning = "Hm0 will read low; mount the sensor higher." * (beyond > _MOST_BEYOND)
    yield Expected("cutoff", "top of the pressure's usable band", cutoff, "Hz")
    yield Expected("beyond_cutoff", "wave variance above the cut-off", beyond, "share", warning)


def sketch(sensor: Pressure, outlook: Outlook) -> Sketch:
    return Sketch([(sensor.x, sensor.height)])
