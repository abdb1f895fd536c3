"""The equations of the linear sea on a profile, solved on a grid across the shore.

Short waves are marched shoreward, with friction and breaking. The long waves that their groups
force are then solved one frequency at a time.
"""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ...records.deployment import Profile
from ...records.errors import InputError
from ...theory import group_speed, wavenumber
from ...theory.base import GRAVITY, Array, real
from ...theory.dispersion import cosh_ratio, shallowness
from ...theory.transect import integrate, refine
from ..beach import Beach
from .refraction import refracted_cosine

NODES_PER_GROUP = 24  # along the shortest group that forces a long wave
NODES_WITHOUT_LONG_WAVES = 200  # enough for friction, however long the profile
DEPTH_CHANGE = 0.04  # the largest relative change of depth between nodes
SWASH_DEPTH = 0.05  # the model stops where the depth is this share of the offshore Hm0
HEADROOM = 3  # breaking spreads energy, so lines are carried to this multiple of the peak or more
MAX_VALUES = 4e7  # nodes × lines; about 2 GB
# Roelvink (1993), as in XBeach: D = 2αf·E·Q, with Q = 1 − exp(−(H/γh)^n).
BREAKER_STRENGTH = 1.0
BREAKER_SHARPNESS = 10
# This share of the loss falls on all frequencies alike, long waves included, and the rest in
# proportion to frequency squared (Mase & Kirby 1992).
EVEN_LOSS = 0.5
ROLLER_SLOPE = 0.1  # β in the roller's loss, 2gβ·Er/c
THINNEST = 0.2  # a long wave's trough leaves at least this share of the mean depth


class Basin(Beach):
    """A beach with its profile."""

    profile: Profile

    def depth(self, x: ArrayLike) -> Array:
        """Still-water depth (m) at x; negative on the dry beach."""
        return np.interp(real(x), *np.transpose(self.profile))

    def first_reaches(self, depth: float) -> float | None:
        """The first x at which the water is as shallow as `depth`, if there is one."""
        for (x0, h0), (x1, h1) in pairwise(self.profile):
            if h1 <= depth < h0:
                return x0 + (x1 - x0) * (h0 - depth) / (h0 - h1)
        return None


@dataclass(frozen=True)
class OffshoreLines:
    """The offshore sea as η = Re Σ amplitude[n]·exp(2πi·n·t/period), from n = 0."""

    amplitude: Array
    period: float
    peak: float  # Hz
    direction: Array = field(default_factory=lambda: np.zeros(1))  # of each line (rad)

    @classmethod
    def gather(
        cls, frequency: ArrayLike, amplitude: ArrayLike, period: float, peak: float | None
    ) -> "OffshoreLines":
        cycles, given = real(frequency) * period, np.asarray(amplitude, dtype=complex)
        index = np.rint(cycles).astype(int)
        if np.any(np.abs(cycles - index) > 1e-6) or np.any(index < 0):
            raise ValueError("each frequency must be a whole number of cycles per period")
        active = (index > 0) & (given != 0)
        if not np.isfinite(given).all() or not active.any():
            raise InputError("the offshore sea has no waves: give it a finite height above zero")
        dense = np.zeros(index[active].max() + 1, complex)
        np.add.at(dense, index[active], given[active])
        if peak is None:
            # A weighted mean is steadier than the highest of many random lines.
            power = scipy.ndimage.gaussian_filter1d(np.abs(dense) ** 2, _width(dense))
            weight = (power / power.max()) ** 4
            peak = float(np.average(np.arange(dense.size), weights=weight)) / period
        spare = max(0, int(HEADROOM * peak * period) + 1 - dense.size)
        return cls(np.pad(dense, (0, spare)), period, peak)

    @property
    def frequency(self) -> Array:
        return np.arange(self.amplitude.size) / self.period

    @property
    def split(self) -> int:
        """The first short-wave line. Long waves lie below half the peak frequency."""
        return max(1, int(np.ceil(self.peak * self.period / 2 - 1e-9)))

    @property
    def has_long_waves(self) -> bool:
        """Whether free ones enter, beyond the vanishing tail of a spectrum."""
        return bool(np.linalg.norm(self.amplitude[: self.split]) > 1e-3 * self.height)

    @property
    def samples(self) -> int:
        """Instants per period at which envelopes are formed, so that long waves do not alias."""
        return int(scipy.fft.next_fast_len(self.amplitude.size + self.split))

    @property
    def height(self) -> float:
        return float(np.sqrt(8 * np.sum(np.abs(self.amplitude) ** 2)))


def _width(amplitude: Array) -> float:
    """A fiftieth of the mean frequency, in lines."""
    return float(np.average(np.arange(amplitude.size), weights=np.abs(amplitude) ** 2)) / 50


@dataclass(frozen=True)
class Grid:
    x: Array
    depth: Array  # still water
    shore_slope: float | None  # None if the profile ends under water

    @classmethod
    def across(cls, beach: Basin, lines: OffshoreLines) -> "Grid":
        x, depth = np.transpose(beach.profile)
        if lines.height > depth[0]:
            raise InputError(
                f"waves {lines.height:.3g} m high cannot enter water {depth[0]:g} m deep: "
                "check the units, or start the profile farther offshore"
            )
        swash = SWASH_DEPTH * lines.height
        end, slope = beach.first_reaches(swash), None
        if end is not None:
            wet = x < end
            slope = float((depth[wet][-1] - swash) / (end - x[wet][-1]))
            x, depth = np.append(x[wet], end), np.append(depth[wet], swash)

        x, depth, _ = refine(x, depth)
        density = NODES_PER_GROUP * lines.peak / 2 / group_speed(lines.peak, depth)
        if not (beach.long_waves or lines.has_long_waves):
            density = np.minimum(density, NODES_WITHOUT_LONG_WAVES / np.ptp(x))
        density += np.abs(np.gradient(np.log(depth), x)) / DEPTH_CHANGE
        count = integrate(density, x)
        if count[-1] * lines.amplitude.size > MAX_VALUES:
            raise InputError(
                f"this profile needs {count[-1]:.0f} nodes of {lines.amplitude.size} frequencies, "
                f"over the limit of {MAX_VALUES:.0e} values: shorten the profile or the bursts, "
                "or let the sea repeat sooner"
            )
        nodes = np.interp(np.linspace(0, count[-1], max(8, int(count[-1]) + 2)), count, x)
        return cls(nodes, beach.depth(nodes), slope)


@dataclass(frozen=True)
class ShortWaves:
    """Arrays by node, then by line."""

    amplitude: Array  # the short lines, without the phase of their travel
    phase: Array  # ∫k dx
    gain: Array  # of oblique waves over those straight ones, 1/√cos θ
    lead: Array  # of their phase, ∫k(1 − cos θ) dx
    stress: Array  # radiation stress over density (m³/s²), in the long-wave lines
    level: Array  # mean water level (m)
    drag: Array  # the bed's stress on a slow flow, over density and that flow's speed (m/s)
    decay: Array  # the rate at which breaking takes their energy (1/s)


class Kinematics(NamedTuple):
    """Linear theory for each line at one depth."""

    wavenumber: Array
    group_speed: Array
    stress: Array  # Sxx/E
    bed_velocity: Array  # per unit amplitude

    @classmethod
    def at(cls, frequency: Array, depth: float) -> "Kinematics":
        k = wavenumber(frequency, depth)
        speed, shallow = 2 * np.pi * frequency / k, shallowness(k * depth)
        bed = GRAVITY / speed * cosh_ratio(0.0, k * depth)
        return cls(k, speed * (1 + shallow) / 2, 0.5 + shallow, bed)


def march(beach: Basin, grid: Grid, lines: OffshoreLines, long_waves: Array) -> ShortWaves:
    """Short waves, their forcing and the mean level, given the long waves' lines at each node.

    Each step moves every Fourier line with its own wavenumber, so groups travel at the group speed
    and disperse. Breaking then acts on the envelope in time, so it cuts down the high groups, and
    the waves that ride in a long wave's trough.

    Oblique waves are marched as the straight ones that carry the same energy shoreward, and are
    then raised and delayed by Snell's law. So their groups force long waves as straight ones do.
    """
    frequency = lines.frequency[lines.split :]
    omega, nodes, samples = 2 * np.pi * frequency, grid.x.size, lines.samples
    amplitude = np.empty((nodes, frequency.size), np.complex64)
    phase = np.zeros(amplitude.shape)
    stress = np.empty((nodes, lines.split), complex)
    level, drag, decay = np.zeros((3, nodes))

    direction = np.broadcast_to(lines.direction, lines.amplitude.shape)[lines.split :]
    cosine = np.cos(direction)
    wave = lines.amplitude[lines.split :] * np.sqrt(cosine)
    here = first = Kinematics.at(frequency, grid.depth[0])
    lead = np.zeros(amplitude.shape)  # of the oblique waves' phase
    gain = np.ones(amplitude.shape, np.float32)
    level[0] = -np.sum(np.abs(wave) ** 2 * (here.stress - 0.5)) / (4 * grid.depth[0])
    roller = np.zeros(lines.split, complex)  # its flux of energy, 2·Er·c
    slow = 2 * np.pi * lines.frequency[: lines.split]
    fading = np.zeros(frequency.size)  # the share of amplitude lost to the bed in a metre
    pull = 0.0  # the bed's mean stress over density

    for node in range(nodes):
        last = max(node - 1, 0)
        dx = grid.x[node] - grid.x[last]
        depth = max(grid.depth[node] + level[last], THINNEST * grid.depth[node])
        before, here = here, Kinematics.at(frequency, depth)
        turn = (before.wavenumber + here.wavenumber) / 2 * dx
        phase[node] = phase[last] + turn
        earlier = before.wavenumber * (1 - cosine)
        cosine = refracted_cosine(direction, first.wavenumber / here.wavenumber)
        lead[node] = lead[last] + (earlier + here.wavenumber * (1 - cosine)) / 2 * dx
        gain[node] = cosine**-0.5
        wave *= np.sqrt(before.group_speed / here.group_speed) * np.exp(-1j * turn)

        # The loss over a step is the mean of that at its ends, the second from a first guess.
        guess = wave * np.exp(-fading * dx)
        layer, drag[node] = _bed_layer(
            beach, guess * gain[node] * here.bed_velocity, omega, samples
        )
        loss = beach.density_ratio * layer * here.bed_velocity**2 / 4  # D/ρa², eq. 5.1
        faded, fading = fading, loss / (GRAVITY * here.group_speed * cosine)
        kept = np.exp(-(faded + fading) / 2 * dx)
        power = np.abs(wave) ** 2
        pulled, pull = pull, np.sum(power * kept**2 * loss * here.wavenumber / omega)
        bed_force = (pulled + pull) / 2 * dx
        wave *= kept

        carrier = np.average(frequency, weights=power)
        speed = np.interp(carrier, frequency, omega / here.wavenumber)
        if beach.breaking:
            group = np.average(here.group_speed, weights=power)
            surface = scipy.fft.irfft(long_waves[node], samples) * samples / 2
            water = np.maximum(depth + surface, THINNEST * depth)
            slant = np.average(cosine, weights=power)
            limit = beach.breaker_index * water * np.sqrt(slant)
            wave, lost = _break(wave, limit, carrier, dx / (group * slant))
            fall = np.log(np.sum(power * kept**2) / np.vdot(wave, wave).real)
            wave = _favour_high_frequencies(wave, frequency, fall)
            decay[node] = fall * group / dx if dx else 0
            # What breaks rides on as a roller, which holds its momentum for a little longer.
            relaxation = GRAVITY * ROLLER_SLOPE * dx / speed**2
            roller *= np.exp(-relaxation - 1j * slow * dx / speed)
            fed = GRAVITY / 2 * group * _slow_lines(lost, lines.split)
            roller += fed * scipy.special.exprel(-relaxation)
        elif 8 * power.sum() > (2 * grid.depth[node]) ** 2:
            raise InputError(
                f"unbroken waves outgrow the depth at x = {grid.x[node]:.4g} m: "
                "turn breaking on, or end the profile in deeper water"
            )

        envelope = _in_time(wave * np.sqrt(here.stress), samples)
        stress[node] = GRAVITY / 2 * _slow_lines(np.abs(envelope) ** 2, lines.split)
        stress[node] += roller / speed
        push = (stress[node, 0] - stress[last, 0]).real + bed_force
        middle = depth + (grid.depth[last] - grid.depth[node]) / 2
        level[node] = level[last] - push / (GRAVITY * middle)
        amplitude[node] = wave * np.exp(1j * phase[node])
    return ShortWaves(amplitude, phase, gain, lead, stress, level, drag, decay)


def _in_time(wave: Array, samples: int) -> Array:
    """The analytic signal over one period, shifted in frequency, which leaves its modulus alone."""
    return scipy.fft.ifft(wave, samples, norm="forward")


def _slow_lines(series: Array, count: int) -> Array:
    slow = 2 * scipy.fft.rfft(series, norm="forward")[:count]
    slow[0] /= 2
    return slow


def _bed_layer(beach: Basin, velocity: Array, omega: Array, samples: int) -> tuple[Array, float]:
    """ωδ' (m/s) for each line, and the drag that the same layer puts on a long wave."""
    if beach.friction == "none":
        return np.zeros_like(omega), 0.0
    if beach.friction == "smooth":
        return np.sqrt(2 * beach.viscosity * omega), 0.0
    # Loss over ripples is cubic in the speed, so the high groups count for more.
    speed = np.abs(_in_time(velocity, samples))
    square = np.mean(speed**2)
    layer = 2 * beach.ripple_constant * (np.mean(speed**3) / square if square else 0.0)
    # A quadratic stress with that loss has the drag coefficient 3πP/8 (eq. B6).
    drag = 1.5 * beach.ripple_constant * beach.density_ratio * speed.mean()
    return np.full_like(omega, layer), float(drag)


def _break(wave: Array, limit: Array, carrier: float, duration: float) -> tuple[Array, Array]:
    """The lines after `duration` (s) of breaking, and the |A|² lost in time."""
    envelope = _in_time(wave, limit.size)
    height = 2 * np.abs(envelope)

    def share(height: Array) -> Array:
        return -np.expm1(-((height / limit) ** BREAKER_SHARPNESS))

    # H' = −αf·Q·H, with Q taken at the middle of the step.
    bore = BREAKER_STRENGTH * carrier * duration
    broken = share(height * np.exp(-bore * share(height) / 2))
    kept = np.exp(-bore * broken)
    after = scipy.fft.fft(envelope * kept, norm="forward")[: wave.size]
    return after, (height / 2) ** 2 * (1 - kept**2)


def _favour_high_frequencies(wave: Array, frequency: Array, fall: float) -> Array:
    """Share out anew a `fall` in log energy that all lines took alike. The total is unchanged."""
    power = np.abs(wave) ** 2
    tilt = np.exp(-(1 - EVEN_LOSS) * fall * frequency**2 / np.average(frequency**2, weights=power))
    return wave * np.sqrt(tilt / np.average(tilt, weights=power))


class Boundary(NamedTuple):
    """outward discharge = admittance·η + discharge, for each long-wave line."""

    admittance: Array
    discharge: Array


def solve_long_waves(
    beach: Basin, grid: Grid, lines: OffshoreLines, short: ShortWaves, previous: Array
) -> Array:
    """The long waves' lines at each node. `previous` is the last estimate of them.

        iωη + q_x = −b(η + q/c)        (iω + r)·q + c²·η_x = −S_x − b(cη + q)

    q is the discharge, c² = gh, and S the radiation stress over density. r is the rate of bed
    friction, and b damps only the wave that travels with the bores. Without the two, this is eq. 7
    of Janssen, Battjes & van Dongeren (2003).
    """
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
    forcing = np.diff(short.stress[:, 1:], axis=0)
    if not beach.long_waves:
        forcing[:] = 0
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
