"""The fluxes through the faces, and the new depth."""

from .advection import upwind
from .compiling import piece
from .state import Grid, State


@piece
def move_water(grid: Grid, state: State, n: int) -> None:
    layers, u, flux, depth, mean_u = len(state.u), state.u, state.flux, state.depth, state.mean_u
    midway, carried, total = state.work[0], state.work[1], state.work[2]
    share = 1 / layers
    for f in range(n + 1):
        mean_u[f] = share * (u[0, f] + u[1, f])
    for k in range(2, layers):
        for f in range(n + 1):
            mean_u[f] += share * u[k, f]
    for i in range(n):
        midway[i] = max(depth[i] + 0.5 * grid.dt * state.rise[i], 0.5 * depth[i])
    upwind(midway, mean_u, n, carried)
    # A face takes at most half of a cell's water, so that no depth turns negative.
    for i in range(n - 1):
        f = i + 1
        behind, ahead = depth[i] * grid.width[i], depth[f] * grid.width[f]
        held = behind if mean_u[f] > 0 else ahead
        carried[f] = min(carried[f], held / (2 * grid.dt * abs(mean_u[f]) + 1e-30))
        total[f] = carried[f] * mean_u[f]
    total[0] = total[n] = 0.0
    for k in range(layers):
        total[0] += flux[k, 0]
        for i in range(n - 1):
            flux[k, i + 1] = share * carried[i + 1] * u[k, i + 1]
    for i in range(n):
        state.rise[i] = (total[i] - total[i + 1]) * grid.per_width[i]
        depth[i] += grid.dt * state.rise[i]


@piece
def reach(grid: Grid, state: State, n: int) -> int:
    """How many cells the next step needs: those with moving water, and a few dry ones."""
    last = n - 1
    while last > 0 and state.depth[last] <= grid.dry and state.mean_u[last] == 0:
        last -= 1
    return min(last + 4, len(state.depth))
