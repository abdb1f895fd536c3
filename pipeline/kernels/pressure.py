"""Surface elevation and orbital velocity from pressure, by linear theory."""

from typing import Literal, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ...records.errors import InputError
from ...theory.base import GRAVITY, Array, real
from ...theory.dispersion import cosh_ratio, phase_speed, wavenumber


class Surface(NamedTuple):
    """Elevation recovered from pressure, and the limit put on the correction."""

    elevation: Array  # about the mean level, m
    depth: float  # m
    cutoff: float  # Hz
    gain: float  # at the cut-off, which is the largest applied


def pressure_cutoff(height: float, depth: float, max_gain: float) -> float:
    """The frequency (Hz) at which the correction cosh kh/cosh kz reaches `max_gain`."""
    if not 0 <= height < depth:
        raise InputError(
            f"a sensor {height:g} m above the bed is not in {depth:g} m of water; check its height,"
            " the pressure's units and the air pressure"
        )
    if not max_gain > 1:
        raise InputError(f"max_gain must be above 1, not {max_gain:g}")
    k = scipy.optimize.brentq(
        lambda k: cosh_ratio(k * height, k * real(depth)) - 1 / max_gain,
        0,
        np.log(4 * max_gain) / (depth - height),
    )
    return float(np.sqrt(GRAVITY * k * np.tanh(k * depth)) / (2 * np.pi))


def surface_from_pressure(
    head: ArrayLike,
    rate: float,
    height: float,
    *,
    cutoff: float | None = None,
    max_gain: float = 10.0,
    above_cutoff: Literal["hold", "drop"] = "hold",
) -> Surface:
    """Undo the attenuation with depth in `head` = gauge pressure/ρg (m), sampled at `rate` (Hz).

    The sensor is `height` (m) above the bed. The gain grows without bound with frequency, so it
    stops at `cutoff` (Hz) or on reaching `max_gain`, whichever comes first. Beyond that it is
    held, or the signal is dropped. Bound harmonics are corrected as if they were free.
    """
    head = real(head)
    if head.ndim != 1 or head.size < 2 or not np.isfinite(head).all():
        raise InputError("pressure must be one series without gaps; fill or cut them out first")
    if not rate > 0 or (cutoff is not None and not cutoff > 0):
        raise InputError("rate and cutoff must be positive, in Hz")
    if above_cutoff not in ("hold", "drop"):
        raise InputError(f"above_cutoff must be 'hold' or 'drop', not {above_cutoff!r}")
    depth = float(head.mean() + height)
    cutoff = min(pressure_cutoff(height, depth, max_gain), cutoff or np.inf, rate / 2)
    frequency = np.arange(1, head.size + 1) * rate / (2 * head.size)
    k = wavenumber(np.append(np.minimum(frequency, cutoff), cutoff), depth)
    gain = 1 / cosh_ratio(k * height, k * depth)
    kept = (frequency <= cutoff) | (above_cutoff == "hold")
    # A sine transform about the chord carries level and slope through the ends, where an FFT
    # would join them with a step and amplify it.
    chord = np.linspace(head[0], head[-1], head.size)
    waves = scipy.fft.idst(scipy.fft.dst(head - chord) * gain[:-1] * kept)
    elevation = waves + chord - np.mean(waves + chord)
    return Surface(elevation, depth, cutoff, float(gain[-1]))


def velocity_per_head(
    frequency: ArrayLike, depth: float, pressure_height: float, velocity_height: float
) -> Array:
    """|u|/(p/ρg) (1/s) above the boundary layer. Its square turns S_pp into S_uu + S_vv."""
    k = wavenumber(frequency, depth)
    lift = cosh_ratio(k * velocity_height, k * pressure_height)
    return GRAVITY / phase_speed(frequency, depth) * lift
