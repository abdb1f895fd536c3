"""The part of a measured current that runs along the waves, and so changes their length.

It is the mean velocity times ⟨cos θ, sin θ⟩ of the waves, and is negative against them. Short
waves count most in that mean, because a current changes them most.
"""

from typing import NamedTuple

import numpy as np
import scipy

from ...theory.base import GRAVITY, Array, ratio
from .direction import principal_axis
from .series import detrended, hann

_GROUP = 16  # Fourier lines over which one direction is found
_RISE = 6.0  # of the density from a lower frequency; turbulence and noise never rise so much
_ABOUT_THE_PEAK = 0.1  # of the highest density
_NEGLIGIBLE = 0.005  # of the waves' speed in deep water; a meter's zero may be out by as much
_CLEAR_PHASE = 3.0  # standard errors by which w must lead or lag the velocity along the waves


class WaveCurrent(NamedTuple):
    """The current along the waves, and their typical frequency. NaN if there are no waves."""

    speed: float = np.nan  # m/s
    frequency: float = np.nan  # Hz


def current_under_surface(flow: Array, head: Array, rate: float, top: float) -> WaveCurrent:
    """From u and v as (2, time), and the pressure or the surface there, up to `top` (Hz)."""
    frequency, (u, v, crests) = _grouped_lines(np.vstack([flow, head]), rate, top)
    return _along_waves(flow, frequency, u, v, crests)


def current_from_velocity(flow: Array, rate: float) -> WaveCurrent:
    """From u, v and w as (3, time). w may be NaN.

    The orbits give the waves' axis. The water rises before a crest arrives, so w tells which way
    they travel along it. If w is too weak for that, they are taken to travel shoreward.
    """
    frequency, lines = _grouped_lines(flow, rate, rate / 2)
    density = _summed(lines[:2], lines[:2]).sum(axis=0)
    waves = density > _RISE * np.minimum.accumulate(density)
    if not waves.any():
        return WaveCurrent()
    waves &= density > _ABOUT_THE_PEAK * density[waves].max()
    u, v, w = lines[:, waves]
    axis = principal_axis(_summed(u, u).sum(), _summed(v, v).sum(), _summed(u, v).sum())
    angle = np.radians(axis.direction)
    crests = u * np.cos(angle) + v * np.sin(angle)
    lead = (crests.conj() * w).imag
    chance = np.sqrt(_summed(crests, crests) @ _summed(w, w) / _GROUP)
    if lead.sum() < -_CLEAR_PHASE * chance:
        crests = -crests
    return _along_waves(flow, frequency[waves], u, v, crests)


def _grouped_lines(series: Array, rate: float, top: float) -> tuple[Array, Array]:
    """Each group's frequency, and the Fourier lines as (series, group, line)."""
    size = series.shape[-1]
    count = int(min(top / rate, 0.5) * size) // _GROUP
    lines = scipy.fft.rfft(detrended(series) * hann(size))[:, 1 : 1 + count * _GROUP]
    frequency = (np.arange(count) + 0.5) * _GROUP * rate / size
    return frequency, lines.reshape(len(series), count, _GROUP)


def _summed(first: Array, second: Array) -> Array:
    """The co-spectrum in each group."""
    return np.asarray(np.vecdot(first, second).real)


def _along_waves(flow: Array, frequency: Array, u: Array, v: Array, crests: Array) -> WaveCurrent:
    """`crests` are the lines of any series that is in phase with the surface."""
    density = _summed(crests, crests)
    scale = np.sqrt(density * (_summed(u, u) + _summed(v, v)))
    cos, sin = (ratio(_summed(crests, each), scale, 0.0) for each in (u, v))
    # The last factor leaves out the frequencies at which turbulence or noise hides the direction.
    weight = density * frequency**4 * (cos**2 + sin**2) ** 4
    if not weight.sum() > 0:
        return WaveCurrent()
    along = flow[0].mean() * cos + flow[1].mean() * sin
    speed, typical = (float(np.average(each, weights=weight)) for each in (along, frequency))
    if abs(speed) < _NEGLIGIBLE * GRAVITY / (2 * np.pi * typical):
        return WaveCurrent(0.0, typical)
    return WaveCurrent(speed, typical)
