"""Solve the forced long-wave equations on the profile, one frequency at a time.

    iωη + q_x = −b(η + q/c)        (iω + r)·q + c²·η_x = −S_x − b(cη + q)

q is the discharge, c² = gh, and S the radiation stress over density. r is the rate of bed friction,
and b damps only the wave that travels with the bores. Without the two, this is eq. 7 of Janssen,
Battjes & van Dongeren (2003).
"""

from typing import NamedTuple

import numpy as np
import scipy

from ...theory.base import GRAVITY, Array
from .beach import Basin
from .grid import Grid, OffshoreLines
from .short_waves import EVEN_LOSS, THINNEST, Kinematics, ShortWaves


class Boundary(NamedTuple):
    """outward discharge = admittance·η + discharge, for each long-wave line."""

    admittance: Array
    discharge: Array


def solve(
    beach: Basin, grid: Grid, lines: OffshoreLines, short: ShortWaves, previous: Array
) -> Array:
    """The long waves' lines at each node. `previous` is the last estimate of them."""
    elevation = np.zeros((grid.x.size, lines.split), complex)
    if lines.split < 2:
        return elevation
    omega = 2 * np.pi * lines.frequency[1 : lines.split]
    depth = np.maximum(grid.depth + short.level, THINNEST * grid.depth)
    board = _board(beach, lines, short, depth[0])
    if grid.shore_slope is None:
        bound, flow = _bound_waves(beach, lines, short, -1, depth[-1])
        speed = np.sqrt(GRAVITY * depth[-1])
        shore = Boundary(np.full(omega.size, speed), flow - speed * bound)
    else:
        shore = _shore(beach, omega, depth[-1], grid.shore_slope, previous[-1])

    dx = np.diff(grid.x)
    h, drag, decay = ((v[1:] + v[:-1]) / 2 for v in (depth, short.drag, short.decay))
    bores = EVEN_LOSS * decay / 4
    upwind = bores * dx / (2 * np.sqrt(GRAVITY * h))
    forcing = np.diff(short.stress[:, 1:], axis=0) * beach.long_waves
    for line, w in enumerate(omega):
        viscous = np.sqrt(1j * beach.viscosity * w) if beach.friction == "smooth" else 0
        mobility = 1 / ((1j * w + bores + (drag + viscous) / h) * dx)
        conductance = GRAVITY * h * mobility
        # Numerov's weights: near resonance a second-order error in speed would spoil the answer.
        storage = (1j * w + bores) * dx / 12
        bands = np.zeros((3, grid.x.size), complex)
        bands[0, 1:] = storage - conductance * (1 + upwind) ** 2
        bands[2, :-1] = storage - conductance * (1 - upwind) ** 2
        source = np.zeros(grid.x.size, complex)
        for side, sign in ((np.s_[:-1], 1), (np.s_[1:], -1)):
            bands[1, side] += 5 * storage + conductance * (1 - upwind**2)
            source[side] += (sign + upwind) * mobility * forcing[:, line]
        for end, boundary in ((0, board), (-1, shore)):
            bands[1, end] += boundary.admittance[line]
            source[end] -= boundary.discharge[line]
        elevation[:, line + 1] = scipy.linalg.solve_banded((1, 1), bands, source)
    return elevation


def _bound_waves(
    beach: Basin, lines: OffshoreLines, short: ShortWaves, node: int, depth: float
) -> tuple[Array, Array]:
    """Elevation and discharge bound to the groups at a node, if the bed were flat beyond it."""
    elevation, discharge = np.zeros((2, lines.split - 1), complex)
    if not beach.long_waves:
        return elevation, discharge
    here = Kinematics.at(lines.frequency[lines.split :], depth)
    wave = short.amplitude[node] * np.exp(-1j * short.phase[node]) * np.sqrt(here.stress)
    for gap in range(1, lines.split):
        speed = 2 * np.pi * gap / lines.period / (here.wavenumber[gap:] - here.wavenumber[:-gap])
        pairs = -GRAVITY * wave[gap:] * wave[:-gap].conj() / (GRAVITY * depth - speed**2)
        elevation[gap - 1], discharge[gap - 1] = pairs.sum(), pairs @ speed
    return elevation, discharge


def _board(beach: Basin, lines: OffshoreLines, short: ShortWaves, depth: float) -> Boundary:
    """The board sends in the bound and the requested long waves, and returns part of the rest."""
    speed, frequency = np.sqrt(GRAVITY * depth), lines.frequency[1 : lines.split]
    free = lines.amplitude[1 : lines.split]
    bound, flow = _bound_waves(beach, lines, short, 0, depth)
    if beach.second_order is False:
        free = free - bound
    reflection = np.where(frequency < beach.absorption_cutoff, 1, 1 - beach.absorption)
    admittance = speed * (1 - reflection) / (1 + reflection)
    return Boundary(admittance, -flow - admittance * bound - (speed + admittance) * free)


def _shore(beach: Basin, omega: Array, depth: float, slope: float, swash: Array) -> Boundary:
    """Hankel waves carry the solution over the last wedge of beach, and back."""
    reflection: Array | float | None = beach.shore_reflection
    if reflection is None:
        # Long waves break too: R = 0.2πβ², β = (s/ω)√(g/H) (van Dongeren et al. 2007). H is the
        # incoming height, half that of the standing wave.
        height = np.sqrt(np.sum(np.abs(swash) ** 2))
        steepness = omega**2 * height / (0.2 * np.pi * GRAVITY * slope**2)
        reflection = 1 / np.maximum(steepness, 1)
    z = 2 * omega * np.sqrt(depth / GRAVITY) / slope
    level, gradient = (
        scipy.special.hankel1(order, z) + reflection * scipy.special.hankel2(order, z)
        for order in (0, 1)
    )
    admittance = 1j * np.sqrt(GRAVITY * depth) * gradient / level
    return Boundary(admittance, np.zeros_like(admittance))
