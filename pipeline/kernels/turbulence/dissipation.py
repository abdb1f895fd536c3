"""The dissipation rate, from the level of the inertial range in the spectrum of w.

The range is sought above the waves and below the noise. At a point, the spectrum of u and v then
tests whether the eddies are isotropic.
"""

from typing import NamedTuple

import numpy as np

from ....records.specification import Probe
from ....theory.base import Array, ratio
from ..spectra import log_slope
from ..uncertainty import Estimate, estimate, excess_over
from .advection import (
    HORIZONTAL,
    PER_OCTAVE,
    VERTICAL,
    Advection,
    Banded,
    Seen,
    Waves,
    advection,
    banded,
    filling_response,
    find_waves,
    seen,
    slow,
)

ISOTROPY_FACTOR = 1.5  # the allowance, either way, on the ratio of two levels
NO_VELOCITY = "a component of the velocity is missing"
EVIDENCE = {  # the units and meaning of a Dissipation's slope, isotropy, low and high
    "dissipation_slope": ("1", "spectral slope in the fitted band"),
    "isotropy": ("1", "ratio of two estimates of ε^(2/3), which is 1 for isotropic eddies"),
    "fit_low": ("Hz", "start of the fitted inertial range"),
    "fit_high": ("Hz", "end of the fitted inertial range"),
}
_ABOVE_WAVES = 4.0  # the band starts at this multiple of their peak frequency
_ABOVE_BED = 4.0  # and at this wavenumber times the height
_ABOVE_EDDIES = 3.0  # or, without a height, at this multiple of the frequency of most energy


SLOPE, SLOPE_ALLOWANCE = -5 / 3, 1 / 3  # half the way to the f^(−1) of larger eddies
NO_BAND = "no octave is left between the waves or large eddies, and what the sensor resolves"
NOISY = "noise hides the inertial range"
WRONG_SLOPE = "the spectrum does not fall as f^(−5/3)"
PEAKED = "a peak, as from vibration or waves, stands above the inertial range"
_LEAST_SIGNAL = 0.5  # over the noise, at the top of the band
_LEAST_RESPONSE = 0.25  # of the sampling volume
_VISCOSITY = 1.2e-6  # m²/s
_VISCOUS = 0.1  # wavenumber times Kolmogorov's length, where viscosity starts to tell
# How far the method may be out, at 95%: in ε itself, and in the eddies' share of the top octave.
_MODEL_ERROR, _TAIL_ERROR = 0.15, 0.5
# Kaimal's 5.3 is for air. With it, ε came out 10 to 30% high in our simulated seas.
_NEAR_BED = 20.0
_STEP = 2 ** (2 / PER_OCTAVE)


class InertialRange(NamedTuple):
    """The fit at each point. `level` is ε^(2/3). It and `noise` come as (replicate, point)."""

    level: Array
    noise: Array  # variance density
    slope: Estimate  # NaN unless there is a band above the noise
    low: Array
    high: Array
    model: Array  # (point, band)
    problem: Array
    level_error: Array  # what eddies that are taken for noise, or the reverse, may do to the two
    noise_error: Array


class Dissipation(NamedTuple):
    """The dissipation (m²/s³) with its evidence. It is NaN where `problem` says why."""

    rate: Estimate
    noise: Estimate  # standard deviation of one sample (m/s)
    slope: Estimate
    isotropy: Estimate  # 1 if the eddies are isotropic
    low: Array  # the band (Hz)
    high: Array
    problem: Array
    rate_error: Array  # of the method, at 95%
    noise_error: Array


class Fitted(NamedTuple):
    """A fit for each point, and what went into it."""

    fit: InertialRange
    spectra: Banded
    expected: Array  # the spectrum at a dissipation of 1
    lost: Array  # and the variance that the probe then averages away
    filling: Array  # the share of the noise's variance that is left after filling


class AtPoint(NamedTuple):
    """The dissipation at a point, and its fits. Arrays have a dimension of one point."""

    dissipation: Dissipation
    waves: Waves
    vertical: Fitted
    horizontal: Fitted


def at_point(
    flow: Array,
    rate: float,
    probe: Probe,
    height: float = np.nan,
    band: tuple[float, float] | None = None,
    filled: Array | None = None,
) -> AtPoint:
    """Find the dissipation from u, v and w as (3, time), with the mean flow and gaps `filled`."""
    whole = np.isfinite(flow).all()
    flow = np.where(np.isfinite(flow).all(axis=1, keepdims=True), flow, 0.0)
    filled = np.zeros(flow.shape, bool) if filled is None else filled
    spectra = banded(flow, rate)
    density = spectra.density
    waves = find_waves(spectra, density[0].sum(axis=0))
    squares = slow(flow, rate, waves.peak) ** 2
    carried = advection(squares.sum(axis=0, keepdims=True), squares[2:])
    heights = np.array([height])
    vertical = fitted(spectra.of(density[:, 2:]), carried, probe, filled[2:], waves, heights, band)
    fit, level = vertical.fit, spectra.of(density[:, :2].sum(axis=1, keepdims=True))
    horizontal = _fit(
        level, carried, probe, HORIZONTAL, filled[:1], heights, fit.low, fit.high, waves.peak > 0
    )
    isotropy = _isotropy(fit, horizontal.fit)
    found = concluded(vertical, isotropy, np.array(["" if whole else NO_VELOCITY]))
    if not whole:
        unknown = Estimate(*np.full((2, 1), np.nan))
        found = found._replace(slope=unknown, isotropy=unknown)
    return AtPoint(found, waves, vertical, horizontal)


def fitted(
    spectra: Banded,
    flow: Advection,
    probe: Probe,
    filled: Array,
    waves: Waves,
    height: Array,
    band: tuple[float, float] | None,
) -> Fitted:
    """Fit the inertial range of w or of a beam's velocity. `spectra` have a dimension of points."""
    energy = spectra.frequency * (spectra.density[0] - spectra.density[0].min(-1, keepdims=True))
    eddies = _ABOVE_EDDIES * spectra.frequency[energy.argmax(axis=-1)]
    bed = _ABOVE_BED * flow.rms / (2 * np.pi * np.where(height > 0, height, np.nan))
    lowest = np.fmax(_ABOVE_WAVES * waves.peak, bed)
    lowest = np.maximum(np.where(np.isnan(lowest), eddies, lowest), 4 * spectra.frequency[0])
    if band:
        low, high = (np.full(len(lowest), edge) for edge in band)
        return _fit(spectra, flow, probe, VERTICAL, filled, height, low, high, False)
    return _fit(spectra, flow, probe, VERTICAL, filled, height, lowest, None, waves.peak > 0)


def concluded(found: Fitted, isotropy: Estimate, problem: Array) -> Dissipation:
    """Return the dissipation of a fit. `problem` is any further reason to give no number."""
    fit = found.fit
    problem = np.where(problem == "", fit.problem, problem)
    noise = estimate(np.sqrt(fit.noise * found.spectra.rate / 2))
    # A floor that is within its own error of zero is hidden below the turbulence. Without a band,
    # it cannot be told from aliased eddies.
    noise = Estimate(*np.where((noise.ci < noise.value) & (fit.problem != NO_BAND), noise, np.nan))
    rate = Estimate(*np.where(problem == "", estimate(fit.level**1.5), np.nan))
    low, high = np.where(np.isnan(fit.slope.value), np.nan, [fit.low, fit.high])
    level_error = 1.5 * np.sqrt(fit.level[0]) * fit.level_error
    rate_error = np.hypot(level_error, _MODEL_ERROR * rate.value)
    noise_error = excess_over(noise.value, np.sqrt(fit.noise_error * found.spectra.rate / 2))
    return Dissipation(
        rate, noise, fit.slope, isotropy, low, high, problem, rate_error, noise_error
    )


def _fit(
    spectra: Banded,
    flow: Advection,
    probe: Probe,
    component: int,
    filled: Array,
    height: Array,
    low: Array,
    high: Array | None,
    waves: bool,
) -> Fitted:
    kept, white = filling_response(filled, spectra)
    expected = seen(flow, probe, component, spectra)
    expected = expected._replace(density=expected.density * kept * _near_bed(spectra, flow, height))
    fit = fit_inertial_range(spectra, flow, expected, white, low, high, waves)
    filling = white @ spectra.estimates / spectra.estimates.sum()
    return Fitted(fit, spectra, expected.density, expected.lost, filling)


def _near_bed(spectra: Banded, flow: Advection, height: Array) -> Array:
    """The share of an inertial range's density that is left near a bed, without the large eddies.

    The form is that of Kaimal et al. (1972).
    """
    crossing = ratio(np.where(height > 0, height, np.inf), flow.rms, np.inf)  # s
    return 1 / (1 + (spectra.frequency * crossing[:, None]) ** SLOPE / _NEAR_BED)


@np.errstate(all="ignore")
def _isotropy(vertical: InertialRange, horizontal: InertialRange) -> Estimate:
    """The level of u plus v over that of w. That way up, their greater noise does not bias it."""
    slopes = vertical.slope, horizontal.slope
    # Harmonics of the waves are stronger in u, and would pass for turbulence.
    steeper = slopes[0].value - slopes[1].value > 1 / 3 + np.hypot(slopes[0].ci, slopes[1].ci)
    usable = np.isfinite(slopes[0].value) & (horizontal.problem != NO_BAND) & ~steeper
    usable &= horizontal.level[0] > 0  # or it is lost in the noise of u and v
    return Estimate(*np.where(usable, estimate(horizontal.level / vertical.level), np.nan))


@np.errstate(all="ignore")  # a point without a band or a signal comes out as NaN
def fit_inertial_range(
    spectra: Banded,
    flow: Advection,
    expected: Seen,
    white: Array,
    lowest: Array,
    highest: Array | None = None,
    waves: bool = False,
) -> InertialRange:
    """Fit level × `expected` + noise × `white` to each point's spectrum.

    Without `highest` (Hz), the band ends where noise, viscosity or the sampling volume take over.
    With `waves`, it starts up to two octaves above `lowest`, where their harmonics have died out.
    """
    frequency, density, signal = spectra.frequency, spectra.density, expected.density
    low, resolved = lowest[:, None], expected.volume >= _LEAST_RESPONSE
    model = density[0]
    high = 4 * low if highest is None else highest[:, None]
    for _ in range(12):
        inside = (frequency >= low) & (frequency <= np.maximum(high, 2 * low))
        weight = spectra.estimates / model**2
        rows = inside * weight * signal, spectra.tail * weight * white
        level, noise = _solve(density[0], signal, white, *rows)
        turbulence = level[:, None] * signal
        model = turbulence + noise[:, None] * white
        clear = turbulence >= _LEAST_SIGNAL * noise[:, None] * white
        if highest is None:
            viscous = _VISCOUS * flow.rms / (2 * np.pi) * (level**1.5 / _VISCOSITY**3) ** 0.25
            fit = clear & resolved & (frequency <= viscous[:, None])
            high = np.max(fit * frequency, axis=1, keepdims=True) * 2 ** (0.5 / PER_OCTAVE)
        if waves:
            first = spectra.estimates * (inside & (np.cumsum(inside, axis=1) <= 3))
            excess = np.sum(first * density[0] / model, axis=1) / first.sum(axis=1) - 1
            raised = (excess > 0.15 + 2.5 / np.sqrt(first.sum(axis=1))) & (low[:, 0] < 3.9 * lowest)
            low = np.where(raised[:, None], _STEP * low, low)

    level, noise = _solve(density, signal, white, *rows)
    share = turbulence / model
    departure = np.log(density / (level[..., None] * signal + noise[..., None] * white)) / share
    slope = estimate(SLOPE + log_slope(frequency, departure, inside * spectra.estimates * share**2))
    level = level / flow.strength
    in_band, in_tail = rows
    noise_error = _TAIL_ERROR * np.sum(in_tail * turbulence, -1) / np.sum(in_tail * white, -1)
    to_level = np.sum(in_band * white, -1) / np.sum(in_band * signal, -1)
    level_error = to_level * np.minimum(noise_error, noise[0])
    low, high = low[:, 0], np.minimum(high[:, 0], spectra.rate / 2)

    if highest is None:
        room, wide = np.max(resolved * frequency, axis=1) >= 2 * low, high >= 2 * low
    else:
        room, wide = high > low, 2 * np.sum(inside & clear, axis=1) >= inside.sum(axis=1)
    problems = {
        NO_BAND: ~room | (inside.sum(axis=1) < 3),
        NOISY: ~(wide & (estimate(level).ci < level[0])),
        WRONG_SLOPE: np.abs(slope.value - SLOPE) > slope.ci + SLOPE_ALLOWANCE,
        PEAKED: np.any(inside & (density[0] / model > 2 + 5 / np.sqrt(spectra.estimates)), axis=1),
    }
    problem = np.select(list(problems.values()), list(problems), "")
    hidden = problems[NO_BAND] | problems[NOISY]
    slope = Estimate(*np.where(hidden, np.nan, slope))
    return InertialRange(level, noise, slope, low, high, model, problem, level_error, noise_error)


def _solve(
    density: Array, signal: Array, white: Array, in_band: Array, in_tail: Array
) -> tuple[Array, Array]:
    """The level and noise, neither negative, whose weighted misfits vanish in band and tail."""
    (a, b, p), (c, d, q) = (
        [np.sum(weight * each, axis=-1) for each in (signal, white, density)]
        for weight in (in_band, in_tail)
    )
    noise = np.clip((a * q - c * p) / (a * d - b * c), 0, q / d)
    noise = np.where(a > 0, noise, q / d)
    return np.nan_to_num(np.maximum((p - b * noise) / a, 0)), noise
