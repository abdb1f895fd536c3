"""How mounting and nearby housings turn the free flow into what a velocity sensor meets."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from ..theory import sphere_blocking
from ..theory.base import Array
from .deployment import Housing
from .errors import InputError


def instrument_axes(tilt_deg: float, heading_deg: float) -> Array:
    """Rows are the instrument's x, y and z axes in shore coordinates.

    Heading turns it anticlockwise from above. Tilt then raises its x axis, which swings a
    downward beam forward.
    """
    tilt, heading = np.radians([tilt_deg, heading_deg])
    forward = np.array([np.cos(heading), np.sin(heading), 0.0])
    left, up = np.array([-np.sin(heading), np.cos(heading), 0.0]), np.array([0.0, 0.0, 1.0])
    return np.array(
        [
            np.cos(tilt) * forward + np.sin(tilt) * up,
            left,
            np.cos(tilt) * up - np.sin(tilt) * forward,
        ]
    )


def blocking_matrix(housings: Iterable[Housing], x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Array:
    """Matrices (point, 3, 3) that take the free (u, v, w) to the blocked one.

    The disturbance follows the horizontal flow at the point itself, so it dies out in the
    boundary layer. Housings do not act on one another.
    """
    x, y, z = np.broadcast_arrays(*np.atleast_1d(x, y, z))
    matrix = np.tile(np.eye(3), (len(z), 1, 1))
    for housing in housings:
        dx, dy = x - housing.x, y - housing.y
        try:
            along = sphere_blocking(dx, z, housing.radius, housing.height, dy)
            across = sphere_blocking(dy, z, housing.radius, housing.height, dx)
        except ValueError:
            raise InputError(
                f"a sensor measures inside the housing at x = {housing.x:g} m, height "
                f"{housing.height:g} m; move one of them or reduce the housing's radius"
            ) from None
        matrix[:, :, 0] += np.stack(along, axis=-1)
        matrix[:, :, 1] += np.stack([across[1], across[0], across[2]], axis=-1)
    return matrix
