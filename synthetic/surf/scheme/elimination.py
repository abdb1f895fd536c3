"""Block-tridiagonal elimination, written out for two layers and for three.

Cell i's equations are Eᵢᵀ·φᵢ₋₁ + Dᵢ·φᵢ + Eᵢ₊₁·φᵢ₊₁ = rᵢ. The sweep shoreward forms
Sᵢ = Dᵢ − Eᵢᵀ·Sᵢ₋₁⁻¹·Eᵢ, and leaves Sᵢ⁻¹ in place of Dᵢ. φ takes the place of r. Each cell waits
for the last, so this is the one part that cannot be vectorised, and scalars keep it in registers.
"""

from ....theory.base import Array
from .compiling import piece


@piece
def eliminate_two(d: Array, e: Array, r: Array, n: int) -> None:
    # S⁻¹ is carried as its adjugate and 1/det, so that the division overlaps the products.
    s00 = s01 = s11 = scale = y0 = y1 = 0.0
    for i in range(n):
        e00, e01, e10, e11 = e[0, 0, i], e[0, 1, i], e[1, 0, i], e[1, 1, i]
        m00, m01 = s11 * e00 - s01 * e10, s11 * e01 - s01 * e11
        m10, m11 = s00 * e10 - s01 * e00, s00 * e11 - s01 * e01
        s00 = d[0, 0, i] - scale * (e00 * m00 + e10 * m10)
        s01 = d[0, 1, i] - scale * (e00 * m01 + e10 * m11)
        s11 = d[1, 1, i] - scale * (e01 * m01 + e11 * m11)
        r0, r1 = r[0, i] - e00 * y0 - e10 * y1, r[1, i] - e01 * y0 - e11 * y1
        scale = 1 / (s00 * s11 - s01 * s01)
        y0, y1 = scale * (s11 * r0 - s01 * r1), scale * (s00 * r1 - s01 * r0)
        d[0, 0, i], d[0, 1, i], d[1, 1, i] = scale * s11, -scale * s01, scale * s00
        r[0, i], r[1, i] = y0, y1
    for back in range(n - 1):
        i = max(n - 2 - back, 0)
        t0 = e[0, 0, i + 1] * y0 + e[0, 1, i + 1] * y1
        t1 = e[1, 0, i + 1] * y0 + e[1, 1, i + 1] * y1
        y0 = r[0, i] - d[0, 0, i] * t0 - d[0, 1, i] * t1
        y1 = r[1, i] - d[0, 1, i] * t0 - d[1, 1, i] * t1
        r[0, i], r[1, i] = y0, y1


Vector = tuple[float, float, float]
Symmetric = tuple[float, float, float, float, float, float]  # 00, 01, 02, 11, 12, 22


@piece
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@piece
def _times(s: Symmetric, v: Vector) -> Vector:
    return _dot((s[0], s[1], s[2]), v), _dot((s[1], s[3], s[4]), v), _dot((s[2], s[4], s[5]), v)


@piece
def _inverse(a: float, b: float, c: float, d: float, e: float, f: float) -> Symmetric:
    first = d * f - e * e, c * e - b * f, b * e - c * d
    scale = 1 / _dot(first, (a, b, c))
    return (
        scale * first[0],
        scale * first[1],
        scale * first[2],
        scale * (a * f - c * c),
        scale * (b * c - a * e),
        scale * (a * d - b * b),
    )


@piece
def eliminate_three(d: Array, e: Array, r: Array, n: int) -> None:
    s, y = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
    for i in range(n):
        e0 = e[0, 0, i], e[1, 0, i], 0.0
        e1 = e[0, 1, i], e[1, 1, i], e[2, 1, i]
        e2 = 0.0, e[1, 2, i], e[2, 2, i]
        m0, m1, m2 = _times(s, e0), _times(s, e1), _times(s, e2)
        s = _inverse(
            d[0, 0, i] - _dot(e0, m0),
            d[0, 1, i] - _dot(e0, m1),
            -_dot(e0, m2),
            d[1, 1, i] - _dot(e1, m1),
            d[1, 2, i] - _dot(e1, m2),
            d[2, 2, i] - _dot(e2, m2),
        )
        y = _times(s, (r[0, i] - _dot(e0, y), r[1, i] - _dot(e1, y), r[2, i] - _dot(e2, y)))
        d[0, 0, i], d[0, 1, i], d[0, 2, i], d[1, 1, i], d[1, 2, i], d[2, 2, i] = s
        r[0, i], r[1, i], r[2, i] = y
    for back in range(n - 1):
        i = max(n - 2 - back, 0)
        f = i + 1
        s = d[0, 0, i], d[0, 1, i], d[0, 2, i], d[1, 1, i], d[1, 2, i], d[2, 2, i]
        pull = (
            e[0, 0, f] * y[0] + e[0, 1, f] * y[1],
            _dot((e[1, 0, f], e[1, 1, f], e[1, 2, f]), y),
            e[2, 1, f] * y[1] + e[2, 2, f] * y[2],
        )
        t = _times(s, pull)
        y = r[0, i] - t[0], r[1, i] - t[1], r[2, i] - t[2]
        r[0, i], r[1, i], r[2, i] = y
