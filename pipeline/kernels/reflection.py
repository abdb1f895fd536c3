"""Short-wave reflection by least squares (Mansard & Funke 1980), on a bed that may slope."""

from typing import NamedTuple

import numpy as np
import scipy

from ...theory import group_speed, wavenumber
from ...theory.base import Array
from ...theory.transect import integrate, refine, transect
from .two_waves import SINGULAR, TwoWaves, fit_two_waves


class Reflection(NamedTuple):
    """Spectra are at the first gauge, and NaN where the spacing is singular."""

    frequency: Array  # Hz
    incoming: Array  # m²/Hz
    outgoing: Array
    singular: Array
    coefficient: float  # outgoing over incoming amplitude, over the resolved frequencies
    resolved: float  # the share of the band's variance that lies at those frequencies


def reflection_analysis(
    elevation: Array, rate: float, x: Array, depth: Array, band: tuple[float, float], bins: int = 48
) -> Reflection:
    """Split `elevation` (gauge, time) by direction, in `bins` equal parts of `band` (Hz).

    It needs two or more gauges, seaward of breaking and within a few wavelengths of each other.
    """
    size = elevation.shape[-1]
    taper = scipy.signal.windows.tukey(size, 0.1)
    frequency = scipy.fft.rfftfreq(size, 1 / rate)
    inside = (frequency >= band[0]) & (frequency <= band[1]) & (frequency > 0)
    lines = scipy.fft.rfft(scipy.signal.detrend(elevation) * taper)[:, inside]
    lines *= np.sqrt(2 / (rate * np.sum(taper**2)))
    frequency = frequency[inside]
    fit = _fit(lines, frequency, x, depth)

    good, power = ~fit.singular, np.mean(np.abs(lines) ** 2, axis=0)
    incoming, outgoing = np.abs(fit.incoming) ** 2, np.abs(fit.outgoing) ** 2
    total = incoming[good].sum()
    parts = np.array_split(np.arange(frequency.size), min(bins, frequency.size))
    centre, ahead, back, singular = (
        np.array([values[part].mean() for part in parts])
        for values in (frequency, incoming, outgoing, fit.singular)
    )
    return Reflection(
        centre,
        ahead,
        back,
        singular > 0,
        coefficient=float(np.sqrt(outgoing[good].sum() / total)) if total else np.nan,
        resolved=float(power[good].sum() / power.sum()) if total else 0.0,
    )


def singular_frequencies(frequency: Array, x: Array, depth: Array) -> Array:
    """Whether gauges at x would fail to tell the directions apart, at each frequency (Hz)."""
    return _fit(np.zeros((len(x), frequency.size)), frequency, x, depth).resolution < SINGULAR


def _fit(lines: Array, frequency: Array, x: Array, depth: Array) -> TwoWaves:
    fine, h, given = refine(*transect(x, depth))
    phase = integrate(wavenumber(frequency[:, None], h), fine)[:, given].T
    speed = group_speed(frequency, h[given, None])
    incoming = np.sqrt(speed[0] / speed) * np.exp(-1j * phase)
    return fit_two_waves(lines, incoming, incoming.conj())
