"""Swell and wind sea: where they part in a spectrum, and the direction of each."""

from typing import NamedTuple

import numpy as np
import scipy

from ...theory.base import Array, ratio
from .direction import folded
from .directional_spectrum import spread_of
from .jackknife import Estimate
from .spectra import detrended
from .uncertainty import REPLICATES, half_width, jackknife_scatter

_SMOOTHING = 0.06  # of the frequency
_LEAST_RISE = 1.5  # from the trough to the lower peak
_CHANCE = 3.0  # standard errors that this rise must exceed too
_LEAST_TURN = 15.0  # degrees beyond chance, which part two peaks without such a rise
_LEAST_SHARE = 0.03  # of the variance, in each system
_ABOUT_THE_PEAK = (0.7, 1.6)
_TAIL = 4.5  # the swell falls as this power of the frequency, between Toba's and Phillips's
_TAIL_DOUBT = 0.3  # of the tail's variance under the wind sea, at 95%


class Systems(NamedTuple):
    """Swell first, then wind sea. Angles are degrees anticlockwise from u."""

    direction: Estimate
    spread: Estimate
    separation: float  # Hz


_UNKNOWN = Estimate(np.full(2, np.nan), np.full(2, np.nan))
NO_SYSTEMS = Systems(_UNKNOWN, _UNKNOWN, np.nan)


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
    lines = scipy.fft.rfft(detrended(series) * scipy.signal.windows.tukey(size, 0.05))
    # All three as the surface would show them, so that frequencies can be summed.
    u, v, p = (lines * np.sqrt(weight) / np.array([gain, gain, np.ones_like(gain)]))[:, inside]
    frequency, power = frequency[inside], np.abs(p) ** 2
    parts = np.array([(p.conj() * u).real, (p.conj() * v).real, power, abs(u) ** 2 + abs(v) ** 2])
    if not (power.any() and (found := _peaks(frequency, parts, separation))):
        return NO_SYSTEMS

    swell, trough, sea = found
    low, high = _ABOUT_THE_PEAK
    flank, rise = (swell + trough) / 2, (trough + sea) / 2
    edges = (low * swell, min(high * swell, flank)), (max(low * sea, rise), high * sea)
    bands = np.array([(frequency >= start) & (frequency <= end) for start, end in edges])
    between = (frequency >= flank) & (frequency <= trough)
    if min(*bands.sum(axis=1), between.sum()) < 2:
        return NO_SYSTEMS

    def estimate(keep: Array, tail: float = 1.0) -> Array:
        sums = parts @ (bands & keep).T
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
    doubt = folded(estimate(every, 1 + _TAIL_DOUBT) - whole)
    ci = np.hypot(half_width(jackknife_scatter(moved)), doubt)
    return Systems(Estimate(whole[0], ci[0]), Estimate(whole[1], ci[1]), trough)


def _moment(sums: Array) -> Array:
    pu, pv, pp, speed = sums
    return (pu + 1j * pv) * ratio(1.0, np.sqrt(pp * speed), np.nan)


def _peaks(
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
        if not 0 < (cut := int(np.searchsorted(grid, separation))) < len(grid):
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
