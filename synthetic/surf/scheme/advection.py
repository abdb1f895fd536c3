"""Advection of u and w, in the form that conserves momentum across a bore."""

from ....theory.base import Array
from .compiling import piece
from .state import THIN, Grid, State


@piece
def _carried(flow: float, far_left: float, left: float, right: float, far_right: float) -> float:
    """The upwind value, changed over half a cell by a slope that is limited at extremes."""
    across = right - left
    behind = left - far_left if flow > 0 else far_right - right
    least, most = min(max(behind, across), 0.0), max(min(behind, across), 0.0)
    change = min(max(0.25 * (behind + across), least), most)
    return left + change if flow > 0 else right - change


@piece
def upwind(v: Array, flow: Array, count: int, between: Array) -> None:
    """between[i], the value that flow[i] carries between v[i − 1] and v[i]."""
    for i in range(count - 3):
        between[i + 2] = _carried(flow[i + 2], v[i], v[i + 1], v[i + 2], v[i + 3])
    last = count - 1
    between[0], between[count] = v[0], v[last]
    between[1] = _carried(flow[1], v[0], v[0], v[1], v[2])
    between[last] = _carried(flow[last], v[last - 2], v[last - 1], v[last], v[last])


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
    flow, carried = state.work[0], state.work[1]
    for k in range(layers):
        above, below = min(k + 1, layers - 1), max(k - 1, 0)
        for i in range(n):
            flow[i + 1] = 0.5 * (state.flux[k, i] + state.flux[k, i + 1])
        upwind(u[k], flow, n + 1, carried)
        for i in range(n - 1):
            f = i + 1
            here = u[k, f]
            along = flow[f + 1] * (carried[f + 1] - here) - flow[f] * (carried[f] - here)
            top = (crossing[k + 1, i] + crossing[k + 1, f]) * (u[above, f] - here)
            foot = (crossing[k, i] + crossing[k, f]) * (u[below, f] - here)
            earlier = state.face_depth[f] - 0.25 * grid.dt * (state.rise[i] + state.rise[f])
            force = along * grid.per_spacing[f] + 0.25 * (top - foot)
            now = layers * force / max(earlier, grid.dry)
            trend = 0.5 * (now - state.u_advection[k, f])
            deep = min(depth[i], depth[f]) > THIN * grid.dry
            state.u_loss[k, f] = grid.dt * (now + (trend if deep else 0.0))
            state.u_advection[k, f] = now


@piece
def advect_w(grid: Grid, state: State, n: int) -> None:
    layers, w, flux, crossing = len(state.u), state.w, state.flux, state.crossing
    carried, loss = state.work[0], state.work[1:]
    for k in range(layers):
        above, below = min(k + 1, layers - 1), max(k - 1, 0)
        upwind(w[k], flux[k], n, carried)
        for i in range(n):
            here = w[k, i]
            along = flux[k, i + 1] * (carried[i + 1] - here) - flux[k, i] * (carried[i] - here)
            top = crossing[k + 1, i] * (w[above, i] - here)
            foot = crossing[k, i] * (w[below, i] - here)
            earlier = state.depth[i] - 0.5 * grid.dt * state.rise[i]
            force = along * grid.per_width[i] + 0.5 * (top - foot)
            now = layers * force / max(earlier, grid.dry)
            loss[k, i] = grid.dt * (1.5 * now - 0.5 * state.w_advection[k, i])
            state.w_advection[k, i] = now
    for k in range(layers):
        for i in range(n):
            w[k, i] -= loss[k, i]
