"""A row of wave gauges."""

import math
from collections.abc import Iterator

import numpy as np

from ...instruments.wave_gauges import WaveGauges
from ...pipeline.kernels.reflection import close_gauges, singular_frequencies
from ...pipeline.kernels.series import runs_of
from ...records.setups.wave_gauges import GaugeSetup
from ...records.sketch import Sketch
from ...theory.base import Array, ratio
from ..truth.definition import Truth, signal_sweeps
from . import Kind, predictions
from .linear_sea import LinearSea
from .predictions import UP, Expected, Predictor, Remedy

_MOST_SINGULAR = 0.2  # of the variance


def predict(gauges: WaveGauges, waves: LinearSea) -> Iterator[Expected]:
    x = _positions(gauges)
    wet = np.array([waves.depth(at) > 0 for at in x])
    yield Expected("dry_gauges", "gauges above still water", np.sum(~wet)).warn_if(
        not wet.all(), "They will give no numbers."
    )
    if wet.any():
        yield from _predict_reflection(gauges, waves, x, wet)
        least = min(waves.surface(at).sum() for at in x[wet])
        yield predictions.noise(predictions.white_noise(gauges.effects), least, "a sample", "m")
    yield from predictions.spectra(gauges, waves)
    yield from predictions.sampling_variability(gauges, waves)


def _predict_reflection(
    gauges: WaveGauges, waves: LinearSea, x: Array, wet: Array
) -> Iterator[Expected]:
    before, behind = waves.site.sides(x)
    named = gauges.processing.reflection_gauges
    if named:
        before &= np.isin(np.arange(len(x)) + 1, named)
    yield from _predict_singular(gauges, waves, x[before & wet], False, bool(named))
    if waves.site.structure:
        yield from _predict_singular(gauges, waves, x[behind & wet], True, False)
        fewest = int(min(np.sum(before & wet), np.sum(behind & wet)))
        yield Expected("gauges_a_side", "fewest gauges on a side of the structure", fewest).warn_if(
            fewest < 2, "It takes two on each side to separate the waves that go each way."
        )


def _predict_singular(
    gauges: WaveGauges, waves: LinearSea, x: Array, behind: bool, named: bool
) -> Iterator[Expected]:
    """Find the frequencies at which the spacing cannot separate incident and reflected waves."""
    peak, x = gauges.processing.peak_frequency or waves.peak, np.unique(x)
    if len(x) and not named:
        x = x[close_gauges(x, np.array([waves.depth(at) for at in x]), peak)]
    if len(x) < 2:
        return
    depth, band = np.array([waves.depth(at) for at in x]), np.linspace(peak / 2, 2 * peak, 301)
    singular = singular_frequencies(band, x, depth)
    ranges = [
        f"{band[n]:.3g}–{band[n + size - 1]:.3g}"
        for n, size in zip(*runs_of(singular), strict=True)
    ]
    listed = f"{', '.join(ranges)} Hz" if ranges else "none"
    name, where = ("singular_behind", " behind the structure") if behind else ("singular", "")
    meaning = f"frequencies singular for reflection{where}"
    yield Expected(f"{name}_band", meaning, singular.mean(), "share", detail=listed)
    inside = (waves.frequency >= band[0]) & (waves.frequency <= band[-1])
    variance = waves.surface(x[0])[inside]
    lost = variance[singular_frequencies(waves.frequency[inside], x, depth)].sum()
    share = float(ratio(lost, variance.sum(), np.nan))
    yield Expected(name, f"wave variance at those frequencies{where}", share, "share").warn_if(
        share > _MOST_SINGULAR,
        "Those gauges are too close, or a multiple of half a wavelength apart.",
        Remedy("x", UP),
    )


def sketch(gauges: WaveGauges, waves: LinearSea) -> Sketch:
    return Sketch([], paths=[((x, 0), (x, math.inf)) for x in _positions(gauges)])


def _positions(gauges: WaveGauges) -> Array:
    return gauges.by_position(gauges.x or (0.0,), gauges.channels or 1)


KIND = Kind(
    GaugeSetup, WaveGauges, "wave_gauges", Truth(sweeps=signal_sweeps), Predictor(predict, sketch)
)
