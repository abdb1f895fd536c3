"""What the BASS can expect."""

from collections.abc import Iterator

import numpy as np

from ...instruments.bass import Bass
from .base import Expected, Sketch
from .common import blocking, cover, noise, spectra, white_noise
from .linear_sea import LinearSea


def predict(bass: Bass, waves: LinearSea) -> Iterator[Expected]:
    lowest = bass.height - bass.path_length / 2 * float(bass.paths()[:, 2].max())
    spare = lowest - waves.layer(bass.x)[1]
    warning = "It will not measure the free stream." * (spare <= 0)
    yield Expected("above_layer", "height of its paths above the layer", spare, "m", warning)
    yield from blocking(waves, bass.x, bass.y, np.array([bass.height]), stress=False)
    level = waves.horizontal(bass.x, bass.height).sum()
    yield noise(white_noise(bass.effects), level, "a path's sample", "m s-1")
    yield cover(waves, bass.x, bass.height)
    yield from spectra(bass, waves)


def sketch(bass: Bass, waves: LinearSea) -> Sketch:
    x, z = bass.x, bass.height
    arms = bass.path_length / 2 * bass.paths()
    return Sketch([(x, z)], paths=[((x - dx, z - dz), (x + dx, z + dz)) for dx, _, dz in arms])
