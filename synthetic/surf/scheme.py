"""One time step of the layered equations (after Stelling and Zijlema 2003), compiled by numba.

`advance` lists the pieces of a step in order. The pressure is in pressure.py.

x points shoreward. Face i is the seaward edge of cell i, and layer 0 lies on the bed. The depth H
and the pressure belong to whole steps; u, w and the fluxes to the half steps between. Each piece
works on the first `n` cells, beyond which the beach is dry.

Loops run along x from 0, with choices made by value, so that they are vectorised. Each pass over
the arrays costs about as much as its arithmetic, so passes are few. min and max keep a NaN only
as their first argument.
"""

import math

from ...theory.base import GRAVITY, Array
from .compiling import entry, piece
from .pressure import assemble, correct, eliminate_three, eliminate_two
from .state import (
    BREAKING,
    DEPTH,
    DISSIPATION,
    LAYERED,
    THIN,
    Boundary,
    Grid,
    Physics,
    Probes,
    State,
)

_BED_MIXING = 0.067  # depth mean of a parabolic viscosity, over u*·H
_BANDWIDTH = 1.5  # of the filter that finds outgoing short waves, over the peak frequency


@entry
def advance(
    grid: Grid,
    physics: Physics,
    boundary: Boundary,
    state: State,
    probes: Probes,
    start: int,
    stop: int,
) -> None:
    """Take the steps from `start` up to `stop`, changing `state` and filling `probes`."""
    n = len(state.depth)
    for step in range(start, stop):
        n = wet_cells(grid, state, n)
        first_hydrostatic = find_fronts(grid, physics, state, n)
        shape_faces(grid, state, n)

        cross_layers(grid, state, n)
        advect_u(grid, state, n)
        advect_w(grid, state, n)
        accelerate(grid, physics, state, n)
        mix_layers(grid, physics, state, n)
        limit_speed(grid, state, n)
        mix_fronts(grid, physics, state, first_hydrostatic, n)
        drive(grid, boundary, state, step)

        assemble(grid, state, n)
        if len(state.u) == 2:
            eliminate_two(state.diagonal, state.coupling, state.impulse, n)
        else:
            eliminate_three(state.diagonal, state.coupling, state.impulse, n)
        correct(grid, state, first_hydrostatic, n)

        if step >= probes.first and (step - probes.first) % probes.stride == 0:
            sample(grid, state, probes, (step - probes.first) // probes.stride)
            add_up(grid, state, probes.sums)
        move_water(grid, state, n)
        absorb(grid, state, n)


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


@piece
def _upwind_value(
    flow: float, far_left: float, left: float, right: float, far_right: float
) -> float:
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
        between[i + 2] = _upwind_value(flow[i + 2], v[i], v[i + 1], v[i + 2], v[i + 3])
    last = count - 1
    between[0], between[count] = v[0], v[last]
    between[1] = _upwind_value(flow[1], v[0], v[0], v[1], v[2])
    between[last] = _upwind_value(flow[last], v[last - 2], v[last - 1], v[last], v[last])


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
    """Advection that conserves momentum across a bore.

    It is second order in time (Adams–Bashforth), but first order beside thin cells.
    """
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
def accelerate(grid: Grid, physics: Physics, state: State, n: int) -> None:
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


@piece
def _interpolate(values: Array, first: int, weights: Array) -> float:
    total = 0.0
    for node in range(4):
        total += weights[node] * values[first + node]
    return total


@piece
def sample(grid: Grid, state: State, probes: Probes, index: int) -> None:
    """Keep the flow at the probes: cubic in x, but linear at the water's edge."""
    layers, depth = len(state.u), state.depth
    for point in range(len(probes.cell)):
        i, f, kept = probes.cell[point], probes.face[point], probes.series[index, point]
        edge = min(depth[i], depth[i + 1], depth[i + 2], depth[i + 3]) <= THIN * grid.dry
        order = 1 if edge else 0
        cells, faces = probes.cell_weights[point, order], probes.face_weights[point, order]
        linear = probes.cell_weights[point, 1]
        water = _interpolate(depth, i, cells)
        if not edge:  # the surface is smooth where the bed is not
            water += _interpolate(grid.bed, i, cells) - probes.bed[point]
        kept[DEPTH] = max(water, 0.0)
        kept[BREAKING] = _interpolate(state.breaking, i, linear)
        kept[DISSIPATION] = _interpolate(state.dissipation, i, linear)
        for k in range(layers):
            kept[LAYERED + k] = _interpolate(state.impulse[k], i, cells) / grid.dt
            kept[LAYERED + layers + k] = _interpolate(state.u[k], f, faces)
            kept[LAYERED + 2 * layers + k] = _interpolate(state.w[k], i, cells)


@piece
def add_up(grid: Grid, state: State, sums: Array) -> None:
    """Add this step to the sums that give each cell's means."""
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
        sums[4, i] += state.u[0, i] ** 2
    for i in range(n):
        sums[5, i] += abs(state.mean_u[i]) * state.u[0, i] ** 2
    # The flux of energy through each cell's seaward face. The water's flux is half a step old.
    for k in range(len(state.u)):
        for i in range(n - 1):
            f = i + 1
            level = grid.bed[i] + grid.bed[f] + state.depth[i] + state.depth[f]
            level -= 0.5 * grid.dt * (state.rise[i] + state.rise[f])
            foot, top = state.impulse[k], state.impulse[k + 1]
            pressure = 0.25 * (foot[i] + foot[f] + top[i] + top[f]) / grid.dt
            kinetic = 0.5 * state.u[k, f] ** 2 + 0.25 * (state.w[k, i] ** 2 + state.w[k, f] ** 2)
            sums[6, f] += state.flux[k, f] * (0.5 * GRAVITY * level + pressure + kinetic)


@piece
def move_water(grid: Grid, state: State, n: int) -> None:
    """The fluxes through the faces, and the new depth."""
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
def wet_cells(grid: Grid, state: State, n: int) -> int:
    """How many cells the next step needs: those with moving water, and a few dry ones."""
    last = n - 1
    while last > 0 and state.depth[last] <= grid.dry and state.mean_u[last] == 0:
        last -= 1
    return min(last + 4, len(state.depth))
