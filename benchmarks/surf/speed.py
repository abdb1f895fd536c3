"""CPU time for a cell and a step, beside that of the barest shallow-water scheme."""

import time
from collections.abc import Callable, Iterator

import numba
import numpy as np

from seatrial.synthetic import surf
from seatrial.theory.base import GRAVITY, Array


@numba.njit(error_model="numpy")
def shallow_water(depth: Array, u: Array, flux: Array, ratio: float, steps: int) -> None:
    """One layer on a flat bed, first-order upwind. `ratio` is Δt/Δx."""
    for _ in range(steps):
        for i in range(1, depth.size):
            change = u[i] - u[i - 1] if u[i] > 0 else u[i + 1] - u[i]
            flux[i] = u[i] - ratio * (u[i] * change + GRAVITY * (depth[i] - depth[i - 1]))
        for i in range(1, depth.size):
            u[i] = flux[i]
            flux[i] = u[i] * (depth[i - 1] if u[i] > 0 else depth[i])
        for i in range(depth.size):
            depth[i] -= ratio * (flux[i + 1] - flux[i])


def _least(job: Callable[[], object]) -> float:
    taken = []
    for _ in range(3):
        start = time.process_time()
        job()
        taken.append(time.process_time() - start)
    return min(taken)


def _on_a_beach(peak: float) -> tuple[int, float]:
    plan = surf.plan([0, 9.4], [0.47, 0], peak, 0.05, 20)
    series = 0.025 * np.sin(2 * np.pi * np.arange(16 * 400) / 16)
    sea = surf.synthetic_sea(plan, series, 16 * peak, -plan.spin_up)
    return plan.layers, _least(lambda: surf.solve(plan, sea, np.arange(9))) / plan.cell_steps


def nanoseconds() -> Iterator[tuple[str, float]]:
    cells, steps = 600, 20_000
    depth, u, flux = 1 + 0.01 * np.cos(np.arange(cells) / 10), *np.zeros((2, cells + 1))
    bare = _least(lambda: shallow_water(depth, u, flux, 0.1, steps))
    yield "bare shallow water", 1e9 * bare / (cells * steps)
    for layers, seconds in map(_on_a_beach, (1.0, 1.25)):
        yield f"{layers} layers", 1e9 * seconds
