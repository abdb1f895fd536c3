"""The BASS acoustic current meter. Its flags are on its four paths."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...instruments.bass import Bass
from ...records.setups.bass import BassSetup
from ...records.sketch import Sketch
from ...theory.base import Array
from ..truth.definition import Series, Truth, cleaned_series, flags_by_fault, signal_sweeps
from . import Kind, predictions
from .linear_sea import LinearSea
from .predictions import UP, Expected, Predictor, Remedy


def predict(bass: Bass, waves: LinearSea) -> Iterator[Expected]:
    lowest = bass.height - bass.path_length / 2 * float(bass.paths()[:, 2].max())
    spare = lowest - waves.layer(bass.x)[1]
    yield Expected("above_layer", "height of its paths above the layer", spare, "m").warn_if(
        spare <= 0, "It will not measure the free stream.", Remedy("height", UP)
    )
    yield from predictions.blocking(waves, bass.x, bass.y, np.array([bass.height]))
    variance = waves.horizontal(bass.x, bass.height).sum()
    std = predictions.white_noise(bass.effects)
    yield predictions.noise(std, variance, "a path's sample", "m s-1")
    yield predictions.cover(waves, bass.x, bass.height)
    yield from predictions.spectra(bass, waves)


def sketch(bass: Bass, waves: LinearSea) -> Sketch:
    x, z = bass.x, bass.height
    arms = bass.path_length / 2 * bass.paths()
    return Sketch([(x, z)], paths=[((x - dx, z - dz), (x + dx, z + dz)) for dx, _, dz in arms])


def cleaned_paths(raw: Any, cleaned: Any, summary: Any, context: Any) -> dict[str, Array]:
    flags = flags_by_fault(cleaned["path_velocity_reason"].values)
    return cleaned_series(raw, cleaned, summary, context) | flags


# A fault on any path reaches every component.
_SERIES = dict.fromkeys("uvw", Series("m s-1", lambda truth: np.arange(4)[:, None]))
KIND = Kind(
    BassSetup,
    Bass,
    "bass",
    Truth(answer=cleaned_paths, series=_SERIES, sweeps=signal_sweeps),
    Predictor(predict, sketch),
)
