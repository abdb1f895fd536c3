"""What the sounder can expect."""

import math
from collections.abc import Iterator

from ...instruments.sounder import Sounder
from .base import Expected, Sketch
from .common import chance, cover, spectra
from .linear_sea import LinearSea


def predict(sounder: Sounder, waves: LinearSea) -> Iterator[Expected]:
    yield cover(waves, sounder.x, sounder.height)
    yield from spectra(sounder, waves)
    yield from chance(sounder, waves)


def sketch(sounder: Sounder, waves: LinearSea) -> Sketch:
    here = (sounder.x, sounder.height)
    return Sketch([here], paths=[(here, (sounder.x, math.inf))])
