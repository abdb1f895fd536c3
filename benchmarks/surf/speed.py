"""CPU time for a cell and a step, beside that of the barest scheme, and for oblique waves."""

import itertools
import time
from collections.abc import Callable, Iterator
from functools import partial

import numba
import numpy as np

import seatrial as st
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


def oblique_cost() -> Iterator[tuple[str, float, float]]:
    """CPU seconds to simulate 1200 s on a barred beach, with straight and with oblique waves."""
    site = st.Site(profile=[(0, 6), (110, 3.5), (155, 1.9), (185, 2.6), (260, 0), (310, -2.5)])
    x, seeds = [20, 70, 115, 150, 190, 230], itertools.count()  # a new seed is solved anew
    cases = {
        "six gauges, linear sea": ("linear", st.WaveGauges(x=x, rate=4)),
        "six gauges": ("nonlinear", st.WaveGauges(x=x, rate=4)),
        "six velocimeters": ("nonlinear", st.Adv(x=x, height=0.3, rate=8, ambiguity=2)),
    }
    for name, (model, instrument) in cases.items():
        taken = []
        for angles in ({}, {"direction_deg": 30, "spread_deg": 20}):
            tables = {"site": site, "sea": {"hm0": 1, "tp": 9} | angles, "beach": {"model": model}}
            measure = partial(st.measure, instrument, duration=1200, state_duration=1200, **tables)
            taken.append(_least(lambda job=measure: job(seed=next(seeds))))  # type: ignore[misc]
        yield name, taken[0], taken[1]
