"""From the head over a pressure port to the surface, for any instrument that has such a port."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...records.setups.pressure import PressureProcessing
from ...theory.base import Array
from ..kernels.cleaning import find_lone_spikes
from ..kernels.pressure import pressure_cutoff, surface_from_pressure
from ..measurements.flags import Flagged, Reason
from .air import LEAST_COVER, in_air
from .elevation import clean_elevation
from .repair import MAX_DRY, dead_channel
from .user_stages import by_channel

OUT_OF_WATER = "the sensor is out of the water, or air_pressure or quantity is wrong"


class Sounding(NamedTuple):
    """One port's processed burst."""

    level: Flagged  # of the surface above the bed (m)
    head: Array  # despiked and filled (m)
    cutoff: float = np.nan
    gain: float = np.nan


def sounded(
    head: Array,
    rate: float,
    height: float,
    converted: bool,
    options: PressureProcessing,
    burst_samples: int,
) -> Sounding:
    """Clean a head of water, and correct it for depth unless it is `converted` already."""
    series = _wet(head, rate, converted)
    if options.despike is True and not converted and _band_limited(series, rate, height):
        series = series.rejected(find_lone_spikes(head, options.spike_threshold), Reason.SPIKE)
    series = clean_elevation(series, rate, options, burst_samples)
    head = series.values[0]
    if converted or series.problems[0] or not options.correct_depth:
        return Sounding(replace(series, values=series.values + height), head)
    if callable(options.correct_depth):
        waves = by_channel(options.correct_depth, series.values, rate, height)
        level = replace(series, values=head.mean() + height + waves - waves.mean())
        return Sounding(
            level.set_aside(["correct_depth left gaps" * bool(np.isnan(waves).any())]), head
        )
    surface = surface_from_pressure(
        head,
        rate,
        height,
        cutoff=options.cutoff,
        max_gain=options.max_gain,
        above_cutoff=options.above_cutoff,
        bound_harmonics=options.bound_harmonics,
    )
    level = replace(series, values=(surface.depth + surface.elevation)[None])
    return Sounding(level, head, surface.cutoff, surface.gain)


def _band_limited(series: Flagged, rate: float, height: float) -> bool:
    """Whether the water above the port lets next to nothing through above a quarter of the rate."""
    known = series.values[np.isfinite(series.values)]
    if series.problems[0] or not len(known) or (cover := float(np.median(known))) <= 0:
        return False
    return pressure_cutoff(height, height + cover, 20) < rate / 4


def _wet(head: Array, rate: float, converted: bool) -> Flagged:
    dry = dry_samples(head, rate, converted)
    series = Flagged.of(head[None]).marked(dry[None], Reason.DRY)
    return series.set_aside([OUT_OF_WATER * bool(dry.sum() > MAX_DRY * np.isfinite(head).sum())])


def dry_samples(head: Array, rate: float, converted: bool) -> Array:
    """A surface level that is `converted` already owes nothing to the weather."""
    if converted:
        return (head <= LEAST_COVER) & (not dead_channel(head))
    return in_air(head, rate)
