"""Surface elevation and orbital velocity from pressure."""

import math
from typing import Literal, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ...records.errors import InputError
from ...theory.base import GRAVITY, Array, real
from ...theory.dispersion import blocking_frequency, cosh_ratio, pressure_ratio, q_coth, wavenumber
from .series import Values, detrended, median, without_tide
from .spectra import cross_spectra, segments

_DEPTH_STEP = 0.08  # share of the depth by which it may change under one correction
_OUT_OF_REACH = 3.0  # attenuation beyond which a flat spectrum is not waves
_CLEAR = 2.5  # times the noise, for a density to be waves
_HARMLESS = {0: 0.01, 2: 0.05}  # the share of each spectral moment that may be noise
_UNBLOCKED = 0.99  # of the frequency that a current blocks, where k has no finite slope
_CREST = 0.75  # height of the main crests in the surf zone, over Hm0
SURF = (0.3, 0.4)  # Hm0/depth over which bound harmonics come to be allowed for


class Surface(NamedTuple):
    """Elevation recovered from pressure, and the limit put on the correction."""

    elevation: Values  # about the mean level, m
    depth: Values  # m
    cutoff: Values  # Hz
    gain: Values  # at the cut-off, which is the largest applied


def pressure_cutoff(height: float, depth: float, max_gain: float, current: float = 0.0) -> float:
    """The frequency (Hz) at which the correction cosh kh/cosh kz reaches `max_gain`.

    Against a `current` (m/s), it is at most that of the shortest waves which can travel.
    """
    above_bed = max(height, 0)
    if not above_bed < depth:
        raise InputError(
            f"a sensor {height:g} m above the bed is not in {depth:g} m of water; check its height,"
            " the pressure's units and the air pressure"
        )
    if not max_gain > 1:
        raise InputError(f"max_gain must be above 1, not {max_gain:g}")

    def excess(k: float) -> float:
        port, surface = 1 + math.exp(-2 * k * above_bed), 1 + math.exp(-2 * k * depth)
        return math.exp(k * (height - depth)) * port / surface - 1 / max_gain

    k = scipy.optimize.brentq(excess, 0, math.log(4 * max_gain) / (depth - height))
    speed = math.sqrt(GRAVITY * math.tanh(k * depth) / k)
    frequency = k * (speed + current) / (2 * math.pi)
    if speed > -4 * current:  # the energy travels at over half of that, so is far from blocked
        return frequency
    highest = unblocked_frequency(depth, current)
    return frequency if k < wavenumber(highest, depth, current) else highest


def unblocked_frequency(depth: float, current: float) -> float:
    """The highest frequency (Hz) that surely travels in this `current` (m/s) along the waves."""
    return _UNBLOCKED * blocking_frequency(depth, current)


def surface_from_pressure(
    head: ArrayLike,
    rate: float,
    height: float,
    *,
    cutoff: float | None = None,
    max_gain: float = 10.0,
    above_cutoff: Literal["hold", "drop"] = "hold",
    bound_harmonics: bool = False,
    current: float = 0.0,
) -> Surface:
    """Undo the attenuation with depth in `head` = gauge pressure/ρg (m), sampled at `rate` (Hz).

    The sensor is `height` (m) above the bed; a buried one's is negative. The gain grows without
    bound with frequency, so it stops at `cutoff` (Hz) or on reaching `max_gain`, whichever comes
    first. Beyond that it is held, or the signal is dropped. If that would amplify enough noise to
    matter, everything is dropped above the frequency at which the waves sink into it. The gain
    follows a depth that changes with the tide. Every frequency is taken as a free wave, unless
    `bound_harmonics`. `current` (m/s) runs along the waves, and is negative against them.
    """
    head = real(head)
    if head.ndim != 1 or head.size < 2 or not np.isfinite(head).all():
        raise InputError("pressure must be one series without gaps; fill or cut them out first")
    if not rate > 0 or (cutoff is not None and not cutoff > 0):
        raise InputError("rate and cutoff must be positive, in Hz")
    if above_cutoff not in ("hold", "drop"):
        raise InputError(f"above_cutoff must be 'hold' or 'drop', not {above_cutoff!r}")
    if not math.isfinite(current):
        raise InputError(f"current must be a speed in m/s, not {current}")
    depth = float(head.mean() + height)
    felt = detrended(without_tide(head, rate))  # the waves at the sensor
    depths, weights = _depths_over_tide(head - felt, depth, height)
    cutoff = min(pressure_cutoff(height, depths[-1], max_gain, current), cutoff or np.inf, rate / 2)
    if len(depths) > 1:
        cutoff = min(cutoff, unblocked_frequency(depths[0], current))
    if not cutoff > 0:
        raise InputError(f"no wave travels against {-current:.3g} m/s in {depth:.3g} m of water")
    top = np.inf if above_cutoff == "hold" else cutoff
    top = min(top, _noise_limit(head, rate, height, current, cutoff, top))
    cutoff = min(cutoff, top)
    frequency = np.arange(1, head.size + 1) * rate / (2 * head.size)
    below = np.searchsorted(frequency, cutoff)
    corrected = np.append(frequency[:below], cutoff)
    faster: Array | float = 1.0  # than free waves
    if bound_harmonics:
        faster = _speed_of_harmonics(felt, rate, depth, corrected)
    gains = depth_gain(corrected / faster, height, depths[:, None], current and current / faster)
    # A sine transform about the chord carries level and slope through the ends, where an FFT
    # would join them with a step and amplify it.
    chord = np.linspace(head[0], head[-1], head.size)
    terms = scipy.fft.dst(head - chord) * (frequency <= top)
    amplified = terms * gains[:, -1:]
    amplified[:, :below] = terms[:below] * gains[:, :-1]
    level = chord + np.sum(weights * scipy.fft.idst(amplified), axis=0)
    return Surface(level - level.mean(), depth, cutoff, float(gains[-1].max()))


def depth_gain(
    frequency: Array, height: float, depth: Array | float, current: Array | float = 0.0
) -> Array:
    """Return linear theory's correction for depth, cosh kh/cosh kz."""
    return 1 / pressure_ratio(wavenumber(frequency, depth, current), height, depth)


def _speed_of_harmonics(waves: Array, rate: float, depth: float, frequency: Array) -> Array:
    """The factor by which each frequency is higher than that of a free wave of its length.

    In the surf zone the harmonics travel with the main wave, at about the speed of a wave in the
    depth under its crest. They are longer than free waves, and reach the bed more easily: taken as
    free, they make Hm0 a third too high (Martins et al. 2021).
    """
    hm0 = 4 * waves.std()
    share = np.interp(hm0 / depth, SURF, (0, 1))
    if not share:
        return np.ones_like(frequency)
    length = max(int(min(len(waves) / 16, 64 * rate * np.sqrt(depth / GRAVITY))), 16)
    pair = cross_spectra(waves, waves**2, rate, length)
    weight = (pair.frequency * pair.reference) ** 4  # long waves may top the density itself
    peak = weight @ pair.frequency / weight.sum()
    by_chance = 1 - 0.01 ** (2 / max(pair.dof - 2, 1))
    if not np.interp(2 * peak, pair.frequency, pair.coherence) > by_chance:  # no bound harmonics
        return np.ones_like(frequency)
    bound = wavenumber(peak, depth + _CREST * hm0) * frequency / peak
    faster = 2 * np.pi * frequency / np.sqrt(GRAVITY * bound * np.tanh(bound * depth))
    return np.sqrt(1 + share * np.maximum(faster**2 - 1, 0))


def _depths_over_tide(level: Array, depth: float, height: float) -> tuple[Array, Array]:
    """Rising depths that span the tide, and each one's weight (depth, time) in the correction.

    `level` is the head without its waves, and `depth` is the mean depth.
    """
    buried = max(-height, 0)
    low, high = max(level.min(), buried + (depth - height - buried) / 10), level.max()
    steps = int(min((high - low) / (_DEPTH_STEP * depth), 16)) if low > buried else 0
    if steps < 1:
        return np.array([depth]), np.ones((1, 1))
    levels = np.linspace(low, high, steps + 2)
    return levels + height, np.array([np.interp(level, levels, one) for one in np.eye(steps + 2)])


class NoiseFloor(NamedTuple):
    """A smooth spectrum of the head above 0 Hz, and the density of the sensor's white noise."""

    frequency: Array
    density: Array
    noise: float


def noise_floor(head: Array, rate: float, height: float, current: float = 0.0) -> NoiseFloor:
    """The noise is measured near the Nyquist frequency. It is 0 if waves could reach that high."""
    depth = float(head.mean() + height)
    reach = pressure_cutoff(height, depth, _OUT_OF_REACH, max(current, 0))
    length = max(int(min(len(head) / 16, 24 * rate / reach)), 16)
    welch = segments(head, rate, length)
    frequency, density = welch.frequency[1:-1], welch.density()[1:-1]
    beyond = density[frequency > max(reach, 0.75 * rate / 2)]
    return NoiseFloor(frequency, density, float(median(beyond)) if len(beyond) else 0.0)


def _noise_limit(
    head: Array, rate: float, height: float, current: float, cutoff: float, top: float
) -> float:
    """The frequency (Hz) above which there is only noise; infinite if that noise does no harm."""
    frequency, density, noise = noise_floor(head, rate, height, current)
    gain = depth_gain(np.minimum(frequency, cutoff), height, head.mean() + height, current)
    power = gain**2 * (frequency <= top)
    harm = (
        noise * np.sum(power * frequency**order)
        > share * np.sum(power * density * frequency**order)
        for order, share in _HARMLESS.items()
    )
    clear = density > _CLEAR * noise
    if not (any(harm) and clear.any()):
        return np.inf
    # A chance line far up in the noise is not waves, so go on only while they stay clear of it.
    start = np.flatnonzero(clear & (frequency <= max(cutoff, frequency[clear][0])))[-1]
    return float(frequency[start] + frequency[0] * np.argmin(np.r_[clear[start:], False]))


def velocity_per_head(
    frequency: ArrayLike,
    depth: float,
    pressure_height: float,
    velocity_height: float,
    current: float = 0.0,
) -> Array:
    """|u|/(p/ρg) (1/s) above the boundary layer. Its square turns S_pp into S_uu + S_vv."""
    k = wavenumber(frequency, depth, current)
    lift = cosh_ratio(k * velocity_height, k * max(pressure_height, 0))
    lift = lift * np.exp(-k * min(pressure_height, 0))
    return np.sqrt(GRAVITY * q_coth(k * depth) / depth) * lift  # g/c, with c through the water
