"""Advection of u and w, in the form that conserves momentum across a bore."""

from ....theory.base import Array
from .compiling import piece
from .state import THIN, Grid, State


@piece
def half_step(behind: float, ahead: float) -> float:
    """The change over half a cell, from the differences on each side; limited at extremes."""
    centred = 0.25 * (behind + ahead)
    return max(min(min(behind, ahead), centred), 0.0) + min(max(max(behind, ahead), centred), 0.0)


@piece
def upwind(values: Array, flow: Array, count: int, change: Array, between: Array) -> None:
    """between[i], the value that flow[i] carries between values[i − 1] and values[i]."""
    change[0] = change[count - 1] = 0.0
    for i in range(count - 2):
        change[i + 1] = half_step(values[i + 1] - values[i], values[i + 2] - values[i + 1])
    for i in range(count - 1):
        forward, backward = values[i] + change[i], values[i + 1] - change[i + 1]
        between[i + 1] = forward if flow[i + 1] > 0 else backward
    between[0], between[count] = values[0], values[count - 1]


@piece
def cross_layers(grid: Grid, state: State, n: int) -> None:
    """The flux through the interfaces that keeps the layers equally thick."""
    layers, flux, crossing = len(state.u), state.flux, state.crossing
    share = 1 / layers
    for k in range(layers - 1):
        for i in range(n):
            spreading = (flux[k, i + 1] - flux[k, i]) * grid.per_width[i]
            crossing[k + 1, i] = crossing[k, i] - spreading - share * state.rise[i]


@piece
def advect_u(grid: Grid, state: State, n: int) -> None:
    """Second order in time (Adams–Bashforth), but first order beside thin cells."""
    layers, u, crossing, depth = len(state.u), state.u, state.crossing, state.depth
    flow, change, carried, fresh = state.work[0], state.work[1], state.work[2], state.work[3:]
    for k in range(layers):
        above, below = min(k + 1, layers - 1), max(k - 1, 0)
        for i in range(n):
            flow[i + 1] = 0.5 * (state.flux[k, i] + state.flux[k, i + 1])
        upwind(u[k], flow, n + 1, change, carried)
        for i in range(n - 1):
            f = i + 1
            here = u[k, f]
            along = flow[f + 1] * (carried[f + 1] - here) - flow[f] * (carried[f] - here)
            top = (crossing[k + 1, i] + crossing[k + 1, f]) * (u[above, f] - here)
            foot = (crossing[k, i] + crossing[k, f]) * (u[below, f] - here)
            earlier = state.face_depth[f] - 0.25 * grid.dt * (state.rise[i] + state.rise[f])
            force = along * grid.per_spacing[f] + 0.25 * (top - foot)
            fresh[k, f] = layers * force / max(earlier, grid.dry)
    for k in range(layers):
        for i in range(n - 1):
            f = i + 1
            now = fresh[k, f]
            trend = 0.5 * (now - state.u_advection[k, f])
            deep = min(depth[i], depth[f]) > THIN * grid.dry
            u[k, f] -= grid.dt * (now + (trend if deep else 0.0))
            state.u_advection[k, f] = now


@piece
def advect_w(grid: Grid, state: State, n: int) -> None:
    layers, w, flux, crossing = len(state.u), state.w, state.flux, state.crossing
    change, carried, fresh = state.work[1], state.work[2], state.work[3:]
    for k in range(layers):
        above, below = min(k + 1, layers - 1), max(k - 1, 0)
        upwind(w[k], flux[k], n, change, carried)
        for i in range(n):
            here = w[k, i]
            along = flux[k, i + 1] * (carried[i + 1] - here) - flux[k, i] * (carried[i] - here)
            top = crossing[k + 1, i] * (w[above, i] - here)
            foot = crossing[k, i] * (w[below, i] - here)
            earlier = state.depth[i] - 0.5 * grid.dt * state.rise[i]
            force = along * grid.per_width[i] + 0.5 * (top - foot)
            fresh[k, i] = layers * force / max(earlier, grid.dry)
    for k in range(layers):
        for i in range(n):
            now = fresh[k, i]
            w[k, i] -= grid.dt * (1.5 * now - 0.5 * state.w_advection[k, i])
            state.w_advection[k, i] = now
