"""Any profiler's finished record, and the ideal profiler that simulates one."""

from collections.abc import Iterator

import numpy as np

from ...instruments.velocity_profile import VelocityProfile
from ...records.setups.velocity_profile import VelocityProfileSetup
from ...records.sketch import Sketch
from ..truth.definition import Truth, signal_sweeps
from . import Kind, predictions
from .linear_sea import LinearSea
from .predictions import Expected, Predictor


def predict(profiler: VelocityProfile, waves: LinearSea) -> Iterator[Expected]:
    x, heights, noise = profiler.x, np.array(profiler.simulated_heights), profiler.effects.noise
    thickness = waves.layer(x)[1]
    yield Expected("layer_thickness", "wave boundary layer", thickness, "m")
    yield Expected("heights_in_layer", "heights in the layer", int(np.sum(heights <= thickness)))
    variance = waves.horizontal(x, heights[-1]).sum()
    yield predictions.noise(noise.std if noise.enabled else 0.0, variance, "a sample", "m s-1")
    yield from predictions.blocking(waves, x, profiler.y, heights, stress=True)
    yield predictions.cover(waves, x, heights[-1])
    yield from predictions.spectra(profiler, waves)


def sketch(profiler: VelocityProfile, waves: LinearSea) -> Sketch:
    return Sketch([], [(profiler.x, height) for height in profiler.simulated_heights])


KIND = Kind(
    VelocityProfileSetup,
    VelocityProfile,
    "velocity_profile",
    Truth(sweeps=signal_sweeps),
    Predictor(predict, sketch, lambda profiler: 3 * len(profiler.simulated_heights)),
)
