"""What the sounder can expect."""

import math
from collections.abc import Iterator

from ...instruments.sounder import Sounder
from . import Expected, Sketch
from .common import chance, cover, spectra
from .outlook import Outlook


def forecast(sounder: Sounder, outlook: Outlook) -> Iterator[Expected]:
    yield cover(outlook, sounder.x, sounder.height)
    yield from spectra(sounder, outlook)
    yield from chance(sounder, outlook)


def sketch(sounder: Sounder, outlook: Outlook) -> Sketch:
    here = (sounder.x, sounder.height)
    return Sketch([here], paths=[(here, (sounder.x, math.inf))])
