"""What the sounder can expect."""

import math
from collections.abc import Iterator

from ...instruments.sounder import Sounder
from .base import Expected, Sketch
from .common import chance, cover, noise, spectra, white_noise
from .linear_sea import LinearSea


def predict(sounder: Sounder, waves: LinearSea) -> Iterator[Expected]:
    yield cover(waves, sounder.x, sounder.height)
    yield noise(white_noise(sounder.effects), waves.surface(sounder.x).sum(), "a sample", "m")
    yield from spectra(sounder, waves)
    yield from chance(sounder, waves)


def sketch(sounder: Sounder, waves: LinearSea) -> Sketch:
    here = (sounder.x, sounder.height)
    return Sketch([here], paths=[(here, (sounder.x, math.inf))])
