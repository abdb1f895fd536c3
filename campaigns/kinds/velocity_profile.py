"""Any profiler's finished record, and the ideal profiler that simulates one."""

from collections.abc import Iterator

import numpy as np

from ...instruments.velocity_profile import BEAMS, FROM_BEAMS, WEAK_SPOT_WIDTH, VelocityProfile
from ...records.frames import instrument_axes
from ...records.setups.adv import least_correlation
from ...records.setups.velocity_profile import VelocityProfileSetup
from ...records.sketch import Sketch
from ..truth.definition import Truth, signal_sweeps
from . import Kind, predictions
from .linear_sea import LinearSea, share_beyond
from .predictions import DOWN, UP, Expected, Predictor, Remedy


def predict(profiler: VelocityProfile, waves: LinearSea) -> Iterator[Expected]:
    x, heights, noise = profiler.x, np.array(profiler.simulated_heights), profiler.effects.noise
    thickness = waves.layer(x)[1]
    yield Expected("layer_thickness", "wave boundary layer", thickness, "m")
    yield Expected("heights_in_layer", "heights in the layer", int(np.sum(heights <= thickness)))
    variance = waves.horizontal(x, heights[-1]).sum()
    if profiler.effects.beams.acts:
        yield from _predict_beams(profiler, waves, variance)
    else:
        yield predictions.noise(noise.std if noise.enabled else 0.0, variance, "a sample", "m s-1")
    yield from predictions.blocking(waves, x, profiler.y, heights, stress=True)
    yield predictions.cover(waves, x, heights[-1])
    yield from predictions.spectra(profiler, waves)


def _predict_beams(
    profiler: VelocityProfile, waves: LinearSea, variance: float
) -> Iterator[Expected]:
    """`variance` is that of the horizontal velocity in the top cell."""
    assert profiler.ambiguity
    beams, limit, heights = profiler.effects.beams, profiler.ambiguity, profiler.simulated_heights
    key = "velocity_range" if profiler.velocity_range else "ambiguity"
    wider, narrower = Remedy(key, UP, "m/s"), Remedy(key, DOWN, "m/s")
    directions = BEAMS @ instrument_axes(profiler.tilt_deg, profiler.heading_deg)
    share = share_beyond(waves.velocity(profiler.x, np.full(4, heights[-1]), directions), limit)
    wrapped = Expected("wrapped", "beam samples wrapped", float(share.mean()), "share")
    yield predictions.wrapping(wrapped, False, wider)
    nearest = profiler.from_weak_spot(np.array(heights)).min()
    yield predictions.weak_spot(nearest, WEAK_SPOT_WIDTH, narrower, wider)

    correlation = beams.coherence / (1 + 1 / beams.power(profiler.ranges))
    least = least_correlation(profiler.processing.min_correlation, profiler.rate)
    usable = int(np.sum(correlation > least))
    yield Expected("usable_cells", "cells with enough correlation", usable).warn_if(
        not usable, "No cell is near enough to the sweet spot."
    )
    best = correlation.argmax()
    yield Expected("sweet_spot", "height of the best cell", heights[best], "m")
    along = predictions.doppler_noise(correlation[best], profiler.pairs, limit)
    in_u = along * np.linalg.norm(FROM_BEAMS[0]) / np.sqrt(beams.overlap(profiler.ranges[best]))
    yield predictions.noise(float(in_u), variance, "a sample of u in that cell", "m s-1", narrower)


def values(profiler: VelocityProfile) -> int:
    """Three velocities in each cell, and perhaps the correlation and the echo of four beams."""
    return (11 if profiler.effects.beams.acts else 3) * len(profiler.simulated_heights)


def sketch(profiler: VelocityProfile, waves: LinearSea) -> Sketch:
    return Sketch([], [(profiler.x, height) for height in profiler.simulated_heights])


KIND = Kind(
    VelocityProfileSetup,
    VelocityProfile,
    "velocity_profile",
    Truth(sweeps=signal_sweeps),
    Predictor(predict, sketch, values),
)
