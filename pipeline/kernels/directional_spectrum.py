"""Direction by frequency, from pressure and horizontal velocity at one point."""

import numpy as np
import scipy

from ...theory.base import Array, ratio
from .spectra import Segments

STEP = 5.0  # degrees between the directions of a spectrum
_BLUR = np.radians(0.6 * STEP)  # or long-crested waves could fall between two of them
_MOST_STEPS = 200
_MATCHED = 1e-6  # in each moment


def directional_moments(transform: Segments) -> tuple[Array, Array]:
    """a₁ + i·b₁ and a₂ + i·b₂, from the transform of (u, v, pressure, ...).

    Velocity sets their scale, so that they need neither a depth nor a gain (Long 1980).
    """
    u, v, p = transform.coefficients[:3].astype(complex)
    uu, vv, uv, pp, pu, pv = (
        np.mean(first.conj() * second, axis=0).real
        for first, second in ((u, u), (v, v), (u, v), (p, p), (p, u), (p, v))
    )
    return (
        (pu + 1j * pv) * ratio(1.0, np.sqrt(pp * (uu + vv)), np.nan),
        (uu - vv + 2j * uv) * ratio(1.0, uu + vv, np.nan),
    )


def spread_of(moment: Array) -> Array:
    """In degrees, from the first moment (Kuik, van Vledder & Holthuijsen 1988)."""
    return np.degrees(np.sqrt(2 * np.maximum(1 - np.abs(moment), 0)))


def maximum_entropy(first: Array, second: Array, degrees: Array) -> Array:
    """The share of the variance per degree, as (..., direction), round the whole circle.

    Of all distributions with these moments it has the most entropy (Kobune & Hashimoto 1986).
    Unlike that of Lygre & Krogstad (1986), it does not split a narrow peak in two.
    """
    first, second = first * np.exp(-(_BLUR**2) / 2), second * np.exp(-2 * _BLUR**2)
    known, angle = np.isfinite(first + second), np.radians(degrees)
    wanted = np.stack([first.real, first.imag, second.real, second.imag], axis=-1)[known]
    terms = np.array([np.cos(angle), np.sin(angle), np.cos(2 * angle), np.sin(2 * angle)])

    def cost(factors: Array, rows: Array) -> Array:
        return scipy.special.logsumexp(factors @ terms, -1) - np.sum(factors * wanted[rows], -1)

    # Newton's method, with shorter steps where a full one would not lower the convex cost.
    factors, reach, left = np.zeros_like(wanted), np.ones(len(wanted)), np.arange(len(wanted))
    for _ in range(_MOST_STEPS):
        share = scipy.special.softmax(factors[left] @ terms, axis=-1)
        mean = share @ terms.T
        miss = wanted[left] - mean
        going = np.abs(miss).max(axis=-1, initial=0) > _MATCHED
        left, share, mean, miss = left[going], share[going], mean[going], miss[going]
        if not len(left):
            break
        bend = (share[:, None] * terms) @ terms.T - mean[:, None] * mean[..., None]
        step = np.linalg.solve(bend + 1e-12 * np.eye(4), miss[..., None])[..., 0]
        trial = factors[left] + reach[left, None] * step
        better = cost(trial, left) < cost(factors[left], left)
        factors[left[better]] = trial[better]
        reach[left] = np.where(better, np.minimum(2 * reach[left], 1), reach[left] / 4)
    shape = np.full((*known.shape, len(angle)), np.nan)
    shape[known] = scipy.special.softmax(factors @ terms, axis=-1) * len(angle) / 360
    return shape
