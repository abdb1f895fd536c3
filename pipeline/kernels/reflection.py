"""Short-wave reflection by least squares (Mansard & Funke 1980), on a bed that may slope."""

from typing import NamedTuple

import numpy as np
import scipy

from ...theory import group_speed
from ...theory.base import Array, ratio
from ...theory.transect import travel_phase
from .two_waves import SINGULAR, TwoWaves, fit_two_waves
from .uncertainty import REPLICATES, half_width, jackknife_scatter, leave_one_out

# The share of both waves' power that errors of gain could pass off as outgoing. A greater misfit
# comes of misplaced gauges, and must not excuse them. It binds only above a coefficient of 0.58.
_MOST_FALSE = 0.25


class Reflection(NamedTuple):
    """Spectra are at the first gauge, and NaN where the spacing is singular."""

    frequency: Array  # Hz
    incoming: Array  # m²/Hz
    outgoing: Array
    singular: Array
    coefficient: float  # outgoing over incoming amplitude, over the resolved frequencies
    ci: float  # half the width of its 95% interval
    resolved: float  # the share of the band's variance that lies at those frequencies


def reflection_analysis(
    elevation: Array,
    rate: float,
    x: Array,
    depth: Array,
    band: tuple[float, float],
    bins: int = 48,
    distinct: float | None = None,
) -> Reflection:
    """Split `elevation` (gauge, time) by direction, in `bins` equal parts of `band` (Hz).

    It needs two or more gauges, seaward of breaking and within a few wavelengths of each other.
    `distinct` is the time (s) after which the waves repeat, if they do.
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
    edges = np.linspace(*band, bins + 1)
    ahead, back, singular = (
        scipy.stats.binned_statistic(frequency, values, bins=edges).statistic
        for values in (incoming, outgoing, fit.singular)
    )
    # Lines closer than one over the signal's period are the same wave, and so one replicate.
    replicate = np.rint(frequency * (distinct or size / rate)).astype(int) % REPLICATES
    sums = np.array(
        [np.bincount(replicate[good], v[good], REPLICATES) for v in (outgoing, incoming)]
    )
    partial = np.sqrt(ratio(leave_one_out(sums[0]), leave_one_out(sums[1]), np.nan))
    coefficient = float(np.sqrt(ratio(sums[0].sum(), sums[1].sum(), np.nan)))
    floor = ratio(_false_outgoing(lines, fit, _shoreward(frequency, x, depth)), sums[1].sum(), 0)
    floor = np.minimum(floor, _MOST_FALSE * (1 + coefficient**2))
    excess = coefficient - np.sqrt(np.maximum(coefficient**2 - floor, 0))
    return Reflection(
        (edges[1:] + edges[:-1]) / 2,
        ahead,
        back,
        singular > 0,
        coefficient=coefficient,
        ci=float(half_width(jackknife_scatter(partial)) + excess),
        resolved=float(ratio(power[good].sum(), power.sum(), 0.0)),
    )


def singular_frequencies(frequency: Array, x: Array, depth: Array) -> Array:
    """Whether gauges at x would fail to tell the directions apart, at each frequency (Hz)."""
    return _fit(np.zeros((len(x), frequency.size)), frequency, x, depth).resolution < SINGULAR


def _false_outgoing(lines: Array, fit: TwoWaves, incoming: Array) -> float:
    """The most power, at 95%, that the misfit could pass off as outgoing. Two gauges cannot tell.

    Errors of gain are the same at every frequency, so they are not averaged down.
    """
    spare, good = len(lines) - 2, ~fit.singular
    if not spare:
        return 0.0
    misfit = np.abs(lines - fit.incoming * incoming - fit.outgoing * incoming.conj()) ** 2
    leverage = np.sum(np.abs(incoming) ** 2, axis=0) * fit.resolution
    expected = np.sum(misfit.sum(axis=0)[good] / leverage[good]) / spare
    return float(expected * scipy.special.fdtri(2, 2 * spare, 0.95))


def _fit(lines: Array, frequency: Array, x: Array, depth: Array) -> TwoWaves:
    incoming = _shoreward(frequency, x, depth)
    return fit_two_waves(lines, incoming, incoming.conj())


def _shoreward(frequency: Array, x: Array, depth: Array) -> Array:
    """A unit wave at the first gauge, as each gauge sees it."""
    phase = travel_phase(x, depth, frequency).T
    speed = group_speed(frequency, np.broadcast_to(depth, np.shape(x))[:, None])
    return np.sqrt(speed[0] / speed) * np.exp(-1j * phase)
