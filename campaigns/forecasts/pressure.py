"""What a pressure sensor can expect."""

from collections.abc import Iterator

from ...instruments.pressure import Pressure
from ...pipeline.kernels.pressure import pressure_cutoff
from . import Expected, Sketch
from .common import chance, cover, spectra
from .outlook import Outlook

_MOST_BEYOND = 0.05  # of the variance, which could cost 2.5% of Hm0


def forecast(sensor: Pressure, outlook: Outlook) -> Iterator[Expected]:
    options, height = sensor.processing, sensor.height
    limit = pressure_cutoff(height, outlook.depth(sensor.x), options.max_gain)
    cutoff = min(limit, options.cutoff or limit, sensor.rate / 2)
    variance = outlook.surface(sensor.x)
    beyond = float(variance[outlook.frequency > cutoff].sum() / variance.sum())
    warning = "Hm0 will read low; mount the sensor higher." * (beyond > _MOST_BEYOND)
    yield Expected("cutoff", "top of the usable band", cutoff, "Hz")
    yield Expected("beyond_cutoff", "wave variance above that", beyond, "share", warning)
    yield cover(outlook, sensor.x, height)
    yield from spectra(sensor, outlook)
    yield from chance(sensor, outlook)


def sketch(sensor: Pressure, outlook: Outlook) -> Sketch:
    return Sketch([(sensor.x, sensor.height)])
