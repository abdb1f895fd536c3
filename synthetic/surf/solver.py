"""Run the nonlinear model for one plan, and collect its series and means."""

from collections.abc import Mapping

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ...records.errors import InputError
from ...theory.base import GRAVITY, Array, real
from ...theory.dispersion import wavenumber
from ..flow import refuse_off_profile
from .incident import Incident
from .lagoons import Lagoon
from .planning import Plan
from .planning import plan as make_plan
from .solution import Means, Picture, Solution
from .state import Boundary, Grid, Probes, State, at_rest, channels
from .vertical import free_kappa, mode

_CELL_STEPS_AT_ONCE = 5_000_000  # between looks for a blow-up, or for Ctrl-C
_STEEP = 0.05  # a bed slope
_FRONT_CELLS = 9  # over which the scheme damps a front
_PICTURE_PERIODS, _FRAMES_PER_PERIOD = 20, 15


def solve(
    plan: Plan,
    incident: Incident,
    x: ArrayLike,
    *,
    absorption: float = 1.0,
    absorption_cutoff: float = 0.0,
    lagoons: Mapping[Lagoon, float | None] | None = None,
    lagoon_time: float = 0.0,
) -> Solution:
    """Run the model, and keep the flow at the positions `x` (m) only.

    The seaward boundary absorbs the share `absorption` of an outgoing wave's amplitude. Like a
    wave board, it reflects waves that are much slower than `absorption_cutoff` (Hz). A blow-up
    raises InputError.

    `lagoons` gives the level (m) that each is to have at time 0, or None to leave it as it is. The
    solution has their levels at `lagoon_time` (s).
    """
    from .scheme import advance

    positions = np.unique(real(x))
    grid, state, probes = _initial_arrays(plan, positions)
    boundary = _boundary(plan, incident, absorption, absorption_cutoff)
    frames = _frames(plan)
    chunk = max(_CELL_STEPS_AT_ONCE // plan.depth.size, 1)
    stops = {*range(chunk, plan.steps, chunk), *frames, plan.steps}
    lagoons, lagoon_step = lagoons or {}, round((plan.spin_up + lagoon_time) / plan.time_step)
    if lagoons:
        stops |= {0, plan.first_kept, lagoon_step}
    step, surfaces, levels = 0, [], []
    for stop in sorted(stops):
        advance(grid, plan.physics, boundary, state, probes, step, stop)
        step = stop
        _check_stability(plan, state, step)
        for lagoon, level in lagoons.items():
            # It is set twice, since what comes over the crest during the spin-up must not count.
            if level is not None and step in (0, plan.first_kept):
                lagoon.fill(plan, state.depth, level)
            if step == lagoon_step:
                levels.append(lagoon.level(plan, state.depth))
        if step in frames:
            surfaces.append(np.where(state.depth > grid.dry, state.depth + grid.bed, np.nan))
    inside = plan.x <= plan.profile[0][-1]
    times = np.array(frames) * plan.time_step - plan.spin_up
    seen = Picture(times, plan.x[inside], np.array(surfaces, np.float32)[:, inside])
    means = _means(plan, probes.sums / plan.samples, inside)
    return Solution(plan, positions, probes.series, grid.dry, means, seen, tuple(levels))


def compile_solver() -> None:
    """Compile the solver, or load it if that was done before.

    `solve` does the same when it must. Call this before starting workers, so that they only load.
    """
    small = make_plan([0, 20], [1, 1], 0.5, 0.1, 1, "wall")
    solve(small, Incident(np.zeros(small.steps), np.zeros((small.layers, small.steps))), [0])


def _initial_arrays(plan: Plan, positions: Array) -> tuple[Grid, State, Probes]:
    refuse_off_profile(positions, *plan.profile[0][[0, -1]])
    width = np.diff(plan.faces)
    spacing = np.concatenate([width[:1], np.diff(plan.x), width[-1:]])
    dry = float(np.clip(0.007 * plan.height, 1e-4 * plan.depth[0], 1e-3 * plan.depth[0]))
    kept = np.exp(-plan.sponge * plan.time_step)
    first_damped = int(np.sum(np.cumsum(plan.sponge) == 0))
    grid = Grid(
        bed=-plan.depth,
        steepness=_steepness(plan),
        width=width,
        per_width=1 / width,
        spacing=spacing,
        per_spacing=1 / spacing,
        undamped=kept,
        sponge=first_damped,
        dt=plan.time_step,
        dry=dry,
    )
    probes = Probes(
        *_stencils(plan.x, positions),
        *_stencils(plan.faces, positions),
        bed=-np.interp(positions, *plan.profile),
        first=plan.first_kept,
        stride=plan.stride,
        series=np.zeros((plan.samples, positions.size, channels(plan.layers)), np.float32),
        sums=np.zeros((7, width.size)),
    )
    return grid, at_rest(plan.depth, plan.layers), probes


def _steepness(plan: Plan) -> Array:
    """From the mean slope over the half wavelength seaward of each cell."""
    reach = np.pi / wavenumber(plan.peak_frequency, np.maximum(plan.depth, plan.height + 1e-9))
    slope = (np.interp(plan.x - reach, plan.x, plan.depth) - plan.depth) / reach
    return np.clip(slope / _STEEP, 0, 1)


def _stencils(nodes: Array, positions: Array) -> tuple[Array, Array]:
    """For each position the first of four nodes, and their cubic and their linear weights."""
    first = np.clip(np.searchsorted(nodes, positions) - 2, 0, nodes.size - 4).astype(np.int64)
    weights = np.empty((positions.size, 2, 4))
    for point, (x, index) in enumerate(zip(positions, first, strict=True)):
        near = nodes[index : index + 4]
        for node, unit in enumerate(np.eye(4)):
            others = np.delete(near, node)
            cubic = np.prod((x - others) / (near[node] - others))
            weights[point, :, node] = cubic, np.interp(x, near, unit)
    return first, weights


def _boundary(plan: Plan, incident: Incident, absorption: float, cutoff: float) -> Boundary:
    if incident.flux.shape != (plan.layers, plan.steps) or incident.elevation.size != plan.steps:
        raise ValueError("the incident sea was made for another plan")
    depth, omega = plan.depth[0], 2 * np.pi * plan.peak_frequency
    kappa = free_kappa(plan.peak_frequency, depth, plan.layers, plan.time_step)
    share = mode(kappa, plan.layers).layer_head
    admittance = absorption / (2 - absorption)
    return Boundary(
        elevation=np.ascontiguousarray(incident.elevation, float),
        flux=np.ascontiguousarray(incident.flux, float),
        long_speed=float(admittance * np.sqrt(GRAVITY * depth) / plan.layers),
        peak_speed=admittance * omega * depth / kappa * share / share.sum(),
        peak=omega,
        cutoff=2 * np.pi * float(cutoff),
        memory=np.zeros(3),
    )


def _frames(plan: Plan) -> range:
    period = 1 / (plan.peak_frequency * plan.time_step)
    first = round(plan.spin_up / plan.time_step)
    last = min(first + round(_PICTURE_PERIODS * period), plan.steps)
    return range(first, last, max(round(period / _FRAMES_PER_PERIOD), 1))


def _check_stability(plan: Plan, state: State, step: int) -> None:
    """NaN spreads and never heals, so a look now and then finds any."""
    highest = np.maximum(plan.depth, 0) + plan.depth[0] + 5 * plan.height
    if not (np.all(state.depth < highest) and np.isfinite(state.u + state.flux).all()):
        raise InputError(
            f"the nonlinear sea became unstable within {step * plan.time_step:.0f} s of its "
            f"start, with waves {plan.height:.3g} m high and {1 / plan.peak_frequency:.3g} s "
            "long. Smooth any step in the profile, lower the waves, or use the linear sea"
        )


def _means(plan: Plan, averages: Array, inside: Array) -> Means:
    depth, square, velocity, breaking, bed_square, bed_cube, flux = averages
    flux[0] = flux[1]
    level = depth - plan.depth
    hm0 = 4 * np.sqrt(np.maximum(square - level**2, 0))
    friction = plan.physics.friction * bed_cube
    fronts = scipy.ndimage.maximum_filter1d((breaking > 0) | (plan.depth < hm0), _FRONT_CELLS)
    surf_zone = np.logical_or.accumulate(fronts)
    dissipation = surf_zone * _other_losses(np.diff(plan.faces), flux, friction)
    orbital = np.sqrt(np.maximum(bed_square - velocity**2, 0))
    columns = plan.x, depth, level, hm0, velocity, orbital, breaking, flux, friction, dissipation
    return Means(*(column[inside] for column in columns))


def _other_losses(width: Array, flux: Array, friction: Array) -> Array:
    """What each cell takes from the flux of energy, beyond the bed's share.

    The mixing in the fronts accounts for only a fifth of this. A bore loses what its jump
    conditions demand, and the scheme's own damping takes the rest.
    """
    lost = flux[0] - np.append(flux[1:], 0) - np.cumsum(friction * width)
    lost = np.maximum(scipy.optimize.isotonic_regression(lost).x, 0)
    return np.diff(lost, prepend=0) / width
