"""The seaward boundary, which makes and absorbs waves, and the sponge at an open end."""

from .compiling import piece
from .state import Boundary, Grid, State

_BANDWIDTH = 1.5  # of the filter that finds outgoing short waves, over the peak frequency


@piece
def drive(grid: Grid, boundary: Boundary, state: State, step: int) -> None:
    """The incident flux, less that of whatever else is in the first cell, which is going out."""
    layers, memory = len(state.u), boundary.memory
    depth = max(state.depth[0] + 0.5 * grid.dt * state.rise[0], 0.5 * state.depth[0], grid.dry)
    outgoing = grid.bed[0] + depth - boundary.elevation[step]
    memory[0] += min(grid.dt * boundary.cutoff, 1.0) * (outgoing - memory[0])
    outgoing -= memory[0]
    # A resonator passes waves near the peak, which leave more slowly than long ones.
    turn = grid.dt * boundary.peak
    memory[1] += turn * (_BANDWIDTH * (outgoing - memory[1]) - memory[2])
    memory[2] += turn * memory[1]
    short = memory[1]
    for k in range(layers):
        leaving = boundary.long_speed * (outgoing - short) + boundary.peak_speed[k] * short
        state.flux[k, 0] = boundary.flux[k, step] - leaving
        state.u[k, 0] = layers * state.flux[k, 0] / depth


@piece
def absorb(grid: Grid, state: State, n: int) -> None:
    """Surface and flow fade at one rate, so that the sponge itself reflects no long wave."""
    first = grid.sponge
    kept, before = grid.undamped[first:n], grid.undamped[first - 1 :]
    depth, bed = state.depth[first:], grid.bed[first:]
    for i in range(len(kept)):
        depth[i] = kept[i] * depth[i] - (1 - kept[i]) * bed[i]
    for k in range(len(state.u)):
        u, w = state.u[k, first:], state.w[k, first:]
        for i in range(len(kept)):
            u[i] *= 0.5 * (before[i] + kept[i])
            w[i] *= kept[i]
