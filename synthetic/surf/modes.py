"""Small waves over a flat bed, as a few layers carry them. κ is wavenumber times depth."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...theory.base import GRAVITY, Array, real


class Mode(NamedTuple):
    """A wave's shape over the depth, as (level, κ), from the bed up."""

    head: Array  # pressure at each interface, over that at the surface
    layer_head: Array  # its mean in each layer; u is g/c times this, for each metre of η
    rise: Array  # w at each interface, over that at the surface
    frequency_number: Array  # ω²h/g


def mode(kappa: ArrayLike, layers: int) -> Mode:
    kappa = np.maximum(real(kappa), 1e-6)
    y = (kappa / (2 * layers)) ** 2
    # Each level is scaled by (1 − y) more than the last, so that nothing is divided by it.
    p, w = [np.ones_like(y)], [np.zeros_like(y)]
    for _ in range(layers):
        p, w = (
            [*(each * (1 - y) for each in p), (1 + y) * p[-1] + w[-1] / layers],
            [*(each * (1 - y) for each in w), (1 + y) * w[-1] + kappa**2 * p[-1] / layers],
        )
    head = np.array(p) / p[-1]
    return Mode(head, (head[1:] + head[:-1]) / 2, np.array(w) / w[-1], w[-1] / p[-1])


def free_kappa(frequency: ArrayLike, depth: float, layers: int, time_step: float) -> Array:
    """κ of a free wave. It stops rising near the highest frequency that the layers carry."""
    omega = 2 / time_step * np.sin(np.minimum(np.pi * real(frequency) * time_step, np.pi / 2))
    table = np.linspace(0, np.sqrt(20 * layers), 2000) ** 2
    speed = np.sqrt(mode(table, layers).frequency_number)
    return np.interp(omega * np.sqrt(depth / GRAVITY), speed, table)
