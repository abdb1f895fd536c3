"""Which way the waves at one place go, from the surface and the discharge there."""

import numpy as np

from ...theory.base import Array
from ...theory.dispersion import group_speed, phase_speed


def seaward_lines(
    elevation: Array, discharge: Array, frequency: Array, depth: Array | float, peak: float
) -> Array:
    """The part of the surface's Fourier lines that goes seaward.

    By continuity, a wave of speed c carries a discharge cη. Below half the `peak` frequency,
    shoreward waves are taken to go with their groups. All others are taken to be free.
    """
    free = phase_speed(frequency, depth)
    shoreward = np.where(frequency < peak / 2, group_speed(peak, depth), free)
    return (shoreward * elevation - discharge) / (shoreward + free) * (frequency > 0)
