"""The grid, layers, time step and cost of a run, or the reason why there can be none."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...records.errors import InputError
from ...theory.base import GRAVITY, Array, real
from ...theory.dispersion import group_speed, wavenumber
from ..beach import End
from .state import Physics, channels

# The model's range.
MAX_KH = 5.0  # of the peak, in the deepest water
MAX_HEIGHT = 0.6  # over the depth at the first point
MAX_STEEPNESS = 0.12  # height over peak wavelength, at the first point
MAX_CELLS = 50_000

_TWO_LAYERS_KH = 2.5
_SHORTEST = 0.4  # cells shrink with the wavelength, down to this share of the first
_COURANT = 0.6
_KEPT_PER_PERIOD = 30  # the fewest samples that a solution holds in a peak period
RUN_UP = 3.0  # a beach is followed up to this many wave heights
_SPONGE_DECAY = 6.0  # e-foldings of a peak wave, on its way to the back of an open end
_CELL_STEP_SECONDS = {2: 50e-9, 3: 90e-9}


class OutOfRange(InputError):
    """The nonlinear model cannot carry this sea over this profile. The message says why."""


@dataclass(frozen=True, eq=False)
class Plan:
    """A run, before any work. Its clock goes from −`spin_up` to `duration` (s)."""

    profile: tuple[Array, Array]  # x and still depth (m), with any extension of the beach
    faces: Array  # x of the cells' edges (m); the first cell is centred on the first point
    depth: Array  # still depth of each cell (m), negative on the dry beach
    sponge: Array  # damping in each cell (1/s)
    layers: int
    time_step: float
    stride: int  # steps between kept samples
    peak_frequency: float
    height: float
    duration: float
    spin_up: float
    physics: Physics

    @property
    def x(self) -> Array:
        """The cells' centres (m)."""
        return (self.faces[1:] + self.faces[:-1]) / 2

    @property
    def samples(self) -> int:
        """How many are kept; three lie beyond each end, for interpolation."""
        return math.ceil(self.duration / (self.stride * self.time_step)) + 7

    @property
    def first_kept(self) -> int:
        """The step of the first kept sample."""
        return round(self.spin_up / self.time_step) - 3 * self.stride

    @property
    def steps(self) -> int:
        return self.first_kept + self.samples * self.stride

    @property
    def cell_steps(self) -> int:
        """The work. The dry beach costs nothing."""
        return self.steps * int(np.sum(self.depth > -0.3 * self.height))

    @property
    def seconds(self) -> float:
        """Rough CPU time, the same on every machine so that a choice made from it repeats."""
        return self.cell_steps * _CELL_STEP_SECONDS[self.layers]

    @property
    def incident_bytes(self) -> int:
        """The memory of the sea that drives it."""
        return 8 * (self.layers + 1) * self.steps

    def solution_bytes(self, positions: int) -> int:
        """The memory of a solution that is kept at so many positions."""
        return 4 * positions * channels(self.layers) * self.samples


def plan(
    x: ArrayLike,
    depth: ArrayLike,
    peak_frequency: float,
    height: float,
    duration: float,
    end: End = "beach",
    reflection: float = 1.0,
    *,
    physics: Physics | None = None,
    cells_per_wavelength: float = 40,
) -> Plan:
    """Lay out a run of `duration` (s), or raise `OutOfRange`. It takes about a millisecond.

    `x` rises shoreward, and waves enter at its first point. `depth` (m) includes the tide, and is
    negative on land. `height` is Hm0, or a regular wave's height (m). The far `end` is

    - "beach": the last slope is continued as high as waves can run;
    - "wall": at the last point. With `reflection` below 1 it returns that share of the amplitude
      at the peak frequency, as a porous structure does;
    - "open": waves leave past the last point.

    A profile that ends on land ends in a beach or a wall, never in the open.
    """
    x, depth = real(x), real(depth)
    _check(x, depth, peak_frequency, height, duration, reflection)
    x, depth = _to_the_shore(x, depth, height, end)
    kh = float(wavenumber(peak_frequency, depth.max()) * depth.max())
    if kh > MAX_KH:
        raise OutOfRange(
            f"waves of {1 / peak_frequency:.3g} s are too short for {depth.max():.3g} m of water "
            f"(kh = {kh:.1f}, and the nonlinear model holds to {MAX_KH:g}); start the profile in "
            "shallower water"
        )
    if end == "beach" or depth[-1] <= 0:
        reflection = 1.0
    elif end == "open":
        reflection = 0.0
    faces = _faces(x, depth, peak_frequency, cells_per_wavelength)
    faces, sponge = _with_sponge(faces, depth[-1], peak_frequency, reflection)
    still = np.interp((faces[1:] + faces[:-1]) / 2, x, depth)
    width = np.diff(faces)

    # In the surf zone, bores and swash are faster than waves in still water.
    speed = np.sqrt(GRAVITY * np.maximum(still, 2 * height))
    step = _COURANT * float(np.min(width / speed))
    stride = max(int(1 / (_KEPT_PER_PERIOD * peak_frequency * step)), 1)
    wet = np.logical_and.accumulate(still > 0)
    crossing = np.sum(width[wet] / group_speed(peak_frequency, np.maximum(still[wet], height / 2)))
    # Waves go in, come back and go in again, and the set-up and the undertow settle.
    spin_up = step * math.ceil((3 * crossing + 15 / peak_frequency) / step)
    return Plan(
        profile=(x, depth),
        faces=faces,
        depth=still,
        sponge=sponge,
        layers=2 if kh <= _TWO_LAYERS_KH else 3,
        time_step=step,
        stride=stride,
        peak_frequency=float(peak_frequency),
        height=float(height),
        duration=float(duration),
        spin_up=spin_up,
        physics=Physics(*map(float, physics or Physics())),
    )


def _wavelength(frequency: float, depth: ArrayLike) -> Array:
    return 2 * np.pi / wavenumber(frequency, depth)


def _check(
    x: Array, depth: Array, frequency: float, height: float, duration: float, reflection: float
) -> None:
    if x.ndim != 1 or x.shape != depth.shape or x.size < 2 or not np.all(np.diff(x) > 0):
        raise InputError("a profile needs two or more points, each with a depth, and x must rise")
    if not np.isfinite([*x, *depth, frequency, height, duration]).all():
        raise InputError("the profile, peak frequency, height and duration must be finite")
    if min(frequency, duration) <= 0 or height < 0 or not 0 <= reflection <= 1:
        raise InputError(
            "peak frequency and duration must be positive, height must not be negative, and "
            "reflection must be from 0 to 1"
        )
    if depth[0] <= 0:
        raise OutOfRange("the profile's first point is dry; start it in deeper water")
    if height > MAX_HEIGHT * depth[0]:
        raise OutOfRange(
            f"waves {height:.3g} m high are already breaking in the {depth[0]:.3g} m of water at "
            f"the profile's first point; start it at least {height / MAX_HEIGHT:.3g} m deep"
        )
    steepness = height / float(_wavelength(frequency, depth[0]))
    if steepness > MAX_STEEPNESS:
        raise OutOfRange(
            f"waves {height:.3g} m high with a period of {1 / frequency:.3g} s are too steep "
            f"(height over length is {steepness:.2f}, and the nonlinear model holds to "
            f"{MAX_STEEPNESS:g}); lower the height or lengthen the period"
        )


def _to_the_shore(x: Array, depth: Array, height: float, end: End) -> tuple[Array, Array]:
    """The profile, with a beach continued as high as waves can run."""
    top = -max(RUN_UP * height, 0.02 * depth[0])
    slope = (depth[-2] - depth[-1]) / (x[-1] - x[-2])
    if end != "beach" or depth.min() <= top:
        return x, depth
    if slope > 0:
        return np.append(x, x[-1] + (depth[-1] - top) / slope), np.append(depth, top)
    if depth[-1] > 0:
        raise OutOfRange(
            f"the profile ends in {depth[-1]:.3g} m of water and does not rise there, so it has "
            "no beach; continue it to the shore, or make its end a wall or open"
        )
    return x, depth


def _faces(x: Array, depth: Array, frequency: float, per_wavelength: float) -> Array:
    """Edges at equal steps of phase, the last of them at the last point."""
    fine = np.union1d(x, np.linspace(x[0], x[-1], 2000))
    length = _wavelength(frequency, np.maximum(np.interp(fine, x, depth), 1e-3 * depth[0]))
    density = per_wavelength / np.maximum(length, _SHORTEST * length[0])
    count = np.append(0, np.cumsum(np.diff(fine) * (density[1:] + density[:-1]) / 2))
    if count[-1] > MAX_CELLS:
        raise OutOfRange(
            f"the profile is {count[-1] / per_wavelength:.0f} wavelengths long, and the nonlinear "
            f"model holds {MAX_CELLS / per_wavelength:.0f}; start it nearer the shore"
        )
    shore = np.interp(fine[np.argmax(np.interp(fine, x, depth) <= 0)], fine, count) or count[-1]
    if shore < 8:
        raise OutOfRange(
            f"the water spans only {shore / per_wavelength:.2f} of a wavelength; start the "
            "profile further seaward"
        )
    cells = round(count[-1] + 0.5)
    inner = np.interp((np.arange(cells) + 0.5) * count[-1] / (cells - 0.5), count, fine)
    return np.append(2 * x[0] - inner[0], inner)


def _with_sponge(faces: Array, depth: float, frequency: float, echo: float) -> tuple[Array, Array]:
    """Flat cells past the end, that return `echo` of a peak wave, in the phase of a wall there."""
    undamped = np.zeros(faces.size - 1)
    if echo == 1:
        return faces, undamped
    length = float(_wavelength(frequency, depth)) * (1 if echo else 3)
    count = max(round(length / (faces[-1] - faces[-2])), 8)
    along = (np.arange(count) + 0.5) / count
    shape = np.sin(np.pi * along) ** 2 if echo else along**2
    decay = min(-math.log(echo) / 2, _SPONGE_DECAY) if echo else _SPONGE_DECAY
    rate = decay * group_speed(frequency, depth) / length * shape / shape.mean()
    added = faces[-1] + length * np.arange(1, count + 1) / count
    return np.append(faces, added), np.append(undamped, rate)
