"""What the velocimeter and the Aquadopp HR share: from the phase of each beam to its record."""

import numpy as np

from ..records.settings import assumed
from ..records.setups.adv import DB_PER_COUNT
from ..theory.base import Array
from . import doppler
from .base import Effect, Effects, Scene, Signal

_NOISE_COUNTS = 45


class SampleVolume(Effect):
    """Eddies smaller than the sampling volume are averaged away."""

    width: float = assumed(0.004, ge=0, le=0.1)
    """Standard deviation of its Gaussian weight (m); a volume 14 mm across has 4 mm."""


def recorded(
    echo: doppler.Echo, limit: float, pairs: int, rate: float, effects: Effects, scene: Scene
) -> tuple[Signal, Array, Array]:
    """Velocity along the beams (m/s), correlation and echo counts, each as (channel, time).

    A phase of π stands for `limit` (m/s). The velocity has not been wrapped or rounded yet.
    """
    estimate = doppler.noiseless_estimate(echo)
    if dict(effects)["doppler_noise"].enabled:
        estimate = doppler.separate_pairs(estimate, max(pairs, 2), scene.rng("doppler_noise"))
    signal = Signal(limit / np.pi * doppler.unfolded(estimate, echo), rate)
    signal = effects.apply(signal, scene, "gain", "spikes")
    correlation = doppler.spoilt(estimate.correlation, signal, scene.rng("spike_correlation"))
    counts = np.rint(_NOISE_COUNTS + 10 * np.log10(estimate.power) / DB_PER_COUNT)
    return signal, correlation.astype(np.float32), counts.astype(np.float32)
