"""What the surf zone does to a sensor: it is left in air, or wrapped in bubbles."""

import numpy as np
from numpy.typing import ArrayLike

from ..records.errors import InputError
from ..synthetic.flow import Flow, points
from ..synthetic.profile import NonlinearFlow
from ..theory.base import Array, ratio

_PLUME = 0.6  # of the depth: a breaker's bubbles thin by a factor e this far under the surface


def refuse_above_water(name: str, flow: Flow, clearance: Array) -> None:
    """`clearance` is the still water over the sensor (m). Only the nonlinear sea has a swash."""
    if np.min(clearance) <= 0 and not isinstance(flow, NonlinearFlow):
        raise InputError(f"{name} is above still water; lower its height")


def clear_water(flow: Flow, times: Array, x: ArrayLike, z: ArrayLike) -> Array:
    """As (point, time): 1 in clear water, less among a breaker's bubbles, and 0 in air.

    Seas that neither break nor run up are clear throughout.
    """
    x, z = points(x, z)
    if not isinstance(flow, NonlinearFlow):
        return np.ones((len(x), 1), np.float32)
    depth = flow.still_depth(times, x) + flow.elevation(times, x)
    cover = depth - np.maximum(z, 0)[:, None]
    plume = np.exp(-(ratio(cover, _PLUME * depth, 0.0) ** 2))
    return ((cover > 1e-9) * (1 - flow.aeration(times, x) * plume)).astype(np.float32)
