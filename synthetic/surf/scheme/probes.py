"""What is kept of a step: the flow at a few positions, and sums in every cell."""

from ....theory.base import Array
from .compiling import piece
from .state import BREAKING, DEPTH, DISSIPATION, LAYERED, THIN, Grid, Probes, State


@piece
def _between(values: Array, first: int, weights: Array) -> float:
    total = 0.0
    for node in range(4):
        total += weights[node] * values[first + node]
    return total


@piece
def sample(grid: Grid, state: State, probes: Probes, index: int) -> None:
    """Cubic in x, but linear at the water's edge, where a cubic would overshoot."""
    layers, depth = len(state.u), state.depth
    for point in range(len(probes.cell)):
        i, f, kept = probes.cell[point], probes.face[point], probes.series[index, point]
        edge = min(depth[i], depth[i + 1], depth[i + 2], depth[i + 3]) <= THIN * grid.dry
        order = 1 if edge else 0
        cells, faces = probes.cell_weights[point, order], probes.face_weights[point, order]
        linear = probes.cell_weights[point, 1]
        water = _between(depth, i, cells)
        if not edge:  # the surface is smooth where the bed is not
            water += _between(grid.bed, i, cells) - probes.bed[point]
        kept[DEPTH] = max(water, 0.0)
        kept[BREAKING] = _between(state.breaking, i, linear)
        kept[DISSIPATION] = _between(state.dissipation, i, linear)
        for k in range(layers):
            kept[LAYERED + k] = _between(state.impulse[k], i, cells) / grid.dt
            kept[LAYERED + layers + k] = _between(state.u[k], f, faces)
            kept[LAYERED + 2 * layers + k] = _between(state.w[k], i, cells)


@piece
def add_up(grid: Grid, state: State, sums: Array) -> None:
    n = len(state.depth)
    for i in range(n):
        sums[0, i] += state.depth[i]
    for i in range(n):
        sums[1, i] += (state.depth[i] + grid.bed[i]) ** 2
    for i in range(n):
        sums[2, i] += 0.5 * (state.mean_u[i] + state.mean_u[i + 1])
    for i in range(n):
        sums[3, i] += state.breaking[i]
    for i in range(n):
        sums[4, i] += state.dissipation[i]
