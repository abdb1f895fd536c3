"""How mounting and nearby housings turn the free flow into what a velocity sensor meets."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from ..theory import sphere_blocking
from ..theory.base import Array
from .deployment import Housing
from .errors import InputError


def instrument_axes(tilt_deg: ArrayLike, heading_deg: ArrayLike, roll_deg: ArrayLike = 0) -> Array:
    """Rows are the instrument's x, y and z axes in shore coordinates, as (3, 3, ...).

    Heading turns it anticlockwise from above. Tilt then raises its x axis, which swings a
    downward beam forward. Roll then raises its y axis.
    """
    tilt, heading, roll = np.radians(np.broadcast_arrays(tilt_deg, heading_deg, roll_deg))
    zero = np.zeros_like(heading)
    forward = np.array([np.cos(heading), np.sin(heading), zero])
    left, up = np.array([-np.sin(heading), np.cos(heading), zero]), np.array([zero, zero, zero + 1])
    top = np.cos(tilt) * up - np.sin(tilt) * forward
    return np.array(
        [
            np.cos(tilt) * forward + np.sin(tilt) * up,
            np.cos(roll) * left + np.sin(roll) * top,
            np.cos(roll) * top - np.sin(roll) * left,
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
