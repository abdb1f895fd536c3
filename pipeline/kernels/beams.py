"""Waves in the cells of a profiler's beams, which lean apart and so meet each wave in turn."""

from typing import NamedTuple

import numpy as np
import scipy

from ...theory.base import GRAVITY, Array, ratio
from ...theory.dispersion import wavenumber
from .direction import folded, spread_of
from .pressure import pressure_cutoff, unblocked_frequency
from .series import detrended, median, tukey
from .spectra import Segments
from .uncertainty import (
    REPLICATES,
    Estimate,
    half_width,
    jackknife_scatter,
    uneven_factor,
)

_ANGLES = np.radians(np.arange(0, 360, 10))
_ORDER = 6  # of the harmonics in which the directional distribution is fitted
_RIDGE = 1e-3  # holds those above the second, which long waves hardly show
_BASIS = np.array(
    [np.ones(len(_ANGLES))]
    + [2 * part(n * _ANGLES) for n in range(1, _ORDER + 1) for part in (np.cos, np.sin)]
) / len(_ANGLES)
_TAPERED = 0.1  # share of the record, half at each end
_MOST_DECAY = 10.0  # of the waves, from the surface down to the highest cell
_LEAST_COHERENCE = 0.15  # squared, between the beams, for a frequency to have a direction
_ABOUT_THE_PEAK = 0.2  # of the highest density
_CLEAR = 2.0  # times the noise, for a density to be waves
_RISE = 3.0  # times the least density at a lower frequency; that of eddies only falls
_BANDWIDTH = 0.03  # Hz, over which a spectrum is smoothed for those two tests


def orbit_sizes(
    frequency: Array, height: Array, depth: float, current: Array | float = 0.0
) -> tuple[Array, Array, Array]:
    """Return k, and the horizontal and the vertical speed for each metre of surface (1/s).

    The arguments broadcast. Waves that the `current` along them blocks have no speed.
    """
    k = wavenumber(frequency, depth, current)
    passes = k > 0
    k = np.where(passes, k, 1.0)
    size = passes * np.sqrt(GRAVITY * k * np.tanh(k * depth)) / -np.expm1(-2 * k * depth)
    rising, falling = np.exp(k * (height - depth)), np.exp(-k * (height + depth))
    return k, size * (rising + falling), size * (rising - falling)


def highest_direction_frequency(spacing: float, height: float, depth: float) -> float:
    """The frequency (Hz) up to which cells at `height`, and `spacing` apart, give a direction.

    Shorter waves do not reach them, or are under twice as long as the spacing.
    """
    k = np.pi / spacing
    aliased = np.sqrt(GRAVITY * k * np.tanh(k * depth)) / (2 * np.pi)
    return min(float(aliased), pressure_cutoff(height, depth, _MOST_DECAY))


class Cells(NamedTuple):
    """Some cells of the slanted beams, as an array of sensors."""

    position: Array  # (cell, xyz), from the bed under the head
    direction: Array  # (cell, xyz): unit vectors along their beams
    beam: Array  # (cell): the number of its beam

    def response(self, frequency: Array, depth: float, current: Array) -> Array:
        """The velocity for each metre of surface over the head, as (frequency, cell, direction)."""
        travel = np.array([np.cos(_ANGLES), np.sin(_ANGLES)])
        height = self.position[:, 2:]
        k, along, up = orbit_sizes(frequency[:, None, None], height, depth, current @ travel)
        seen = along * (self.direction[:, :2] @ travel) + 1j * up * self.direction[:, 2:]
        return np.asarray(seen * np.exp(-1j * k * (self.position[:, :2] @ travel)))


class Directions(NamedTuple):
    """Angles are degrees anticlockwise from x. The arrays are along frequency."""

    direction: Estimate
    spread: Estimate
    density: Array  # of the surface, by the beams alone
    first: Array  # a₁ + i·b₁
    second: Array


def fit_directions(
    series: Array, rate: float, transform: Segments, cells: Cells, response: Array
) -> Directions:
    """Fit the directional spectrum to the cross-spectra between cells of different beams.

    Their noise is independent, so it does not read as spread. The surface is not used, so its clock
    does not matter. Linear theory gives each cross-spectrum from the harmonics of the directional
    distribution, with the phase that a wave gains between the beams. `transform` holds the Welch
    segments of `series` (cell, time), at the frequencies of `response`.
    """
    one, other = np.nonzero(cells.beam[:, None] < cells.beam)
    response = response.astype(np.complex64)
    terms = (response[:, one].conj() * response[:, other]) @ _BASIS.T.astype(np.float32)
    terms = terms.astype(complex)
    normal = (terms.conj().mT @ terms).real
    typical = np.trace(normal[:, :5, :5], axis1=1, axis2=2)[:, None, None] / 5
    normal += (typical + 1e-30) * np.diag([1e-9] * 5 + [_RIDGE] * (len(_BASIS) - 5))
    weights = np.linalg.solve(normal, terms.conj().mT)[:, :5]

    lines = transform.coefficients.T  # (frequency, segment, cell)
    products = np.mean(lines[..., one].conj() * lines[..., other], axis=1)
    density, a1, b1, a2, b2 = np.einsum("fhp,fp->hf", weights, products).real
    shared = np.mean(np.abs(products) ** 2, axis=-1)
    coherence = ratio(shared, transform.density().mean(axis=0) ** 2, 0.0) - 2 / transform.dof
    clear = (coherence > _LEAST_COHERENCE) & (density > 0)

    # The mean is from the whole record's Fourier lines. Segments smear a swell toward lower
    # frequencies, where its w seems too large, and so its spread too small.
    size, step = series.shape[-1], transform.frequency[1] - transform.frequency[0]
    place = (scipy.fft.rfftfreq(size, 1 / rate) - transform.frequency[0]) / step
    place = np.rint(place).astype(int)
    used = np.isin(place, np.flatnonzero(clear))
    whole = scipy.fft.rfft(detrended(series) * tukey(size, _TAPERED, True))[:, used]
    each = np.einsum("lhp,pl->hl", weights[place[used], :3], whole[one].conj() * whole[other]).real
    kept = np.arange(used.sum()) % REPLICATES != np.arange(-1, REPLICATES)[:, None]
    total, cosine, sine = each @ kept.T
    moment = (cosine + 1j * sine) * ratio(1.0, total, np.nan)
    angle = np.angle(moment, deg=True)
    intervals = [folded(angle[1:] - angle[0]), spread_of(moment[1:])]
    direction, spread = map(
        Estimate,
        (angle[0], spread_of(moment[0])),
        [uneven_factor(each[0]) * half_width(jackknife_scatter(some)) for some in intervals],
    )
    scale = np.where(clear, ratio(1.0, density, np.nan), np.nan)
    moments = _possible((a1 + 1j * b1) * scale, (a2 + 1j * b2) * scale)
    return Directions(direction, spread, np.where(clear, density, np.nan), *moments)


def _possible(first: Array, second: Array) -> tuple[Array, Array]:
    """The nearest moments that a distribution can have. Noise can take a fit beyond those."""
    first = first * np.minimum(ratio(1.0, np.abs(first), 1.0), 1)
    rest, room = second - first**2, 1 - np.abs(first) ** 2
    return first, first**2 + rest * np.minimum(ratio(room, np.abs(rest), 1.0), 1)


class Agreement(NamedTuple):
    """Of the beams with the surface, about the spectral peak. NaN if no waves show in either."""

    gain: float = np.nan  # their rms velocity over linear theory's
    correlation: float = np.nan  # of their phases and sizes with linear theory's


def agreement(beams: Segments, surface: Segments, response: Array, found: Directions) -> Agreement:
    """Compare the cells' velocities with those that linear theory gives from the surface."""
    density = surface.density()
    peak = density > _ABOUT_THE_PEAK * density.max()
    cross, density = surface.cross(beams).T[peak], density[peak, None]
    response, total = response[peak], beams.density()[:, peak].sum()
    predicted = np.sum(density * np.mean(np.abs(response) ** 2, axis=-1))
    coherent = max(np.sum(np.abs(cross) ** 2 / density) - 2 * total / beams.dof, 0)
    if not max(predicted, coherent) > 0.3 * total:
        return Agreement()
    # Eddies and noise add to the total, and a spread of directions takes from the coherent part.
    gain = np.sqrt(np.clip(predicted, coherent, total) / predicted)
    first, second = np.nan_to_num(found.first[peak]), np.nan_to_num(found.second[peak])
    moments = np.array([np.ones(len(first)), first.real, first.imag, second.real, second.imag])
    expected = density * np.einsum("fcd,hd,hf->fc", response, _BASIS[:5], moments)
    sizes = np.linalg.norm(expected) * np.linalg.norm(cross)
    return Agreement(float(gain), float(ratio(np.vdot(expected, cross).real, sizes, 0.0)))


def surface_from_vertical_velocity(
    w: Array,
    height: Array,
    rate: float,
    depth: float,
    *,
    lowest: float,
    max_gain: float,
    current: float = 0.0,
) -> Array:
    """Return the waves (m) over cells with `w` (cell, time), which are at `height` above the bed.

    Each Fourier line is the least-squares fit of linear theory to all the cells. The noise is
    white, and is taken from the top of the spectrum. Lines that do not stand clear of it and of
    the eddies are left out, as are those below `lowest` (Hz). The others lose the noise's share.
    """
    size = w.shape[-1]
    frequency = scipy.fft.rfftfreq(size, 1 / rate)
    top = min(pressure_cutoff(height.max(), depth, max_gain), unblocked_frequency(depth, current))
    transfer = orbit_sizes(np.minimum(frequency, top), height[:, None], depth, current)[2]
    norm = np.linalg.norm(transfer, axis=0)
    lines = np.sum(ratio(transfer, norm, 0.0) * scipy.fft.rfft(detrended(w)), axis=0)
    smoothed = int(np.clip(_BANDWIDTH * size / rate, 5, 64))
    power = scipy.ndimage.uniform_filter1d(np.abs(lines) ** 2, smoothed)
    noise = median(power[3 * len(power) // 4 :])
    inside = (frequency >= lowest) & (frequency <= top)
    kept = inside & (power > _CLEAR * noise) & (power > _RISE * np.minimum.accumulate(power))
    waves = np.sqrt(np.maximum(1 - ratio(noise, power, 1.0), 0))
    return np.asarray(scipy.fft.irfft(-1j * lines * kept * ratio(waves, norm, 0.0), size))
