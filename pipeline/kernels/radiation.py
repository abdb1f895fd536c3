"""Radiation stress and energy flux at one point, from the surface and the horizontal velocity.

Both are sums over frequency by linear theory (Longuet-Higgins & Stewart 1964). The surface gives
the energy, and the velocity the directional moments, so that no spreading function is assumed.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from ...theory.base import GRAVITY, Array, ratio
from ...theory.dispersion import q_coth, shallowness, wavenumber
from .series import detrended, tukey
from .uncertainty import (
    REPLICATES,
    Estimate,
    estimate,
    frequency_scatter,
    half_width,
    uneven_factor,
)

_GROUP = 2 * REPLICATES  # Fourier lines over which one directional moment is taken
_MOST_VELOCITY = 1.1  # times the variance that the surface predicts; the rest is eddies and noise
_LEAST_COHERENCE = 0.25
_SAME_VARIANCE = 2.0  # the factor within which incoherent waves still agree with linear theory
_TAPERED = 0.05
_DEEP = 1e3  # kh, for waves so short that a current blocks them


@dataclass(frozen=True)
class WaveLines:
    """A burst's Fourier lines above 0 Hz. Squares are variances of the surface (m²).

    `u`, `v` and `head` are scaled to the surface of the waves that would make them. They end at
    the frequency above which the waves no longer reach the sensors.
    """

    frequency: Array
    surface: Array
    u: Array
    v: Array
    head: Array
    speed_ratio: Array  # n, the group speed over the phase speed
    group_speed: Array  # m/s, through the water

    @classmethod
    def of(
        cls,
        series: Array,
        rate: float,
        depth: float,
        current: float,
        transfer: tuple[Array, Array],
        reach: float,
    ) -> Self:
        """From u, v, head and elevation. `transfer` is the `gain` and `weight` of `orbits`."""
        size = series.shape[-1]
        taper, frequency = tukey(size, _TAPERED, True), scipy.fft.rfftfreq(size, 1 / rate)[1:]
        lines = scipy.fft.rfft(detrended(series) * taper)[:, 1:] * np.sqrt(
            2 / size / (taper @ taper)
        )
        seen = np.searchsorted(frequency, reach, "right")
        gain, weight = (each[1 : seen + 1] for each in transfer)
        u, v, head = lines[:3, :seen] * np.sqrt(weight)
        q = np.nan_to_num(wavenumber(frequency, depth, current) * depth, nan=_DEEP)
        n = (1 + shallowness(q)) / 2
        speed = n * np.sqrt(GRAVITY * depth / q_coth(q))
        return cls(frequency, lines[3], u / gain, v / gain, head, n, speed)

    def within(self, band: tuple[float, float]) -> Array:
        """The numbers of the lines in a band (Hz)."""
        return np.flatnonzero((self.frequency >= band[0]) & (self.frequency < band[1]))

    def follows_waves(self, band: tuple[float, float]) -> bool:
        """Whether the velocity in the band is that of the waves, and so gives their direction."""
        lines = self.within(band)
        lines = lines[lines < len(self.u)]
        if len(lines) < _GROUP:
            return False
        u, v, head = self.u[lines], self.v[lines], self.head[lines]
        products = np.array([abs(head) ** 2, abs(u) ** 2 + abs(v) ** 2, *(head.conj() * [u, v])])
        pp, speed, pu, pv = np.abs(np.add.reduceat(products, _group_starts(len(lines)), axis=1))
        coherence = ratio(np.sum(ratio(pu**2 + pv**2, speed, 0.0)), pp.sum(), 0.0)
        # Seas that oppose each other are not coherent, but have the right variance.
        measured = ratio(speed @ pp, pp @ pp, 0.0)
        return bool(coherence > _LEAST_COHERENCE or 1 / _SAME_VARIANCE < measured < _SAME_VARIANCE)

    def radiation_stress(self, band: tuple[float, float], density: float) -> Estimate:
        """Sxx, Sxy and Syy (N/m) of the waves in a band for which `follows_waves` holds."""
        lines = self.within(band)
        seen = lines[lines < len(self.u)]
        series = np.array([self.u[seen], self.v[seen], self.head[seen]])
        starts = _group_starts(len(seen))
        # Waves that are too short to be felt are given the direction of the last that are.
        group = np.minimum(np.arange(len(lines)) // _GROUP, len(starts) - 1)
        energy = density * GRAVITY * np.abs(self.surface[lines]) ** 2
        n = self.speed_ratio[lines]

        def stress(keep: Array) -> Array:
            second = _second_moments(series, keep[: len(seen)], starts)[group]
            terms = (
                n * (3 + second.real) / 2 - 0.5,
                n * second.imag / 2,
                n * (3 - second.real) / 2 - 0.5,
            )
            return np.array(terms) @ (energy * keep) / keep.mean()

        # Fourier lines are independent, so interleaved sets of them are replicates.
        number = np.arange(len(lines)) % REPLICATES
        found = estimate(np.array([stress(number != omitted) for omitted in range(-1, REPLICATES)]))
        return Estimate(found.value, uneven_factor(energy) * found.ci)

    def energy_flux(self, band: tuple[float, float], density: float) -> Estimate:
        """The net flux (W/m) along u and along v. It is NaN if the band has under two lines."""
        seen, lines = len(self.u), self.within(band)
        if len(lines) < 2 or not seen:
            return Estimate(np.full(2, np.nan), np.full(2, np.nan))
        # Eddies and noise are not coherent with the surface, so they add nothing.
        felt = (self.surface[:seen].conj() * np.array([self.u, self.v])).real
        variance, last = np.abs(self.surface) ** 2, np.s_[3 * seen // 4 : seen]
        moment = ratio(felt[:, last].sum(axis=1), variance[last].sum(), 0.0)
        moment /= max(float(np.hypot(*moment)), 1)
        moments = np.hstack([felt, np.outer(moment, variance[seen:])])
        terms = (density * GRAVITY * self.group_speed * moments)[:, lines]
        ci = uneven_factor(variance[lines]) * half_width(frequency_scatter(terms))
        return Estimate(terms.sum(axis=1), ci)


def _second_moments(series: Array, keep: Array, starts: Array) -> Array:
    """a₂ + i·b₂ in each group of lines, from those of u, v and the head that are to `keep`.

    Eddies and noise add equally to the variances of u and v. So they leave the ellipse's elongation
    alone, but must be left out of the total by which it is divided.
    """
    u, v, head = series * keep
    products = [keep, abs(u) ** 2, abs(v) ** 2, (u.conj() * v).real, abs(head) ** 2]
    count, uu, vv, uv, pp = np.add.reduceat(np.array(products), starts, axis=1)
    ellipse, total = uu - vv + 2j * uv, uu + vv
    with_head = np.add.reduceat(head.conj() * [u, v], starts, axis=1)
    coherent = ratio(np.sum(np.abs(with_head) ** 2, axis=0), pp, 0.0)
    coherent = np.maximum(count * coherent - total, 0) / (count - 1)  # less what chance gives
    # The waves' total follows from the surface. If the velocity's calibration is too high, it also
    # follows from the coherent part, because a normal spread has m₂ = m₁⁴.
    waves = np.maximum(_MOST_VELOCITY * pp, ratio(coherent**2, np.abs(ellipse), 0.0))
    return np.asarray(ellipse * ratio(1.0, np.clip(waves, np.abs(ellipse), total), 0.0))


def _group_starts(lines: int) -> Array:
    """The first line of each group. The last group takes those that are left over."""
    return _GROUP * np.arange(lines // _GROUP)
