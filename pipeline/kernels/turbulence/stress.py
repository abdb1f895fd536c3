"""Reynolds stress and turbulent kinetic energy, without the waves.

What a reference predicts of the velocity is waves: a pressure (Benilov & Filyushkin 1970), or a
second sensor too far away to share the eddies (Shaw & Trowbridge 2001).
"""

from typing import NamedTuple

import numpy as np
import scipy

from ....theory.base import Array, ratio
from ..jackknife import Estimate
from ..spectra import detrended
from ..uncertainty import REPLICATES, block_means, frequency_scatter, half_width
from .banded import Waves
from .dissipation import AtPoint
from .inertial import estimate

PLAIN, PRESSURE, SECOND_SENSOR = "plain covariance", "pressure coherence", "second sensor"
NO_REFERENCE = "there are waves, and no pressure or second sensor to remove them"
UNEXPLAINED = "the pressure or second sensor does not explain the waves"
_HARMONICS = 6.0  # waves are removed up to this multiple of their peak frequency
_LINES = 8  # Fourier lines to each coefficient that is fitted
_TAPER = 4.0  # wave periods at each end
_LEAST_EXPLAINED = 0.5  # of the variance near the peak


class Stress(NamedTuple):
    """Covariances (m²/s²). They are NaN where `problem` says why."""

    uw: Estimate
    vw: Estimate
    method: str
    problem: str = ""


class Residual(NamedTuple):
    """Fourier lines (3, frequency), scaled so that their squares add up to the variance."""

    frequency: Array
    lines: Array
    samples: int
    explained: float  # the share of the variance near the waves' peak that was removed


def no_stress(problem: str) -> Stress:
    unknown = Estimate(np.array(np.nan), np.array(np.nan))
    return Stress(unknown, unknown, "", problem)


def residual(
    flow: Array, rate: float, waves: Waves, reference: Array | None = None, lowest: float = 0.0
) -> Residual:
    """`flow` (3, time), less its trend and what `reference` (series, time) predicts from `lowest`.

    The transfer function is a straight line in frequency, fitted afresh to each run of lines.
    """
    size = flow.shape[-1]
    frequency = scipy.fft.rfftfreq(size, 1 / rate)
    # The waves that are cut off at the two ends would leak into every frequency.
    share = min(2 * _TAPER * rate / (waves.peak * size), 0.5) if waves.peak > 0 else 0.0
    window = scipy.signal.windows.tukey(size, share)
    window *= np.sqrt(2 / (size * window @ window))
    lines = scipy.fft.rfft(detrended(flow.astype(float)) * window)
    if reference is None or not waves.peak > 0:
        return Residual(frequency, lines, size, 0.0)

    given = scipy.fft.rfft(detrended(reference.astype(float)) * window)
    near = (frequency > waves.peak / 1.5) & (frequency < 1.5 * waves.peak)
    before, terms = np.sum(np.abs(lines[:, near]) ** 2), 2 * len(reference)
    band = np.flatnonzero((frequency > lowest) & (frequency <= _HARMONICS * waves.peak))
    runs = max(len(band) // (_LINES * terms), 1)
    for run in np.array_split(band, runs) if len(band) > 2 * terms else ():
        basis = np.vstack([given[:, run], given[:, run] * np.linspace(-1, 1, len(run))]).T
        fit, _, rank, _ = np.linalg.lstsq(basis, lines[:, run].T)
        # The fit takes some turbulence with it by chance.
        lines[:, run] = (lines[:, run] - (basis @ fit).T) * np.sqrt(len(run) / (len(run) - rank))
    left = ratio(np.sum(np.abs(lines[:, near]) ** 2), before, 1.0)
    return Residual(frequency, lines, size, float(1 - left))


def reynolds_stress(left: Residual, method: str) -> Stress:
    if method != PLAIN and left.explained < _LEAST_EXPLAINED:
        return no_stress(UNEXPLAINED)
    series = scipy.fft.irfft(left.lines, left.samples, norm="forward")
    products = series[:2] * series[2] / 2
    scatter = (block_means(products) - products.mean(axis=1)) / np.sqrt(REPLICATES**2 - REPLICATES)
    found = Estimate(products.mean(axis=1), half_width(scatter))
    return Stress(found.part(0), found.part(1), method)


def kinetic_energy(left: Residual, point: AtPoint) -> Estimate:
    """Half the variance, less the noise's and plus what the probe averages away.

    A reference does not predict waves from all directions. So across their band, each component
    counts for no more than a power law between the two ends (Bricker & Monismith 2007).
    """
    frequency, power, waves = left.frequency, np.abs(left.lines) ** 2, point.waves
    fits = point.horizontal, point.vertical
    noise = np.array([each.fit.noise[:, 0] * each.filling[0] * frequency[1] for each in fits])
    parts = np.stack([power[:2].sum(axis=0), power[2]]) - noise[:, :1]
    doubt = 0.0
    if waves.peak > 0:
        low = max(waves.lowest / 1.5, 8 * frequency[1])
        for part, each in zip(parts, fits, strict=True):
            high = max(float(each.fit.low[0]), 2 * low)
            inside, below = (frequency > low) & (frequency < high), frequency <= low
            below &= frequency > low / 2
            level = float(point.vertical.fit.level[0, 0]) * np.interp(
                high, each.spectra.frequency, each.expected[0]
            )
            ends = np.log(np.maximum([part[below].mean(), level * frequency[1]], 1e-30))
            at = np.log([0.7 * low, high])
            bridge = np.exp(np.interp(np.log(frequency[inside]), at, ends))
            if part[inside].sum() > bridge.sum():
                part[inside] = bridge
                doubt += bridge.sum() / np.sqrt(below.sum())
    lost = point.vertical.fit.level * sum(each.lost for each in fits)
    corrections = estimate(lost[:, 0] - noise.sum(axis=0) * len(frequency))
    ci = np.linalg.norm([half_width(frequency_scatter(parts.sum(axis=0))), corrections.ci, doubt])
    return Estimate((parts.sum() + lost[0, 0]) / 2, np.asarray(ci / 2))
