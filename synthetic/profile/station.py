"""The nonlinear sea at one x during one run, with the boundary layer that it drives there."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy

from ...theory.base import Array, real
from ...theory.boundary_layer import (
    WaveLayer,
    apparent_roughness,
    combined_friction_velocities,
    layer_profiles,
    layer_scale,
    mean_current,
)
from ...theory.dispersion import wavenumber
from ...theory.long_waves import seaward_lines
from ..stirring import Stirring
from ..surf.state import DEPTH, LAYERED
from ..turbulence import Column, interpolated_drift
from .runs import Run, Solved

_OUTER = 0.1  # of the depth; the undertow meets its logarithmic layer here, or above the waves'
_BELOW_TROUGHS = 0.05  # share of the breakers' loss that is dissipated in the water under them
_TURBULENCE_DECAY = 0.5  # peak periods in which their turbulence fades
_BUBBLE_DECAY = 0.1  # peak periods in which their bubbles do


class Station:
    """Times are on the run's clock, and z is the height above the bed."""

    def __init__(self, run: Run, solved: Solved, x: float) -> None:
        self.run, self.x, self.bed = run, x, run.sea.stretch.conditions.bed
        plan, whole = run.plan, solved.solution
        stencil = run.stencil(np.array([x]))[0]
        near, series = run.nodes[stencil], whole.series[:, np.searchsorted(solved.nodes, stencil)]
        line = np.array([np.interp(x, near, unit) for unit in np.eye(4)])
        powers = np.vander((near - x) / np.ptp(near), 4, increasing=True)
        cubic = np.linalg.solve(powers.T, np.eye(4)[0])
        straight, smooth = (
            np.einsum("n,snc->sc", line, series),
            np.einsum("n,snc->sc", cubic, series),
        )
        # It is the surface that is smooth, whatever the bed's corners; but not at the water's edge.
        smooth[:, DEPTH] += whole.still_depth(x)[0] - cubic @ whole.still_depth(near)
        smooth[:, DEPTH + 1 : LAYERED] = straight[:, DEPTH + 1 : LAYERED]
        covered = series[..., DEPTH].min(axis=1, keepdims=True) > 10 * whole.dry
        here = np.where(covered, smooth, straight)[:, None]
        self.solution = replace(whole, x=np.array([x]), series=here)
        self.step = plan.stride * plan.time_step
        self.grid = self.step * np.arange(int(np.ceil(plan.duration / self.step)) + 1)

    def depth(self, times: Array) -> Array:
        """Of the water (m), which follows the tide within the run, except in a closed lagoon."""
        solved = self.solution.depth(times, self.x)[0]
        if any(each.start < self.x <= each.end for each in self.run.closed_lagoons):
            return solved
        rise = self.run.sea.tide.level(times + self.run.origin) - self.run.level
        return solved + np.clip(rise, -solved / 2, solved / 2)

    def excess_head(self, times: Array, z: float) -> Array:
        """The pressure over ρg (m) that is not the weight of the water above."""
        cover = np.maximum(self.solution.depth(times, self.x)[0] - z, 0)
        return self.solution.head(times, self.x, z)[0] - cover

    def reflected(self, times: Array) -> Array:
        """The surface (m) of the waves that go seaward."""
        solution, grid = self.solution, self.grid
        both = np.vstack([solution.depth(grid, self.x), solution.discharge(grid, self.x)])
        lines = scipy.fft.rfft(np.hstack([both, both[:, ::-1]]))
        frequency = scipy.fft.rfftfreq(2 * len(grid), self.step)
        back = seaward_lines(lines[0], lines[1], frequency, self.mean_depth, self.run.sea.peak)
        return scipy.interpolate.CubicSpline(grid, scipy.fft.irfft(back)[: len(grid)])(times)

    def aeration(self, times: Array) -> Array:
        breaking = self.solution.breaking(self.grid, self.x)[0]
        lasting = np.minimum(3 * self._with_decay(breaking, _BUBBLE_DECAY), 1)
        return np.interp(times, self.grid, np.maximum(breaking, lasting))

    def _with_decay(self, series: Array, periods: float) -> Array:
        kept = np.exp(-self.step * self.run.sea.peak / periods)
        return scipy.signal.lfilter([1 - kept], [1, -kept], series)

    @cached_property
    def mean_depth(self) -> float:
        return max(float(self.solution.depth(self.grid, self.x).mean()), self.solution.dry)

    @cached_property
    def slope(self) -> float:
        plan = self.run.plan
        return -float(np.interp(self.x, plan.x, np.gradient(plan.depth, plan.x)))

    @property
    def current_direction_deg(self) -> float:
        return 180.0 if self._free_stream.mean() < 0 else 0.0

    @cached_property
    def _free_stream(self) -> Array:
        """u just above the layer, on the grid."""
        return self.solution.free_stream(self.grid, self.x)[0]

    @cached_property
    def _lines(self) -> tuple[Array, Array]:
        """Frequencies above zero, and the free stream's lines. Its mirror image joins the ends."""
        both = np.concatenate([self._free_stream, self._free_stream[::-1]])
        return scipy.fft.rfftfreq(len(both), self.step)[1:], scipy.fft.rfft(both)[1:]

    @cached_property
    def orbit(self) -> tuple[float, float]:
        """Amplitude (m/s) and mean frequency (Hz) of the short waves at the bed."""
        frequency, lines = self._lines
        power = np.abs(lines / len(self.grid)) ** 2 * (frequency > self.run.sea.peak / 2)
        if not power.any():
            return 0.0, self.run.sea.peak
        return float(np.sqrt(power.sum())), float(np.average(frequency, weights=power))

    @cached_property
    def _friction(self) -> tuple[float, float, float]:
        """u*cw, u*w and u*c, with which the layer joins the undertow (Grant & Madsen 1979)."""
        speed, bed = abs(self._free_stream.mean()), self.bed
        if not bed.z0 or self.orbit[0] < 1e-4:
            return 0.0, 0.0, 0.0
        current = speed / 10
        for _ in range(8):
            both, waves = combined_friction_velocities(
                *self.orbit, bed.z0, current, 0, bed.relaxation
            )
            layer = self._layer(both)
            reached = float(mean_current(self._top(layer), current, bed.z0, layer))
            current *= (speed / reached) ** 0.7 if reached > 0 else 0
        return both, waves, current

    def _layer(self, friction: float) -> WaveLayer:
        return WaveLayer(real(friction), 2 * layer_scale(self.orbit[1], friction))

    def _top(self, layer: WaveLayer) -> float:
        return max(_OUTER * self.mean_depth, float(layer.thickness), 10 * self.bed.z0)

    def velocity(self, times: Array, z: Array) -> tuple[Array, Array]:
        """The waves as (u and w, point, time), and the undertow as (u and w, point)."""
        level = np.maximum(z, 0)
        both = self.solution.velocity(np.concatenate([times, self.grid]), self.x, level)
        # The undertow is the mean while there is water.
        wet = self.solution.depth(self.grid, self.x) > level[:, None]
        mean = both[..., len(times) :].sum(axis=-1) / np.maximum(wet.sum(axis=-1), 1)
        waves, (friction, _, current) = both[..., : len(times)] - mean[..., None], self._friction
        if friction:
            layer, z0 = self._layer(friction), self.bed.z0
            waves += scipy.interpolate.CubicSpline(self.grid, self._defect(level), axis=-1)(times)
            shape = mean_current(np.append(level, self._top(layer)), current or 1e-9, z0, layer)
            mean = mean * np.minimum(shape[:-1] / shape[-1], 1)
        moving = z > self.bed.z0 if friction else z >= 0
        return waves * moving[:, None], mean * moving

    def _defect(self, z: Array) -> Array:
        """What the layer adds to u and w on the grid, line by line as over a plane bed."""
        (frequency, lines), bed = self._lines, self.bed
        scale = layer_scale(frequency, self._friction[0])
        zeta = np.maximum(z, bed.z0)[:, None] / scale
        defect, stress, at_bed = layer_profiles(zeta, bed.z0 / scale, bed.relaxation)
        lift = wavenumber(frequency, self.mean_depth) * scale * (stress - at_bed)
        parts = np.pad([-defect, lift - self.slope * defect] * lines, ((0, 0), (0, 0), (1, 0)))
        return scipy.fft.irfft(parts)[..., : len(self.grid)]

    @cached_property
    def column(self) -> Column:
        def velocity(z: Array) -> Array:
            # Eddies near the surface ride up and down with it, and so are never left dry.
            waves, mean = self.velocity(self.grid, np.minimum(z, self.mean_depth / 2))
            u, w = waves + mean[..., None]
            return np.array([u, 0 * u, w - self.slope * u])

        def stream(times: Array) -> Array:
            orbital = self._free_stream - self._free_stream.mean()
            return np.interp(times, self.grid, orbital) / (np.sqrt(2) * orbital.std())

        friction, waves, current = self._friction
        scale = float(self._layer(friction).thickness) / 2
        layer = Stirring(waves, scale, self.bed.z0, self.orbit[1], 0.0, stream) if waves else None
        loss = self._with_decay(self.solution.dissipation(self.grid, self.x)[0], _TURBULENCE_DECAY)
        return Column(
            self.mean_depth,
            interpolated_drift(self.grid, velocity),
            current_friction_velocity=current,
            current_direction=np.radians(self.current_direction_deg),
            wave_layer=layer,
            breaking=(self.grid, _BELOW_TROUGHS * loss / self.mean_depth) if loss.any() else 0.0,
        )

    def planted(self) -> dict[str, float]:
        (friction, _, current), z0 = self._friction, self.bed.z0
        layer = self._layer(friction)
        return {
            "depth": self.mean_depth,
            "slope_deg": float(np.degrees(np.arctan(self.slope))),
            "z0": z0,
            "bed_offset": self.bed.offset,
            "friction_velocity": friction,
            "layer_thickness": float(layer.thickness),
            "current_friction_velocity": current,
            "current_direction": self.current_direction_deg,
            "apparent_roughness": float(apparent_roughness(current, z0, layer)) if z0 else 0.0,
            "orbital_velocity": self.orbit[0],
            "mean_frequency": self.orbit[1],
            "breaking_share": float(self.solution.breaking(self.grid, self.x).mean()),
        }
