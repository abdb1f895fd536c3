"""Oblique, spread waves on a beach that is uniform along the shore, from a solver of straight ones.

The solver is given straight waves with the same shoreward flux of energy at each frequency. They
lose the same energy, and carry the same water shoreward. At each place its series are then raised
by 1/√cos θ, delayed, and turned, with θ from Snell's law.

Free waves refract by their own frequency. Bound waves and bores go with the sea as a whole, which
keeps their shape. For the same reason a spread sea has one direction at a time, which wanders.
"""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import scipy

from ...records.quantities.flow import WIDEST
from ...theory.base import Array, ratio
from ...theory.dispersion import group_speed, phase_speed, wavenumber
from ...theory.transect import integrate
from ..seas import Record, Sea
from ..seas.recorded import continued
from ..synthesis import Lines, interpolator

_STEP = 0.04  # of ln f, between the frequencies of the tables
_FREQUENCIES = np.exp(_STEP * np.arange(-55, 59))  # over the peak's
_NODES = 50  # across the shore
_SCATTER = np.array([NormalDist().inv_cdf((n + 0.5) / 17) for n in range(17)])
_SCATTER /= _SCATTER.std()
_GRAZING = 0.3  # a ray that deeper water would turn back keeps this cos θ
_BORES = (0.3, 0.5)  # Hm0 over depth, between which all frequencies come to travel together
# The direction wanders as three sinusoids. These are their frequencies, over the peak's, and their
# relative wavenumbers along the shore.
_WANDERING = np.array([[0.025], [0.041], [0.074]])
_ALONG_CRESTS = np.array([[0.7], [-1.0], [1.4]])
_BENDING = 1.2  # rms phase (rad) by which that moves a crest at the peak frequency
_EXTRA_PERIODS = 10  # by which a series is continued before it is filtered


def refracted_cosine(direction: Array, speed_ratio: Array) -> Array:
    """cos θ by Snell's law, where waves are `speed_ratio` times as fast as at their start."""
    least = np.minimum(np.cos(direction), _GRAZING)
    return np.sqrt(np.maximum(1 - (np.sin(direction) * speed_ratio) ** 2, least**2))


def _directions(sea: Sea, frequency: Array) -> tuple[Array, Array]:
    """Directions (rad) that stand for the sea, and their shares as (frequency, direction)."""
    angles, shares = [], []
    for share, mean, spread in sea.headings(frequency):
        scatter = _SCATTER if spread else np.zeros(1)
        angles.append(np.radians(np.clip(mean + spread * scatter, -WIDEST, WIDEST)))
        shares.append(np.outer(share, np.full(len(scatter), 1 / len(scatter))))
    return np.concatenate(angles), np.hstack(shares)


def straight_share(sea: Sea, frequency: Array) -> Array:
    """The amplitude of straight waves that carry as much energy shoreward, over that of `sea`."""
    angles, shares = _directions(sea, frequency)
    return np.sqrt(shares @ np.cos(angles))


def as_straight(sea: Record, series: Array) -> Array:
    """A record (elevation[, u], time) of `sea`, as the straight waves that stand for it."""
    share = straight_share(sea, np.ones(1))
    return series * np.array([share, 1 / share])[: len(series)]


class Rays(NamedTuple):
    """Means over direction. n is the wandering, which has a mean of 0 and a variance of 1."""

    gain: Array  # of the amplitude, over that of the straight waves
    cosine: Array  # cos θ is this, plus
    cosine_change: Array  # this times n, plus
    cosine_bend: Array  # this times (1 − n²), scaled to a variance of 1
    slowness: Array  # sin θ/c (s/m) is this, plus
    slowness_change: Array  # this times n
    lag: Array  # (cos θ − 1)/c: the delay behind the straight waves, for each metre of x


class Refraction:
    """One sea state on one profile. Tables are (x, frequency)."""

    def __init__(
        self, sea: Sea, lines: Lines, peak: float, profile: tuple[Array, Array], phases: Array
    ) -> None:
        self.peak, self.frequency, self.phases = peak, peak * _FREQUENCIES, phases
        power = np.abs(lines.amplitude) ** 2 / 2
        place = np.rint(np.log(lines.frequency / self.frequency[0]) / _STEP).astype(int)
        kept = (place >= 0) & (place < len(self.frequency))
        variance = np.bincount(place[kept], power[kept], len(self.frequency))

        # The profile's own points, unless they are very many, and some more between them.
        x = profile[0][:: len(profile[0]) // (2 * _NODES) + 1]
        self.x = np.union1d(x, np.linspace(profile[0][0], profile[0][-1], _NODES))
        depth = np.maximum(np.interp(self.x, *profile), np.sqrt(variance.sum()))
        group = group_speed(self.frequency, depth[:, None])
        flux = variance * group[0] * straight_share(sea, self.frequency) ** 2
        local = flux / group  # the variance of the straight waves, if none were lost

        self.free = _rays(sea, self.frequency, depth)
        self.whole = Rays(*(np.average(each, 1, local) for each in self.free))
        self.free_share = _free_share(local, peak, depth)
        bores = np.maximum.accumulate(4 * np.sqrt(local.sum(axis=1)) / depth)
        self.dispersive = self.free_share * np.interp(bores, _BORES, (1, 0))[:, None]

        self.delay = integrate(self.whole.lag, self.x)
        self.travel = integrate(1 / group_speed(peak, depth), self.x)
        # Each frequency's own delay counts from the shore, where the waves' shape matters most.
        # A record must keep its phases at the first point, and so has none.
        own = self.dispersive * (self.free.lag - self.whole.lag[:, None])
        own = scipy.integrate.cumulative_trapezoid(own, self.x, axis=0, initial=0)
        self.own_delay = 0 * own if isinstance(sea, Record) else own - own[-1]

        angles, shares = _directions(sea, self.frequency)
        sine = shares @ (np.sin(angles) * np.cos(angles)) / (shares @ np.cos(angles))
        # Sxy over the shoreward flux of energy (s/m), which is the same at every x.
        self.slowness = float(
            np.average(sine / phase_speed(self.frequency, depth[0]), weights=flux)
        )

    def at(self, x: float, y: float, times: Array) -> "Crests":
        """The waves at one place, at the evenly spaced `times` of a solution's samples."""
        place = np.interp(x, self.x, np.arange(len(self.x)))
        weights = np.maximum(1 - np.abs(np.arange(len(self.x)) - place), 0)
        free, whole = (Rays(*(weights @ each for each in rays)) for rays in (self.free, self.whole))
        share = weights @ self.free_share
        rays = Rays(
            *(share * own + (1 - share) * all_ for own, all_ in zip(free, whole, strict=True))
        )

        omega = 2 * np.pi * self.peak
        angle = omega * _WANDERING * (times - weights @ self.travel) + self.phases[:, None]
        along = _ALONG_CRESTS * max(omega * self.whole.slowness_change[0] / _BENDING, 1e-9)
        size = np.sqrt(2 / len(_WANDERING))
        wandering = size * np.cos(angle + along * y).sum(axis=0)
        bent = size * np.sum((np.sin(angle + along * y) - np.sin(angle)) / along, axis=0)
        delay = weights @ self.delay + whole.slowness * y + whole.slowness_change * bent
        own = weights @ self.own_delay
        own = own + (weights @ self.dispersive) * (free.slowness - whole.slowness) * y
        direction = float(np.sign(whole.slowness) * np.arccos(np.minimum(whole.cosine, 1)))
        step = float(times[1] - times[0])
        return Crests(self.frequency, self.peak, step, rays, delay, own, wandering, direction)


def _rays(sea: Sea, frequency: Array, depth: Array) -> Rays:
    angles, shares = _directions(sea, frequency)
    speed = phase_speed(frequency, depth[:, None])
    cosine = refracted_cosine(angles, (speed / speed[0])[..., None])
    slowness = np.sign(angles) * np.sqrt(1 - cosine**2) / speed[..., None]
    variance = shares * np.cos(angles) / cosine
    total = variance.sum(axis=-1)

    def mean(values: Array) -> Array:
        return np.sum(variance * values, axis=-1) / total

    cosine_part, slowness_part = (each - mean(each)[..., None] for each in (cosine, slowness))
    scatter = np.sqrt(mean(slowness_part**2))
    change = ratio(mean(cosine_part * slowness_part), scatter, 0.0)
    bend = np.sqrt(np.maximum(mean(cosine_part**2) - change**2, 0))
    gain = np.sqrt(total / (shares @ np.cos(angles)))
    return Rays(
        gain, mean(cosine), change, bend, mean(slowness), scatter, (mean(cosine) - 1) / speed
    )


def _free_share(variance: Array, peak: float, depth: Array) -> Array:
    """Near 1 where free waves outweigh the harmonics of Stokes's theory, and near 0 elsewhere."""
    total = variance.sum(axis=1, keepdims=True)
    free = scipy.ndimage.gaussian_filter1d(variance / total, 2, mode="constant") / _STEP
    k = wavenumber(peak, depth)[:, None]
    tanh = np.tanh(k * depth[:, None])
    harmonic = total * (k * (3 - tanh**2) / (2 * tanh**3)) ** 2  # its share of the variance
    higher = np.minimum(4 * harmonic, 1) ** np.maximum(_FREQUENCIES - 2, 0)
    # Where the two are alike, bound waves are preferred, since that keeps the skewness.
    bound = 6 * harmonic * higher * np.interp(_FREQUENCIES, (1.3, 1.8), (0, 1)) + 1e-4
    return free**2 / (free**2 + bound**2)


class Crests(NamedTuple):
    """How the waves at one place differ from the straight ones. Series are (..., sample)."""

    frequency: Array
    peak: float
    step: float  # s
    rays: Rays  # by frequency
    delay: Array  # of all the waves (s), by sample
    own_delay: Array  # beyond that, by frequency
    wandering: Array  # by sample
    direction: float  # of the sea as a whole (rad)

    def arriving(self, series: Array, waves: Array) -> Array:
        """The solver's series as they arrive here. Only the rows of `waves` are filtered."""
        place = np.arange(series.shape[-1]) - self.delay / self.step
        extra = _EXTRA_PERIODS / self.peak + 2 * np.abs(self.own_delay).max()
        extra = min(round(extra / self.step), len(place))
        first = int(place.min()) - extra
        count = scipy.fft.next_fast_len(int(place.max()) + extra - first, real=True)
        longer = continued(series, first + np.arange(count))
        if not waves.any():  # straight lines keep a dry bed dry
            return np.array([np.interp(place - first, np.arange(count), row) for row in longer])
        frequency = scipy.fft.rfftfreq(count, self.step)
        gain, delay = (
            np.interp(frequency, self.frequency, each) for each in (self.rays.gain, self.own_delay)
        )
        factor = np.where(frequency > 0, gain * np.exp(-2j * np.pi * frequency * delay), 1)
        longer[waves] = scipy.fft.irfft(scipy.fft.rfft(longer[waves]) * factor, count)
        return (interpolator(place - first, count).astype(longer.dtype) @ longer.T).T

    def turned(self, along_ray: Array, bernoulli: Array) -> tuple[Array, Array]:
        """u and v, from the velocity along the ray, and pressure over density plus ½·speed².

        In potential flow v is sin θ/c times the second, whether the waves go in or out. Both are
        returned without their means.
        """
        rays, n = self.rays, self.wandering
        bend = (1 - n**2) / np.sqrt(2 - 1.5 / len(_WANDERING))
        u = self._filtered(
            along_ray, (rays.cosine, 1), (rays.cosine_change, n), (rays.cosine_bend, bend)
        )
        v = self._filtered(bernoulli, (rays.slowness, 1), (rays.slowness_change, n))
        return u, v

    def _filtered(self, series: Array, *terms: tuple[Array, Array | int]) -> Array:
        """The varying part, times a sum of terms: each a factor by frequency and one by sample."""
        count = series.shape[-1]
        size = scipy.fft.next_fast_len(count, real=True)
        varying = series - series.mean(axis=-1, keepdims=True)
        lines = scipy.fft.dct(np.pad(varying, ((0, 0), (0, size - count)), "reflect"))
        frequency = np.arange(size) / (2 * size * self.step)
        total = np.zeros(series.shape)
        for factor, weight in terms:
            if np.abs(factor).max() > 1e-7:
                part = scipy.fft.idct(lines * np.interp(frequency, self.frequency, factor))
                total += weight * part[:, :count]
        return total - total.mean(axis=-1, keepdims=True)
