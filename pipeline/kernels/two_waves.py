"""Least squares for one wave going each way past a row of gauges."""

from typing import NamedTuple

import numpy as np

from ...theory.base import Array

# Two gauges resolve the waves while 0.05 < spacing/wavelength < 0.45 (Goda & Suzuki 1976).
SINGULAR = float(np.sin(0.1 * np.pi) ** 2)


class TwoWaves(NamedTuple):
    incoming: Array
    outgoing: Array
    resolution: Array  # 1 if the gauges tell the waves fully apart, 0 if not; sin²(kΔx) for two

    @property
    def singular(self) -> Array:
        return self.resolution < SINGULAR


def fit_two_waves(
    observed: Array, incoming: Array, outgoing: Array, weight: Array | float = 1.0
) -> TwoWaves:
    """Fit observed ≈ a·incoming + b·outgoing along the first axis; a and b are NaN if singular."""

    def inner(left: Array, right: Array) -> Array:
        return np.sum(weight * left.conj() * right, axis=0)

    first, second = inner(incoming, incoming).real, inner(outgoing, outgoing).real
    overlap = inner(incoming, outgoing)
    resolution = 1 - np.abs(overlap) ** 2 / (first * second)
    scale = np.where(
        resolution < SINGULAR, np.nan, 1 / (first * second * resolution.clip(SINGULAR))
    )
    along, against = inner(incoming, observed), inner(outgoing, observed)
    return TwoWaves(
        (second * along - overlap * against) * scale,
        (first * against - overlap.conj() * along) * scale,
        resolution,
    )
