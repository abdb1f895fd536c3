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
    """Each layer adds to the equations of its foot, k, and of its top. φ is 0 at the surface."""
    layers, u, depth, tilt = len(state.u), state.u, state.face_depth, state.tilt
    diagonal, coupling, source, mobility = (
        state.diagonal,
        state.coupling,
        state.impulse,
        state.mobility,
    )
    half, column, joined = 0.5 / layers, state.work[0], state.work[1]
    for i in range(n - 1):
        f = i + 1
        mobility[f] = layers * state.wet[f] * grid.per_spacing[f] / depth[f]
        joined[f] = -mobility[f] * state.dispersive[i] * state.dispersive[f]
    mobility[n] = 0.0
    for i in range(n):
        column[i] = layers * grid.width[i] / max(state.depth[i], grid.dry)
    for k in range(layers):
        below, lower = max(k - 1, 0), 1.0 if k else 0.0
        for i in range(n):
            al, _ = _sides(depth[i], tilt[k, i], half)
            _, br = _sides(depth[i + 1], tilt[k, i + 1], half)
            _, bl = _sides(depth[i], tilt[below, i], half)
            ar, _ = _sides(depth[i + 1], tilt[below, i + 1], half)
            foot = al * u[k, i] - br * u[k, i + 1] - grid.width[i] * state.w[k, i]
            top = bl * u[below, i] - ar * u[below, i + 1] + grid.width[i] * state.w[below, i]
            source[k, i] = state.dispersive[i] * (foot + lower * top)
            foot = mobility[i] * al * al + mobility[i + 1] * br * br + column[i]
            top = mobility[i] * bl * bl + mobility[i + 1] * ar * ar + column[i]
            diagonal[k, k, i] = foot + lower * top
        for i in range(n - 1):
            a, b = _sides(depth[i + 1], tilt[k, i + 1], half)
            c, d = _sides(depth[i + 1], tilt[below, i + 1], half)
            coupling[k, k, i + 1] = joined[i + 1] * (a * b + lower * c * d)
    for k in range(layers - 1):
        for i in range(n):
            al, bl = _sides(depth[i], tilt[k, i], half)
            ar, br = _sides(depth[i + 1], tilt[k, i + 1], half)
            diagonal[k, k + 1, i] = mobility[i] * al * bl + mobility[i + 1] * ar * br - column[i]
        for i in range(n - 1):
            a, b = _sides(depth[i + 1], tilt[k, i + 1], half)
            coupling[k, k + 1, i + 1] = joined[i + 1] * b * b
            coupling[k + 1, k, i + 1] = joined[i + 1] * a * a


@piece
def correct(grid: Grid, state: State, n: int) -> None:
    layers, u, w, phi = len(state.u), state.u, state.w, state.impulse
    half, depth, tilt = 0.5 / layers, state.face_depth, state.tilt
    for k in range(layers):
        for i in range(n - 1):
            f = i + 1
            a, b = _sides(depth[f], tilt[k, f], half)
            push = a * (phi[k, f] - phi[k + 1, i]) + b * (phi[k + 1, f] - phi[k, i])
            u[k, f] -= state.mobility[f] * push
        for i in range(n):
            w[k, i] -= layers * (phi[k + 1, i] - phi[k, i]) / max(state.depth[i], grid.dry)
    # A hydrostatic cell's w has no inertia, and follows from the volumes, from the bed up.
    for i in range(n):
        if state.dispersive[i] == 0:
            deep = 1.0 if state.depth[i] > THIN * grid.dry else 0.0
            top = 0.0
            for k in range(layers):
                al, bl = _sides(depth[i], tilt[k, i], half)
                ar, br = _sides(depth[i + 1], tilt[k, i + 1], half)
                lifted = al * u[k, i] - br * u[k, i + 1] + top
                top = bl * u[k, i] - ar * u[k, i + 1] + lifted
                w[k, i] = deep * lifted * grid.per_width[i]
