"""Pulse-pair Doppler estimates, from complex echoes or straight from their statistics.

The echo of the scatterers is a complex Gaussian sequence whose correlation falls as ρ^lag. White
receiver noise has unit power, and a motionless echo may add to both.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar, NamedTuple

import numpy as np
import scipy

from ..records.settings import assumed
from ..records.setups.adv import DB_PER_COUNT
from ..theory.base import Array
from . import doppler
from .base import Effect, Effects, Scene, Signal

_AT_SPIKES = (0.45, 1.0)  # a spike leaves a share of the correlation that is evenly in this range
_NOISE_COUNTS = 45


@dataclass(frozen=True)
class Echo:
    """What returns from each cell. Arrays are (cell, time) or (cell, 1)."""

    phase: Array  # advance from one pulse to the next, rad
    coherence: Array  # ρ
    power: Array  # of the scatterers, over the noise's
    static_power: Array  # of the motionless echo, over the noise's


class PulsePair(NamedTuple):
    phase: Array  # in (−π, π]
    correlation: Array
    power: Array


def spread(dissipation: Array, shear: Array, size: float) -> Array:
    """Standard deviation (m/s) of the velocity along a beam, within a volume `size` (m) across.

    `shear` (1/s) is that velocity's gradient. The eddies' part is half of their mean structure
    function between two points of the volume, which is close to (ε·size)^(2/3).
    """
    return np.sqrt(np.cbrt(dissipation * size) ** 2 + (shear * size) ** 2 / 12)


def coherence(spread: Array, limit: Array | float) -> Array:
    """ρ of scatterers with that spread of velocity, if `limit` (m/s) turns the phase by π."""
    return np.exp(-((np.pi * spread / limit) ** 2) / 2)


def noiseless_estimate(echo: Echo) -> PulsePair:
    """The limit of infinitely many pulses."""
    lagged = echo.power * echo.coherence * np.exp(1j * echo.phase) + echo.static_power
    power = np.broadcast_to(echo.power + echo.static_power + 1, lagged.shape)
    return PulsePair(np.angle(lagged), np.abs(lagged) / power, power)


def pulse_estimate(echo: Echo, pairs: int, rng: np.random.Generator) -> PulsePair:
    """Generate each pulse's complex echo, and run the pulse-pair estimator on them."""
    shape = echo.phase.shape
    step = (echo.coherence * np.exp(1j * echo.phase)).astype(np.complex64)
    strength = np.sqrt(echo.power, dtype=np.float32)
    renewal = strength * np.sqrt(1 - echo.coherence**2, dtype=np.float32)
    static = np.sqrt(echo.static_power, dtype=np.float32)

    scattered = strength * _complex_normal(shape, rng)
    previous = scattered + static + _complex_normal(shape, rng)
    lagged = np.zeros(shape, np.complex64)
    earlier, later = np.zeros((2, *shape), np.float32)
    for _ in range(pairs):
        scattered = step * scattered + renewal * _complex_normal(shape, rng)
        received = scattered + static + _complex_normal(shape, rng)
        lagged += previous.conj() * received
        earlier += np.abs(previous) ** 2
        later += np.abs(received) ** 2
        previous = received
    correlation = np.minimum(np.abs(lagged) / np.sqrt(earlier * later), 1)
    return PulsePair(np.angle(lagged), correlation, (earlier + later) / (2 * pairs))


def statistical_estimate(echo: Echo, pairs: int, rng: np.random.Generator) -> PulsePair:
    """Draw the estimator's sums directly: five random numbers in place of four a pulse."""
    shape, rho = echo.phase.shape, echo.coherence.astype(np.float32)
    signal, static = echo.power.astype(np.float32), echo.static_power.astype(np.float32)
    lost = 1 - rho**2

    # The echo fades as a whole while it stays coherent, and that gives the noise its long tails.
    share = _leading_share(pairs)[np.rint(256 * rho).astype(np.uint16)]
    faded = signal * (share * _fading(1, shape, rng) + (1 - share) * _fading(3, shape, rng))

    # Var Im R = ½Σ(M − |m|)(r_m² − r_(m+1)·r_(m−1)) for M pairs, given the faded power.
    variance = (faded * (signal * lost + 2 * (lost + rho**2 / pairs)) + 1) / (2 * pairs)
    radius = np.sqrt(2 * variance * _fading(1, shape, rng))  # Box and Muller's pair of normals
    bearing = 2 * np.pi * rng.random(shape, np.float32)
    across, along = radius * np.sin(bearing), rho * faded + radius * np.cos(bearing)
    phase = echo.phase.astype(np.float32) + np.arctan2(across, along)
    size = np.sqrt(along**2 + across**2)

    # What the last pulse does not predict of the next lowers the correlation.
    fresh = _fading(pairs - 1, shape, rng) * (1 - 1 / pairs)
    power = faded + 1
    unexplained = power * (signal * lost + 1 + rho**2 * faded / power) * fresh
    total = np.sqrt(size**2 + unexplained)

    mixed = np.flatnonzero(static.any(axis=-1))
    if len(mixed):
        lagged = size[mixed] * np.exp(1j * phase[mixed]) + static[mixed]
        # The two echoes beat. Of that, only the first and last pulses reach the phase.
        turn = rho[mixed] ** pairs * np.cos(pairs * echo.phase[mixed])
        beat = np.sqrt(static[mixed] * (faded[mixed] * (1 - turn) + 1)) / pairs
        lagged += 1j * beat * rng.standard_normal(lagged.shape, np.float32)
        phase[mixed], size[mixed] = np.angle(lagged), np.abs(lagged)
    return PulsePair(wrapped(phase, np.pi), np.minimum(size / (total + static), 1), power + static)


def separate_pairs(limit: PulsePair, pairs: int, rng: np.random.Generator) -> PulsePair:
    """The estimate from pairs of pulses so far apart that each meets new scatterers.

    `limit` is the noiseless estimate. The sums are drawn exactly, by Bartlett's decomposition.
    """
    shape, rho = limit.phase.shape, np.minimum(limit.correlation, 1).astype(np.float32)
    first, lost = pairs * _fading(pairs, shape, rng), 1 - rho**2
    lagged = rho * first + np.sqrt(lost * first) * _complex_normal(shape, rng)
    explained = np.abs(lagged) ** 2 / first
    second = explained + lost * (pairs - 1) * _fading(pairs - 1, shape, rng)
    phase = wrapped(limit.phase + np.angle(lagged), np.pi)
    return PulsePair(
        phase, np.sqrt(explained / second), limit.power * (first + second) / (2 * pairs)
    )


def unfolded(estimate: PulsePair, echo: Echo) -> Array:
    """The estimated phase, put beside the true one so that wrapping stays a separate effect."""
    centre = echo.phase * (echo.static_power <= echo.power)
    return centre + wrapped(estimate.phase - centre, np.pi)


def folded(signal: Signal, limit: Array | float) -> Signal:
    """Wrapped at ±limit, with that marked as a fault."""
    return signal.changed(wrapped(signal.values, limit), wrapped=np.abs(signal.values) > limit)


def spoilt(correlation: Array, signal: Signal, rng: np.random.Generator) -> Array:
    """The correlation, lowered at the signal's spikes: what spoils the phase spoils it too."""
    if "spike" not in signal.faults:
        return correlation
    hit, lowered = signal.faults["spike"], correlation.copy()
    lowered[hit] *= rng.uniform(*_AT_SPIKES, hit.sum())
    return lowered


def wrapped(values: Array, limit: Array | float) -> Array:
    """`values` folded into ±limit."""
    return values - 2 * limit * np.rint(values / (2 * limit))


@cache
def _leading_share(pairs: int) -> Array:
    """Share of the echo's power in its strongest mode, for ρ = 0, 1/256 … 1."""
    lags = np.abs(np.subtract.outer(np.arange(pairs), np.arange(pairs)))
    largest = [np.linalg.eigvalsh(rho**lags)[-1] for rho in np.linspace(0, 1, 257)]
    return np.array(largest, np.float32) / pairs


def _fading(modes: int, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    """The mean power of that many independent unit echoes: a gamma variate, by its quantiles."""
    return _gamma_quantiles(modes).take(rng.integers(0, 2**16, shape, np.uint16))


@cache
def _gamma_quantiles(modes: int) -> Array:
    knots = np.linspace(-12, 12, 1000)  # evenly spaced in log odds, to follow both tails
    exact = np.log(scipy.special.gammaincinv(modes, scipy.special.expit(knots)) / modes)
    wanted = scipy.special.logit((np.arange(2**16) + 0.5) / 2**16)
    return np.exp(np.interp(wanted, knots, exact)).astype(np.float32)


def _complex_normal(shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    parts = rng.standard_normal((*shape, 2), np.float32) * np.float32(np.sqrt(0.5))
    return parts.view(np.complex64)[..., 0]


class SampleVolume(Effect):
    """Eddies smaller than the sampling volume are averaged away."""

    width: float = assumed(0.004, ge=0, le=0.1)
    """Standard deviation of its Gaussian weight (m); a volume 14 mm across has 4 mm."""


class WeakSpots(Effect):
    """At some distances from the bed, its echo of an earlier pulse lowers the correlation."""

    neutral: ClassVar[dict[str, Any]] = {"loss": 0}

    loss: float = assumed(0.0, ge=0, lt=1)
    """The share of the correlation that is lost in the middle of a weak spot. A `preset` says
    where those are."""

    def kept(self, distance: Array, width: float) -> Array:
        """The share of the correlation that is left at `distance` (m) from a spot's middle."""
        return 1 - self.enabled * self.loss * np.exp(-((distance / width) ** 2))


def recorded(
    echo: doppler.Echo, limit: float, pairs: int, rate: float, effects: Effects, scene: Scene
) -> tuple[Signal, Array, Array]:
    """Velocity along the beams (m/s), correlation and echo counts, each as (channel, time).

    A phase of π stands for `limit` (m/s). The velocity has not been wrapped or rounded yet.
    """
    estimate = doppler.noiseless_estimate(echo)
    if dict(effects)["doppler_noise"].enabled:
        estimate = doppler.separate_pairs(estimate, max(pairs, 2), scene.rng("doppler_noise"))
    signal = Signal(limit / np.pi * doppler.unfolded(estimate, echo), rate)
    signal = effects.apply(signal, scene, "gain", "spikes")
    correlation = doppler.spoilt(estimate.correlation, signal, scene.rng("spike_correlation"))
    counts = np.rint(_NOISE_COUNTS + 10 * np.log10(estimate.power) / DB_PER_COUNT)
    return signal, correlation.astype(np.float32), counts.astype(np.float32)
