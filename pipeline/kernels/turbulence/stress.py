"""Reynolds stress and turbulent kinetic energy, without the waves.

What a reference predicts of the velocity is waves. The reference is a pressure (Benilov &
Filyushkin 1970), or a second sensor too far away to share the eddies (Shaw & Trowbridge 2001).
"""

from typing import NamedTuple

import numpy as np
import scipy

from ....theory.base import Array, ratio
from ..series import detrended, tukey
from ..uncertainty import REPLICATES, Estimate, block_means, estimate, frequency_scatter, half_width
from .advection import Waves, waves_in
from .dissipation import NO_VELOCITY, AtPoint

PLAIN, PRESSURE, SECOND_SENSOR = "plain covariance", "pressure coherence", "second sensor"
NO_REFERENCE = "there are waves, and this record has no pressure or second sensor to remove them"
UNEXPLAINED = "the pressure or second sensor does not explain the waves"
TEXTS = {  # the meaning of a Stress's method and problem
    "stress_method": "how waves were removed from the Reynolds stress",
    "stress_problem": "why there is no Reynolds stress",
}
_HARMONICS = 6.0  # waves are removed up to this multiple of their peak frequency
_LINES = 8  # Fourier lines to each coefficient that is fitted
_TAPER = 4.0  # wave periods at each end
_LIKELY_TILT = 0.05  # rad
_LEAST_EXPLAINED = 0.5  # of the variance near the peak
_BRIDGE_ERROR = 0.2  # of the variance that is inferred, and not seen
_LONG_WAVE_ERROR = 0.35  # of their variance, as they partly stand
_FLATTEST = 6.0  # (⟨u′²⟩ + ⟨v′²⟩)/⟨w′²⟩; it is 5 in a wall layer (Nezu & Nakagawa 1993)
_SWAY_ERROR = 1.3  # of the excess over that, as the eddies may well be less flat
_LIKELY_SLOPE = 0.03  # of the bed, along which long waves move the water
_REMOVAL_ERROR = 0.15  # of the stress, which the waves' removal may leave or take


class Stress(NamedTuple):
    """Covariances (m²/s²). They are NaN where `problem` says why."""

    uw: Estimate
    vw: Estimate
    method: str
    problem: str = ""
    error: tuple[float, float] = (0.0, 0.0)  # of the waves' removal, in uw and vw at 95%


def no_stress(problem: str) -> Stress:
    unknown = Estimate(np.array(np.nan), np.array(np.nan))
    return Stress(unknown, unknown, "", problem)


def reynolds_stress(
    flow: Array, rate: float, waves: Waves, reference: Array | None = None, method: str = PLAIN
) -> Stress:
    """From u, v and w as (3, time), less the waves that `reference` (series, time) predicts."""
    if not np.isfinite(flow).all():
        return no_stress(NO_VELOCITY)
    swaying = np.zeros(2)
    if reference is None:
        series = detrended(flow.astype(float))
    else:
        frequency = scipy.fft.rfftfreq(flow.shape[-1], 1 / rate)
        lines, given = (fourier_lines(each, rate, waves.peak) for each in (flow, reference))
        # Below the waves, two sensors share the largest eddies.
        lowest = waves.lowest / 1.5 if method == SECOND_SENSOR else 0.0
        band = np.flatnonzero((frequency > lowest) & (frequency <= _HARMONICS * waves.peak))
        left = _unpredicted(lines, given, band)
        near = (frequency > waves.peak / 1.5) & (frequency < 1.5 * waves.peak)
        before, after = (np.sum(np.abs(each[:, near]) ** 2) for each in (lines, left))
        if 1 - ratio(after, before, 1.0) < _LEAST_EXPLAINED:
            return no_stress(UNEXPLAINED)
        band = band[(frequency[band] > waves.lowest / 1.5) & (frequency[band] < 3 * waves.peak)]
        left[2, band] -= _tilt(left[:, band], frequency[band] / waves.peak) @ left[:2, band]
        series = scipy.fft.irfft(left, flow.shape[-1], norm="forward") / np.sqrt(2)
        # Standing long waves escape the reference. They move the water more than eddies could.
        slow = np.sum(np.abs(left[:2, frequency < waves.peak / 2]) ** 2, axis=-1)
        swaying = np.maximum(slow - _FLATTEST / 2 * series[2].var(), 0)
    products = series[:2] * series[2]
    scatter = (block_means(products) - products.mean(axis=1)) / np.sqrt(REPLICATES**2 - REPLICATES)
    found = Estimate(products.mean(axis=1), half_width(scatter))
    removal = 0.0 if reference is None else _REMOVAL_ERROR * np.hypot(*found.value)
    error = np.hypot(removal, _LIKELY_SLOPE * swaying)
    return Stress(found.part(0), found.part(1), method, "", (error[0], error[1]))


def plain_where_calm(found: Stress, flow: Array, rate: float, waves: Waves) -> Stress:
    """If the waves could not be removed, a pair of components without any still has a stress."""
    if not (waves.peak > 0 and np.isfinite(flow).all() and found.problem):
        return found
    for row, name in enumerate(("uw", "vw")):
        if not waves_in(flow[[row, 2]], rate).peak > 0:
            pair = [found.uw, found.vw]
            plain = reynolds_stress(flow, rate, waves)
            pair[row] = (plain.uw, plain.vw)[row]
            return Stress(pair[0], pair[1], f"{name}: {PLAIN}", found.problem)
    return found


def kinetic_energy(
    flow: Array, rate: float, point: AtPoint, shallow: Array | None = None
) -> tuple[Estimate, float]:
    """Half the variance, less the noise's and plus what the probe averages away; and the 95% error
    of this method.

    No reference predicts waves from all directions. So across their band the spectrum counts for
    no more than a curve between the two ends (Bricker & Monismith 2007). Without an inertial
    range, noise and waves cannot be told from turbulence, and the result is NaN. `shallow` is
    the surface times √(g/h), whose variance below the band is that of the long waves' velocity.
    """
    if point.dissipation.problem[0]:
        return Estimate(np.array(np.nan), np.array(np.nan)), np.nan
    frequency, waves = scipy.fft.rfftfreq(flow.shape[-1], 1 / rate), point.waves
    power = np.abs(fourier_lines(flow, rate, waves.peak)) ** 2
    fits = point.horizontal, point.vertical
    noise = np.array([each.fit.noise[:, 0] * each.filling[0] * frequency[1] for each in fits])
    parts = np.stack([power[:2].sum(axis=0), power[2]]) - noise[:, :1]
    bridged = bridge_error = long_waves = 0.0
    if waves.peak > 0:
        low = max(waves.lowest / 1.5, 8 * frequency[1])
        if shallow is not None:
            slow = frequency <= low
            horizontal, vertical = parts[:, slow].sum(axis=-1)
            predicted = np.sum(np.abs(fourier_lines(shallow, rate, waves.peak)[slow]) ** 2)
            long_waves = float(np.clip(horizontal - 2 * vertical, 0, predicted))
            parts[0, slow] *= 1 - ratio(long_waves, horizontal, 0.0)
        for part, each in zip(parts, fits, strict=True):
            high = max(float(each.fit.low[0]), 2 * low)
            inside, below = (frequency > low) & (frequency < high), frequency <= low
            below &= frequency > low / 2
            level = float(point.vertical.fit.level[0, 0]) * np.interp(
                high, each.spectra.frequency, each.expected[0]
            )
            ends = np.maximum([part[below].mean(), level * frequency[1]], 1e-30)
            # The shape of Kaimal et al. (1972), 1/(a + b·f^(5/3)), flat and then inertial
            at = np.array([0.7 * low, high]) ** (5 / 3)
            bridge = 1 / np.interp(frequency[inside] ** (5 / 3), at, 1 / ends)
            if part[inside].sum() > bridge.sum():
                part[inside] = bridge
                bridged += bridge.sum()
                bridge_error += bridge.sum() / np.sqrt(below.sum())
    lost = point.vertical.fit.level * sum(each.lost for each in fits)
    corrections = estimate(lost[:, 0] - noise.sum(axis=0) * len(frequency))
    ci = np.sqrt(
        half_width(frequency_scatter(parts.sum(axis=0))) ** 2 + corrections.ci**2 + bridge_error**2
    )
    # Long waves and swaying moorings pass for eddies, but only in u and v.
    swaying = max(parts[0].sum() - _FLATTEST * (parts[1].sum() + lost[0, 0] / 3), 0)
    energy = Estimate((parts.sum() + lost[0, 0]) / 2, np.asarray(ci / 2))
    inferred = _BRIDGE_ERROR * (bridged + lost[0, 0]) + _LONG_WAVE_ERROR * long_waves
    return energy, float(_SWAY_ERROR * swaying + inferred) / 2


def fourier_lines(values: Array, rate: float, wave_peak: float) -> Array:
    """Transform (..., time) about its trend, scaled so that the squares add up to the variance."""
    size = values.shape[-1]
    # The waves that are cut off at the two ends would leak into every frequency.
    share = min(2 * _TAPER * rate / (wave_peak * size), 0.5) if wave_peak > 0 else 0.0
    window = tukey(size, share, True)
    lines = scipy.fft.rfft(detrended(values.astype(float)) * window)
    return lines * np.sqrt(2 / (size * window @ window))


def _unpredicted(lines: Array, given: Array, band: Array) -> Array:
    """The transfer function is a straight line in frequency, fitted afresh to each run of lines."""
    left, terms = lines.copy(), 2 * len(given)
    if len(band) <= 2 * terms:
        return left
    for run in np.array_split(band, max(len(band) // (_LINES * terms), 1)):
        basis = np.vstack([given[:, run], given[:, run] * np.linspace(-1, 1, len(run))]).T
        fit, _, rank, _ = np.linalg.lstsq(basis, lines[:, run].T)
        # The fit takes some turbulence with it by chance.
        left[:, run] = (lines[:, run] - (basis @ fit).T) * np.sqrt(len(run) / (len(run) - rank))
    return left


def _tilt(lines: Array, frequency: Array) -> Array:
    """The shares of u and v that a tilt has put into w, from `lines` with the waves removed.

    Waves from the side escape the reference, and a tilt turns them into a false stress. That
    follows their own peaked spectrum, whereas the true cospectrum follows the spectrum of w.
    """
    runs = len(frequency) // (2 * _LINES)
    if runs < 4 or not np.abs(lines).min() > 0:
        return np.zeros(2)
    normal, right = np.diag([_LIKELY_TILT**-2] * 2 + [0.0] * 2), np.zeros(4)
    for run in np.array_split(np.arange(len(frequency)), runs):
        moments = (lines[:, run] @ lines[:, run].conj().T).real
        level, vertical = moments[:2, :2], moments[2, 2]
        basis = np.hstack([level, np.eye(2) * vertical / np.sqrt(frequency[run].mean())])
        weighted = 2 * len(run) / vertical * basis.T @ np.linalg.pinv(level)
        normal, right = normal + weighted @ basis, right + weighted @ moments[:2, 2]
    return np.linalg.lstsq(normal, right)[0][:2]
