"""Finding an inertial range above the waves and the noise, and fitting its level."""

from typing import NamedTuple

import numpy as np

from ....theory.base import Array
from ..jackknife import Estimate
from ..slope import log_slope
from ..uncertainty import half_width, jackknife_scatter
from .advection import Advection, Seen
from .banded import PER_OCTAVE, Banded

SLOPE, SLOPE_ALLOWANCE = -5 / 3, 1 / 3  # half the way to the f^(−1) of larger eddies
NO_BAND = "no octave is left between the waves or large eddies, and what the sensor resolves"
NOISY = "noise hides the inertial range"
WRONG_SLOPE = "the spectrum does not fall as f^(−5/3)"
PEAKED = "a peak, as from vibration or waves, stands above the inertial range"
_LEAST_SIGNAL = 0.5  # over the noise, at the top of the band
_LEAST_RESPONSE = 0.25  # of the sampling volume
_VISCOSITY = 1.2e-6  # m²/s
_VISCOUS = 0.1  # wavenumber times Kolmogorov's length, where viscosity starts to tell
_STEP = 2 ** (2 / PER_OCTAVE)


class InertialRange(NamedTuple):
    """Of each point. `level` is ε^(2/3), and like `noise` it comes as (replicate, point)."""

    level: Array
    noise: Array  # variance density
    slope: Estimate  # NaN unless there is a band above the noise
    low: Array
    high: Array
    model: Array  # (point, band)
    problem: Array


def estimate(replicates: Array) -> Estimate:
    """From a statistic of the whole record, followed by those with one block left out."""
    return Estimate(replicates[0], half_width(jackknife_scatter(replicates[1:])))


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
    low, high = low[:, 0], np.minimum(high[:, 0], spectra.rate / 2)

    room = np.max(resolved * frequency, axis=1) >= 2 * low if highest is None else high > low
    wide = high >= 2 * low if highest is None else 2 * np.sum(inside & clear, 1) >= inside.sum(1)
    problems = {
        NO_BAND: ~room | (inside.sum(axis=1) < 3),
        NOISY: ~(wide & (estimate(level).ci < level[0])),
        WRONG_SLOPE: np.abs(slope.value - SLOPE) > slope.ci + SLOPE_ALLOWANCE,
        PEAKED: np.any(inside & (density[0] / model > 2 + 5 / np.sqrt(spectra.estimates)), axis=1),
    }
    problem = np.select(list(problems.values()), list(problems), "")
    hidden = problems[NO_BAND] | problems[NOISY]
    slope = Estimate(*np.where(hidden, np.nan, slope))
    return InertialRange(level, noise, slope, low, high, model, problem)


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
