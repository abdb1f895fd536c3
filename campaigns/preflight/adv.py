"""What a velocimeter can expect; of a row of them, the worst."""

from collections.abc import Iterator

import numpy as np

from ...instruments.adv import Adv
from ...records.frames import instrument_axes
from .base import Expected, Sketch
from .common import blocking, cover, spectra
from .linear_sea import LinearSea, share_beyond
from .pressure import band

_VALUES = 10  # three each of velocity, correlation and echo, and the pressure
_LOWER_IS_WORSE = ("cutoff", "cover")


def values(adv: Adv) -> int:
    return _VALUES * len(adv.x)


def predict(adv: Adv, waves: LinearSea) -> Iterator[Expected]:
    sensors = [list(_of_sensor(adv, n, waves)) for n in range(len(adv.x))]
    for same in zip(*sensors, strict=True):
        lower = same[0].name in _LOWER_IS_WORSE
        yield max(same, key=lambda each: -each.value if lower else abs(each.value))
    yield from spectra(adv, waves)


def _of_sensor(adv: Adv, sensor: int, waves: LinearSea) -> Iterator[Expected]:
    x, height = adv.x[sensor], float(adv.heights[sensor])
    beams = adv.beams() @ instrument_axes(*adv.mounting(sensor))
    share = share_beyond(waves.velocity(x, np.full(3, height), beams), adv.ambiguity).mean()
    yield Expected("wrapped", "beam samples wrapped", float(share), "share")
    yield from blocking(waves, x, adv.y, np.array([height]), stress=False)
    yield from band(waves, x, float(adv.port_heights[sensor]), adv.rate, adv.processing)
    yield cover(waves, x, height)


def sketch(adv: Adv, waves: LinearSea) -> Sketch:
    return Sketch(
        list(zip(adv.x, adv.port_heights, strict=True)), list(zip(adv.x, adv.heights, strict=True))
    )
