"""Splitting waves into those that go shoreward and seaward, on a bed that may slope.

Short waves are split by the least squares of Mansard & Funke (1980), and long waves after
Battjes et al. (2004).
"""

from typing import NamedTuple

import numpy as np
import scipy

from ...theory import group_speed, wavenumber
from ...theory.base import Array, ratio
from ...theory.transect import travel_phase, travel_time
from .harmonics import harmonics
from .uncertainty import REPLICATES, excess_over, half_width, jackknife_scatter, leave_one_out

# The share of both waves' power that errors of gain could pass off as outgoing. A greater misfit
# comes of misplaced gauges, and must not excuse them. It binds only above a coefficient of 0.58.
_MOST_FALSE = 0.25
_MOST_GAIN = 5.0  # of the gauges' errors, in a harmonic's incident or reflected amplitude
_GREEN = 0.25
_APERTURE = 1.0  # a sub-array's half-width, in radians of phase between the two waves
_FEWEST_GAUGES = 3
MOST_GAUGES = 5  # that measure reflection, unless the user names them
_LEVEL = 0.02  # of the depth, by which a level bed may vary
# Two gauges resolve the waves while 0.05 < spacing/wavelength < 0.45 (Goda & Suzuki 1976).
SINGULAR = float(np.sin(0.1 * np.pi) ** 2)


class TwoWaves(NamedTuple):
    incoming: Array
    outgoing: Array
    resolution: Array  # 1 if the gauges tell the waves fully apart, 0 if not; sin²(kΔx) for two

    @property
    def singular(self) -> Array:
        return self.resolution < SINGULAR


class LongWaves(NamedTuple):
    incoming: Array  # m, by gauge and time
    outgoing: Array
    resolved: Array  # at each gauge, the share of the variance that could be split


class Waves(NamedTuple):
    """All the short waves at the first gauge, line by line.

    What could not be split, such as the tail, is taken to reflect as the rest does.
    """

    frequency: Array  # Hz
    incident: Array  # m²
    reflected: Array
    split: Array  # whether a line's two directions were measured
    relative_ci: float  # of the incident height


class Reflection(NamedTuple):
    """Spectra are at the first gauge, and NaN where the spacing is singular."""

    frequency: Array  # Hz
    incoming: Array  # m²/Hz
    outgoing: Array
    singular: Array
    coefficient: float  # outgoing over incoming amplitude, over the resolved frequencies
    ci: float  # half the width of its 95% interval, from sampling
    misfit: float  # what errors of gain and position may add to it, if a third gauge shows them
    resolved: float  # the share of the band's variance that lies at those frequencies
    waves: Waves


class RegularReflection(NamedTuple):
    """Amplitudes (m) are at the first gauge, from the first harmonic on."""

    incident: Array
    reflected: Array
    amplitude_ci: Array  # of both, as (2, harmonic)
    coefficient: float  # of the first harmonic
    ci: float
    misfit: float
    resolved: float  # 1, or 0 if the spacing is singular
    waves: Waves


def reflection_analysis(
    elevation: Array,
    rate: float,
    x: Array,
    depth: Array,
    band: tuple[float, float],
    bins: int = 48,
    distinct: float | None = None,
    free_below: float = np.inf,
) -> Reflection:
    """Split `elevation` (gauge, time) by direction, in `bins` equal parts of `band` (Hz).

    It needs two or more gauges, seaward of breaking and within a few wavelengths of each other.
    `distinct` is the time (s) after which the waves repeat, if they do. Above `free_below` (Hz)
    they are bound harmonics, which are not split.
    """
    size = elevation.shape[-1]
    every, short = _fourier_lines(elevation, rate, band[0])
    inside = every <= band[1]
    frequency, lines = every[inside], short[:, inside]
    fit = split_lines(lines, frequency, x, depth)

    good, power = ~fit.singular & (frequency < free_below), np.mean(np.abs(lines) ** 2, axis=0)
    incoming, outgoing = np.abs(fit.incoming) ** 2, np.abs(fit.outgoing) ** 2
    edges = np.linspace(*band, bins + 1)
    ahead, back, singular = (
        scipy.stats.binned_statistic(frequency, values, bins=edges).statistic
        for values in (incoming, outgoing, fit.singular)
    )
    # Lines closer than one over the signal's period are the same wave, and so one replicate.
    replicates = np.rint(every * (distinct or size / rate)).astype(int) % REPLICATES
    replicate = replicates[inside]
    sums = np.array(
        [np.bincount(replicate[good], v[good], REPLICATES) for v in (outgoing, incoming)]
    )
    partial = np.sqrt(ratio(leave_one_out(sums[0]), leave_one_out(sums[1]), np.nan))
    coefficient = float(np.sqrt(ratio(sums[0].sum(), sums[1].sum(), np.nan)))
    floor = ratio(_false_outgoing(lines, fit, _shoreward(frequency, x, depth)), sums[1].sum(), 0)
    floor = np.minimum(floor, _MOST_FALSE * (1 + coefficient**2))

    step, split = rate / size, np.zeros(len(every), bool)
    split[inside] = good
    incident = np.mean(np.abs(short) ** 2, axis=0) * step / (1 + coefficient**2)
    reflected = coefficient**2 * incident
    incident[split], reflected[split] = incoming[good] * step, outgoing[good] * step
    # The taper hides the record's ends, whose waves count toward its height like any others.
    whole = np.abs(_fourier_lines(elevation, rate, band[0], 0)[1]) ** 2
    restored = ratio(whole.sum(), np.sum(np.abs(short) ** 2), 1.0)
    incident, reflected = restored * incident, restored * reflected
    parts = leave_one_out(np.bincount(replicates, incident, REPLICATES))
    sampling = half_width(jackknife_scatter(np.sqrt(ratio(parts, parts.mean(), np.nan))))
    # At a singular frequency all the gauges may stand in a node, or all in an antinode.
    standing = coefficient * ratio(incident[inside & ~split].sum(), incident.sum(), 0.0)
    return Reflection(
        (edges[1:] + edges[:-1]) / 2,
        ahead,
        back,
        singular > 0,
        coefficient=coefficient,
        ci=float(half_width(jackknife_scatter(partial))),
        misfit=float(excess_over(coefficient, np.sqrt(floor))),
        resolved=float(ratio(power[good].sum(), power.sum(), 0.0)),
        waves=Waves(
            every, incident, reflected, split, float(np.sqrt(sampling**2 + floor) + standing)
        ),
    )


def regular_reflection(
    elevation: Array, rate: float, x: Array, depth: Array, frequency: float
) -> RegularReflection:
    """The same for regular waves of `frequency` (Hz), of which a few periods are enough."""
    fits = [harmonics(series, rate, frequency) for series in elevation]
    phasors = np.array([fit.phasor for fit in fits])
    noise = np.sqrt(np.mean([fit.ci**2 for fit in fits], axis=0))
    first, line = phasors[:, :1], np.array([frequency])
    fit, unit = split_lines(first, line, x, depth), _shoreward(line, x, depth)
    ahead, back = complex(fit.incoming[0]), complex(fit.outgoing[0])
    reflection = back / ahead if abs(ahead) > 0 else complex(np.nan)
    higher = [
        _split_harmonic(phasors[:, n - 1], unit[:, 0], reflection, n, frequency, x, depth)
        for n in range(2, phasors.shape[1] + 1)
    ]
    gain = (len(x) * max(fit.resolution[0], SINGULAR)) ** -0.5
    by_harmonic = np.stack([np.array([(ahead, back), (gain, gain)]), *higher], axis=-1)
    (incident, reflected), gains = np.abs(by_harmonic)
    coefficient = abs(reflection)

    noisy = ratio(gain * noise[0], abs(ahead), np.nan)
    false = ratio(_false_outgoing(first, fit, unit), abs(ahead) ** 2, np.nan)
    false = np.minimum(false, _MOST_FALSE * (1 + coefficient**2))
    error = float(np.sqrt(noisy**2 + false))

    wave = first * np.exp(2j * np.pi * frequency * np.arange(elevation.shape[-1]) / rate)
    others, rest = _fourier_lines(elevation - wave.real, rate, frequency / 2)
    shared = np.mean(np.abs(rest) ** 2, axis=0) * rate / elevation.shape[-1] / (1 + coefficient**2)
    variance = np.r_[abs(ahead) ** 2 / 2, shared]
    split = np.arange(len(variance)) == 0
    return RegularReflection(
        incident,
        reflected,
        gains * noise,
        coefficient,
        ci=float(noisy * np.hypot(1, coefficient)),
        misfit=float(np.sqrt(false) * np.hypot(1, coefficient)),
        resolved=float(not fit.singular[0]),
        waves=Waves(np.r_[frequency, others], variance, coefficient**2 * variance, split, error),
    )


def undivided_waves(elevation: Array, rate: float, lowest: float) -> Waves:
    """The mean of the gauges above `lowest` (Hz), as if all the waves went shoreward."""
    frequency, lines = _fourier_lines(elevation, rate, lowest)
    variance = np.mean(np.abs(lines) ** 2, axis=0) * rate / elevation.shape[-1]
    return Waves(frequency, variance, 0 * variance, np.zeros(len(variance), bool), np.nan)


def _split_harmonic(
    observed: Array,
    unit: Array,
    reflection: complex,
    n: int,
    frequency: float,
    x: Array,
    depth: Array,
) -> Array:
    """The incident and reflected parts of harmonic `n`, each bound and free waves together; and
    in a second row, how much each amplifies the gauges' errors.

    A bound wave keeps step with the first harmonic, and goes as its nth power. So the complex
    coefficient `reflection` gives the reflected one from the incident, and three gauges are enough.
    """
    free = _shoreward(np.array([n * frequency]), x, depth)[:, 0]
    waves = np.column_stack([unit**n + (reflection * unit.conj()) ** n, free, free.conj()])
    if len(x) < 3 or not np.isfinite(waves.sum() + observed.sum()):
        return np.full((2, 2), np.nan)
    weights = np.array([[1, 1, 0], [reflection**n, 0, 1]]) @ np.linalg.pinv(waves, 1e-15)
    gains = np.linalg.norm(weights, axis=1)
    return np.where(gains < _MOST_GAIN, [weights @ observed, gains], np.nan)


def false_reflection_of_two(
    waves: Waves, x: Array, depth: Array, gain_error: float, obliquity: float
) -> float:
    """The coefficient that two gauges would find without any reflection, as they have no misfit.

    It comes of unequal gains, and of waves that cross the gap sooner than linear theory says: high
    ones (Hedges 1976), and oblique ones, whose `obliquity` is 1 − cos θ.
    """
    frequency, variance = waves.frequency[waves.split], waves.incident[waves.split]
    amplitude = np.sqrt(2 * waves.incident.sum())
    if not (amplitude > 0 and len(frequency)):
        return np.nan
    phase, sooner = (travel_phase(x, h, frequency)[:, 1] for h in (depth, depth + amplitude))
    squares = 2 * gain_error**2 + (phase - sooner + obliquity * phase) ** 2
    return float(
        np.sqrt(np.average(squares / (4 * np.sin(phase) ** 2).clip(SINGULAR), None, variance))
    )


def _fourier_lines(
    elevation: Array, rate: float, lowest: float, tapered: float = 0.1
) -> tuple[Array, Array]:
    """Frequencies from `lowest` up, and Fourier coefficients whose squares are densities."""
    size = elevation.shape[-1]
    taper = scipy.signal.windows.tukey(size, tapered)
    frequency = scipy.fft.rfftfreq(size, 1 / rate)
    wanted = (frequency >= lowest) & (frequency > 0)
    lines = scipy.fft.rfft(scipy.signal.detrend(elevation) * taper)[:, wanted]
    return frequency[wanted], lines * np.sqrt(2 / (rate * np.sum(taper**2)))


def singular_frequencies(frequency: Array, x: Array, depth: Array) -> Array:
    """Whether gauges at x would fail to tell the directions apart, at each frequency (Hz)."""
    return split_lines(np.zeros((len(x), frequency.size)), frequency, x, depth).singular


def close_gauges(x: Array, depth: Array, frequency: float) -> Array:
    """The indices of the gauges, in order of x, that are to split waves of `frequency` (Hz).

    They are those within a wavelength of the first. If these cannot do it, others on the same
    level bed may: a later group, or three or more within two wavelengths.
    """
    length = 2 * np.pi / wavenumber(frequency, depth[0])
    usual = np.flatnonzero(x - x[0] <= length)[:MOST_GAUGES]
    level = x[np.logical_and.accumulate(np.abs(depth / depth[0] - 1) <= _LEVEL)]
    choices = [(usual, 2)] + [
        (np.flatnonzero((level >= first) & (level - first <= reach * length)), fewest)
        for reach, fewest in ((1, 2), (2, 3))
        for first in level
    ]
    for gauges, fewest in choices:
        some, line = gauges[:MOST_GAUGES], np.array([frequency])
        if len(some) >= fewest and not singular_frequencies(line, x[some], depth[some])[0]:
            return some
    return usual


def _false_outgoing(lines: Array, fit: TwoWaves, incoming: Array) -> float:
    """The most power, at 95%, that the misfit could pass off as outgoing. Two gauges cannot tell.

    Errors of gain are the same at every frequency, so they are not averaged down.
    """
    spare, good = len(lines) - 2, ~fit.singular
    if not spare:
        return 0.0
    misfit = np.abs(lines - fit.incoming * incoming - fit.outgoing * incoming.conj()) ** 2
    leverage = np.sum(np.abs(incoming) ** 2, axis=0) * fit.resolution
    expected = np.sum(misfit.sum(axis=0)[good] / leverage[good]) / spare
    return float(expected * scipy.special.fdtri(2, 2 * spare, 0.95))


def split_lines(lines: Array, frequency: Array, x: Array, depth: Array) -> TwoWaves:
    """Split complex amplitudes (gauge, line) into the two waves at the first gauge."""
    incoming = _shoreward(frequency, x, depth)
    return fit_two_waves(lines, incoming, incoming.conj())


def _shoreward(frequency: Array, x: Array, depth: Array) -> Array:
    """A unit wave at the first gauge, as each gauge sees it."""
    phase = travel_phase(x, depth, frequency).T
    speed = group_speed(frequency, np.broadcast_to(depth, np.shape(x))[:, None])
    return np.sqrt(speed[0] / speed) * np.exp(-1j * phase)


def separate_long_waves(
    low: Array, rate: float, x: Array, depth: Array, carrier: float, highest: float
) -> LongWaves:
    """Split the long waves `low` (gauge, time), which lie below `highest` (Hz), by direction.

    Incoming waves travel at the group speed of `carrier` (Hz). Outgoing ones are free and follow
    Green's law. Each frequency has its own sub-array round each gauge, a fixed share of its
    wavelength wide. Frequencies that the array cannot resolve are left out of both.
    """
    frequency = scipy.fft.rfftfreq(low.shape[-1], 1 / rate)
    band = (frequency > 0) & (frequency < highest)
    omega, observed = 2 * np.pi * frequency[band], scipy.fft.rfft(low)[:, band]
    inward, outward = travel_time(x, depth, carrier), travel_time(x, depth)
    shoreward, seaward = (
        np.exp(-1j * np.outer(inward, omega)),
        np.exp(1j * np.outer(outward, omega)),
    )
    apart = np.abs(np.subtract.outer(inward + outward, inward + outward))
    reach = np.sort(apart, axis=1)[:, min(_FEWEST_GAUGES, x.size) - 1]

    waves = np.zeros((2, x.size, frequency.size), complex)
    resolved = np.zeros(x.size)
    growth = depth**-_GREEN
    # Forced waves grow faster than free ones. The first pass finds how fast, for the second.
    for _ in range(2):
        for gauge in range(x.size):
            width = np.maximum(_APERTURE / omega, reach[gauge])
            fit = fit_two_waves(
                observed,
                (growth / growth[gauge])[:, None] * shoreward / shoreward[gauge],
                (depth[:, None] / depth[gauge]) ** -_GREEN * seaward / seaward[gauge],
                np.exp(-((apart[gauge][:, None] / width) ** 2) / 2),
            )
            waves[:, gauge, band] = np.nan_to_num([fit.incoming, fit.outgoing])
            power = np.abs(observed[gauge]) ** 2
            resolved[gauge] = power[~fit.singular].sum() / power.sum() if power.any() else 0
        size = np.linalg.norm(waves[0], axis=-1)
        if size.all():
            growth = size
    incoming, outgoing = scipy.fft.irfft(waves, low.shape[-1])
    return LongWaves(incoming, outgoing, resolved)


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
