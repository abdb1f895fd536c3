"""Fit the bed's slope, its roughness and the wave boundary layer to one burst of a profile.

Every cell is compared with the free stream, so neither the surface nor its clock is needed. u*
follows from z0 and the orbital velocity. Further parameters keep their errors out of the answer.
One is a gain on the part of w that a flat bed would have, which directional spread and bound waves
alter. The others have priors: the level of the bed, the relaxation α, and the ripples.

The sampling part of an interval comes from interleaved sets of frequencies, and so allows for
turbulence that cells share. The systematic part is what the data leave of the priors, and the
errors of the setup.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy
from numpy.polynomial.chebyshev import chebpts1, chebvander

from ....records.deployment import Site
from ....records.options.profile import ProfileProcessing
from ....theory import wave_friction_velocity, wavenumber
from ....theory.base import Array, ratio
from ....theory.boundary_layer import layer_scale
from ...kernels.uncertainty import REPLICATES, Z95, frequency_scatter, student
from .model import IRREGULARITY, Column, Layer

Z0_LIMITS = (1e-6, 0.02)  # m; from smooth glass to steep ripples
_UNIFORM = 12**-0.5  # standard deviation of a number that is anywhere from 0 to 1
_POOR_FIT = 200  # the variance of a cell's misfit, over the error that its noise explains
_STEP = 1e-3  # of a parameter, for a derivative
_NEIGHBOURS = (-5, -4, -3, -2, 2, 3, 4, 5)  # lines whose noise is like that of the line between


class Fitted(NamedTuple):
    """A value, and the two parts of the half-width of its 95% interval."""

    value: float = np.nan
    sampling: float = np.nan
    systematic: float = np.nan

    @property
    def ci(self) -> float:
        return float(np.hypot(self.sampling, self.systematic))


class BedFit(NamedTuple):
    """The result of `fit_bed`. By default nothing is known."""

    layer: Layer = Layer(np.nan, np.nan, np.nan, np.nan, (np.nan,) * 4)
    slope: Fitted = Fitted()
    log_z0: Fitted = Fitted()  # these two are natural logarithms
    log_friction_velocity: Fitted = Fitted()
    relaxation: Fitted = Fitted()

    @property
    def fixes_z0(self) -> bool:
        """Whether the data fix z0, to a factor of 10 by chance and of 30 in all."""
        (low, high), z0 = np.log(Z0_LIMITS), self.log_z0
        inside = low + 0.01 < z0.value < high - 0.01
        return bool(inside and z0.sampling < np.log(10) and z0.ci < np.log(30))


class Orbit(NamedTuple):
    """The one wave at the bed that represents them all."""

    amplitude: float = np.nan
    frequency: float = np.nan
    error: float = np.nan  # relative, by which this burst's waves may differ from the sea's

    def thickness(self, layer: Layer) -> float:
        """Return the thickness (m) of its boundary layer."""
        return 2 * float(layer_scale(self.frequency, layer.friction_velocity))


class Observed(NamedTuple):
    """What the bed is fitted to."""

    column: Column
    frequency: Array
    flow: Array  # Fourier amplitudes of u and w, as (2, height, frequency)
    orbit: Orbit
    bed_uncertainty: float  # m


def fit_bed(observed: Observed, options: ProfileProcessing, site: Site) -> BedFit:
    """Fit the bed. If α is held, that gives the values, and their intervals reach a fitted α's."""
    least, greatest = site.relaxation_range
    free = _LeastSquares(observed, site.relief, least, greatest).solve()
    alpha = options.relaxation
    if options.fit_relaxation or least == greatest == alpha:
        return free
    held = _LeastSquares(observed, site.relief, alpha, alpha).solve()

    def widen(own: Fitted, other: Fitted) -> Fitted:
        reach = max(abs(own.value - other.value) + other.ci, own.ci)
        return own._replace(systematic=float(np.sqrt(reach**2 - own.sampling**2)))

    return BedFit(held.layer, *map(widen, held[1:], free[1:]))


def incoherent_part(flow: Array, stream: Array, frequency: Array) -> Array:
    """Return what a regression on the free stream and its derivative leaves of (..., frequency)."""
    basis = np.stack([stream, stream * frequency])
    return flow - flow @ np.linalg.pinv(basis) @ basis


def is_regular(stream: Array) -> bool:
    """Return whether the waves lie in too few Fourier lines for sets of lines to be replicates."""
    power = np.sort(np.abs(stream) ** 2)
    return bool(power[-2:].sum() > 0.75 * power.sum())


def neighbour_scatter(sensitivity: Array, noise: Array) -> Array:
    """Return deviations like `frequency_scatter`'s, for the sum of Re(conj(sensitivity)·noise).

    The noise in a line that holds a wave cannot be seen, so that of its neighbours is used.
    """
    sums = [np.vecdot(sensitivity, np.roll(noise, n, axis=-1)).real for n in _NEIGHBOURS]
    return np.stack(sums) / np.sqrt(len(sums))


class _LeastSquares:
    """The parameters are the slope, ln z0 and the gain on w; then the bed's offset, α and the four
    terms of the ripples, each in standard deviations of its prior."""

    def __init__(self, observed: Observed, relief: float, least: float, greatest: float) -> None:
        self.column, self.frequency, self.flow, self.orbit, bed_uncertainty = observed
        self.range = least, greatest  # of α
        ripples = relief * np.array([1, 1, IRREGULARITY, IRREGULARITY])
        self.priors = np.r_[_UNIFORM * 2 * bed_uncertainty, _UNIFORM * (greatest - least), ripples]

        self.used = np.isfinite(self.flow[..., 0])
        self.stream = self.column.free_stream(self.flow)
        noise = incoherent_part(self.flow[self.used], self.stream, self.frequency).std(axis=-1)
        self.weight = np.sqrt(2) / np.maximum(noise, 1e-4 * self.stream.std())[:, None]

        self.nodes, self.interpolation = _chebyshev_nodes(self.frequency)
        k = wavenumber(self.nodes, self.column.depth)
        self.flat_w = 1j * np.tanh(k * self.column.height[:, None])
        # Most steps of the search change neither of these.
        self.friction_velocity = lru_cache(8)(self._friction_velocity)
        self.over_plane = lru_cache(8)(self._over_plane)

    def solve(self, theory_fits: bool = True) -> BedFit:
        # The search works on the part of the data that some model can match, which is far smaller.
        data = self.weight * self.flow[self.used]
        axes, triangle = np.linalg.qr((self.interpolation * self.stream).T)
        within = data @ axes.conj()
        beyond = np.linalg.norm(data - within @ axes.T)

        def residuals(parameters: Array) -> Array:
            left = within - self.transfer(parameters) @ triangle.T
            return np.concatenate([left.ravel().view(float), [beyond], parameters[3:]])

        low, high = np.log(Z0_LIMITS)
        reach = np.r_[0.5 / _UNIFORM, 0.5 / _UNIFORM, np.full(4, np.inf)]

        def search(alpha: float) -> scipy.optimize.OptimizeResult:
            return scipy.optimize.least_squares(
                residuals,
                np.r_[0.0, (low + high) / 2, 0.0, 0.0, alpha, np.zeros(4)],
                bounds=(np.r_[-1, low, -1, -reach], np.r_[1, high, 1, reach]),
                x_scale=np.r_[0.01, 1, 0.1, np.ones(len(self.priors))],
                ftol=1e-6,
                xtol=1e-4,
            )

        fit = search(0.0)
        if fit.x[4] > 0.99 * reach[1]:  # the top of α's range can be a false minimum
            fit = min(fit, search(-0.9 * reach[1]), key=lambda each: each.cost)

        rows = 2 * within.size
        misfit = float(np.sum(fit.fun[:rows] ** 2) - rows) / (2 * len(within))
        if theory_fits and misfit > _POOR_FIT:
            # As in a laminar layer. The error of a cell is then the misfit, and not its noise.
            self.weight = self.weight / np.sqrt(misfit)
            return self.solve(theory_fits=False)

        # How the results respond to each residual: first to the data's, and last to the priors'.
        best = self.results(fit.x)
        steps = [self.results(fit.x + _STEP * unit) - best for unit in np.eye(len(fit.x))]
        covariance = np.linalg.pinv(fit.jac.T @ fit.jac, hermitian=True)
        response = -np.transpose(steps) / _STEP @ covariance @ fit.jac.T
        to_data = response[:, :rows].copy().view(complex).reshape(-1, *within.shape) @ axes.T
        sampling, of_setup = self.errors(fit.x, to_data)
        lasting = response[:, rows + 1 :] if theory_fits else response
        # A limit of α cuts off one side of its scatter, and a low α seems surer than it is. So its
        # mean over bursts is biased by up to that scatter, and z0 and u* move with it.
        with_alpha = np.transpose(steps) / _STEP @ covariance[:, 4]
        cut_off = ratio(with_alpha, with_alpha[-1], 0.0) * min(sampling[-1], np.ptp(self.range) / 2)
        systematic = np.linalg.norm([*Z95 * lasting.T, *of_setup, cut_off], axis=0)
        slope, *others = map(Fitted._make, np.transpose([best, sampling, systematic]).tolist())
        return BedFit(self.layer(fit.x), slope if self.used[1].any() else Fitted(), *others)

    def errors(self, parameters: Array, to_data: Array) -> tuple[Array, list[Array]]:
        """Return the sampling part of the results' intervals, and what each setup error adds."""
        best, left = self.results(parameters), self.misfit(parameters, 1.0, self.flow)

        def change(stronger: float, flow: Array) -> Array:
            pull = to_data.conj() * (self.misfit(parameters, stronger, flow) - left)
            return pull.real.sum(axis=(1, 2)) + self.results(parameters, stronger) - best

        if is_regular(self.stream):
            scatter = neighbour_scatter(to_data, left).sum(axis=-1)
        else:
            scatter = frequency_scatter((to_data.conj() * left).real.sum(axis=1))
        chance = np.linalg.norm([*scatter, change(1 + self.orbit.error, self.flow)], axis=0)
        of_setup = []
        for error in self.column.errors:
            misread = self.flow + self.column.change_by(error, self.flow)
            of_setup.append(change(1 + error[self.column.top, 0, 0].mean(), misread))
        return student(REPLICATES - 1) * chance, of_setup

    def results(self, parameters: Array, stronger: float = 1.0) -> Array:
        """Return the slope, ln z0, ln u* and α, if the orbit is `stronger` times the measured."""
        layer = self.layer(parameters, stronger)
        return np.r_[parameters[:2], np.log(layer.friction_velocity), layer.relaxation]

    def misfit(self, parameters: Array, stronger: float, flow: Array) -> Array:
        waves = self.interpolation * self.column.free_stream(flow)
        return self.weight * flow[self.used] - self.transfer(parameters, stronger) @ waves

    def transfer(self, parameters: Array, stronger: float = 1.0) -> Array:
        """Return the weighted transfer functions from the free stream, at the nodes."""
        column, layer = self.column, self.layer(parameters, stronger)
        slope = parameters[0] if self.used[1].any() else 0.0  # u alone hardly shows it
        model = self.over_plane(slope, layer._replace(ripples=layer.ripples[:1]))
        model = column.add_housings(column.add_ripples(model, layer, column.height))
        model /= column.free_stream(model)
        model[1] += parameters[2] * self.flat_w
        return self.weight * model[self.used]

    def layer(self, parameters: Array, stronger: float = 1.0) -> Layer:
        z0 = float(np.exp(parameters[1]))
        offset, change, *ripples = self.priors * parameters[3:]
        alpha = max(sum(self.range) / 2 + change, 0.0)
        return Layer(z0, self.friction_velocity(z0, alpha, stronger), offset, alpha, tuple(ripples))

    def _friction_velocity(self, z0: float, alpha: float, stronger: float) -> float:
        speed = stronger * self.orbit.amplitude
        return float(wave_friction_velocity(speed, self.orbit.frequency, z0, alpha))

    def _over_plane(self, slope: float, layer: Layer) -> Array:
        plane = self.column.over_plane(self.nodes, slope, layer, self.column.height)
        return self.column.add_beam_spread(plane, self.nodes)


def _chebyshev_nodes(frequency: Array) -> tuple[Array, Array]:
    """Return a few frequencies, and the matrix that takes a smooth function to all the rest."""
    log = np.log(frequency)
    count = 6 + int(4 * np.ptp(log))
    if count >= len(frequency):
        return frequency, np.eye(len(frequency))
    points, middle, half = chebpts1(count), (log[0] + log[-1]) / 2, np.ptp(log) / 2
    known, wanted = (chebvander(x, count - 1).T for x in (points, (log - middle) / half))
    return np.exp(middle + half * points), np.linalg.solve(known, wanted)
