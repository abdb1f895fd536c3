"""What wave gauges can expect."""

import math
from collections.abc import Iterator

import numpy as np

from ...instruments.wave_gauges import WaveGauges
from ...pipeline.analyses.cross_shore.reflection import MOST_GAUGES
from ...pipeline.kernels.gaps import runs_of
from ...pipeline.kernels.reflection import singular_frequencies
from ...theory import wavenumber
from ...theory.base import Array, ratio
from .base import Expected, Sketch
from .common import chance, noise, spectra, white_noise
from .linear_sea import LinearSea

_MOST_SINGULAR = 0.2  # of the variance


def _positions(gauges: WaveGauges) -> Array:
    return gauges.by_position(gauges.x or (0.0,), gauges.channels or 1)


def predict(gauges: WaveGauges, waves: LinearSea) -> Iterator[Expected]:
    x, options = _positions(gauges), gauges.processing
    wet = np.array([waves.depth(at) > 0 for at in x])
    warning = "They will give no numbers." * (not wet.all())
    yield Expected("dry_gauges", "gauges above still water", np.sum(~wet), "1", warning)
    peak = options.peak_frequency or waves.peak
    if options.reflection_gauges:
        chosen = np.array(options.reflection_gauges) - 1
        close = np.unique(x[chosen[wet[chosen]]])
    elif len(close := np.unique(x[wet])):
        wavelength = 2 * np.pi / wavenumber(peak, waves.depth(close[0]))
        close = close[close - close[0] <= wavelength][:MOST_GAUGES]
    if len(close) > 1:
        yield from _reflection(waves, close, peak)
    if wet.any():
        least = min(waves.surface(at).sum() for at in x[wet])
        yield noise(white_noise(gauges.effects), least, "a sample", "m")
    yield from spectra(gauges, waves)
    yield from chance(gauges, waves)


def _reflection(waves: LinearSea, x: Array, peak: float) -> Iterator[Expected]:
    depth, band = np.array([waves.depth(at) for at in x]), np.linspace(peak / 2, 2 * peak, 301)
    singular = singular_frequencies(band, x, depth)
    ranges = [
        f"{band[n]:.3g}–{band[n + size - 1]:.3g}"
        for n, size in zip(*runs_of(singular), strict=True)
    ]
    listed = f"{', '.join(ranges)} Hz" if ranges else "none"
    meaning = "frequencies singular for reflection"
    yield Expected("singular_band", meaning, singular.mean(), "share", detail=listed)

    inside = (waves.frequency >= band[0]) & (waves.frequency <= band[-1])
    variance = waves.surface(x[0])[inside]
    lost = variance[singular_frequencies(waves.frequency[inside], x, depth)].sum()
    share = float(ratio(lost, variance.sum(), np.nan))
    warning = "Those gauges are too close, or a multiple of half a wavelength apart."
    warning *= share > _MOST_SINGULAR
    yield Expected("singular", "wave variance at those frequencies", share, "share", warning)


def sketch(gauges: WaveGauges, waves: LinearSea) -> Sketch:
    return Sketch([], paths=[((x, 0), (x, math.inf)) for x in _positions(gauges)])
