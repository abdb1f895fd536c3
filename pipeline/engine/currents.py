"""Give a pressure sensor the current that a current meter beside it measured.

The current changes the waves' length, and so the correction for depth. Only the meter's own record
is used to find it, so the two clocks need not agree closely.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...records.errors import InputError
from ...records.netcdf import read_record
from ...theory.base import GRAVITY
from ..interfaces import Context, Processor
from ..kernels.current import WaveCurrent, current_from_velocity
from ..measurements import Measurement
from ..measurements.gaps import joined
from ..measurements.points import PointVelocity
from ..measurements.profile import VelocityProfile
from .bursts import Cleaned, Record

_METERS = {Measurement.VELOCITY, Measurement.VELOCITY_PROFILE, Measurement.BEAM_VELOCITY}
_REACH = 0.25  # deep-water wavelengths, within which the current is taken to be the same


class Reading(NamedTuple):
    """The current along the waves at one point, in one burst."""

    start: float
    end: float
    x: float
    y: float
    speed: float
    frequency: float


def measures_current(processor: Processor) -> bool:
    return not _METERS.isdisjoint(processor.measures)


def needs_current(processor: Processor) -> bool:
    return Measurement.PRESSURE in processor.measures and not measures_current(processor)


def readings_of(context: Context[Any], burst: Cleaned) -> list[Reading]:
    """Return a reading for each point of a current meter's burst that has waves."""
    found: list[tuple[float, float, WaveCurrent]] = []
    if Measurement.VELOCITY in burst.measured:
        points = PointVelocity(joined(burst.load()), context).points
        found = [(point.x, point.y, point.wave_current) for point in points]
    elif Measurement.VELOCITY_PROFILE in burst.measured:
        profile = VelocityProfile(joined(burst.load()), context)
        u = profile.components["u"]
        flow = np.stack([profile.components.get(name, 0 * u) for name in "uvw"])
        cells = np.isfinite(flow[:2]).all(axis=(0, 2))
        if cells.any():
            current = current_from_velocity(flow[:, cells].mean(axis=1), profile.rate)
            found = [(profile.x, context.instrument.y, current)]
    return [Reading(burst.start, burst.end, x, y, *it) for x, y, it in found if it.frequency > 0]


def readings_beside(context: Context[Any], readings: Sequence[Reading]) -> list[Reading]:
    """Return those that were taken near enough to this instrument."""
    return [
        each
        for each in readings
        if _distance(context, each) <= _REACH * GRAVITY / (2 * np.pi * each.frequency**2)
    ]


def clean_in_current(
    clean: Callable[..., Cleaned],
    readings: Sequence[Reading],
    processor: Processor,
    context: Context[Any],
    index: int,
    raw: Record,
) -> Cleaned:
    """Clean a burst in the mean current at the nearest point that was recording meanwhile."""
    try:
        stamps = (read_record(raw) if isinstance(raw, Path) else raw).variables["time"].values
        start, end = (stamps - context.setup.clock_error(stamps))[[0, -1]]
    except (InputError, LookupError):  # `clean` says what is wrong with it
        return clean(processor, context, index, raw)
    during = [each for each in readings if each.start < end and each.end > start]
    if during:
        least = min(_distance(context, each) for each in during)
        nearest = [each for each in during if _distance(context, each) == least]
        shared = [min(each.end, end) - max(each.start, start) for each in nearest]
        speed = np.average([each.speed for each in nearest], weights=shared)
        context = replace(context, current=float(speed))
    return clean(processor, context, index, raw)


def _distance(context: Context[Any], reading: Reading) -> float:
    instrument = context.instrument
    x = instrument.x[0] if instrument.x else 0.0
    return float(np.hypot(reading.x - x, reading.y - instrument.y))
