"""What the LDV can expect."""

import math
from collections.abc import Iterator

import numpy as np

from ...instruments.ldv import Ldv
from .base import Expected, Sketch
from .common import blocking
from .linear_sea import LinearSea, share_beyond

_MOST_SATURATED = 0.01


def predict(ldv: Ldv, waves: LinearSea) -> Iterator[Expected]:
    effects, thickness = ldv.effects, waves.layer(ldv.x)[1]
    height = np.array(ldv.heights) + effects.mounting.errors[2] - waves.conditions.bed.offset
    wet = height[height > 0]
    inside, profiling = int(np.sum(wet <= thickness)), len(height) > 1 and thickness > 0
    yield Expected("layer_thickness", "wave boundary layer", thickness, "m")
    buried = "Raise the heights." * (not len(wet))
    yield Expected("heights_in_bed", "heights in the bed", len(height) - len(wet), "1", buried)
    blind = "z0 will not be fixed; add a height closer to the bed." * (profiling and not inside)
    yield Expected("heights_in_layer", "heights in the layer", inside, "1", blind)

    arrivals, options = effects.arrivals, ldv.processing
    share = arrivals.share if arrivals.enabled else 1.0
    # The share is log-normal between records, and the count is binomial within one.
    slots = ldv.dwell * ldv.rate
    scatter = math.hypot(arrivals.enabled * arrivals.variability, (share * slots) ** -0.5)
    sparse = math.erfc(math.log(share / max(options.min_valid, 1e-9)) / scatter / math.sqrt(2)) / 2
    warning = "Too few particles; expect to lose those records." * (sparse > options.max_unusable)
    yield Expected("valid_samples", "valid samples in a typical record", round(share * slots))
    yield Expected("sparse_records", "records below min_valid", sparse, "share", warning)

    if len(wet) and effects.limit.enabled and effects.limit.speed:
        angle = np.radians(ldv.axes_deg)
        axes = np.column_stack([np.cos(angle), np.sin(angle), 0 * angle])
        variance = waves.velocity(ldv.x, np.full(len(axes), wet.max()), axes)
        gains = np.abs(effects.gain.factors if effects.gain.enabled else (1, 1))[: len(axes), None]
        beyond = float(share_beyond(gains**2 * variance, effects.limit.speed).max())
        warning = "Crests will be clipped." * (beyond > _MOST_SATURATED)
        yield Expected("saturated", "waves beyond the speed limit", beyond, "share", warning)
    yield from blocking(waves, ldv.x, ldv.y, wet, stress=False)


def sketch(ldv: Ldv, waves: LinearSea) -> Sketch:
    return Sketch([], [(ldv.x, height - waves.conditions.bed.offset) for height in ldv.heights])
