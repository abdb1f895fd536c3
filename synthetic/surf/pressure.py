"""The non-hydrostatic pressure: what makes every layer keep its volume (a Keller box).

With φ = Δt·q on the interfaces, and a, b = (thickness ± tilt)/2 at a face between cells L and R,

    u_k −= [a(φ_k,R − φ_k+1,L) + b(φ_k+1,R − φ_k,L)]·mobility,  w_k −= (φ_k+1 − φ_k)/thickness.

In a cell between faces l and r, the flows through a layer's foot and top follow from

    B_k = (au)_l − (bu)_r − Δx·w_k,  T_k = (bu)_l − (au)_r + Δx·w_k.

B_0 = 0 and B_k + T_k−1 = 0 are a symmetric, positive definite, block-tridiagonal system for φ.

Its elimination is written out for two layers and for three. Cell i's equations are
Eᵢᵀ·φᵢ₋₁ + Dᵢ·φᵢ + Eᵢ₊₁·φᵢ₊₁ = rᵢ. The sweep shoreward forms

    Gᵢ = Sᵢ₋₁⁻¹·Eᵢ,  Sᵢ = Dᵢ − Eᵢᵀ·Gᵢ,  yᵢ = Sᵢ⁻¹·(rᵢ − Eᵢᵀ·yᵢ₋₁),

and the sweep back φᵢ = yᵢ − Gᵢ₊₁·φᵢ₊₁. G takes the place of E, and y and then φ that of r.

Each cell waits for the last, so this is the one part that cannot be vectorised. Scalars keep it in
registers, and S⁻¹ is carried as its adjugate and 1/det, so that the division overlaps the products.
An index inside max(…, 0) spares numba's test for a negative one.
"""

from ...theory.base import Array
from .compiling import piece
from .state import THIN, Grid, State

Pair = tuple[float, float]
Swept = tuple[float, float, float, float, float, float]  # S's 00, 01 and 11, 1/det, and y
Vector = tuple[float, float, float]
Banded = tuple[float, float, float, float, float, float, float]  # 00, 10, 01, 11, 21, 12, 22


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


@piece
def _sweep(last: Swept, d: Array, e: Array, r: Array, i: int, seaward: int) -> Swept:
    """Into cell i. Going seaward, E belongs to its other face and is transposed."""
    s00, s01, s11, scale, y0, y1 = last
    f, a, b = i + seaward, seaward, 1 - seaward
    e00, e01, e10, e11 = e[0, 0, f], e[a, b, f], e[b, a, f], e[1, 1, f]
    m00, m01 = s11 * e00 - s01 * e10, s11 * e01 - s01 * e11
    m10, m11 = s00 * e10 - s01 * e00, s00 * e11 - s01 * e01
    e[0, 0, f], e[0, 1, f] = scale * m00, scale * m01
    e[1, 0, f], e[1, 1, f] = scale * m10, scale * m11
    s00 = d[0, 0, i] - scale * (e00 * m00 + e10 * m10)
    s01 = d[0, 1, i] - scale * (e00 * m01 + e10 * m11)
    s11 = d[1, 1, i] - scale * (e01 * m01 + e11 * m11)
    r0, r1 = r[0, i] - e00 * y0 - e10 * y1, r[1, i] - e01 * y0 - e11 * y1
    scale = 1 / (s00 * s11 - s01 * s01)
    y0, y1 = scale * (s11 * r0 - s01 * r1), scale * (s00 * r1 - s01 * r0)
    r[0, i], r[1, i] = y0, y1
    return s00, s01, s11, scale, y0, y1


@piece
def _back(phi: Pair, g: Array, r: Array, i: int, f: int) -> Pair:
    """φ in cell i, from that across face f."""
    phi = (
        r[0, i] - g[0, 0, f] * phi[0] - g[0, 1, f] * phi[1],
        r[1, i] - g[1, 0, f] * phi[0] - g[1, 1, f] * phi[1],
    )
    r[0, i], r[1, i] = phi
    return phi


@piece
def eliminate_two(d: Array, e: Array, r: Array, n: int) -> None:
    """From both ends to the middle and back, so that one sweep works while the other waits."""
    sea = shore = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    middle = max((n - 1) // 2, 0)
    if n % 2 == 0:
        shore = _sweep(shore, d, e, r, n - 1, 1)
    for j in range(middle):
        sea = _sweep(sea, d, e, r, j, 0)
        shore = _sweep(shore, d, e, r, max(2 * middle - j, 0), 1)
    s00, s01, s11, _, y0, y1 = _sweep(sea, d, e, r, middle, 0)
    d[0, 0, middle], d[0, 1, middle], d[1, 1, middle] = s00, s01, s11
    r[0, middle], r[1, middle] = s00 * y0 + s01 * y1, s01 * y0 + s11 * y1
    left = right = _sweep(shore, d, e, r, middle, 1)[4:]
    for j in range(middle):
        i = max(middle - 1 - j, 0)
        left = _back(left, e, r, i, i + 1)
        right = _back(right, e, r, middle + 1 + j, middle + 1 + j)
    if n % 2 == 0:
        _back(right, e, r, n - 1, n - 1)


@piece
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@piece
def _times(v: Vector, e: Banded) -> Vector:
    """vᵀ·E."""
    return v[0] * e[0] + v[1] * e[1], _dot(v, (e[2], e[3], e[4])), v[1] * e[5] + v[2] * e[6]


@piece
def eliminate_three(d: Array, e: Array, r: Array, n: int) -> None:
    a0 = a1 = a2 = y = (0.0, 0.0, 0.0)  # the adjugate's rows
    scale = 0.0
    for i in range(n):
        band = e[0, 0, i], e[1, 0, i], e[0, 1, i], e[1, 1, i], e[2, 1, i], e[1, 2, i], e[2, 2, i]
        m0, m1, m2 = _times(a0, band), _times(a1, band), _times(a2, band)
        for k in range(3):
            e[0, k, i], e[1, k, i], e[2, k, i] = scale * m0[k], scale * m1[k], scale * m2[k]
        t0 = _times((m0[0], m1[0], m2[0]), band)
        t1 = _times((m0[1], m1[1], m2[1]), band)
        t2 = _times((m0[2], m1[2], m2[2]), band)
        s00, s01, s02 = d[0, 0, i] - scale * t0[0], d[0, 1, i] - scale * t1[0], -scale * t0[2]
        s11, s12 = d[1, 1, i] - scale * t1[1], d[1, 2, i] - scale * t1[2]
        s22 = d[2, 2, i] - scale * t2[2]
        a0 = s11 * s22 - s12 * s12, s02 * s12 - s01 * s22, s01 * s12 - s02 * s11
        a1 = a0[1], s00 * s22 - s02 * s02, s01 * s02 - s00 * s12
        a2 = a0[2], a1[2], s00 * s11 - s01 * s01
        scale = 1 / _dot(a0, (s00, s01, s02))
        pull = _times(y, band)
        rest = r[0, i] - pull[0], r[1, i] - pull[1], r[2, i] - pull[2]
        y = scale * _dot(a0, rest), scale * _dot(a1, rest), scale * _dot(a2, rest)
        r[0, i], r[1, i], r[2, i] = y
    for back in range(n - 1):
        i = max(n - 2 - back, 0)
        f = i + 1
        y = (
            r[0, i] - e[0, 0, f] * y[0] - e[0, 1, f] * y[1] - e[0, 2, f] * y[2],
            r[1, i] - e[1, 0, f] * y[0] - e[1, 1, f] * y[1] - e[1, 2, f] * y[2],
            r[2, i] - e[2, 0, f] * y[0] - e[2, 1, f] * y[1] - e[2, 2, f] * y[2],
        )
        r[0, i], r[1, i], r[2, i] = y
