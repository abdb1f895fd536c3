"""A front that rises fast enough becomes a bore: hydrostatic, and mixed along x."""

import math

from ....theory.base import GRAVITY
from .compiling import piece
from .state import THIN, Grid, Physics, State


@piece
def find_fronts(grid: Grid, physics: Physics, state: State, n: int) -> int:
    """The criterion of Smit, Zijlema and Stelling (2013), with an onset that feels the slope.

    Returns the first hydrostatic cell, or `n` if there is none.
    """
    broke, fading, first = state.broke, grid.dt / physics.stirring_time, n
    for i in range(n):
        broke[i + 1] = state.breaking[i]
    for i in range(n):
        depth = max(state.depth[i], grid.dry)
        per_depth, celerity = 1 / depth, math.sqrt(GRAVITY * depth)
        state.per_depth[i], state.celerity[i] = per_depth, celerity

        onset = physics.onset + grid.steepness[i] * (physics.steep_onset - physics.onset)
        share = physics.spreading if broke[i] + broke[i + 2] > 0 else onset
        breaks = (state.rise[i] > (1 - broke[i + 1]) * share * celerity) & (depth > grid.dry)
        hydrostatic = breaks | (depth <= THIN * grid.dry)
        state.breaking[i], state.dispersive[i] = breaks, not hydrostatic
        first = min(first, i + n * (not hydrostatic))

        left = state.stirred[i] * (1 - fading * celerity * per_depth)
        # Cut off far below any effect, since subnormal numbers are slow.
        left = left if left > 1e-20 else 0.0
        state.stirred[i] = max(left, state.breaking[i] * physics.stirring * depth * celerity)
    return first


@piece
def mix_fronts(grid: Grid, physics: Physics, state: State, start: int, n: int) -> None:
    """H·∂u/∂t = ∂(Hν·∂u/∂x)/∂x with a mixing-length ν, implicitly, across each front."""
    for i in range(n):
        state.dissipation[i] = 0.0
    first = 0
    for i in range(max(start, 1), n - 1):
        if state.breaking[i] > 0:
            if first == 0:
                first = i
            if state.breaking[i + 1] == 0 or i == n - 2:
                _mix_front(grid, physics, state, first, i + 1)
                first = 0


@piece
def _mix_front(grid: Grid, physics: Physics, state: State, first: int, last: int) -> None:
    """Between two faces, by Thomas's algorithm."""
    layers, u = len(state.u), state.u
    grip, passed = state.work[0], state.work[1]  # Δt·Hν/Δx in cells; the sweep's factors
    grip[first - 1] = grip[last] = passed[first - 1] = 0.0
    for i in range(first, last):
        strain = abs(state.mean_u[i + 1] - state.mean_u[i]) * grid.per_width[i]
        viscosity = math.sqrt(2.0) * (physics.mixing_length * state.depth[i]) ** 2 * strain
        grip[i] = grid.dt * state.depth[i] * viscosity * grid.per_width[i]
    for f in range(first, last + 1):
        mass = state.face_depth[f] * grid.spacing[f]
        pivot = 1 / (mass + grip[f] + grip[f - 1] * (1 - passed[f - 1]))
        passed[f] = grip[f] * pivot
        for k in range(layers):
            u[k, f] = (mass * u[k, f] + grip[f - 1] * u[k, f - 1]) * pivot
    for back in range(last - first):
        i = last - 1 - back
        for k in range(layers):
            u[k, i] += passed[i] * u[k, i + 1]
            loss = grip[i] * (u[k, i + 1] - u[k, i]) ** 2
            state.dissipation[i] += loss * grid.per_width[i] / (layers * grid.dt)
