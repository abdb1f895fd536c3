"""Means over a run, and the return flow under the rollers of broken waves.

A surface with one height at each x has no roller: the water that rides shoreward on a bore's
face. That water returns below, and about doubles the undertow behind a bar. It follows from the
mean dissipation D by the roller's energy balance,

    d(2·E·c)/dx = D − 2·g·β·E/c,  with a flux of 2·E/c.
"""

import numpy as np

from ...theory.base import GRAVITY, Array
from ...theory.dispersion import phase_speed
from .planning import Plan
from .solution import Means


def means_of(plan: Plan, averages: Array, inside: Array) -> Means:
    depth, square, velocity, breaking, dissipation = averages[:, inside]
    level = depth - plan.depth[inside]
    hm0 = 4 * np.sqrt(np.maximum(square - level**2, 0))
    returning = _return_flow(plan, np.maximum(depth, 1e-6), hm0, dissipation)
    return Means(plan.x[inside], level, hm0, velocity + returning, returning, breaking, dissipation)


def _return_flow(plan: Plan, depth: Array, hm0: Array, dissipation: Array) -> Array:
    speed = phase_speed(plan.peak_frequency, depth)
    decay = GRAVITY * plan.physics.roller_slope / speed**2  # 1/m
    kept = np.exp(-decay * np.diff(plan.faces)[: depth.size])
    carried, flux = 0.0, np.zeros_like(depth)
    for cell in range(depth.size):
        carried = kept[cell] * carried + (1 - kept[cell]) * dissipation[cell] / decay[cell]
        flux[cell] = carried / speed[cell] ** 2
    # In the swash the bore has collapsed, and its water is in the model's own flow.
    awash = np.clip(plan.depth[: depth.size] / np.maximum(hm0 / 2, 1e-9), 0, 1)
    return -awash * flux / depth
