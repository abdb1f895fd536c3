"""Phase averaging: the cycles of a reference, and the statistics of a series through a cycle.

Samples may come at any times. A cycle runs from one zero up-crossing to the next, and the phase
rises evenly within it, so the period may change from each cycle to the next.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from ...theory.base import Array, ratio
from .series import cells, median
from .spectra import Segments
from .uncertainty import Estimate, block_means, estimate, replicates, student

BINS = 36
FEWEST_CYCLES = 3
REGULAR_CYCLES = 8  # fewer random waves could be alike by chance
_FEWEST_SAMPLES = 16
_FINE = 2880  # steps in a cycle
_PER_WINDOW = 12  # uneven samples from which the local amplitude and phase are found
_SHAPE_HARMONICS = 8  # of the mean wave that is matched to each cycle
_SUBHARMONIC = 0.05  # of the strongest line's variance, in a line at a half or a third of it
_WEAK, _RAMP = 0.5, 0.8  # of the usual height: lower cycles are left out, anywhere and at the ends
_ALIKE, _REGULAR = 0.15, 0.75  # regular waves have the second share within the first of the median


@dataclass(frozen=True)
class Cycles:
    """The zero up-crossings of a reference (s), and which of the cycles between them are used."""

    crossings: Array
    used: Array
    unevenness: float = 0.0  # the standard deviation of the waves' height over its mean

    def turns(self, time: Array) -> Array:
        """The number of cycles since the first crossing. It is NaN outside the used ones."""
        turns = np.interp(time, self.crossings, np.arange(len(self.crossings)), -1, -1)
        number = np.minimum(np.floor(turns).astype(int), len(self.used) - 1)
        return np.where((turns >= 0) & self.used[number], turns, np.nan)

    def count(self, time: Array, values: Array) -> int:
        """The number of cycles in which a series has samples."""
        turns = self.turns(time)
        return len(np.unique(turns[np.isfinite(turns + values)].astype(int)))

    @property
    def period(self) -> float:
        """The mean period (s). The first and the last cycle are seldom whole, so do not count."""
        periods = np.diff(self.crossings)[self.used]
        return float(np.mean(periods[1:-1] if len(periods) > 2 else periods))

    def steady_period(self) -> float:
        """The period (s) of the steady waves that fit the crossings best."""
        inner = np.flatnonzero(self.used[1:] & self.used[:-1]) + 1
        return float(np.polyfit(inner, self.crossings[inner], 1)[0]) if inner[1:].size else np.nan


def comes_in_groups(series: Array, spectrum: Segments) -> bool:
    """Whether the waves' height plainly varies. This quick test spares a random sea the cycles."""
    peak = int(spectrum.density().argmax())
    if peak < 4:  # the period is not resolved
        return False
    two_periods = round(4 * (len(spectrum.frequency) - 1) / peak)
    if len(series) < 2 * REGULAR_CYCLES * two_periods:
        return False
    height = cells(series, two_periods).std(axis=-1)
    return bool(np.mean(np.abs(height - median(height)) < 1.3 * _ALIKE * median(height)) < 0.55)


def find_cycles(
    time: Array, values: Array, period: float | None = None, regular: int = 0
) -> Cycles | None:
    """Find the cycles of `values` about their mean. Return None if there are too few.

    The mean wave is matched to the samples of each cycle, so noise and a second crest add no
    crossings. `period` (s) is a first guess. With `regular`, there must be at least that many
    waves, and they must be of nearly one height.
    """
    known = np.isfinite(time + values)
    time, values = time[known], values[known].astype(float)
    if len(time) < _FEWEST_SAMPLES or not (np.ptp(values) > 0 and time[-1] > time[0]):
        return None
    start, time = time[0], time - time[0]
    trend = time - time.mean()
    values = values - values.mean() - trend * (trend @ values) / (trend @ trend)
    steps = np.diff(time)
    even = np.quantile(steps, 0.75) < 1.2 * np.quantile(steps, 0.25)
    # A grid finer than the slots of a sampler with gaps would show images of the waves.
    finest = max(np.quantile(steps, 0.02), time[-1] / (8 * len(time)))
    step = float(max(np.median(steps) / (1 if even else 3), finest))
    period = period or _rough_period(np.bincount(np.rint(time / step).astype(int), values), step)
    # Sparse samples need a window of several periods.
    window = (
        1 if even else int(np.ceil(_PER_WINDOW * min(steps.mean(), 2 * np.median(steps)) / period))
    )
    if not time[-1] >= max(FEWEST_CYCLES, regular) * window * period:
        return None

    crossings, height = _follow_first_harmonic(time, values, period, window)
    usual = np.nanmedian(height[height > np.nanquantile(height, 0.9) / 4])
    if (
        regular
        and np.sum(np.abs(height / usual - 1) < _ALIKE) < _REGULAR * np.isfinite(height).sum()
    ):
        return None
    full = height > _RAMP * usual
    between_ramps = np.maximum.accumulate(full) & np.maximum.accumulate(full[::-1])[::-1]
    used = between_ramps & ~(height < _WEAK * usual)
    if used.sum() < FEWEST_CYCLES:
        return None
    heights = height[between_ramps]
    cycles = Cycles(crossings, used, float(np.nanstd(heights) / np.nanmean(heights)))
    for _ in range(3):
        values = _without_trend(cycles, time, values)
        cycles = _matched(_from_up_crossing(cycles, time, values), time, values)
    return replace(cycles, crossings=cycles.crossings + start)


def _rough_period(series: Array, step: float) -> float:
    """The period (s) after which a series repeats. Its strongest line may be a harmonic of that."""
    size = scipy.fft.next_fast_len(2 * len(series), real=True)
    power = np.abs(scipy.fft.rfft(series, size)) ** 2
    line = np.arange(len(power))
    # Sums over ±5% of each frequency, so that a wandering period still makes one peak.
    floor = np.median(power) / np.log(2)  # of white noise
    total = np.r_[0, np.cumsum(power - floor)]
    low, high = (
        np.ceil(0.95 * line).astype(int),
        np.minimum(1.05 * line + 1, len(power)).astype(int),
    )
    near = np.where(line >= 2 * FEWEST_CYCLES - 1, total[high] - total[low], -np.inf)
    around = slice(low[near.argmax()], high[near.argmax()])
    peak = max(float(np.average(line[around], weights=power[around] ** 2 + 1e-300)), 1)
    for order in (3, 2):
        lower = round(peak / order)
        chance = 5 * floor * np.sqrt(2 * (high - low)[lower])
        if near[lower] > max(_SUBHARMONIC * near.max(), chance):
            return order * size * step / peak
    return size * step / peak


def _follow_first_harmonic(
    time: Array, values: Array, period: float, window: int
) -> tuple[Array, Array]:
    """The times at which it completes a cycle, and its amplitude in each; NaN in a gap."""
    per_period = 8
    slot, carrier = (time * per_period / period).astype(int), np.exp(-2j * np.pi * time / period)

    def smooth(terms: Array) -> Array:
        sums = np.bincount(slot, terms.real) + 1j * np.bincount(slot, terms.imag)
        return scipy.ndimage.convolve1d(
            sums, np.bartlett(2 * window * per_period + 1), mode="constant"
        )

    # A sinusoid fitted by least squares in a window that slides along the record.
    count = smooth(np.ones(len(time))).real
    known = count > 0.3 * np.median(count[count > 0])
    once, twice = (smooth(each)[known] / count[known] for each in (values * carrier, carrier**2))
    phasor = (once - once.conj() * twice) / np.maximum(1 - np.abs(twice) ** 2, 0.1)
    when = (np.flatnonzero(known) + 0.5) * period / per_period
    turns = np.maximum.accumulate(when / period + np.unwrap(np.angle(phasor)) / (2 * np.pi))

    # Two more cycles at each end hold the first and last samples, wherever the crossings move.
    when, turns = (np.r_[a[0] - b, a, a[-1] + b] for a, b in ((when, 3 * period), (turns, 3)))
    whole = np.arange(np.ceil(turns[0]), turns[-1])
    crossings = np.interp(whole, turns, when)
    cycle = np.clip(np.searchsorted(crossings, when[1:-1]) - 1, 0, len(whole) - 2)
    sums, slots = (np.bincount(cycle, each, len(whole) - 1) for each in (np.abs(phasor), None))
    return crossings, ratio(sums, slots, np.nan)


def _without_trend(cycles: Cycles, time: Array, values: Array) -> Array:
    """Remove the trend of what the mean wave leaves. That of the waves themselves is no drift."""
    turns = cycles.turns(time)
    used = np.isfinite(turns)
    grid = PhaseGrid(turns[used], 2 * _SHAPE_HARMONICS + 2)
    slope = np.polyfit(time[used], values[used] - grid.basis @ grid.fit(values[used]), 1)[0]
    return values - slope * time


def _from_up_crossing(cycles: Cycles, time: Array, values: Array) -> Cycles:
    """Shift the cycles to start at the mean wave's last zero up-crossing before its crest."""
    turns = cycles.turns(time)
    grid = PhaseGrid(turns[np.isfinite(turns)], BINS)
    fine = np.arange(_FINE) / _FINE
    wave = _harmonics(fine, grid.harmonics)[:, 1:] @ grid.clear_fit(values[np.isfinite(turns)])[1:]
    back = np.roll(wave[::-1], wave.argmax() + 1)  # from the crest, back in time
    below = max(int(np.argmax(back < 0)), 1)
    shift = (wave.argmax() - np.interp(0, -back[below - 1 : below + 1], [below - 1, below])) / _FINE
    shift = (shift + 0.5) % 1 - 0.5
    return replace(cycles, crossings=cycles.crossings + shift * np.gradient(cycles.crossings))


def _matched(cycles: Cycles, time: Array, values: Array) -> Cycles:
    """Move the crossings so that the mean wave fits the samples better, by a Gauss–Newton step.

    Changes of period have a penalty, whose weight is the likeliest one. So a steady period stays
    steady in noise, and a wandering one is followed.
    """
    turns = cycles.turns(time)
    values, turns = values[np.isfinite(turns)], turns[np.isfinite(turns)]
    grid = PhaseGrid(turns, 2 * _SHAPE_HARMONICS + 2)
    fitted, number, size = grid.clear_fit(values), grid.cycle, len(cycles.crossings)
    residual, periods = values - grid.basis @ fitted, np.diff(cycles.crossings)
    order = 2 * np.pi * np.arange(1, grid.harmonics + 1)
    cosines, sines = fitted[1:].reshape(2, -1)
    slope = grid.basis[:, 1:] @ np.r_[order * sines, -order * cosines] / periods[number]
    # How each sample changes with the crossings before and after it.
    before, after = -slope * (1 - turns + number), -slope * (turns - number)

    def summed(of_before: Array, of_after: Array) -> Array:
        return np.bincount(number, of_before, size) + np.bincount(number + 1, of_after, size)

    normal = np.zeros((3, size))  # banded, with the diagonal first
    normal[0], normal[1] = summed(before**2, after**2), np.bincount(number, before * after, size)
    ones, bend = np.ones(size - 2), np.diff(periods)
    penalty = [np.convolve(ones, each) for each in ([1, 4, 1], [-2, -2, 0], [1, 0, 0])]
    data, pull = summed(before * residual, after * residual), np.convolve(bend, [1, -2, 1])

    def solved(weight: float) -> tuple[float, Array]:
        factor = scipy.linalg.cholesky_banded(normal + weight * np.array(penalty), lower=True)
        right = data - weight * pull
        move = scipy.linalg.cho_solve_banded((factor, True), right)
        misfit = max(residual @ residual + weight * bend @ bend - move @ right, 1e-300)
        unlikely = len(turns) * np.log(misfit) + 2 * np.log(factor[0]).sum()
        return unlikely - (size - 2) * np.log(weight), move

    trials = map(solved, normal[0].max() * 10.0 ** np.arange(-5, 6))
    move, most = min(trials, key=lambda trial: trial[0])[1], 0.2 * periods.min()
    return replace(cycles, crossings=cycles.crossings + np.clip(move, -most, most))


def _harmonics(turns: Array, count: int) -> Array:
    """Columns of 1, then `count` cosines, then as many sines."""
    first = np.exp(2j * np.pi * turns)
    waves = np.cumprod(np.broadcast_to(first[:, None], (len(turns), count)), axis=1)
    return np.column_stack([np.ones(len(turns)), waves.real, waves.imag])


class PhaseAverage(NamedTuple):
    """One series through the cycle. Each estimate has a value for each bin."""

    mean: Estimate
    std: Estimate
    rms: Estimate  # of the fluctuation, over all phases
    samples: Array  # their number
    fluctuation: Array  # of each sample about the mean at its own phase


class PhaseGrid:
    """Samples at known `turns` of a reference, in `bins` of phase. The first is centred on 0°.

    The mean is a sum of harmonics. So its change across a bin is not taken for turbulence.
    """

    def __init__(self, turns: Array, bins: int) -> None:
        self.turns, self.bins, self.cycle = turns, bins, turns.astype(int)
        self.bin = np.rint(turns * bins).astype(int) % bins
        # At a rate that is a multiple of the waves' frequency, the samples fall on a few phases.
        spread = np.bincount((turns % 1 * _FINE).astype(int), minlength=_FINE + 1)[:_FINE]
        repeats = np.abs(scipy.fft.rfft(spread))[3 : 2 * bins] > 0.6 * len(turns)
        self.phases = 3 + int(repeats.argmax()) if repeats.any() else np.inf
        self.harmonics = max(int(min((bins - 1) / 2, (self.phases - 1) / 2, len(turns) / 10)), 1)
        self.basis = _harmonics(turns, self.harmonics)

    @cached_property
    def _inverse(self) -> Array:
        return np.linalg.pinv(self.basis.T @ self.basis, 1e-8, hermitian=True)

    def fit(self, values: Array) -> Array:
        """The coefficients of `basis`, by least squares."""
        return self._inverse @ (values @ self.basis)

    def clear_fit(self, values: Array) -> Array:
        """As `fit`, without the higher harmonics that are lost in the noise."""
        fitted = self.fit(values)
        parts, noise = fitted[1:].reshape(2, -1), np.var(values - self.basis @ fitted)
        clear = np.sum(parts**2, axis=0) > 12 * 2 * noise / len(values)  # by chance, once in 400
        clear[0] = True
        return np.r_[fitted[0], np.ravel(parts * clear)]

    def average(self, values: Array) -> PhaseAverage:
        """The mean and the standard deviation of a series without NaN."""
        fitted, centres = self.fit(values), np.arange(self.bins) / self.bins
        freedom = max(1 - len(fitted) / len(values), 1e-9)
        fluctuation = (values - self.basis @ fitted) / np.sqrt(freedom)
        variance = self.binned(fluctuation**2)
        mean = _harmonics(centres, self.harmonics) @ fitted + 0 * variance.value
        std = np.sqrt(variance.value)
        return PhaseAverage(
            Estimate(mean, self.binned(fluctuation).ci),
            Estimate(std, ratio(variance.ci, 2 * std, 0.0) + 0 * std),
            _rms(self.cycle, fluctuation),
            np.bincount(self.bin, minlength=self.bins),
            fluctuation,
        )

    def binned(self, terms: Array) -> Estimate:
        """The mean of `terms` in each bin. Its interval takes the cycles as independent.

        A bin that the samples step over gets the value between its neighbours. Others are NaN.
        """
        slot = np.floor(self.turns + 0.5 / self.bins).astype(int) * self.bins + self.bin
        size = (slot.max() // self.bins + 1) * self.bins
        sums, counts = (np.bincount(slot, w, size).reshape(-1, self.bins) for w in (terms, None))
        total, cycles = counts.sum(axis=0), np.count_nonzero(counts, axis=0)
        mean = ratio(sums.sum(axis=0), total, np.nan)
        squares = np.sum((sums - counts * mean) ** 2, axis=0) * ratio(cycles, cycles - 1, np.nan)
        ci = student(cycles - 1) * np.sqrt(squares) / np.maximum(total, 1)

        place, filled = np.arange(self.bins), np.flatnonzero(total)
        apart = np.abs((place[:, None] - filled + self.bins / 2) % self.bins - self.bins / 2)
        reached = apart.min(axis=1) <= max(self.bins / self.phases, 1)
        mean, ci = (np.interp(place, filled, each[filled], period=self.bins) for each in (mean, ci))
        return Estimate(np.where(reached, mean, np.nan), np.where(reached, ci, np.nan))


def _rms(cycle: Array, values: Array) -> Estimate:
    """The root mean square, with an interval that takes the cycles as independent."""
    rms, cycles = np.sqrt(np.mean(values**2)), len(np.unique(cycle))
    excess = np.bincount(cycle, values**2 - rms**2) / len(values)
    error = np.sqrt(excess @ excess * cycles / max(cycles - 1, 1))
    return Estimate(rms, student(cycles - 1) * ratio(error, 2 * rms, 0.0))


def rms_without_noise(fluctuation: Array) -> Estimate:
    """The rms of evenly sampled eddies. White noise is in the covariance at zero lag alone.

    So that is found from the next two lags, by the inertial range's law.
    """
    now, after, later = fluctuation[:-2], fluctuation[1:-1], fluctuation[2:]
    terms = now * (after + (after - later) / (2 ** (2 / 3) - 1))
    known = np.isfinite(terms)
    if known.sum() < _FEWEST_SAMPLES:
        return Estimate(np.nan, np.nan)
    variance, ci = estimate(replicates(block_means(terms[known])))
    variance = np.clip(variance, 0, np.nanmean(fluctuation**2))
    low, rms, high = np.sqrt([max(variance - ci, 0), variance, variance + ci])
    return Estimate(rms, max(rms - low, high - rms))


def first_harmonic(turns: Array, values: Array) -> tuple[complex, float]:
    """Of a velocity: its complex amplitude, whose angle is a lead, and each part's standard error.

    If more samples arrive in the fast phases, fast eddies bring more too. That bias is undone.
    """
    known = np.isfinite(turns + values)
    if known.sum() < _FEWEST_SAMPLES:
        return complex(np.nan), np.nan
    grid, values = PhaseGrid(turns[known], 12), values[known]
    mean = grid.basis @ grid.fit(values)
    count = np.bincount(grid.bin, minlength=grid.bins)
    speed = ratio(np.bincount(grid.bin, np.abs(mean), grid.bins), count, np.abs(mean).mean())
    rise = np.clip(np.polyfit(speed, count, 1)[0], 0, 0.8 * count.mean() / speed.mean())
    usual, own = (count.mean() + rise * (np.abs(each) - speed.mean()) for each in (mean, values))
    values = mean + (values - mean) * usual / own
    fitted = grid.fit(values)
    residual, first = values - grid.basis @ fitted, [1, 1 + grid.harmonics]
    parts = np.array([np.bincount(grid.cycle, residual * grid.basis[:, n]) for n in first])
    cycles = len(np.unique(grid.cycle))
    error = np.sqrt(2 * np.sum(parts**2) * cycles / max(cycles - 2, 1)) / len(values)
    return complex(*fitted[first] * [1, -1]), float(error)


def continued(visits: list[Cycles], period: float, start: float, end: float) -> Cycles:
    """Cycles from `start` to `end` (s): those of the `visits`, and whole periods between them."""
    known = np.hstack([each.crossings[1:-1][each.used[1:] & each.used[:-1]] for each in visits])
    number = np.r_[0, np.cumsum(np.rint(np.diff(known) / period))]
    before, after = (
        np.ceil((known[0] - start) / period) + 1,
        np.ceil((end - known[-1]) / period) + 1,
    )
    number = np.r_[-before, number, number[-1] + after]
    known = np.r_[known[0] - before * period, known, known[-1] + after * period]
    crossings = np.interp(np.arange(number[0], number[-1] + 1), number, known)
    return Cycles(crossings, np.ones(len(crossings) - 1, bool))


def unknown_average(bins: int, samples: int) -> PhaseAverage:
    nothing = Estimate(np.full(bins, np.nan), np.full(bins, np.nan))
    return PhaseAverage(
        nothing, nothing, Estimate(np.nan, np.nan), np.zeros(bins, int), np.full(samples, np.nan)
    )


def phase_averages(turns: Array, rows: Array, bins: int = BINS) -> list[PhaseAverage]:
    """Average each of `rows` (series, time), leaving out NaN in it and in `turns`."""
    found, grid, last = [], None, np.zeros(0, bool)
    for row in rows:
        known = np.isfinite(turns + row)
        if known.sum() < _FEWEST_SAMPLES:
            found.append(unknown_average(bins, len(turns)))
            continue
        if grid is None or not np.array_equal(known, last):
            grid, last = PhaseGrid(turns[known], bins), known
        average, fluctuation = grid.average(row[known].astype(float)), np.full(len(row), np.nan)
        fluctuation[known] = average.fluctuation
        found.append(average._replace(fluctuation=fluctuation))
    return found


def without_outliers(turns: Array, values: Array, threshold: float) -> Array:
    """NaN for samples over `threshold` robust standard deviations from the mean wave."""
    distance = np.abs(phase_averages(turns, values[None], 2 * _SHAPE_HARMONICS + 2)[0].fluctuation)
    if np.isnan(distance).all():
        return values
    # An outer quantile, as the turbulence is stronger at some phases.
    return np.where(distance > threshold * np.nanquantile(distance, 0.9) / 1.645, np.nan, values)


def phase_covariance(turns: Array, first: Array, second: Array, bins: int = BINS) -> Estimate:
    """The mean product of two fluctuations in each bin, from the samples that have both."""
    known = np.isfinite(turns + first + second)
    if known.sum() < _FEWEST_SAMPLES:
        return unknown_average(bins, 0).mean
    return PhaseGrid(turns[known], bins).binned((first * second)[known])
