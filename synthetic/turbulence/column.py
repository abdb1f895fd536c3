"""What a flow tells its turbulence about one water column."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from ...theory.base import Array

# From (times, heights) to the displacement (m) and the velocity (m/s) of the water at those
# heights, waves and current together, each as (3, height, time) in float64. The displacement must
# count from one fixed instant, whatever the times asked for: then all sensors see one field.
Drift = Callable[[Array, Array], tuple[Array, Array]]


@dataclass(frozen=True)
class Column:
    """The water over one place during one sea state: what stirs it, and what carries its eddies."""

    depth: float  # m
    drift: Drift
    current_friction_velocity: float = 0.0  # u*c (m/s), not negative
    current_direction: float = 0.0  # of its stress on the bed, anticlockwise from shoreward (rad)
    wave_friction_velocity: float = 0.0  # from the peak of the waves' stress (m/s)
    layer_scale: float = 0.0  # κu*cw/ω of the wave boundary layer (m)
    # From times to the size of the waves' stress on the bed, over its mean. None is steady.
    pulse: Callable[[Array], Array] | None = None
    # Dissipation by breaking waves, as a mean over depth (m²/s³): a number, or (times, values).
    breaking: float | tuple[Array, Array] = 0.0
    # Whether waves move the eddies faster than the current does. Fewer modes are then enough.
    wavy: bool = True


def drift_of(grid: Array, velocity: Callable[[Array], Array]) -> Drift:
    """The drift of a flow that is known at the rising times `grid`.

    `velocity` takes heights, and gives (u, v, w) on the grid as (3, height, time). Beyond the
    grid, the flow repeats.
    """

    def drift(times: Array, z: Array) -> tuple[Array, Array]:
        speed = scipy.interpolate.CubicSpline(grid, np.asarray(velocity(z), float), axis=-1)
        path = speed.antiderivative()
        laps, into = np.divmod(times - grid[0], grid[-1] - grid[0])
        return path(grid[0] + into) + laps * path(grid[-1:]), speed(grid[0] + into)

    return drift
