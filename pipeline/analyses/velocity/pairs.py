"""Velocity at a point, with the surface there: from the same instrument, or from one nearby."""

import numpy as np

from ....theory import wavenumber
from ...interfaces import Burst
from ...kernels.direction import orbital_motion
from ...measurements.points import Point, nearest, points


def paired(burst: Burst, reach: float) -> list[tuple[Point, Point | None]]:
    """Another instrument's surface counts only within `reach` wavelengths."""
    if not burst.partner_records:
        return [(point, point) for point in points(burst.record)]
    return [(point, _surface(point, burst, reach)) for point in points(burst.record)]


def _surface(point: Point, burst: Burst, reach: float) -> Point | None:
    candidates = (nearest(record, point["x"]) for record in burst.partner_records)
    surface = max(candidates, key=lambda other: other.covers(point.time).sum())
    frequency = orbital_motion(point.horizontal(), point.rate, point.wave_band).mean_frequency
    if not (frequency > 0 and surface.depth > 0):
        return None
    near = point.distance_to(surface) * wavenumber(frequency, surface.depth) <= 2 * np.pi * reach
    return surface if near else None
