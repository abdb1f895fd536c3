"""The acoustic Doppler velocimeter. Of a row of them, the preflight gives the worst."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...instruments.adv import Adv
from ...records.frames import instrument_axes
from ...records.setups.adv import AdvSetup
from ...records.sketch import Sketch
from ...theory.base import Array
from ..truth.definition import Sweep, Truth, multiples, signal_sweeps
from . import Kind, predictions
from .linear_sea import LinearSea, highest, share_beyond
from .predictions import DOWN, UP, Expected, Predictor, Remedy

_LOWER_IS_WORSE = ("cutoff", "cover", "correlation")


def predict(adv: Adv, waves: LinearSea) -> Iterator[Expected]:
    sensors = [list(_predict_sensor(adv, n, waves)) for n in range(len(adv.x))]
    for same in zip(*sensors, strict=True):
        lower = same[0].name in _LOWER_IS_WORSE
        yield max(same, key=lambda e: (bool(e.warning), -e.value if lower else abs(e.value)))
    yield from predictions.spectra(adv, waves)


def _predict_sensor(adv: Adv, sensor: int, waves: LinearSea) -> Iterator[Expected]:
    x, height = adv.x[sensor], float(adv.heights[sensor])
    beams = adv.beams() @ instrument_axes(*adv.mounting(sensor))
    share = share_beyond(waves.velocity(x, np.full(3, height), beams), adv.ambiguity).mean()
    yield Expected("ambiguity", "speed along a beam that wraps", adv.ambiguity, "m s-1")
    yield predictions.wrapping(
        Expected("wrapped", "beam samples wrapped", float(share), "share"),
        adv.processing.unwrap,
        _change_range(adv, UP),
        Remedy("processing.unwrap", UP),
        Remedy("height", DOWN),
    )
    yield from _predict_echo(adv, waves.horizontal(x, height).sum(axis=0), beams)
    distances, width = adv.from_weak_spot()
    if np.isfinite(distances).any():
        yield predictions.weak_spot(
            distances.min(), width, _change_range(adv, UP), Remedy("height", UP)
        )
    yield from predictions.blocking(waves, x, adv.y, np.array([height]))
    if adv.has_port:
        yield from predictions.pressure_band(adv, waves, x, float(adv.port_heights[sensor]))
    yield predictions.cover(waves, x, height)


def _predict_echo(adv: Adv, variance: Array, beams: Array) -> Iterator[Expected]:
    """`variance` is that of the horizontal velocity at each frequency."""
    speeds = np.r_[np.sqrt(variance.sum()), highest(variance)]
    usual, least = adv.effects.scatterers.correlation(speeds, adv.ambiguity)
    yield Expected("correlation", "correlation under the highest waves", least).warn_if(
        least < adv.processing.least_correlation(adv.rate),
        "Samples will be rejected.",
        _change_range(adv, UP),
    )
    along = 0.0
    if adv.effects.doppler_noise.enabled:
        along = predictions.doppler_noise(usual, adv.pairs, adv.ambiguity)
    in_u = along * float(np.linalg.norm(np.linalg.inv(beams)[0]))
    narrower = _change_range(adv, DOWN)
    yield predictions.noise(in_u, variance.sum(), "a sample of u", "m s-1", narrower)


def _change_range(adv: Adv, up: bool) -> Remedy:
    return Remedy("velocity_range" if adv.velocity_range else "ambiguity", up, "m/s")


def sketch(adv: Adv, waves: LinearSea) -> Sketch:
    ports = list(zip(adv.x, adv.port_heights, strict=True))
    return Sketch(ports, list(zip(adv.x, adv.heights, strict=True)))


def values(adv: Adv) -> int:
    """Three each of velocity, correlation and echo, and perhaps the pressure."""
    return (10 if adv.has_port else 9) * len(adv.x)


def sweeps(adv: Adv, raw: Any) -> list[Sweep]:
    return [
        Sweep("ambiguity", multiples(adv.ambiguity, 1 / 2, 1 / 4, 1 / 8, 1 / 16), "wraps sooner"),
        Sweep("effects.scatterers.level_db", (15, 10, 5, 0), "weaker echo"),
        *signal_sweeps(adv, raw),
    ]


KIND = Kind(AdvSetup, Adv, "adv", Truth(sweeps=sweeps), Predictor(predict, sketch, values))
