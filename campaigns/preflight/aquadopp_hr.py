"""What the Aquadopp HR can expect."""

from collections.abc import Iterator

import numpy as np

from ...instruments.aquadopp_hr import AquadoppHR
from .base import Expected, Sketch
from .common import blocking, cover, doppler_noise, noise, spectra
from .linear_sea import LinearSea, share_beyond

_MOST_WRAPPED = 1e-3


def values(profiler: AquadoppHR) -> int:
    return 9 * len(profiler.ranges()) + 1  # velocity, correlation and echo; and the pressure


def predict(profiler: AquadoppHR, waves: LinearSea) -> Iterator[Expected]:
    (head, beams), ranges = profiler.placed(), profiler.ranges()
    spare = ranges[-1] - head[2]
    reach = "The bed may not be found, so heights will be unknown."
    short = bool(spare < 2 * profiler.cell_size)
    yield Expected("range_past_bed", "range recorded past the bed", spare, "m", reach * short)
    heights = head[2] - ranges[ranges <= head[2] * profiler.slant]
    none = "It will measure nothing." * (not len(heights))
    yield Expected("cells", "cells clear of the bed's echo", len(heights), "1", none)
    yield Expected("ambiguity", "speed along a beam that wraps", profiler.ambiguity, "m s-1")

    top = np.full(3, max(head[2] - ranges[0], 0))
    share = float(share_beyond(waves.velocity(profiler.x, top, beams), profiler.ambiguity).mean())
    wraps = "They will stay wrapped." * (share > _MOST_WRAPPED)
    yield Expected("wrapped", "beam samples wrapped", share, "share", wraps)
    level = waves.horizontal(profiler.x, top[0]).sum()
    kept = float(profiler.coherence(np.sqrt(level), np.zeros(())))
    along = doppler_noise(kept, profiler.pairs, profiler.phase_limit)
    in_u = profiler.effects.doppler_noise.enabled * along * np.linalg.norm(np.linalg.inv(beams)[0])
    yield noise(float(in_u), level, "a sample of u", "m s-1")
    yield from blocking(waves, profiler.x, profiler.y, heights, stress=False)
    yield cover(waves, profiler.x, float(head[2]))
    yield from spectra(profiler, waves)


def sketch(profiler: AquadoppHR, waves: LinearSea) -> Sketch:
    head, beams = profiler.placed()
    sender, reach = (head[0], head[2]), profiler.ranges() / profiler.slant
    cells = [[(x, z) for x, _, z in head + np.outer(reach, beam)] for beam in beams]
    return Sketch([sender], [c for row in cells for c in row], [(sender, row[-1]) for row in cells])
