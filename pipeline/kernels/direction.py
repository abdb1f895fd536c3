"""Wave direction and spread, from pressure and horizontal velocity at one point (PUV).

It gives them for the whole wave band, for each frequency, and for swell and wind sea apart.
"""

from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ...theory.base import Array, ratio, real
from .series import detrended, tukey
from .spectra import Segments
from .uncertainty import REPLICATES, Estimate, half_width, jackknife_scatter, uneven_factor

_GROUP = 2 * REPLICATES  # Fourier lines over which one directional moment is taken


STEP = 5.0  # degrees between the directions of a spectrum
_BLUR = np.radians(0.6 * STEP)  # or long-crested waves could fall between two of them
_MOST_STEPS = 200
_MATCHED = 1e-6  # in each moment


MOST_EDDIES = 4.0  # their density among the waves, over that just above them
_SMOOTHING = 0.06  # of the frequency
_LEAST_RISE = 1.5  # from the trough to the lower peak
_CHANCE = 3.0  # standard errors that this rise must exceed too
_LEAST_TURN = 15.0  # degrees beyond chance, which part two peaks without such a rise
_LEAST_SHARE = 0.03  # of the variance, in each system
_ABOUT_THE_PEAK = (0.7, 1.6)
_TAIL = 4.5  # the swell falls as this power of the frequency, between Toba's and Phillips's
_TAIL_ERROR = 0.3  # of the tail's variance under the wind sea, at 95%


_UNKNOWN = Estimate(np.full(2, np.nan), np.full(2, np.nan))


class PrincipalAxis(NamedTuple):
    """The ellipse of horizontal velocity variance."""

    direction: float  # degrees anticlockwise from x, within ±90
    major: float  # variance along the axis
    minor: float  # variance across it

    @property
    def spread(self) -> float:
        """The standard deviation (degrees) of a wrapped normal spread with this ellipse."""
        if not self.major > self.minor:
            return np.nan
        narrowness = (self.major - self.minor) / (self.major + self.minor)
        return float(np.degrees(np.sqrt(max(-np.log(narrowness) / 2, 0.0))))


def principal_axis(uu: float, vv: float, uv: float) -> PrincipalAxis:
    """The ellipse of the variances ⟨u²⟩, ⟨v²⟩ and the covariance ⟨uv⟩."""
    mean, radius = (uu + vv) / 2, float(np.hypot((uu - vv) / 2, uv))
    direction = float(np.degrees(np.arctan2(2 * uv, uu - vv) / 2))
    return PrincipalAxis(direction, mean + radius, max(mean - radius, 0.0))


class OrbitalMotion(NamedTuple):
    """The one wave that stands for a random sea's horizontal motion."""

    axis: PrincipalAxis
    mean_frequency: float  # Hz
    width: float  # ν²

    @property
    def amplitude(self) -> float:
        """u∞: the amplitude of a sinusoid with the variance of both axes."""
        return float(np.sqrt(2 * (self.axis.major + self.axis.minor)))


def orbital_motion(
    flow: Array, rate: float, band: tuple[float, float], denoise: bool = False
) -> OrbitalMotion:
    """Describe the part of `flow` = (u, v), evenly sampled, that lies in `band` (Hz)."""
    frequency, (uu, vv, uv) = _wave_variances(flow, rate, band, denoise)
    if len(frequency) < 2 or not np.isfinite(flow).all():
        return OrbitalMotion(PrincipalAxis(np.nan, np.nan, np.nan), np.nan, np.nan)
    axis = principal_axis(uu.sum(), vv.sum(), uv.sum())
    return OrbitalMotion(axis, *frequency_moments(frequency, uu + vv))


def _wave_variances(
    flow: Array, rate: float, band: tuple[float, float], denoise: bool
) -> tuple[Array, Array]:
    """The frequencies in `band`, and ⟨u²⟩, ⟨v²⟩ and ⟨uv⟩ at each; with or without the noise."""
    frequency = scipy.fft.rfftfreq(flow.shape[-1], 1 / rate)
    inside = (frequency > 0) & (frequency >= band[0]) & (frequency <= band[1])
    u, v = scipy.fft.rfft(real(flow), norm="forward")
    products = 2 * np.array([abs(u) ** 2, abs(v) ** 2, (u.conj() * v).real])
    waves, highest = products[:, inside], frequency > 3 / 8 * rate
    if denoise and inside.any() and not np.any(inside & highest):
        noise = np.median(products[:2, highest], axis=-1) / np.log(2)  # the mean, without peaks
        waves[:2] -= np.minimum(noise, waves[:2].mean(axis=-1) / 2)[:, None]
    return frequency[inside], waves


def orbital_intervals(flow: Array, rate: float, band: tuple[float, float]) -> Array:
    """The 95% half-widths of the amplitude, the axis, minor over major, the frequency and ν²."""
    frequency, (uu, vv, uv) = _wave_variances(flow, rate, band, denoise=False)
    if len(frequency) < _GROUP or not np.isfinite(flow).all():
        return np.full(5, np.nan)
    power, ellipse = uu + vv, uu - vv + 2j * uv
    kept = np.arange(len(power)) % REPLICATES != np.arange(REPLICATES)[:, None]
    kept = kept / kept.mean(axis=1, keepdims=True)
    m0, m1, m2 = (kept @ (power * frequency**order) for order in range(3))
    stretch = ratio(np.abs(kept @ ellipse), m0, np.nan)
    partial = (
        np.sqrt(2 * m0),
        np.angle(kept @ ellipse * ellipse.sum().conj(), deg=True) / 2,
        (1 - stretch) / (1 + stretch),
        ratio(m1, m0, np.nan),
        ratio(m0 * m2, m1**2, np.nan),
    )
    return uneven_factor(power) * half_width(jackknife_scatter(np.transpose(partial)))


def frequency_moments(frequency: ArrayLike, density: ArrayLike) -> tuple[float, float]:
    """Mean frequency (Hz) and Longuet-Higgins's width ν² of a spectrum on any grid.

    These are equations 2 and 1 of Trowbridge & Agrawal (1995). Pass the wave band alone: over an
    inertial range the second moment does not converge.
    """
    f, s = real(frequency), real(density)
    m0, m1, m2 = (float(np.trapezoid(s * f**order, f)) for order in range(3))
    return (m1 / m0, m0 * m2 / m1**2 - 1) if m1 > 0 else (np.nan, np.nan)


class Orbits(NamedTuple):
    """Estimates with 95% intervals. Angles are degrees anticlockwise from x."""

    rms: Estimate  # √(⟨u²⟩ + ⟨v²⟩), m/s
    axis: Estimate  # of the greatest variance, within ±90
    direction: Estimate  # toward which the waves travel, within ±180
    spread: Estimate  # √(2(1 − m₁)) of Kuik, van Vledder & Holthuijsen (1988)
    correlation: Estimate  # of pressure with the velocity along the axis
    variance_ratio: Estimate  # of the velocity that pressure predicts to the measured one


def orbits(
    u: ArrayLike,
    v: ArrayLike | None,
    head: ArrayLike,
    rate: float,
    band: tuple[float, float],
    *,
    gain: ArrayLike = np.nan,
    weight: ArrayLike = 1.0,
    eddies: float = 1.0,
) -> Orbits:
    """From gap-free series, over `band` (Hz). What needs a series that is None or NaN is NaN.

    `head` is pressure or elevation in any unit. `gain` is linear theory's speed per unit of it,
    and `weight` turns its variance into the surface's; both are given at `rfftfreq(len(u))`.
    The spread leaves out `eddies` times the variance that is found above the band.
    """
    series = np.array([real(u), np.zeros(np.shape(u)) if v is None else real(v), real(head)])
    frequency = scipy.fft.rfftfreq(series.shape[1], 1 / rate)
    inside = (frequency > 0) & (frequency >= band[0]) & (frequency <= band[1])
    if inside.sum() < _GROUP:
        return Orbits(*[Estimate(np.array(np.nan), np.array(np.nan))] * len(Orbits._fields))
    lines = np.sqrt(2) * scipy.fft.rfft(detrended(series), norm="forward")
    top = np.max(frequency * (inside & np.greater(weight, 0)))
    (x, y, p), floor = lines[:, inside], eddies * _eddies_and_noise(lines, frequency, top)
    gain, weight = (np.broadcast_to(each, inside.shape)[inside] for each in (gain, weight))
    pairs = ((x, x), (y, y), (x, y), (p, p), (p, x), (p, y), (p, p * gain**2), (p, p * weight))
    products = np.array([(first.conj() * second).real for first, second in pairs])
    line = np.arange(len(x))
    groups = line[: len(line) // _GROUP * _GROUP : _GROUP]

    def estimate(keep: Array) -> Array:
        grouped = np.add.reduceat(products * keep / keep.mean(), groups, axis=1)
        uu, vv, uv, pp, pu, pv, predicted, surface = grouped
        speed = uu + vv - floor * np.add.reduceat(keep / keep.mean(), groups)
        moment = (
            _moment(np.array([pu, pv, pp, speed])) @ surface * ratio(1.0, surface.sum(), np.nan)
        )
        uu, vv, uv, pp, pu, pv, predicted, surface = grouped.sum(axis=1)
        ellipse = principal_axis(uu, vv, uv)
        axis = np.radians(ellipse.direction)
        along = pu * np.cos(axis) + pv * np.sin(axis)
        angles = ellipse.direction, np.angle(moment, deg=True), spread_of(moment)
        return np.array(
            [
                np.sqrt(uu + vv),
                *(np.full(3, np.nan) if v is None else angles),
                ratio(along, np.sqrt(pp * ellipse.major), np.nan),
                ratio(predicted, uu + vv, np.nan),
            ]
        )

    # Fourier lines are independent, so interleaved sets of them are replicates.
    whole = estimate(np.ones(len(line)))
    moved = np.array([estimate(line % REPLICATES != n) for n in range(REPLICATES)])
    moved[:, 4] = np.copysign(moved[:, 4], whole[4])  # an axis near ±90° may flip
    moved -= whole
    moved[:, 1], moved[:, 2] = folded(moved[:, 1], 180), folded(moved[:, 2])
    ci = uneven_factor(products[0] + products[1]) * half_width(jackknife_scatter(moved))
    return Orbits(*map(Estimate, whole, ci))


def _eddies_and_noise(lines: Array, frequency: Array, top: float) -> float:
    """The variance in one Fourier line of u and v that is not the waves', and would read as spread.

    It is what the head does not explain, just above `top` (Hz). `lines` are those of u, v and head.
    """
    above = lines[:, (frequency > top) & (frequency < 1.5 * top)]
    if above.shape[1] < _GROUP:
        return 0.0
    flow, head = above[:2], above[2]
    explained = ratio(np.sum(np.abs(flow @ head.conj()) ** 2), np.vdot(head, head).real, 0.0)
    return float(np.sum(np.abs(flow) ** 2) - explained) / len(head)


def folded(degrees: ArrayLike, turn: float = 360.0) -> Array:
    """Angles brought within half a `turn` of zero."""
    return (real(degrees) + turn / 2) % turn - turn / 2


def mean_direction(degrees: ArrayLike, turn: float = 360.0, axis: int = 0) -> Array:
    """The circular mean of the angles that are not NaN. An axis has a `turn` of 180."""
    total = np.nansum(np.exp(2j * np.pi * real(degrees) / turn), axis=axis)
    mean = folded(np.angle(total) * turn / (2 * np.pi), turn)
    return np.where(np.abs(total) > 1e-9, mean, np.nan)


def separation_transfer(
    k: ArrayLike, offset: tuple[float, float], direction: float, spread: float, component: float
) -> Array:
    """The expected ratio of a velocity component at `offset` (x, y in m) to the same at the origin.

    Waves of wavenumber `k` travel toward `direction` with a normal `spread`, and the component lies
    along `component`, all in degrees from x. Each direction counts by its share of that
    component's variance, so an alongshore axis sees the more oblique waves.
    """
    nodes, weights = np.polynomial.hermite_e.hermegauss(24)
    # The floor keeps a component at right angles to long-crested waves from dividing by zero.
    angle = np.radians(direction + max(spread, 1e-3) * nodes)
    weights = weights * np.cos(angle - np.radians(component)) ** 2
    distance = offset[0] * np.cos(angle) + offset[1] * np.sin(angle)
    return np.exp(-1j * real(k)[..., None] * distance) @ weights / weights.sum()


def directional_moments(transform: Segments) -> tuple[Array, Array]:
    """a₁ + i·b₁ and a₂ + i·b₂, from the transform of (u, v, pressure, ...).

    Velocity sets their scale, so that they need neither a depth nor a gain (Long 1980).
    """
    u, v, p = transform.coefficients[:3].astype(complex)
    uu, vv, uv, pp, pu, pv = (
        np.mean(first.conj() * second, axis=0).real
        for first, second in ((u, u), (v, v), (u, v), (p, p), (p, u), (p, v))
    )
    return (
        (pu + 1j * pv) * ratio(1.0, np.sqrt(pp * (uu + vv)), np.nan),
        (uu - vv + 2j * uv) * ratio(1.0, uu + vv, np.nan),
    )


def spread_of(moment: Array) -> Array:
    """In degrees, from the first moment (Kuik, van Vledder & Holthuijsen 1988)."""
    return np.degrees(np.sqrt(2 * np.maximum(1 - np.abs(moment), 0)))


def maximum_entropy(first: Array, second: Array, degrees: Array) -> Array:
    """The share of the variance per degree, as (..., direction), round the whole circle.

    Of all distributions with these moments it has the most entropy (Kobune & Hashimoto 1986).
    Unlike that of Lygre & Krogstad (1986), it does not split a narrow peak in two.
    """
    first, second = first * np.exp(-(_BLUR**2) / 2), second * np.exp(-2 * _BLUR**2)
    known, angle = np.isfinite(first + second), np.radians(degrees)
    wanted = np.stack([first.real, first.imag, second.real, second.imag], axis=-1)[known]
    terms = np.array([np.cos(angle), np.sin(angle), np.cos(2 * angle), np.sin(2 * angle)])

    def shares_and_cost(factors: Array, rows: Array) -> tuple[Array, Array]:
        exponent = factors @ terms
        top = exponent.max(axis=-1, keepdims=True)
        weight = np.exp(exponent - top)
        total = weight.sum(axis=-1, keepdims=True)
        return weight / total, (np.log(total) + top)[:, 0] - np.sum(factors * wanted[rows], -1)

    # Newton's method, with shorter steps where a full one would not lower the convex cost.
    factors, reach, left = np.zeros_like(wanted), np.ones(len(wanted)), np.arange(len(wanted))
    shares, cost = shares_and_cost(factors, left)
    for _ in range(_MOST_STEPS):
        share = shares[left]
        mean = share @ terms.T
        miss = wanted[left] - mean
        going = np.abs(miss).max(axis=-1, initial=0) > _MATCHED
        left, share, mean, miss = left[going], share[going], mean[going], miss[going]
        if not len(left):
            break
        bend = (share[:, None] * terms) @ terms.T - mean[:, None] * mean[..., None]
        step = np.linalg.solve(bend + 1e-12 * np.eye(4), miss[..., None])[..., 0]
        trial = factors[left] + reach[left, None] * step
        share, new_cost = shares_and_cost(trial, left)
        better = new_cost < cost[left]
        moved = left[better]
        factors[moved], shares[moved], cost[moved] = trial[better], share[better], new_cost[better]
        reach[left] = np.where(better, np.minimum(2 * reach[left], 1), reach[left] / 4)
    shape = np.full((*known.shape, len(angle)), np.nan)
    shape[known] = shares * len(angle) / 360
    return shape


class Systems(NamedTuple):
    """Swell first, then wind sea. Angles are degrees anticlockwise from u."""

    direction: Estimate
    spread: Estimate
    separation: float  # Hz
    error: Array  # of the directions and of the spreads, from the swell's tail and from eddies


NO_SYSTEMS = Systems(_UNKNOWN, _UNKNOWN, np.nan, np.full((2, 2), np.nan))


def wave_systems(
    series: Array,
    rate: float,
    band: tuple[float, float],
    gain: Array,
    weight: Array,
    separation: float | None = None,
) -> Systems:
    """From gap-free u, v and head. `gain` and `weight` are as for `orbits`.

    It needs two clear peaks in `band` (Hz), or the `separation` frequency between the systems.
    """
    size = series.shape[-1]
    frequency = scipy.fft.rfftfreq(size, 1 / rate)
    inside = (frequency > 0) & (frequency >= band[0]) & (frequency <= band[1])
    if inside.sum() < 4 * REPLICATES or not np.isfinite(series).all():
        return NO_SYSTEMS
    lines = scipy.fft.rfft(detrended(series) * tukey(size, 0.05, True))
    # All three as the surface would show them, so that frequencies can be summed.
    u, v, p = (lines * np.sqrt(weight) / np.array([gain, gain, np.ones_like(gain)]))[:, inside]
    floor = (_eddies_and_noise(lines, frequency, band[1]) * weight / gain**2)[inside]
    frequency, power, speed = frequency[inside], np.abs(p) ** 2, abs(u) ** 2 + abs(v) ** 2 - floor
    parts = np.array([(p.conj() * u).real, (p.conj() * v).real, power, speed])
    found = _find_peaks(frequency, parts, separation) if power.any() else None
    if found is None:
        return NO_SYSTEMS

    swell, trough, sea = found
    low, high = _ABOUT_THE_PEAK
    flank, rise = (swell + trough) / 2, (trough + sea) / 2
    edges = (low * swell, min(high * swell, flank)), (max(low * sea, rise), high * sea)
    bands = np.array([(frequency >= start) & (frequency <= end) for start, end in edges])
    between = (frequency >= flank) & (frequency <= trough)
    if min(*bands.sum(axis=1), between.sum()) < 2:
        return NO_SYSTEMS

    def estimate(keep: Array, tail: float = 1.0, eddies: Array | float = 1.0) -> Array:
        sums = parts @ (bands & keep).T
        sums[3] -= (eddies - 1) * ((bands & keep) @ floor)
        moment = _moment(sums)
        # The swell's tail lies under the wind sea, and would draw its direction aside.
        level = np.mean((power * frequency**_TAIL)[between & keep])
        under = tail * level * np.sum(frequency[bands[1] & keep] ** -_TAIL)
        share = min(float(ratio(under, sums[2, 1], 0.0)), 0.5)
        moment[1] = (moment[1] - share * moment[0]) / (1 - share)
        return np.array([np.angle(moment, deg=True), spread_of(moment)])

    # Neighbouring lines are alike if the sea changes during the record.
    run = np.clip(bands.sum(axis=1).min() // (2 * REPLICATES), 1, 8)
    line, every = np.arange(len(frequency)) // run % REPLICATES, np.ones(len(frequency), bool)
    whole = estimate(every)
    moved = folded(np.array([estimate(line != n) for n in range(REPLICATES)]) - whole)
    eddies = MOST_EDDIES / np.array([1, 2])  # they are weaker at the wind sea's frequencies
    otherwise = estimate(every, tail=1 + _TAIL_ERROR), estimate(every, eddies=eddies)
    error = np.hypot(*folded(np.array(otherwise) - whole))
    ci = half_width(jackknife_scatter(moved)) * [uneven_factor(power[each]) for each in bands]
    return Systems(Estimate(whole[0], ci[0]), Estimate(whole[1], ci[1]), trough, error)


def _moment(sums: Array) -> Array:
    pu, pv, pp, speed = sums
    # Chance may leave less speed than the head explains.
    return (pu + 1j * pv) * ratio(1.0, np.sqrt(np.maximum(pp * speed, pu**2 + pv**2)), np.nan)


def _find_peaks(
    frequency: Array, parts: Array, separation: float | None
) -> tuple[float, float, float] | None:
    """The frequencies of the swell's peak, of the trough, and of the wind sea's peak."""
    grid = np.exp(np.arange(np.log(frequency[0]), np.log(frequency[-1]), _SMOOTHING / 4))
    near = np.exp(-(((frequency / grid[:, None] - 1) / _SMOOTHING) ** 2) / 2) + 1e-300
    near /= near.sum(axis=1, keepdims=True)
    power, sums = parts[2], parts @ near.T
    smooth, moment = sums[2], _moment(sums)
    scatter = np.sum(near**2, axis=1)  # the variance of the logarithm of `smooth`
    if separation:
        cut = int(np.searchsorted(grid, separation))
        if not 0 < cut < len(grid):
            return None
        return grid[smooth[:cut].argmax()], separation, grid[cut + smooth[cut:].argmax()]

    peaks = scipy.signal.find_peaks(smooth)[0]
    for other in peaks[np.argsort(-smooth[peaks])][1:]:
        first, second = sorted([peaks[smooth[peaks].argmax()], other])
        trough = first + smooth[first:second].argmin()
        least = max(np.log(_LEAST_RISE), _CHANCE * np.sqrt(scatter[other] + scatter[trough]))
        share = power[frequency < grid[trough]].sum() / power.sum()
        both = [first, second]
        turn = abs(np.angle(moment[first] * moment[second].conj(), deg=True))
        chance = _CHANCE * np.sqrt(spread_of(moment[both]) ** 2 @ scatter[both])
        distinct = smooth[other] > np.exp(least) * smooth[trough] or turn > _LEAST_TURN + chance
        if distinct and min(share, 1 - share) > _LEAST_SHARE:
            return grid[first], grid[trough], grid[second]
    return None
