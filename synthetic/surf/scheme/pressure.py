"""The non-hydrostatic pressure: what makes every layer keep its volume (a Keller box).

With φ = Δt·q on the interfaces, and a, b = (thickness ± tilt)/2 at a face between cells L and R,

    u_k −= [a(φ_k,R − φ_k+1,L) + b(φ_k+1,R − φ_k,L)]·mobility,  w_k −= (φ_k+1 − φ_k)/thickness.

In a cell between faces l and r, the flows through a layer's foot and top follow from

    B_k = (au)_l − (bu)_r − Δx·w_k,  T_k = (bu)_l − (au)_r + Δx·w_k.

B_0 = 0 and B_k + T_k−1 = 0 are a symmetric, positive definite, block-tridiagonal system for φ.
"""

from .compiling import piece
from .state import THIN, Grid, State


@piece
def _sides(state_depth: float, tilt: float, half_layer: float) -> tuple[float, float]:
    """a and b."""
    return half_layer * state_depth + 0.5 * tilt, half_layer * state_depth - 0.5 * tilt


@piece
def assemble(grid: Grid, state: State, n: int) -> None:
    """An equation for each interface but the surface, where φ is 0. Face i is left of cell i."""
    layers, u, w, depth, tilt = len(state.u), state.u, state.w, state.face_depth, state.tilt
    diagonal, coupling, source = state.diagonal, state.coupling, state.impulse
    half, width = 0.5 / layers, grid.width
    for i in range(n):  # the bed is only a foot
        left, right = state.mobility[i], state.mobility[i + 1]
        column = layers * width[i] * state.per_depth[i]
        al, bl = _sides(depth[i], tilt[0, i], half)
        _, br = _sides(depth[i + 1], tilt[0, i + 1], half)
        foot = al * u[0, i] - br * u[0, i + 1] - width[i] * w[0, i]
        source[0, i] = state.dispersive[i] * foot
        diagonal[0, 0, i] = left * al * al + right * br * br + column
        coupling[0, 0, i] = -left * state.joined[i] * al * bl
    for j in range(layers - 1):  # the top of layer j is the foot of layer k
        k = j + 1
        for i in range(n):
            left, right = state.mobility[i], state.mobility[i + 1]
            column, link = layers * width[i] * state.per_depth[i], -left * state.joined[i]
            al, bl = _sides(depth[i], tilt[k, i], half)
            _, br = _sides(depth[i + 1], tilt[k, i + 1], half)
            cl, dl = _sides(depth[i], tilt[j, i], half)  # a and b of the lower layer
            cr, dr = _sides(depth[i + 1], tilt[j, i + 1], half)
            foot = al * u[k, i] - br * u[k, i + 1] - width[i] * w[k, i]
            top = dl * u[j, i] - cr * u[j, i + 1] + width[i] * w[j, i]
            source[k, i] = state.dispersive[i] * (foot + top)
            diagonal[k, k, i] = left * (al**2 + dl**2) + right * (br**2 + cr**2) + 2 * column
            diagonal[j, k, i] = left * cl * dl + right * cr * dr - column
            coupling[k, k, i] = link * (al * bl + cl * dl)
            coupling[j, k, i], coupling[k, j, i] = link * dl * dl, link * cl * cl


@piece
def correct(grid: Grid, state: State, first_hydrostatic: int, n: int) -> None:
    layers, u, w, phi = len(state.u), state.u, state.w, state.impulse
    half, depth, tilt = 0.5 / layers, state.face_depth, state.tilt
    for k in range(layers):
        for i in range(n - 1):
            f = i + 1
            a, b = _sides(depth[f], tilt[k, f], half)
            push = a * (phi[k, f] - phi[k + 1, i]) + b * (phi[k + 1, f] - phi[k, i])
            u[k, f] -= state.mobility[f] * push
        for i in range(n):
            w[k, i] -= layers * (phi[k + 1, i] - phi[k, i]) * state.per_depth[i]
    # A hydrostatic cell's w has no inertia, and follows from the volumes, from the bed up.
    for i in range(max(first_hydrostatic, 0), n):
        if state.dispersive[i] == 0:
            deep = 1.0 if state.depth[i] > THIN * grid.dry else 0.0
            top = 0.0
            for k in range(layers):
                al, bl = _sides(depth[i], tilt[k, i], half)
                ar, br = _sides(depth[i + 1], tilt[k, i + 1], half)
                lifted = al * u[k, i] - br * u[k, i + 1] + top
                top = bl * u[k, i] - ar * u[k, i + 1] + lifted
                w[k, i] = deep * lifted * grid.per_width[i]
