"""The nonlinear sea at one place during one run, with the boundary layer that it drives there."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy

from ...theory.base import GRAVITY, Array
from ...theory.boundary_layer import combined_friction_velocities, layer_profiles, layer_scale
from ...theory.dispersion import wavenumber
from ...theory.long_waves import seaward_lines
from ..stirring import Stirring
from ..surf.state import BREAKING, DEPTH, DISSIPATION, LAYERED
from ..turbulence import Column, interpolated_drift
from .currents import Currents
from .runs import Run, Solved

_BELOW_TROUGHS = 0.05  # share of the breakers' loss that is dissipated in the water under them
_TURBULENCE_DECAY = 0.5  # peak periods in which their turbulence fades
_BUBBLE_DECAY = 0.1  # peak periods in which their bubbles do


class Station:
    """Times are on the run's clock, and z is the height above the bed."""

    def __init__(self, run: Run, solved: Solved, currents: Currents, x: float, y: float) -> None:
        self.run, self.x, self.bed = run, x, run.sea.stretch.conditions.bed
        self.current = currents.at(x, self.bed.z0)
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
        here = np.where(covered, smooth, straight)
        self.step = plan.stride * plan.time_step
        self.grid = self.step * np.arange(int(np.ceil(plan.duration / self.step)) + 1)
        self.crests = None
        if run.refraction:
            start = 0.0 if run.repeats else run.origin
            self.crests = run.refraction.at(x, y, start + self.step * np.arange(len(here)))
            waves = ~np.isin(np.arange(here.shape[1]), (BREAKING, DISSIPATION)) & covered.all()
            here = self.crests.arriving(here.T, waves).T
        self.solution = replace(whole, x=np.array([x]), series=here[:, None])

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

    def _orbits(self, z: Array) -> Array:
        """(u, v, w) as (3, point, sample), without their means and without the boundary layer."""
        solution = self.solution
        along_ray, w = np.stack([solution.sampled_velocity(self.x, each) for each in z], axis=1)
        u, v = along_ray, np.zeros_like(w)
        if self.crests:
            head = solution.series[:, 0, DEPTH] + [
                solution.sampled_head(self.x, each) for each in z
            ]
            head += np.gradient(head, axis=-1) / (
                2 * solution.plan.stride
            )  # to the velocity's time
            u, v = self.crests.turned(along_ray, GRAVITY * head + (along_ray**2 + w**2) / 2)
            # Only u climbs the bed.
            w = w + self.slope * (u - along_ray) * np.maximum(1 - z / self.mean_depth, 0)[:, None]
        flow = np.array([u, v, w])
        return flow - flow.mean(axis=-1, keepdims=True)

    def _at(self, times: Array, orbits: Array) -> Array:
        late = self.run.plan.time_step / 2
        return np.array([self.solution.at_times(times - late, part) for part in orbits])

    @cached_property
    def _free_stream(self) -> Array:
        """The waves' u and v just above the layer, on the grid."""
        wet = self.solution.depth(self.grid, self.x)[0] > 0
        return self._at(self.grid, self._orbits(np.zeros(1))[:2])[:, 0] * wet

    @cached_property
    def _lines(self) -> tuple[Array, Array]:
        """Frequencies above zero, and the free stream's lines. Its mirror image joins the ends."""
        both = np.hstack([self._free_stream, self._free_stream[:, ::-1]])
        return scipy.fft.rfftfreq(both.shape[1], self.step)[1:], scipy.fft.rfft(both)[:, 1:]

    @cached_property
    def orbit(self) -> tuple[float, float]:
        """Amplitude (m/s) and mean frequency (Hz) of the short waves at the bed."""
        frequency, lines = self._lines
        power = np.sum(np.abs(lines / len(self.grid)) ** 2, axis=0)
        power *= frequency > self.run.sea.peak / 2
        if not power.any():
            return 0.0, self.run.sea.peak
        return float(np.sqrt(power.sum())), float(np.average(frequency, weights=power))

    @property
    def wave_direction(self) -> float:
        return self.crests.direction if self.crests else 0.0

    @cached_property
    def _friction(self) -> tuple[float, float]:
        """u*cw and u*w of the wave layer under the mean current (Grant & Madsen 1979)."""
        bed, current = self.bed, self.current
        if not bed.z0 or self.orbit[0] < 1e-4:
            return 0.0, 0.0
        angle = current.direction - self.wave_direction
        return combined_friction_velocities(
            *self.orbit, bed.z0, current.friction_velocity, angle, bed.relaxation
        )

    @property
    def _layer_scale(self) -> float:
        return float(layer_scale(self.orbit[1], self._friction[0]))

    def velocity(self, times: Array, z: Array) -> tuple[Array, Array]:
        """The waves as (3, point, time), and the current as (3, point). Both go on in air."""
        level = np.maximum(z, 0)
        both = self._at(np.concatenate([times, self.grid]), self._orbits(level))
        # Where the troughs leave a point dry, the waves' mean while there is water is a current.
        wet = self.solution.depth(self.grid, self.x) > level[:, None]
        mean = np.sum(both[..., len(times) :] * wet, axis=-1) / np.maximum(wet.sum(axis=-1), 1)
        waves = both[..., : len(times)] - mean[..., None]
        u, v = self.current.velocity(level, 2 * self._layer_scale)
        mean += np.array([u, v, self.slope * u * np.maximum(1 - level / self.mean_depth, 0)])
        if self._friction[0]:
            waves += scipy.interpolate.CubicSpline(self.grid, self._defect(level), axis=-1)(times)
        moving = z > self.bed.z0 if self._friction[0] else z >= 0
        return waves * moving[:, None], mean * moving

    def _defect(self, z: Array) -> Array:
        """What the layer adds to (u, v, w) on the grid, line by line as over a plane bed."""
        (frequency, (u, v)), bed = self._lines, self.bed
        scale = layer_scale(frequency, self._friction[0])
        zeta = np.maximum(z, bed.z0)[:, None] / scale
        defect, stress, at_bed = layer_profiles(zeta, bed.z0 / scale, bed.relaxation)
        lift = wavenumber(frequency, self.mean_depth) * scale * (stress - at_bed)
        along = u * np.cos(self.wave_direction) + v * np.sin(self.wave_direction)
        parts = np.array([-defect * u, -defect * v, lift * along - self.slope * defect * u])
        return scipy.fft.irfft(np.pad(parts, ((0, 0), (0, 0), (1, 0))))[..., : len(self.grid)]

    @cached_property
    def column(self) -> Column:
        def velocity(z: Array) -> Array:
            # Eddies near the surface ride up and down with it, and so are never left dry.
            level = np.minimum(z, self.mean_depth / 2)
            waves, mean = self.velocity(self.grid, level)
            wet = self.solution.depth(self.grid, self.x) > level[:, None]
            u, v, w = (waves + mean[..., None]) * wet
            return np.array([u, v, w - self.slope * u])

        def stream(times: Array) -> Array:
            orbital = [np.cos(direction), np.sin(direction)] @ self._free_stream
            return np.interp(times, self.grid, orbital) / (np.sqrt(2) * orbital.std())

        waves, direction, layer = self._friction[1], self.wave_direction, None
        if waves:
            layer = Stirring(
                waves, self._layer_scale, self.bed.z0, self.orbit[1], direction, stream
            )
        loss = self._with_decay(self.solution.dissipation(self.grid, self.x)[0], _TURBULENCE_DECAY)
        return Column(
            self.mean_depth,
            interpolated_drift(self.grid, velocity),
            current_friction_velocity=self.current.friction_velocity,
            current_direction=self.current.direction,
            wave_layer=layer,
            breaking=(self.grid, _BELOW_TROUGHS * loss / self.mean_depth) if loss.any() else 0.0,
        )

    def planted(self) -> dict[str, float]:
        return {
            "depth": self.mean_depth,
            "slope_deg": float(np.degrees(np.arctan(self.slope))),
            "z0": self.bed.z0,
            "bed_offset": self.bed.offset,
            "friction_velocity": self._friction[0],
            "layer_thickness": 2 * self._layer_scale,
            "current_friction_velocity": self.current.friction_velocity,
            "current_direction": float(np.degrees(self.current.direction)),
            "apparent_roughness": self.current.apparent_roughness,
            "orbital_velocity": self.orbit[0],
            "mean_frequency": self.orbit[1],
            "breaking_share": float(self.solution.breaking(self.grid, self.x).mean()),
        }
