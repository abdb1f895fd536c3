"""Gravity, the bed's friction, and mixing between the layers."""

import math

from ....theory.base import GRAVITY, Array
from .compiling import piece
from .state import THIN, Grid, Physics, State

_BED_MIXING = 0.067  # depth mean of a parabolic viscosity, over u*·H


@piece
def shape_faces(grid: Grid, state: State, n: int) -> None:
    """The depth at each face, whether it is wet, and how the layers tilt across it."""
    layers, bed, depth = len(state.u), grid.bed, state.depth
    for i in range(n - 1):
        f = i + 1
        state.face_depth[f] = max(0.5 * (depth[i] + depth[f]), grid.dry)
        over = max(bed[i] + depth[i], bed[f] + depth[f]) - max(bed[i], bed[f])
        state.wet[f] = 1.0 if over > grid.dry else 0.0
        state.joined[f] = state.dispersive[i] * state.dispersive[f]
        state.mobility[f] = layers * state.wet[f] * grid.per_spacing[f] / state.face_depth[f]
    state.face_depth[0], state.face_depth[n] = depth[0], depth[n - 1]
    state.wet[n] = state.mobility[n] = 0.0
    for k in range(layers):
        middle = (k + 0.5) / layers
        for i in range(n - 1):
            state.tilt[k, i + 1] = bed[i + 1] - bed[i] + middle * (depth[i + 1] - depth[i])


@piece
def fall(grid: Grid, physics: Physics, state: State, n: int) -> None:
    """Advection and the surface's slope drive every layer, and the bed holds back the lowest."""
    layers, u, bed, depth = len(state.u), state.u, grid.bed, state.depth
    for k in range(layers):
        for i in range(n - 1):
            f = i + 1
            slope = ((bed[f] + depth[f]) - (bed[i] + depth[i])) * grid.per_spacing[f]
            u[k, f] = (u[k, f] - state.u_loss[k, f] - grid.dt * GRAVITY * slope) * state.wet[f]
    drag = grid.dt * physics.friction * layers
    for i in range(n - 1):
        f = i + 1
        u[0, f] *= state.face_depth[f] / (state.face_depth[f] + drag * abs(state.mean_u[f]))


@piece
def mix_layers(grid: Grid, physics: Physics, state: State, n: int) -> None:
    """Viscosity acts on the vorticity alone, so it spares the shear of irrotational waves."""
    layers, depth, share = len(state.u), state.depth, state.work[0]
    from_bed, thin = _BED_MIXING * math.sqrt(physics.friction), THIN * grid.dry
    for i in range(n - 1):
        f = i + 1
        here, celerity = state.face_depth[f], 0.5 * (state.celerity[i] + state.celerity[f])
        viscosity = 0.5 * (state.stirred[i] + state.stirred[f]) + here * (
            from_bed * abs(state.mean_u[f]) + physics.background * celerity
        )
        mixed = 2 * layers**2 * grid.dt * viscosity
        film = ((depth[i] <= thin) & (state.breaking[i] == 0)) | (
            (depth[f] <= thin) & (state.breaking[f] == 0)
        )
        partial = mixed / (here * here + mixed)
        share[f] = 0.5 * state.wet[f] * (1.0 if film else partial)
    for k in range(layers - 1):
        _exchange(grid, state, k, state.u[k], state.u[k + 1], n)


@piece
def _exchange(grid: Grid, state: State, k: int, under: Array, over: Array, n: int) -> None:
    """Between layer k and the next. Their u come apart, or LLVM would fear that they overlap."""
    w, tilt, depth, share = state.w, state.tilt, state.depth, state.work[0]
    half_layer = 0.5 / len(w)
    for i in range(n - 1):
        f = i + 1
        lift = depth[f] * (w[k, f] + w[k + 1, f]) - depth[i] * (w[k, i] + w[k + 1, i])
        upper = (w[k + 1, i] + w[k + 1, f]) * tilt[k + 1, f]
        lower = (w[k, i] + w[k, f]) * tilt[k, f]
        shear = (half_layer * lift - 0.5 * (upper - lower)) * grid.per_spacing[f]
        passed = share[f] * (over[f] - under[f] - state.joined[f] * shear)
        under[f] += passed
        over[f] -= passed


@piece
def limit_speed(grid: Grid, state: State, n: int) -> None:
    """No water crosses more than half a cell in a step."""
    per_step = 0.5 / grid.dt
    for k in range(len(state.u)):
        for i in range(n - 1):
            fastest = per_step * grid.spacing[i + 1]
            state.u[k, i + 1] = min(max(state.u[k, i + 1], -fastest), fastest)
