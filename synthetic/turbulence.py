"""Turbulence: a random field with an inertial range, whose eddies grow with height."""

from itertools import product

import numpy as np
from pydantic import Field, NonNegativeFloat

from ..records.settings import Settings, assumed
from ..theory.base import Array
from .current import Current
from .seas import Span
from .streams import stream
from .synthesis import synthesise

_SMALLEST_EDDY_HEIGHT = 0.02  # m; eddies stop shrinking about this far from the bed
_REACH = np.arange(-2, 4)  # the levels that contribute at a height


class Turbulence(Settings):
    """Gaussian, with independent components, so it carries no Reynolds stress."""

    layer_intensity: float = assumed(0.4, ge=0)
    """Scale of w′ in the wave boundary layer, as a fraction of u*."""
    background: float = assumed(0.004, ge=0)
    """Standard deviation of w′ above the layer (m/s)."""
    anisotropy: tuple[NonNegativeFloat, NonNegativeFloat] = assumed((1.8, 1.4))
    """u′ and v′ as multiples of w′."""
    current_intensity: tuple[NonNegativeFloat, NonNegativeFloat, NonNegativeFloat] = assumed(
        (2.0, 1.5, 1.1)
    )
    """What a current adds along itself, across itself and upward, as multiples of u*c."""
    corner_frequency: float = assumed(1.0, gt=0)
    """The spectrum is flat below this (Hz), and falls as f^(−5/3) above."""
    max_frequency: float = Field(16.0, gt=0, le=200)
    """The highest frequency made (Hz)."""
    vertical_scale: float = assumed(0.35, ge=0.05)
    """Vertical size of eddies, as a fraction of their height."""
    horizontal_scale: float = assumed(0.25, gt=0)
    """Points twice this far apart (m) along x or y are uncorrelated."""

    def strength(
        self, z: Array, friction_velocity: float, layer_scale: float, current: Current | None = None
    ) -> Array:
        """Standard deviations (m/s) of u′, v′ and w′, as (3, point)."""
        vertical = np.where(z > 0, self.background, 0.0)
        damping = (z > 0).astype(float)
        if friction_velocity:
            zeta = np.maximum(z, 0) / layer_scale
            layer = self.layer_intensity * friction_velocity * np.exp(-zeta / 3)
            damping = -np.expm1(-4 * zeta)
            vertical = np.hypot(vertical, layer) * damping
        strength = np.outer([*self.anisotropy, 1.0], vertical)
        if current is None:
            return strength
        along, across, upward = current.friction_velocity * np.array(self.current_intensity)
        level = np.hypot(along * current.heading[:2], across * current.heading[1::-1])
        return np.hypot(strength, np.outer([*level, upward], damping))

    def unit_field(
        self, span: Span, seed: int, index: int, times: Array, x: Array, y: Array, z: Array
    ) -> Array:
        """Three components of unit variance, as (3, point, time).

        Each node of a lattice has series of its own, keyed by its place, and a point blends the
        nodes round it. So the field at a point does not depend on what else is sampled.
        """
        nodes, weights = self._lattice(x, y, z)
        count = max(int(self.max_frequency * span.duration), 1)
        frequency = np.arange(1, count + 1) / span.duration
        shape = (1 + (frequency / self.corner_frequency) ** 2) ** (-5 / 6)
        draws = np.stack(
            [
                stream(seed, "turbulence", index, *node).standard_normal((3, 2 * count), np.float32)
                for node in nodes
            ],
            axis=1,
        ).view(np.complex64)
        draws *= np.sqrt(shape / shape.sum()).astype(np.float32)
        elapsed = times - span.start
        if len(z) < len(nodes):  # blending first leaves fewer series to transform
            blended = (weights @ draws.view(np.float32)).view(np.complex64)
            return synthesise(frequency, blended, span.duration, elapsed, 4)
        return weights @ synthesise(frequency, draws, span.duration, elapsed, 4)

    def _lattice(self, x: Array, y: Array, z: Array) -> tuple[list[tuple[int, ...]], Array]:
        """The nodes in reach, and each point's weights on them, whose squares sum to 1."""
        levels = np.log1p(np.maximum(z, 0) / _SMALLEST_EDDY_HEIGHT) / self.vertical_scale
        entries: dict[tuple[int, ...], dict[int, float]] = {}
        for point, level in enumerate(levels):
            near = int(level) + _REACH
            vertical = np.exp(-((near - level) ** 2))
            vertical /= np.linalg.norm(vertical)
            for (i, wx), (j, wy), (k, wz) in product(
                _neighbours(x[point] / self.horizontal_scale),
                _neighbours(y[point] / self.horizontal_scale),
                zip(near, vertical, strict=True),
            ):
                entries.setdefault((i, j, int(k)), {})[point] = wx * wy * wz
        nodes = sorted(entries)
        weights = np.zeros((len(z), len(nodes)), np.float32)
        for column, node in enumerate(nodes):
            weights[list(entries[node]), column] = list(entries[node].values())
        return nodes, weights


def _neighbours(position: float) -> list[tuple[int, float]]:
    left = int(np.floor(position))
    angle = np.pi / 2 * (position - left)
    return [(left, np.cos(angle)), (left + 1, np.sin(angle))] if angle else [(left, 1.0)]
