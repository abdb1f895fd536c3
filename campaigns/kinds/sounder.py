"""The upward-looking acoustic sounder."""

import math
from collections.abc import Iterator
from typing import Any

from ...instruments.sounder import Sounder
from ...records.setups.sounder import SounderSetup
from ...records.sketch import Sketch
from ..truth.definition import Sweep, Truth, signal_sweeps
from . import Kind, predictions
from .linear_sea import LinearSea
from .predictions import Expected, Predictor


def predict(sounder: Sounder, waves: LinearSea) -> Iterator[Expected]:
    std = predictions.white_noise(sounder.effects)
    yield predictions.cover(waves, sounder.x, sounder.height)
    yield predictions.noise(std, waves.surface(sounder.x).sum(), "a sample", "m")
    yield from predictions.spectra(sounder, waves)
    yield from predictions.sampling_variability(sounder, waves)


def sketch(sounder: Sounder, waves: LinearSea) -> Sketch:
    here = (sounder.x, sounder.height)
    return Sketch([here], paths=[(here, (sounder.x, math.inf))])


def sweeps(sounder: Sounder, raw: Any) -> list[Sweep]:
    bubbles = Sweep("effects.bubbles.duration", (0.5, 1, 2, 4), "seconds that a cloud stays")
    return [*signal_sweeps(sounder, raw), bubbles]


KIND = Kind(SounderSetup, Sounder, "sounder", Truth(sweeps=sweeps), Predictor(predict, sketch))
