"""The Aquadopp HR profiler.

Its truth is the flow on its axis. Its beams are apart, so a cell's u, v and w also hold eddies
that never crossed the axis.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...instruments.aquadopp_hr import AquadoppHR
from ...records.setups.aquadopp_hr import AquadoppHR as AquadoppSetup
from ...records.sketch import Sketch
from ...theory.base import Array
from ..truth.definition import Sweep, Truth, multiples, planted_faults, signal_sweeps, true_series
from . import Kind, predictions
from .linear_sea import LinearSea, share_beyond
from .predictions import DOWN, UP, Expected, Predictor, Remedy

_MOST_WRAPPED = 1e-3


def predict(profiler: AquadoppHR, waves: LinearSea) -> Iterator[Expected]:
    (head, beams), ranges = profiler.placed(), profiler.ranges()
    spare = ranges[-1] - head[2]
    yield Expected("range_past_bed", "range recorded past the bed", spare, "m").warn_if(
        spare < 2 * profiler.cell_size,
        "The bed may not be found, so heights will be unknown.",
        Remedy("cells", UP, ""),
    )
    heights = head[2] - ranges[ranges <= head[2] * profiler.slant]
    yield Expected("cells", "cells clear of the bed's echo", len(heights)).warn_if(
        not len(heights), "It will measure nothing.", Remedy("height", UP), Remedy("blanking", DOWN)
    )
    yield Expected("ambiguity", "speed along a beam that wraps", profiler.ambiguity, "m s-1")
    top = np.full(3, max(head[2] - ranges[0], 0))
    share = float(share_beyond(waves.velocity(profiler.x, top, beams), profiler.ambiguity).mean())
    yield Expected("wrapped", "beam samples wrapped", share, "share").warn_if(
        share > _MOST_WRAPPED,
        "They will stay wrapped, unless it samples fast enough for their jumps to show the step.",
        Remedy("extended_range", UP),
        Remedy("height", DOWN),
    )
    variance, along = waves.horizontal(profiler.x, top[0]).sum(), 0.0
    if profiler.effects.doppler_noise.enabled:
        correlation = float(profiler.coherence(np.sqrt(variance), np.zeros(())))
        along = predictions.doppler_noise(correlation, profiler.pairs, profiler.phase_limit)
    in_u = along * float(np.linalg.norm(np.linalg.inv(beams)[0]))
    yield predictions.noise(in_u, variance, "a sample of u", "m s-1")
    yield from predictions.blocking(waves, profiler.x, profiler.y, heights)
    yield predictions.cover(waves, profiler.x, float(head[2]))
    yield from predictions.spectra(profiler, waves)


def sketch(profiler: AquadoppHR, waves: LinearSea) -> Sketch:
    head, beams = profiler.placed()
    sender, reach = (head[0], head[2]), profiler.ranges() / profiler.slant
    cells = [[(x, z) for x, _, z in head + np.outer(reach, beam)] for beam in beams]
    return Sketch([sender], [c for row in cells for c in row], [(sender, row[-1]) for row in cells])


def cells(profiler: AquadoppHR) -> int:
    return len(profiler.ranges())


def values(profiler: AquadoppHR) -> int:
    """Velocity, correlation and echo of three beams in each cell, and the pressure."""
    return 9 * cells(profiler) + 1


def true_cells(raw: Any, truth: Any, context: Any) -> dict[str, Array]:
    """No result is expected in the bed or in its echo."""
    known = true_series(raw, truth, context)
    in_bed = known["height"] < context.setup.cell_size / 2
    lost = in_bed | planted_faults(truth, "bed_echo").any(axis=(1, 2))
    for name in known.keys() & truth.data_vars.keys():
        if truth[name].dims in (("cell",), ("cell", "time")):
            known[name] = np.where(lost, np.nan, known[name].T).T
    return known | {"cell": np.arange(len(lost)), "exempt": in_bed}


def sweeps(profiler: AquadoppHR, raw: Any) -> list[Sweep]:
    return [
        Sweep("pulse_distance", multiples(profiler.pulse_range, 2, 4, 8), "wraps sooner"),
        Sweep("effects.scatterers.level_db", (15, 10, 5, 0), "weaker echo"),
        *signal_sweeps(profiler, raw),
    ]


KIND = Kind(
    AquadoppSetup,
    AquadoppHR,
    "aquadopp_hr",
    Truth(true_cells, sweeps=sweeps),
    Predictor(predict, sketch, values, cells),
)
