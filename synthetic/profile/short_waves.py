"""March the short waves shoreward.

Each step moves every Fourier line with its own wavenumber, so groups travel at the group speed
and disperse. Breaking then acts on the envelope in time, so it cuts down the high groups, and the
waves that ride in a long wave's trough.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from ...records.errors import InputError
from ...theory import wavenumber
from ...theory.base import GRAVITY, Array
from ...theory.dispersion import cosh_ratio, shallowness
from .beach import Basin
from .grid import Grid, OffshoreLines

# Roelvink (1993), as in XBeach: D = 2αf·E·Q, with Q = 1 − exp(−(H/γh)^n).
BREAKER_STRENGTH = 1.0
BREAKER_SHARPNESS = 10
# This share of the loss falls on all frequencies alike, long waves included, and the rest in
# proportion to frequency squared (Mase & Kirby 1992).
EVEN_LOSS = 0.5
ROLLER_SLOPE = 0.1  # β in the roller's loss, 2gβ·Er/c
THINNEST = 0.2  # a long wave's trough leaves at least this share of the mean depth


@dataclass(frozen=True)
class ShortWaves:
    """Arrays by node, then by line."""

    amplitude: Array  # the short lines, without the phase of their travel
    phase: Array  # ∫k dx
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
    """Short waves, their forcing and the mean level, given the long waves' lines at each node."""
    frequency = lines.frequency[lines.split :]
    omega, nodes, samples = 2 * np.pi * frequency, grid.x.size, lines.samples
    amplitude = np.empty((nodes, frequency.size), np.complex64)
    phase = np.zeros(amplitude.shape)
    stress = np.empty((nodes, lines.split), complex)
    level, drag, decay = np.zeros((3, nodes))

    wave = lines.amplitude[lines.split :].copy()
    here = Kinematics.at(frequency, grid.depth[0])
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
        wave *= np.sqrt(before.group_speed / here.group_speed) * np.exp(-1j * turn)

        # The loss over a step is the mean of that at its ends, the second from a first guess.
        guess = wave * np.exp(-fading * dx)
        layer, drag[node] = _bed_layer(beach, guess * here.bed_velocity, omega, samples)
        loss = beach.density_ratio * layer * here.bed_velocity**2 / 4  # D/ρa², eq. 5.1
        faded, fading = fading, loss / (GRAVITY * here.group_speed)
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
            wave, lost = _break(wave, beach.breaker_index * water, carrier, dx / group)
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
    return ShortWaves(amplitude, phase, stress, level, drag, decay)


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
