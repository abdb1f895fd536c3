"""Heights, periods and shape of the waves in a record: from its spectrum, from its zero
crossings, and from its third moments. X_ci is the half-width of X's 95% interval.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ...theory.base import Array, ratio, real
from .noise import Noise, white_noise
from .series import LOWEST_WAVES, Values, detrended, tukey, without_tide
from .spectra import Segments, peak_frequency, segments
from .uncertainty import (
    REPLICATES,
    Z95,
    Estimate,
    block_means,
    estimate,
    half_width,
    jackknife_scatter,
    leave_one_out,
    mean_half_width,
    student,
    upper_reach,
)

BANDS = ("infragravity", "swell", "sea")
PERIODS = {"tm01": 1, "tm02": 2}  # and the order of each one's moment
CROSSINGS = ("h_third", "h_rms", "t_zero", "t_third")
NORMAL = (*(f"hm0_{band}" for band in BANDS), "te")  # whose intervals do not come from replicates
# All that has one value for each series.
RESULTS = (
    *("hm0", *(f"hm0_{band}" for band in BANDS), *PERIODS, "te", *CROSSINGS),
    *("skewness", "asymmetry", "mean_level", "tp", "h_max", "waves"),
)
STATISTICS = tuple(name + end for name in RESULTS for end in ("", "_ci"))
FEWEST_PERIODS = 5  # of the peak in a record, for it to be fixed
SHORTEST_SEA = 0.4  # Hz; wind waves may peak this high almost anywhere
_COARSE = 3  # peak periods in a segment, below which Tm02 would be 2% too short
_TAPERED = 0.05  # share of the record, half at each end
_ORDER = 8  # of the differences that keep the noise and lose the waves
_LONE = 1.05  # times the highest whole wave, for a crest at an end of a record to count
_WIDEST_DEAD_BAND = 0.04  # standard deviations of the surface
_HARMLESS = 0.01  # share of the slope's variance that may be noise, without false crossings
_HIGHEST = 8  # waves whose spacing gives the scatter of the highest


def surface_statistics(
    elevation: Array,
    rate: float,
    segment_samples: int,
    overlap: float,
    band: tuple[float, float] | None,
    band_edges: Sequence[float],
) -> dict[str, Array]:
    """The statistics of `elevation` (..., time) in m, by their names in results.nc.

    Each has the shape (...), but for `spectrum` (..., frequency), `frequency` and one `dof`.
    `band` (Hz) limits all but the spectrum, the mean level and the heights of the bands that start
    at `band_edges` (Hz). A series must have no gaps, or be all NaN. Only the mean level keeps the
    tide, and only the spectrum keeps white noise. `peak_at_edge` is 1 where the highest density is
    at an end of the band.
    """
    steady = without_tide(elevation, rate, lowest_waves(band, band_edges))
    transform = segments(steady, rate, segment_samples, overlap)
    return statistics_of_prepared(elevation, steady, transform, rate, overlap, band, band_edges)


def statistics_of_prepared(
    elevation: Array,
    steady: Array,
    transform: Segments,
    rate: float,
    overlap: float,
    band: tuple[float, float] | None,
    band_edges: Sequence[float],
    denoise: bool = True,
) -> dict[str, Array]:
    """`surface_statistics`, given the elevation without the tide, and its Welch segments."""
    density, whole = transform.density(), detrended(steady)
    rows = whole.reshape(-1, whole.shape[-1])
    noises = [white_noise(row, rate) if denoise else Noise(row) for row in rows]
    if any(noise.density for noise in noises):
        whole = np.reshape([noise.waves for noise in noises], whole.shape)
    waves = whole
    if band:
        every = scipy.fft.rfftfreq(waves.shape[-1], 1 / rate)
        keep = (every >= band[0]) & (every <= band[1])
        waves = scipy.fft.irfft(scipy.fft.rfft(waves) * keep, waves.shape[-1])
        if not keep.any():
            waves = waves * np.nan
    # Not from the spectrum, which smooths a narrow peak and takes bound harmonics as independent.
    hm0_ci = half_width(jackknife_scatter(4 * np.sqrt(leave_one_out(block_means(waves**2)))))
    moments, lines = third_moments(waves), _fourier_lines(whole, rate)
    low, high = band or (0, np.inf)
    statistics = {
        "hm0": _height(waves.var(axis=-1), noises, low, high),
        "hm0_ci": hm0_ci,
        **_periods(steady, rate, transform, density, overlap, band, noises),
        **_energy_period(*lines, low or band_edges[0], high),
        **_band_heights(*lines, transform, density, band_edges, noises),
        **_crossing_statistics(waves, rate),
        "skewness": moments.skewness,
        "skewness_ci": moments.skewness_ci,
        "asymmetry": moments.asymmetry,
        "asymmetry_ci": moments.asymmetry_ci,
        "mean_level": elevation.mean(axis=-1),
        "mean_level_ci": mean_half_width(steady),
        "spectrum": density,
        "noise_density": np.reshape([each.density for each in noises], whole.shape[:-1]),
        "noise_from": np.reshape([min(each.top, rate / 2) for each in noises], whole.shape[:-1]),
        "frequency": transform.frequency,
        "dof": transform.dof,
    }
    return {name: np.asarray(values) for name, values in statistics.items()}


def _height(variance: Array, noises: Sequence[Noise], low: float, high: float) -> Array:
    """Hm0 of each series, from its variance between two frequencies (Hz), noise included."""
    noise = np.reshape([each.variance(low, high) for each in noises], np.shape(variance))
    return 4 * np.sqrt(np.maximum(variance - noise.astype(variance.dtype), 0))


def _less_noise(frequency: Array, density: Array, noises: Sequence[Noise]) -> Array:
    """Each series' spectrum without its noise. A Hann window spreads the waves by two lines."""
    if not any(each.density for each in noises):
        return density
    floor, top = np.reshape(
        np.transpose([each[1:] for each in noises]), (2, *density.shape[:-1], 1)
    )
    return np.maximum(density - floor, 0) * (frequency <= top + 2 * frequency[1])


def may_be_aliased(peak: Array, rate: float, highest: Array | float = SHORTEST_SEA) -> Array:
    """Whether sampling may be too slow for waves whose `peak` (Hz) may be unknown.

    Waves at rate − peak give the same samples. They must lie clear of the peak's own harmonic, and
    above the `highest` frequency (Hz) that the sensor is likely to meet.
    """
    peak = np.nan_to_num(peak)
    return np.asarray(rate - peak < np.maximum(2 * peak, highest))


def lowest_waves(band: tuple[float, float] | None, band_edges: Sequence[float]) -> float:
    """The frequency (Hz) below which a change of level is tide, seiche or drift."""
    lowest = min(band_edges[0], LOWEST_WAVES)
    if band and band[0] > 0:
        return min(lowest, band[0])
    return lowest


def _periods(
    steady: Array,
    rate: float,
    transform: Segments,
    density: Array,
    overlap: float,
    band: tuple[float, float] | None,
    noises: Sequence[Noise],
) -> dict[str, Array]:
    """Tp and the mean periods. A segment of few waves smears the peak, so it is then lengthened."""
    size, (low, high) = steady.shape[-1], band or (0, np.inf)
    found: dict[str, Array] = {}
    coarse, fewest = np.ones(steady.shape[:-1], bool), _COARSE
    while True:
        frequency = transform.frequency
        inside = (frequency > 0) & (frequency >= low) & (frequency <= high)
        banded = density * inside
        line = banded.argmax(axis=-1)
        at_edge = (line == inside.argmax()) | (line == len(inside) - 1 - inside[::-1].argmax())
        peaks = [peak_frequency(frequency, row) for row in banded.reshape(-1, len(frequency))]
        peak = np.reshape(peaks, line.shape)
        latest = {
            "tp": 1 / peak,
            "tp_ci": _peak_half_width(frequency, banded, peak, transform.dof) / peak**2,
            "peak_at_edge": np.where(peak > 0, at_edge, np.nan),
            **_mean_periods(transform, _less_noise(frequency, banded, noises), size / rate),
        }
        if found:
            latest = {name: np.where(coarse, new, found[name]) for name, new in latest.items()}
        found = latest
        coarse, fewest = coarse & (peak > 0) & (line < fewest), 2 * _COARSE
        length = round(rate / frequency[1])
        if length >= size or not coarse.any():
            return found
        transform = segments(steady, rate, min(2 * length, size), overlap)
        density = transform.density()


def _peak_half_width(frequency: Array, density: Array, peak: Array, dof: float) -> Array:
    """The distance (Hz) from the peak to the furthest line that chance could make the highest."""
    rivals = density >= density.max(axis=-1, keepdims=True) * math.exp(-2.5 / math.sqrt(dof))
    furthest = np.max(rivals * np.abs(frequency - peak[..., None]), axis=-1)
    return np.hypot(furthest, frequency[1] / math.sqrt(dof))


def _variance_of_sum(transform: Segments, terms: Array, duration: float) -> Array:
    """The variance of Σ a(f)·S(f)·Δf over records of a Gaussian sea, from the terms a·S."""
    # An estimate's square is too large by its own variance.
    return np.vecdot(terms, terms) * transform.frequency[1] / duration / (1 + 2 / transform.dof)


def _fourier_lines(waves: Array, rate: float) -> tuple[Array, Array]:
    """The whole record's frequencies, and its Fourier lines, whose squares are variances."""
    size = waves.shape[-1]
    # Abrupt ends would leak swell into the infragravity band, which holds a hundredth as much.
    taper = tukey(size, _TAPERED, False)
    lines = scipy.fft.rfft(waves * taper) * math.sqrt(2 / (size * (taper @ taper)))
    lines[..., -1] /= math.sqrt(2 - size % 2)
    return scipy.fft.rfftfreq(size, 1 / rate), lines


def _energy_period(frequency: Array, lines: Array, low: float, high: float) -> dict[str, Array]:
    """Te between two frequencies (Hz). Welch's segments would lose the long waves that rule it."""
    inside = slice(max(frequency.searchsorted(low), 1), frequency.searchsorted(high, "right"))
    periods, power = 1 / frequency[inside], np.abs(lines[..., inside]) ** 2
    total = power.sum(axis=-1)
    period = ratio(power @ periods, total, np.nan)
    pull = power * (periods - period[..., None])
    # The square of one line's variance is on average twice that of its mean.
    squares = pull**2
    error = ratio(np.sqrt(squares.sum(axis=-1) / 2), total, np.nan)
    dof = 2 * ratio(squares.sum(axis=-1) ** 2, np.vecdot(squares, squares), np.nan)
    return {"te": period, "te_ci": student(dof) * error}


def _band_heights(
    frequency: Array,
    lines: Array,
    transform: Segments,
    density: Array,
    edges: Sequence[float],
    noises: Sequence[Noise],
) -> dict[str, Array]:
    """Hm0 in each band, from `_fourier_lines`; NaN where the record has too few lines in it."""
    heights: dict[str, Array] = {}
    power = lines.real**2 + lines.imag**2
    for band, low, high in zip(BANDS, edges, (*edges[1:], np.inf), strict=False):
        start, stop = np.maximum(frequency.searchsorted([low, high]), 1).tolist()
        height = _height(power[..., start:stop].sum(axis=-1), noises, low, high)
        if stop - start < 2:
            height = height * np.nan
        # The smooth spectrum gives the band's degrees of freedom, if it resolves the band.
        smooth = density * ((transform.frequency >= low) & (transform.frequency < high))
        error = np.sqrt(_variance_of_sum(transform, smooth, 1 / frequency[1]))
        share = ratio(error, smooth.sum(axis=-1) * transform.frequency[1], 0.0)
        share = np.maximum(share, 1 / math.sqrt(max(stop - start, 1)))
        # Bound waves rise and fall together with the groups, which the spectrum does not show.
        ci = height * np.fmax(Z95 * share / 2, _relative_scatter(lines[..., start:stop]))
        found = upper_reach(Estimate(height, ci))
        heights |= {f"hm0_{band}": found.value, f"hm0_{band}_ci": found.ci}
    return heights


def _relative_scatter(lines: Array) -> Array:
    """The relative half-width of the height of these Fourier lines, from blocks of time."""
    size = scipy.fft.next_fast_len(max(lines.shape[-1], REPLICATES))
    envelope = scipy.fft.ifft(lines, size)
    blocks = block_means(envelope.real**2 + envelope.imag**2)
    error = blocks.std(axis=0, ddof=1) / math.sqrt(REPLICATES)
    return ratio(Z95 * error / 2, blocks.mean(axis=0), np.nan)


def _mean_periods(transform: Segments, density: Array, duration: float) -> dict[str, Array]:
    """Periods from the moments of `density`, which is zero at 0 Hz and outside the band."""
    periods: dict[str, Array] = {}
    frequency, density = transform.frequency[1:], density[..., 1:]
    shares = ratio(density, density.sum(axis=-1, keepdims=True) * frequency[0], np.nan)
    for name, order in PERIODS.items():
        moment = shares @ frequency**order * frequency[0]
        period = moment ** (-1 / order)
        pull = shares * (frequency**order / moment[..., None] - 1) / order
        error = period * np.sqrt(_variance_of_sum(transform, pull, duration))
        # A standard error from one burst is itself uncertain.
        periods |= {name: period, f"{name}_ci": student(REPLICATES - 1) * error}
    return periods


def _crossing_statistics(waves: Array, rate: float) -> dict[str, Array]:
    rows = [individual_waves(row, rate) for row in waves.reshape(-1, waves.shape[-1])]
    values, intervals = np.transpose([row.statistics() for row in rows], (1, 2, 0))
    flat: dict[str, ArrayLike] = {}
    for name, value, interval in zip(CROSSINGS, values, intervals, strict=True):
        flat |= {name: value, f"{name}_ci": interval}
    flat["h_max"], flat["h_max_ci"] = np.transpose([row.highest() for row in rows])
    count = np.where(np.isnan(waves[..., 0]).ravel(), np.nan, [len(row.height) for row in rows])
    zero = CROSSINGS.index("t_zero")
    flat |= {"waves": count, "waves_ci": count * intervals[zero] / values[zero]}
    return {name: np.reshape(values, waves.shape[:-1]) for name, values in flat.items()}


class Waves(NamedTuple):
    """The height (m) and period (s) of each wave, in order. A lone wave may have no period."""

    height: Values
    period: Values

    def statistics(self) -> Estimate:
        """H⅓, Hrms, the mean period and T⅓. Intervals need three waves in each of eight blocks."""
        count, unknown = len(self.height), np.full(4, np.nan)
        if count < 3:
            return Estimate(unknown, unknown)
        # The first row keeps every wave, and each of the others leaves one block out.
        order = np.argsort(self.height)[::-1]
        height, period = self.height[order], self.period[order]
        kept = order * REPLICATES // count != np.arange(-1, REPLICATES)[:, None]
        number = kept.sum(axis=1)
        third = np.rint(number / 3)
        highest = kept & (kept.cumsum(axis=1) <= third[:, None])
        h_third, h_rms = highest @ height / third, np.sqrt(kept @ height**2 / number)
        timed, period = np.isfinite(period) * 1.0, np.nan_to_num(period)
        t_zero, t_third = (ratio(some @ period, some @ timed, np.nan) for some in (kept, highest))
        found = estimate(np.column_stack([h_third, h_rms, t_zero, t_third]))
        return found if count >= 3 * REPLICATES else Estimate(found.value, unknown)

    def highest(self) -> Estimate:
        """The highest wave. Its interval is for the mean of that over bursts of this length."""
        if len(self.height) < 3 * REPLICATES:
            return Estimate(self.height.max() if len(self.height) else np.nan, np.nan)
        top = np.sort(self.height)[-_HIGHEST - 1 :]
        # The maximum has Gumbel's distribution, whose scale is the mean excess of the top waves.
        return Estimate(top[-1], Z95 * np.pi / np.sqrt(6) * np.mean(top[1:] - top[0]))


def individual_waves(elevation: ArrayLike, rate: float) -> Waves:
    """Cut one series about zero into waves. Crests and troughs are refined by a parabola."""
    x = real(elevation)
    if len(x) < 3 or not np.isfinite(x).all():
        return Waves(np.empty(0), np.empty(0))
    # The surface must get clear of its noise, or each slow crossing would make several waves.
    noise = np.abs(np.diff(x, _ORDER)).sum() / len(x) / math.sqrt(math.comb(2 * _ORDER, _ORDER))
    steps, dead_band = x[1:] - x[:-1], 0.0
    if 2 * noise**2 > _HARMLESS * (steps @ steps) / len(steps):
        dead_band = min(5 * noise, _WIDEST_DEAD_BAND * x.std())
    clear = np.flatnonzero(np.abs(x) > dead_band)
    below = clear[1:][np.diff(np.sign(x[clear])) < 0]
    falls = np.flatnonzero((x[:-1] > 0) & (x[1:] <= 0))
    falls = falls[np.searchsorted(falls, below) - 1]
    times = (falls + x[falls] / (x[falls] - x[falls + 1])) / rate

    turns = np.flatnonzero(steps[:-1] * steps[1:] < 0) + 1
    before, at, after = x[turns - 1], x[turns], x[turns + 1]
    peaks = x.copy()
    peaks[turns] -= ratio((after - before) ** 2, 8 * (before - 2 * at + after), 0.0)
    starts = np.r_[0, falls + 1]
    crest, trough = (extreme.reduceat(peaks, starts) for extreme in (np.maximum, np.minimum))
    height, period = crest - trough, np.diff(times, prepend=np.nan, append=np.nan)
    # Before the first crossing and after the last there is most often only a part of a wave. But a
    # solitary wave has no trough, and crosses only once.
    ends = np.maximum(x[starts], x[np.r_[falls, -1]])
    lone = (crest > -3 * trough) & (crest - ends > height / 2)
    counted = np.isfinite(period)
    counted |= lone & (height > _LONE * height[counted].max(initial=0))
    return Waves(height[counted], period[counted])


class ThirdMoments(NamedTuple):
    """Skewness and asymmetry, and the half-widths of their 95% intervals."""

    skewness: Values
    asymmetry: Values
    skewness_ci: Values
    asymmetry_ci: Values


def third_moments(values: ArrayLike) -> ThirdMoments:
    """Skewness ⟨x³⟩/⟨x²⟩^1.5 of (..., time) about its mean, and asymmetry.

    Asymmetry is the same moment of the Hilbert transform, negative for waves pitched forward.
    The intervals come from a jackknife over eight blocks, each of which should hold many waves.
    """
    values = np.asarray(values, float)
    centred = values - values.mean(axis=-1, keepdims=True)
    hilbert = scipy.fft.irfft(-1j * scipy.fft.rfft(centred), values.shape[-1])
    moments, scatter = _moments_and_scatter(centred, hilbert)
    return ThirdMoments(*moments[1:], *half_width(scatter)[1:])


def moments_of(analytic: Array) -> Array:
    """Return (rms, skewness, asymmetry) of an analytic signal."""
    return _normalised(_mean_powers(analytic.real.copy(), analytic.imag.copy()))


def moments_with_scatter(analytic: Array) -> tuple[Array, Array]:
    """Return the same, and their jackknife deviations."""
    return _moments_and_scatter(analytic.real.copy(), analytic.imag.copy())


def _moments_and_scatter(series: Array, hilbert: Array) -> tuple[Array, Array]:
    squares = series * series
    powers = [squares, squares * series, hilbert * hilbert * hilbert]
    partial = _normalised(np.array([leave_one_out(block_means(each)) for each in powers]))
    return _normalised(_mean_powers(series, hilbert)), jackknife_scatter(partial.swapaxes(0, 1))


def _mean_powers(x: Array, h: Array) -> Array:
    """⟨x²⟩, ⟨x³⟩ and ⟨h³⟩."""
    return np.array([np.vecdot(x, x), np.vecdot(x * x, x), np.vecdot(h * h, h)]) / x.shape[-1]


def _normalised(means: Array) -> Array:
    return np.array([np.sqrt(means[0]), *ratio(means[1:], means[0] ** 1.5, np.nan)])
