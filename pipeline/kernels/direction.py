"""What pressure and horizontal velocity at one point say of the waves."""

from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ...theory.base import Array, ratio, real
from .directional_spectrum import spread_of
from .jackknife import Estimate
from .spectra import detrended
from .uncertainty import REPLICATES, half_width, jackknife_scatter
from .wave_axis import principal_axis

_GROUP = 2 * REPLICATES  # Fourier lines over which one directional moment is taken


class Orbits(NamedTuple):
    """Estimates with 95% intervals. Angles are degrees anticlockwise from x."""

    rms: Estimate  # √(⟨u²⟩ + ⟨v²⟩), m/s
    axis: Estimate  # of the greatest variance, within ±90
    direction: Estimate  # toward which the waves travel, within ±180
    spread: Estimate  # √(2(1 − m₁)) of Kuik, van Vledder & Holthuijsen (1988)
    correlation: Estimate  # of pressure with the velocity along the axis
    variance_ratio: Estimate  # of the velocity that pressure predicts to the measured one


def orbits(
    u: ArrayLike,
    v: ArrayLike | None,
    head: ArrayLike,
    rate: float,
    band: tuple[float, float],
    *,
    gain: ArrayLike = np.nan,
    weight: ArrayLike = 1.0,
) -> Orbits:
    """From gap-free series, over `band` (Hz). What needs a series that is None or NaN is NaN.

    `head` is pressure or elevation in any unit. `gain` is linear theory's speed per unit of it,
    and `weight` turns its variance into the surface's; both are given at `rfftfreq(len(u))`.
    """
    series = np.array([real(u), np.zeros(np.shape(u)) if v is None else real(v), real(head)])
    frequency = scipy.fft.rfftfreq(series.shape[1], 1 / rate)
    inside = (frequency > 0) & (frequency >= band[0]) & (frequency <= band[1])
    if inside.sum() < _GROUP:
        return Orbits(*[Estimate(np.array(np.nan), np.array(np.nan))] * len(Orbits._fields))
    x, y, p = np.sqrt(2) * scipy.fft.rfft(detrended(series), norm="forward")[:, inside]
    gain, weight = (np.broadcast_to(each, inside.shape)[inside] for each in (gain, weight))
    pairs = ((x, x), (y, y), (x, y), (p, p), (p, x), (p, y), (p, p * gain**2), (p, p * weight))
    products = np.array([(first.conj() * second).real for first, second in pairs])
    line = np.arange(len(x))
    groups = line[: len(line) // _GROUP * _GROUP : _GROUP]

    def estimate(keep: Array) -> Array:
        grouped = np.add.reduceat(products * keep / keep.mean(), groups, axis=1)
        uu, vv, uv, pp, pu, pv, predicted, surface = grouped
        moment = (pu + 1j * pv) @ (ratio(surface, np.sqrt(pp * (uu + vv)), np.nan))
        moment *= ratio(1.0, surface.sum(), np.nan)
        uu, vv, uv, pp, pu, pv, predicted, surface = grouped.sum(axis=1)
        ellipse = principal_axis(uu, vv, uv)
        axis = np.radians(ellipse.direction)
        along = pu * np.cos(axis) + pv * np.sin(axis)
        angles = ellipse.direction, np.angle(moment, deg=True), spread_of(moment)
        return np.array(
            [
                np.sqrt(uu + vv),
                *(np.full(3, np.nan) if v is None else angles),
                ratio(along, np.sqrt(pp * ellipse.major), np.nan),
                ratio(predicted, uu + vv, np.nan),
            ]
        )

    # Fourier lines are independent, so interleaved sets of them are replicates.
    whole = estimate(np.ones(len(line)))
    moved = np.array([estimate(line % REPLICATES != n) for n in range(REPLICATES)])
    moved[:, 4] = np.copysign(moved[:, 4], whole[4])  # an axis near ±90° may flip
    moved -= whole
    moved[:, 1], moved[:, 2] = folded(moved[:, 1], 180), folded(moved[:, 2])
    return Orbits(*map(Estimate, whole, half_width(jackknife_scatter(moved))))


def folded(degrees: ArrayLike, turn: float = 360.0) -> Array:
    """Angles brought within half a `turn` of zero."""
    return (real(degrees) + turn / 2) % turn - turn / 2


def mean_direction(degrees: ArrayLike, turn: float = 360.0, axis: int = 0) -> Array:
    """The circular mean of the angles that are not NaN. An axis has a `turn` of 180."""
    total = np.nansum(np.exp(2j * np.pi * real(degrees) / turn), axis=axis)
    return np.where(np.abs(total) > 1e-9, np.angle(total) * turn / (2 * np.pi), np.nan)
