"""The slope, roughness and boundary layer that fit one burst of the profiler."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy
from numpy.polynomial.chebyshev import chebpts1, chebvander

from ....records.deployment import Site
from ....records.setups.cdp import CdpSetup
from ....theory import wave_friction_velocity, wavenumber
from ....theory.base import Array
from ...kernels.uncertainty import REPLICATES, frequency_scatter, student
from ...systematic.margins import Z95
from .model import Column, Layer, misread, reference_bins

Z0_LIMITS = (1e-6, 0.02)  # m; from smooth glass to steep ripples
IRREGULARITY = 0.25  # standard deviation of the logarithm of the ripples' wavelength
_UNIFORM = 12**-0.5  # standard deviation of a number that is anywhere from 0 to 1
_STEP = 1e-3


class Fitted(NamedTuple):
    """A value, and the two parts of the half-width of its 95% interval."""

    value: float
    sampling: float
    systematic: float

    @property
    def ci(self) -> float:
        return float(np.hypot(self.sampling, self.systematic))


class BedFit(NamedTuple):
    layer: Layer
    slope: Fitted
    log_z0: Fitted  # these two are natural logarithms
    log_friction_velocity: Fitted
    relaxation: Fitted

    @property
    def fixed(self) -> bool:
        """Whether the data fix z0, to a factor of 10 by chance and of 30 in all."""
        (low, high), z0 = np.log(Z0_LIMITS), self.log_z0
        inside = low + 0.01 < z0.value < high - 0.01
        return bool(inside and z0.sampling < np.log(10) and z0.ci < np.log(30))


class Orbit(NamedTuple):
    """The one wave that stands for all at the bed."""

    amplitude: float
    frequency: float
    error: float  # relative, by which this burst's waves may differ from the sea's


def fit_bed(
    column: Column, frequency: Array, flow: Array, orbit: Orbit, setup: CdpSetup, site: Site
) -> BedFit:
    """Fit the bed to the Fourier coefficients `flow` (2, height, frequency) of u and w.

    A relaxation α that is held gives the values, and their intervals reach those of a fitted α.
    """
    least, greatest = site.relaxation_range
    free = _fit(column, frequency, flow, orbit, setup.bin_size, site.relief, least, greatest)
    alpha = setup.processing.relaxation
    if setup.processing.fit_relaxation or least == greatest == alpha:
        return free
    held = _fit(column, frequency, flow, orbit, setup.bin_size, site.relief, alpha, alpha)

    def reaching(own: Fitted, other: Fitted) -> Fitted:
        reach = max(abs(own.value - other.value) + other.ci, own.ci)
        return own._replace(systematic=float(np.sqrt(reach**2 - own.sampling**2)))

    return BedFit(held.layer, *map(reaching, held[1:], free[1:]))


def _fit(
    column: Column,
    frequency: Array,
    flow: Array,
    orbit: Orbit,
    bin_size: float,
    sand: float,
    least: float,
    greatest: float,
) -> BedFit:
    """Every bin is compared with the free stream, so neither the surface nor its clock is needed.

    u* follows from z0 and the `orbit`. Further parameters keep their errors out of the answer. One
    is a gain on the part of w that a flat bed would have, which directional spread and bound waves
    alter. The others have priors: where the bed lies in its bin, α, and ripples of rms `sand`.

    The sampling part comes from interleaved sets of frequencies, and so allows for turbulence that
    bins share. The systematic part is what the data leave of the priors, and the setup's errors.
    """
    top, sound, z = reference_bins(flow[0]), np.isfinite(flow[..., 0]), column.height
    nodes, spread = _nodes(frequency)
    flat_part = 1j * np.tanh(wavenumber(nodes, column.depth) * z[:, None])
    # Parameters: slope, ln z0 and that gain; then the rest, in standard deviations of their priors.
    ripples = sand * np.array([1, 1, IRREGULARITY, IRREGULARITY])
    scales = np.r_[_UNIFORM * bin_size, _UNIFORM * (greatest - least), ripples]
    reach = np.r_[0.5 / _UNIFORM, 0.5 / _UNIFORM, np.full(4, np.inf)]

    @lru_cache(8)
    def friction(z0: float, alpha: float, stronger: float) -> float:
        return float(wave_friction_velocity(stronger * orbit.amplitude, orbit.frequency, z0, alpha))

    @lru_cache(8)  # most parameters leave it alone
    def plane(slope: float, layer: Layer) -> Array:
        return column.plane(nodes, slope, layer, z)

    def layer_of(parameters: Array, stronger: float = 1.0) -> Layer:
        z0, (offset, change, *rest) = float(np.exp(parameters[1])), scales * parameters[3:]
        alpha = max((least + greatest) / 2 + change, 0.0)
        return Layer(z0, friction(z0, alpha, stronger), offset, alpha, tuple(rest))

    # A straight regression on the stream and its derivative leaves each bin's noise.
    stream = flow[0, top].mean(axis=0)
    basis = np.stack([stream, stream * frequency], axis=1)
    noise = flow[sound].T - basis @ np.linalg.lstsq(basis, flow[sound].T)[0]
    weight = np.sqrt(2) / np.maximum(noise.std(axis=0), 1e-4 * stream.std())[:, None]

    def transfer(parameters: Array, stronger: float = 1.0) -> Array:
        layer = layer_of(parameters, stronger)
        model = plane(parameters[0], layer._replace(ripples=layer.ripples[:1]))
        model = column.blocked(column.rippled(model, layer, z))
        model /= model[0, top].mean(axis=0)
        model[1] += parameters[2] * flat_part
        return weight * model[sound]

    def misfit(parameters: Array, stronger: float = 1.0, seen: Array = flow) -> Array:
        modelled = transfer(parameters, stronger) @ (spread * seen[0, top].mean(axis=0))
        return weight * seen[sound] - modelled

    # The search works on the part of the data that some model can match, which is far smaller.
    axes, triangle = np.linalg.qr((spread * stream).T)
    within = weight * flow[sound] @ axes.conj()
    beyond = np.linalg.norm(weight * flow[sound] - within @ axes.T)

    def residuals(parameters: Array) -> Array:
        left = within - transfer(parameters) @ triangle.T
        return np.concatenate([left.ravel().view(float), [beyond], parameters[3:]])

    low, high = np.log(Z0_LIMITS)
    fit = scipy.optimize.least_squares(
        residuals,
        np.r_[0.0, (low + high) / 2, 0.0, 0 * scales],
        bounds=(np.r_[-1, low, -1, -reach], np.r_[1, high, 1, reach]),
        x_scale=np.r_[0.01, 1, 0.1, np.ones(len(scales))],
        ftol=1e-6,
        xtol=1e-4,
    )

    def results(parameters: Array, stronger: float = 1.0) -> Array:
        layer = layer_of(parameters, stronger)
        return np.r_[parameters[:2], np.log(layer.friction_velocity), layer.relaxation]

    best, rows = results(fit.x), 2 * within.size
    slopes = np.transpose([results(fit.x + _STEP * e) - best for e in np.eye(len(fit.x))]) / _STEP
    response = -slopes @ np.linalg.pinv(fit.jac.T @ fit.jac, hermitian=True) @ fit.jac.T
    to_data = response[:, :rows].copy().view(complex).reshape(-1, *within.shape) @ axes.T
    left = misfit(fit.x)

    def moved(stronger: float, seen: Array) -> Array:
        change = to_data.conj() * (misfit(fit.x, stronger, seen) - left)
        return np.asarray(change.real.sum(axis=(1, 2)) + results(fit.x, stronger) - best)

    pull = (to_data.conj() * left).real.sum(axis=1)
    chance = np.vstack([frequency_scatter(pull), moved(1 + orbit.error, flow)])
    shifts = [moved(1 + e[top, 0, 0].mean(), flow + misread(e, flow)) for e in column.errors]
    lasting = np.vstack([Z95 * response[:, rows + 1 :].T, *shifts])
    sampling = student(REPLICATES - 1) * np.linalg.norm(chance, axis=0)
    parts = np.transpose([best, sampling, np.linalg.norm(lasting, axis=0)]).tolist()
    return BedFit(layer_of(fit.x), *(Fitted(*each) for each in parts))


def _nodes(frequency: Array) -> tuple[Array, Array]:
    """Chebyshev's few frequencies, and the matrix that takes a smooth function to all the rest."""
    log = np.log(frequency)
    count = 6 + int(4 * np.ptp(log))
    if count >= len(frequency):
        return frequency, np.eye(len(frequency))
    points, middle, half = chebpts1(count), (log[0] + log[-1]) / 2, np.ptp(log) / 2
    known, wanted = (chebvander(x, count - 1).T for x in (points, (log - middle) / half))
    return np.exp(middle + half * points), np.linalg.solve(known, wanted)
