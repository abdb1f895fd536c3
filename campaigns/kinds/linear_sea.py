"""The sea that the preflight assumes: an interval's highest, as a linear spectrum."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import scipy

from ...records.deployment import Housing, Site
from ...records.errors import InputError
from ...synthetic.beach import Beach
from ...synthetic.conditions import Conditions, Stretch, steady_stretches
from ...synthetic.seas import Span, Tunnel
from ...theory import group_speed, phase_speed, velocity_transfer, wave_friction_velocity
from ...theory.base import Array, ratio
from ...theory.boundary_layer import layer_scale, wave_profile

if TYPE_CHECKING:
    from ...synthetic.profile.linear import ProfileWaves

_MOST_LINES = 400
_FEW_LINES = 2  # beyond this, their sum is taken as Gaussian
_PHASES = 96
_PERIODS = 80  # of the peak, in the sea that is carried across a profile


@dataclass(frozen=True)
class LinearSea:
    site: Site
    beach: Beach
    conditions: Conditions
    frequency: Array
    variance: Array  # of the surface in each line (m²), where the sea is given
    stretch: Stretch
    level: float = 0.0  # of the tide (m)
    housings: tuple[Housing, ...] = ()

    @staticmethod
    def highest_of(
        conditions: Conditions, start: float, step: float, site: Site, beach: Beach | None
    ) -> "LinearSea":
        """Take the highest sea state of an interval from `start`. Each lasts `step` seconds."""
        highest = max(steady_stretches([conditions], step), key=lambda state: state.scale)
        sea = conditions.sea.model_copy(update={"random_amplitudes": False})
        # Only the phases are random, and they are not used.
        lines = sea.lines(Span(start, highest.duration, conditions.depth), np.random.default_rng(0))
        if isinstance(sea, Tunnel):
            lines = sea.stream()
        variance = np.abs(highest.scale * lines.amplitude) ** 2 / 2
        groups = np.arange(0, len(variance), -(-len(variance) // _MOST_LINES))
        frequency = np.add.reduceat(lines.frequency, groups) / np.diff(groups, append=len(variance))
        stretch = replace(highest, start=start, conditions=replace(conditions, sea=sea))
        variance = np.add.reduceat(variance, groups)
        kind = TunnelSea if isinstance(sea, Tunnel) else LinearSea
        return kind(site, beach or Beach(), conditions, frequency, variance, stretch)

    def with_housings(self, housings: tuple[Housing, ...]) -> Self:
        """Return the same sea, which need not be carried across the profile again."""
        twin = replace(self, housings=housings)
        if self.site.profile:
            vars(twin)["_broken"] = self._broken
        return twin

    def carried(self, long_waves: bool) -> "ProfileWaves":
        """Carry a short stretch of it across the profile, with breaking and set-up."""
        from ...synthetic.profile.linear import ProfileState

        profile, linear_keys = self.site.profile, self.beach.keys_only_for("linear")
        assert profile
        keys = {key: value for key, value in self.beach if key in linear_keys}
        beach = Beach(**keys | {"long_waves": long_waves, "short_wave_reflection": 0})
        short = replace(self.stretch, duration=min(self.stretch.duration, _PERIODS / self.peak))
        return ProfileState(short, beach, profile, self.level, 0, 0).waves

    @cached_property
    def _broken(self) -> tuple[Array, Array]:
        """Along the profile, x and the variance that breaking leaves."""
        waves = self.carried(long_waves=False)
        return waves.grid.x, np.sum(np.abs(waves.short.amplitude) ** 2, axis=1) / 2

    def depth(self, x: float) -> float:
        """Still-water depth (m), with the tide."""
        if self.site.profile:
            surveyed = float(self.site.depth_at(x))
            return surveyed + self.conditions.bed.depth_error + self.level
        return self.conditions.depth - self.conditions.slope * x + self.level

    def surface(self, x: float) -> Array:
        """Variance in each line after shoaling to x, and on a profile after breaking."""
        if self.depth(x) <= 0:
            raise InputError(f"x = {x:g} m is above the waterline")
        depths = self.conditions.depth + self.level, self.depth(x)
        speeds = [group_speed(self.frequency, h) for h in depths]
        shoaled = self.variance * speeds[0] / speeds[1]
        structure = self.conditions.structure
        if structure and x > structure.front:
            return shoaled * structure.transmission**2
        if not self.site.profile:
            return shoaled
        return shoaled * min(1, np.interp(x, *self._broken) / shoaled.sum())

    @property
    def peak(self) -> float:
        """The peak frequency (Hz), by Young's (1995) weighted mean."""
        return float(np.average(self.frequency, weights=(self.variance / self.variance.max()) ** 4))

    @property
    def hm0(self) -> float:
        """Where the sea is given (m)."""
        return float(4 * np.sqrt(self.variance.sum()))

    def above_layer(self, x: float) -> Array:
        """Variance in each line of the velocity just above the boundary layer."""
        return self.surface(x) * np.abs(velocity_transfer(self.frequency, 0, self.depth(x))[0]) ** 2

    def layer(self, x: float) -> tuple[float, float]:
        """Friction velocity (m/s) and thickness (m) of the wave boundary layer; zeros with none."""
        bed, power = self.conditions.bed, self.above_layer(x)
        if not (bed.z0 and power.sum() > 1e-8):
            return 0.0, 0.0
        frequency = np.average(self.frequency, weights=power)
        speed = wave_friction_velocity(np.sqrt(2 * power.sum()), frequency, bed.z0, bed.relaxation)
        return float(speed), float(2 * layer_scale(frequency, speed))

    def horizontal(self, x: float, height: float) -> Array:
        """Variance (2, line) of u and of v."""
        return self.velocity(x, np.full(2, height), np.eye(3)[:2])

    def velocity(self, x: float, height: Array, direction: Array) -> Array:
        """Variance (point, line) of the velocity along unit vectors (point, xyz)."""
        bed, friction = self.conditions.bed, self.layer(x)[0]
        layer: tuple[Any, ...] = (
            (bed.z0, friction, bed.relaxation) if friction else (None, None, 2.0)
        )
        depth, slope = self.depth(x), self.conditions.slope
        u, w = velocity_transfer(self.frequency, height[:, None], depth, slope, *layer)
        # Means of cos θ and cos 2θ over a Gaussian spread, from the vector's own bearing.
        own = np.arctan2(direction[:, 1:2], direction[:, :1])
        once, twice = (
            sum(
                share * np.cos(n * (mean - own)) / np.exp((n * wide) ** 2 / 2)
                for share, mean, wide in self._headings(x)
            )
            for n in (1, 2)
        )
        u, w = u * np.hypot(*direction[:, :2].T)[:, None], w * direction[:, 2:]
        gain = np.abs(u) ** 2 * (1 + twice) / 2 + np.abs(w) ** 2 + 2 * once * (u * w.conj()).real
        return gain * self.surface(x)

    def _headings(self, x: float) -> Iterator[tuple[Array, Array, Array]]:
        """Each wave system's share, direction and spread (rad), refracted on a profile."""
        speeds = [
            phase_speed(self.frequency, h)
            for h in (self.conditions.depth + self.level, self.depth(x))
        ]
        slower = speeds[1] / speeds[0] if self.site.profile else np.ones(1)
        for share, mean, wide in self.conditions.sea.headings(self.frequency):
            start = np.radians(mean)
            here = np.arcsin(np.clip(slower * np.sin(start), -0.999, 0.999))
            yield share, here, np.radians(wide) * slower * np.cos(start) / np.cos(here)


class TunnelSea(LinearSea):
    """An oscillating tunnel. Its `variance` is that of the velocity above the layer (m²/s²)."""

    @property
    def hm0(self) -> float:
        return 0.0

    def surface(self, x: float) -> Array:
        return np.zeros_like(self.variance)

    def above_layer(self, x: float) -> Array:
        return self.variance

    def velocity(self, x: float, height: Array, direction: Array) -> Array:
        bed, friction = self.conditions.bed, self.layer(x)[0]
        u = direction[:, :1]
        if friction:
            u = u * wave_profile(height[:, None], self.frequency, bed.z0, friction, bed.relaxation)
        return np.abs(u) ** 2 * self.variance


def share_beyond(variance: Array, limit: Array | float) -> Array:
    """The share of time for which lines of this variance (point, line) sum to beyond ±limit."""
    limit = np.broadcast_to(limit, len(variance))
    if variance.shape[-1] > _FEW_LINES:
        return scipy.special.erfc(ratio(limit, np.sqrt(2 * variance.sum(axis=-1)), np.inf))
    # The last line's phase is integrated exactly, and the other's on a grid.
    amplitude = np.sqrt(2 * np.pad(variance, ((0, 0), (_FEW_LINES - variance.shape[-1], 0))))
    other = amplitude[:, :1] * np.cos(np.pi * (np.arange(_PHASES) + 0.5) / _PHASES)
    reach = np.clip(ratio(limit[:, None] - other, amplitude[:, 1:], 1.0), -1, 1)
    return 2 * np.arccos(reach).mean(axis=-1) / np.pi


def highest(variance: Array) -> Array:
    """The amplitude that about one wave in a thousand exceeds, from lines on the last axis."""
    if variance.shape[-1] > _FEW_LINES:
        return np.sqrt(2 * np.log(1000) * variance.sum(axis=-1))
    return np.sqrt(2 * variance).sum(axis=-1)
