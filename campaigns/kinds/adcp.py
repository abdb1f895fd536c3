"""The ADCP. Its truth is the flow on the vertical through its head, and the surface there."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...instruments.adcp import Adcp
from ...pipeline.kernels.beams import highest_direction_frequency, orbit_sizes
from ...pipeline.kernels.pressure import pressure_cutoff
from ...records.setups.adcp import AdcpSetup, beam_vectors, last_clear_range
from ...records.sketch import Sketch
from ...theory.base import Array
from ..truth.definition import Sweep, Truth, multiples, signal_sweeps, true_series
from . import Kind, predictions
from .linear_sea import LinearSea, highest, share_beyond
from .predictions import DOWN, UP, Expected, Predictor, Remedy

_FEWEST_CELLS = 3
_MOST_RINGING = 0.02  # of the water's echo, which slows the first cell by as much
_MOST_MISSED = 0.05, 0.5  # of the variance: for the height, and for the direction
_MOST_NOISE = 0.01  # m/s, in a burst's mean


def predict(adcp: Adcp, waves: LinearSea) -> Iterator[Expected]:
    depth, surface = waves.depth(adcp.x), waves.surface(adcp.x)
    trough = depth - min(float(highest(surface)), 0.4 * depth)
    limit = float(last_clear_range(trough - adcp.height, adcp.layout[0][0], adcp.cell_size))
    reach = adcp.effects.fading.reach if adcp.effects.fading.enabled else np.inf
    usable = int(np.sum(adcp.ranges <= min(limit, 0.98 * reach)))
    yield Expected("usable_cells", "cells clear of the surface's echo", usable).warn_if(
        usable < min(_FEWEST_CELLS, adcp.cells),
        "There will be no profile.",
        Remedy("cell_size", DOWN),
        Remedy("blanking", DOWN),
        Remedy("height", DOWN),
    )
    unused = min(limit, reach) - adcp.ranges[-1]
    yield Expected("unrecorded", "clear water above the last cell", max(unused, 0), "m").warn_if(
        unused > max(2 * adcp.cell_size, limit / 4),
        "The profile will end short of the surface.",
        Remedy("cells", UP, ""),
    )
    ringing = float(adcp.effects.ringing.power(np.array([adcp.blanking]))[0])
    yield Expected(
        "ringing", "first cell's loss to ringing", ringing / (1 + ringing), "share"
    ).warn_if(ringing > _MOST_RINGING, "The first cell will read too slow.", Remedy("blanking", UP))
    yield from _predict_noise(adcp)
    if usable:
        yield from _predict_waves(adcp, waves, usable - 1)
    yield predictions.cover(waves, adcp.x, adcp.height)
    yield from predictions.spectra(adcp, waves)


def _predict_noise(adcp: Adcp) -> Iterator[Expected]:
    angle, azimuth = adcp.layout
    to_u = np.linalg.pinv(beam_vectors(angle, azimuth)[angle > 0])[0]
    noise = adcp.beam_noise * float(np.linalg.norm(to_u))
    yield Expected("noise", "noise in a sample of u", noise, "m s-1")
    in_mean = noise / adcp.burst_samples**0.5
    yield Expected("noise_in_mean", "noise in a burst's mean of u", in_mean, "m s-1").warn_if(
        in_mean > _MOST_NOISE,
        "The profile will be rough.",
        Remedy("cell_size", UP),
        Remedy("pings", UP, ""),
        Remedy("burst_duration", UP, "s"),
    )


def _predict_waves(adcp: Adcp, waves: LinearSea, cell: int) -> Iterator[Expected]:
    """`cell` is the highest that is usable."""
    (places, beams), depth = adcp.cell_positions(), waves.depth(adcp.x)
    top, height = places[..., cell].T, adcp.height + float(adcp.ranges[cell])
    orbits = waves.velocity(adcp.x, np.full(len(beams), height), beams)
    share = float(share_beyond(orbits, adcp.limit).max())
    yield predictions.wrapping(
        Expected("wrapped", "beam samples wrapped", share, "share"),
        adcp.processing.unwrap,
        Remedy("ambiguity", UP, "m/s"),
    )
    slanted = top[adcp.layout[0] > 0]
    spacing = np.linalg.norm(slanted[1:] - slanted[0], axis=-1).min()
    limits = {
        "height": _highest_wave_frequency(adcp, waves, height),
        "direction": min(highest_direction_frequency(spacing, height, depth), adcp.rate / 2),
    }
    variance = waves.surface(adcp.x)
    for (what, limit), most in zip(limits.items(), _MOST_MISSED, strict=True):
        missed = variance[waves.frequency > limit].sum() / variance.sum()
        yield Expected(
            f"shortest_for_{what}", f"shortest period for {what}", 1 / limit, "s"
        ).warn_if(
            missed > most,
            f"Shorter waves hold {missed:.0%} of the variance.",
            Remedy("rate", UP, "Hz"),
            Remedy("cells", UP, ""),
            Remedy("height", UP),
        )


def _highest_wave_frequency(adcp: Adcp, waves: LinearSea, height: float) -> float:
    """By the best source of the surface that it has (Hz)."""
    if adcp.tracks_surface:
        return adcp.rate / 2
    depth, limit = waves.depth(adcp.x), predictions.port_cutoff(adcp, waves, adcp.x, adcp.height)
    if adcp.layout[0][-1] == 0:  # the vertical beam, as far as the waves stand above its noise
        up = orbit_sizes(waves.frequency, np.array(height), depth)[2]
        step = np.diff(waves.frequency).max(initial=1 / adcp.burst_duration)
        clear = waves.surface(adcp.x) * up**2 / step > 2 * adcp.beam_noise**2 / adcp.rate
        reach = pressure_cutoff(height, depth, adcp.processing.max_gain)
        limit = max(limit, min(waves.frequency[clear].max(initial=0), reach))
    return min(limit, adcp.rate / 2)


def sketch(adcp: Adcp, waves: LinearSea) -> Sketch:
    (x, _, z), head = adcp.cell_positions()[0], (adcp.x, adcp.height)
    wet = z < waves.depth(adcp.x)
    ends = [(x[n, row][-1], z[n, row][-1]) for n, row in enumerate(wet) if row.any()]
    return Sketch([head], [], [(head, end) for end in ends])


def cells(adcp: Adcp) -> int:
    """Of all the beams."""
    return adcp.cells * len(adcp.layout[0])


def values(adcp: Adcp) -> int:
    """Velocity, correlation and echo in each cell, the pressure, and any range to the surface."""
    return 3 * cells(adcp) + 1 + adcp.tracks_surface


def true_cells(raw: Any, truth: Any, context: Any) -> dict[str, Array]:
    """No result is expected in a cell that the surface's echo may reach in the lowest trough."""
    known, setup = true_series(raw, truth, context), context.setup
    if not known:
        return known
    angle = setup.beam_layout(raw.sizes["beam"])[0][0]
    limit = last_clear_range(known["depth"].min() - setup.height, angle, setup.cell_size)
    lost = raw["range"].values > limit
    for name in known.keys() & truth.data_vars.keys():
        if truth[name].dims in (("height",), ("height", "time")):
            known[name] = np.where(lost, np.nan, known[name].T).T
    for name in "uv":
        rest = known[f"{name}_current"][:, None] + known[f"{name}_turbulent"]
        known[f"{name}_wave"] = known[name] - rest
    return known | {"exempt": lost}


def sweeps(adcp: Adcp, raw: Any) -> list[Sweep]:
    noise = adcp.effects.doppler_noise.std or 0.02
    return [
        Sweep("ambiguity", multiples(adcp.limit, 1 / 2, 1 / 4, 1 / 8, 1 / 16), "wraps sooner"),
        Sweep("effects.doppler_noise.std", multiples(noise, 2, 4, 8, 16), "Doppler noise"),
        *signal_sweeps(adcp, raw),
    ]


KIND = Kind(
    AdcpSetup,
    Adcp,
    "adcp",
    Truth(true_cells, sweeps=sweeps),
    Predictor(predict, sketch, values, cells),
)
