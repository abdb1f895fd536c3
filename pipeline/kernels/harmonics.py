"""The harmonics of regular waves, by least squares, so a record need not hold whole periods."""

from typing import NamedTuple

import numpy as np
import scipy

from ...theory.base import Array
from .series import detrended, hann
from .uncertainty import student

REGULAR = 0.9  # the share of the variance that the harmonics of regular waves must explain
FEWEST_PERIODS = 3
PRECISION = 1e-4  # of the fitted frequency, in cycles over the record
_FITTED = 8  # harmonics, so that those of a bore do not pass for noise
_NEIGHBOURS = 8  # Fourier lines of the residual that give the noise at a harmonic
_SUBHARMONIC = 0.02  # of the variance, in lines between those of the strongest wave


class Harmonics(NamedTuple):
    """The harmonics of one series."""

    amplitude: Array  # from the first; NaN above the Nyquist frequency
    ci: Array
    explained: float  # share of the variance about the trend
    phasor: Array  # complex amplitudes, which go with exp(iωt) from the first sample


def fundamental(series: Array, rate: float) -> float:
    """The frequency (Hz) at which the waves repeat; NaN unless they are regular."""
    if not (np.isfinite(series).all() and np.ptp(series) > 0):
        return np.nan
    size, step = len(series), rate / len(series)
    waves = detrended(series)
    tapered = waves * hann(size)
    if not _may_be_regular(tapered):
        return np.nan
    padded = scipy.fft.next_fast_len(8 * size, real=True)
    power = np.abs(scipy.fft.rfft(tapered, padded)) ** 2
    peak = int(power.argmax())
    # One line must hold much of the variance.
    if power[max(peak - 16, 0) : peak + 17].sum() < 0.25 * power.sum():
        return np.nan
    strongest = peak * rate / padded
    if strongest < FEWEST_PERIODS * step:
        return np.nan

    variance = waves.var()

    def explained(frequency: float) -> float:
        return float(1 - _fit_harmonics(series, rate, frequency)[2].var() / variance)

    # Behind a bar the second or third harmonic may be the strongest.
    order, share = 1, explained(strongest)
    for lower in (2, 3):
        if strongest / lower >= FEWEST_PERIODS * step:
            more = explained(strongest / lower)
            if more - share > max(_SUBHARMONIC, (1 - share) / 2):
                order, share = lower, more
    best = scipy.optimize.minimize_scalar(
        lambda frequency: -explained(frequency),
        bounds=((strongest - step / 4) / order, (strongest + step / 4) / order),
        method="bounded",
        options={"xatol": PRECISION * step},
    )
    return float(best.x) if -best.fun >= REGULAR else np.nan


def _may_be_regular(tapered: Array) -> bool:
    """A quick test that most random seas fail, and that spares them the fits.

    Regular waves have most of their variance near multiples of their strongest line's frequency,
    or of a half or a third of it. The window can make the rest count 8/3 times as much.
    """
    lines = scipy.fft.rfft(tapered)
    power = lines.real**2 + lines.imag**2
    total, peak = np.concatenate([[0], power.cumsum()]), power.argmax()
    multiples = np.arange(1, _FITTED + 1) / np.array([[1], [2], [3]])
    # The window spreads a line over two to each side, and the peak is known to half a line.
    reach = 2 + multiples / 2
    starts = np.ceil(multiples * peak - reach).astype(int).clip(0, len(power))
    stops = (multiples * peak + reach + 1).astype(int).clip(0, len(power))
    near = (total[stops] - total[starts]).sum(axis=1)
    return bool(near.max() > (1 - 4 * (1 - REGULAR)) * total[-1])


def harmonics(series: Array, rate: float, frequency: float) -> Harmonics:
    """Amplitudes at multiples of `frequency`, fitted together with a linear trend."""
    size, found = len(series), np.full((2, _FITTED), np.nan)
    if not (np.isfinite(series).all() and np.ptp(series) > 0):
        return Harmonics(found[0], found[1], np.nan, found[0] + 0j)
    lines, fitted, residual = _fit_harmonics(series, rate, frequency)

    # The error at a harmonic is that of the noise beside it, which need not be white.
    noise = np.abs(2 * scipy.fft.rfft(residual) / size) ** 2 / 2
    distance = np.abs(np.arange(len(noise)) - (lines * size / rate)[:, None])
    beside = np.argsort(np.where(distance < 0.5, np.inf, distance), axis=-1)[:, :_NEIGHBOURS]
    phasor = found[0] + 0j
    phasor[: len(lines)] = np.array([1, -1j]) @ fitted[:-2].reshape(2, -1)
    found[1, : len(lines)] = student(2 * _NEIGHBOURS) * np.sqrt(noise[beside].mean(axis=-1))
    explained = float(1 - residual.var() / detrended(series).var())
    return Harmonics(np.abs(phasor), found[1], explained, phasor)


def second_order_error(amplitude: Array, k: Array | float) -> Array:
    """The error (m) of harmonics (..., harmonic) that linear theory found from a pressure.

    The orbital motion adds a pressure of its own, of about ka/2 times the harmonic below.
    """
    below = np.concatenate([0 * amplitude[..., :1], amplitude[..., :-1]], axis=-1)
    return np.asarray(np.nan_to_num(k * amplitude[..., :1] * below / 2))


def _fit_harmonics(series: Array, rate: float, frequency: float) -> tuple[Array, Array, Array]:
    """The harmonics' frequencies; their cosines, sines and the trend; and what is left."""
    size, lines = len(series), frequency * np.arange(1, _FITTED + 1)
    lines = lines[lines < rate / 2 - rate / size]
    first = np.exp(2j * np.pi * frequency / rate * np.arange(size))
    waves = np.cumprod(np.broadcast_to(first, (len(lines), size)), axis=0)
    terms = np.vstack([waves.real, waves.imag, np.ones(size), np.linspace(-1, 1, size)])
    fitted = np.linalg.solve(terms @ terms.T, terms @ series)
    return lines, fitted, series - fitted @ terms
