"""What a velocimeter can expect; of a row of them, the worst."""

from collections.abc import Iterator

import numpy as np

from ...instruments.adv import Adv
from ...records.frames import instrument_axes
from ...theory.base import Array
from .base import Expected, Sketch
from .common import blocking, cover, doppler_noise, noise, spectra, wrapping
from .linear_sea import LinearSea, highest, share_beyond
from .pressure import band

_VALUES = 10  # three each of velocity, correlation and echo, and the pressure
_LOWER_IS_WORSE = ("cutoff", "cover", "correlation")


def values(adv: Adv) -> int:
    return (_VALUES - (not adv.has_port)) * len(adv.x)


def predict(adv: Adv, waves: LinearSea) -> Iterator[Expected]:
    sensors = [list(_of_sensor(adv, n, waves)) for n in range(len(adv.x))]
    for same in zip(*sensors, strict=True):
        lower = same[0].name in _LOWER_IS_WORSE
        yield max(same, key=lambda e: (bool(e.warning), -e.value if lower else abs(e.value)))
    yield from spectra(adv, waves)


def _of_sensor(adv: Adv, sensor: int, waves: LinearSea) -> Iterator[Expected]:
    x, height = adv.x[sensor], float(adv.heights[sensor])
    beams = adv.beams() @ instrument_axes(*adv.mounting(sensor))
    share = share_beyond(waves.velocity(x, np.full(3, height), beams), adv.ambiguity).mean()
    yield Expected("ambiguity", "speed along a beam that wraps", adv.ambiguity, "m s-1")
    yield wrapping("wrapped", "beam samples wrapped", float(share), bool(adv.processing.unwrap))
    yield from _echo(adv, waves.horizontal(x, height).sum(axis=0), beams)
    yield from blocking(waves, x, adv.y, np.array([height]), stress=False)
    if adv.has_port:
        yield from band(waves, x, float(adv.port_heights[sensor]), adv.rate, adv.processing)
    yield cover(waves, x, height)


def _echo(adv: Adv, level: Array, beams: Array) -> Iterator[Expected]:
    """`level` is the variance of the horizontal velocity in each line."""
    echo = adv.effects.scatterers
    clean = 1 / (1 + 10 ** (-echo.level_db / 10)) if echo.enabled else 1.0
    usual, least = clean * echo.kept(np.r_[np.sqrt(level.sum()), highest(level)], adv.ambiguity)
    weak = "Samples will be rejected." * bool(least < adv.processing.least_correlation(adv.rate))
    yield Expected("correlation", "correlation under the highest waves", least, "1", weak)
    along = adv.effects.doppler_noise.enabled * doppler_noise(usual, adv.pairs, adv.ambiguity)
    in_u = along * float(np.linalg.norm(np.linalg.inv(beams)[0]))
    yield noise(in_u, level.sum(), "a sample of u", "m s-1")


def sketch(adv: Adv, waves: LinearSea) -> Sketch:
    return Sketch(
        list(zip(adv.x, adv.port_heights, strict=True)), list(zip(adv.x, adv.heights, strict=True))
    )
