"""What theory expects in the profiler's bins, and the fit of the bed to what they hold."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import scipy
import xarray as xr

from ....records.frames import blocking_matrix, instrument_axes
from ....records.setups.cdp import CdpSetup
from ....theory import velocity_transfer, wave_friction_velocity, wavenumber
from ....theory.base import Array, ratio
from ...interfaces import Context
from ...kernels.fourier import BandGrid
from ...kernels.moments import moments_with_scatter
from ...kernels.uncertainty import REPLICATES, frequency_scatter, student
from ...measurements.flags import usable
from ...results import labels

# "unblocked" is the sloping bed without the housings; the other two allow for them.
MODELS = ("sloping", "flat", "unblocked")
MOMENTS = {"rms": "m s-1", "skewness": "1", "asymmetry": "1"}  # with their units
Z0_LIMITS = (1e-6, 0.02)  # m; from smooth glass to steep ripples


def model_axis() -> xr.Variable:
    return labels("model", MODELS, "theory: sloping bed, flat bed, or sloping without housings")


def velocities(record: xr.Dataset) -> Array:
    """Usable u and w as (2, height, time), with u NaN above its highest bin."""
    u, w = usable(record, "u"), usable(record, "w")
    return np.stack([np.pad(u, ((0, len(w) - len(u)), (0, 0)), constant_values=np.nan), w])


def reference_bins(u: Array) -> Array:
    """The top third of the bins that have u, whose mean stands for the free stream."""
    sound = np.flatnonzero(np.isfinite(u[:, 0]))
    return sound[2 * len(sound) // 3 :]


class Layer(NamedTuple):
    z0: float
    friction_velocity: float
    offset: float  # of the true bed below the centre of its bin, m


@dataclass(frozen=True)
class Column:
    """The bins of one burst."""

    height: Array
    depth: float
    blocking: Array  # (height, 3, 3)
    relaxation: float

    @classmethod
    def of(cls, record: xr.Dataset, depth: float, context: Context[CdpSetup]) -> Self:
        setup, height = context.setup, record["height"].values
        down = -instrument_axes(setup.tilt_deg, setup.heading_deg)[2]
        x, y = np.array([[setup.x], [setup.y]]) + np.outer(down[:2], record["range"].values)
        blocking = blocking_matrix(context.deployment.housings, x, y, height)
        return cls(height, depth, blocking, setup.processing.relaxation)

    def free(self, frequency: Array, slope: float, layer: Layer, height: Array) -> Array:
        """u/η and w/η without housings, as (2, height, frequency)."""
        z = np.maximum(height + layer.offset, 0)[:, None]
        arguments = (self.depth, slope, layer.z0, layer.friction_velocity, self.relaxation)
        return np.stack(velocity_transfer(frequency, z, *arguments))

    def blocked(self, free: Array) -> Array:
        return free + (self.blocking[:, ::2, 0] - [1, 0]).T[..., None] * free[0]

    def models(self, frequency: Array, slope: float, layer: Layer) -> Array:
        """u/η and w/η under each of MODELS, as (model, 2, height, frequency)."""
        sloping, flat = (self.free(frequency, s, layer, self.height) for s in (slope, 0.0))
        return np.stack([self.blocked(sloping), self.blocked(flat), sloping])


class BedFit(NamedTuple):
    slope: float
    slope_ci: float
    layer: Layer
    log_z0_ci: float  # in natural logarithms; infinite where the data do not fix z0


def fit_bed(
    column: Column,
    frequency: Array,
    coefficients: Array,
    orbit: tuple[float, float],
    orbit_error: float,
    bin_size: float,
) -> BedFit:
    """Fit slope and roughness to Fourier coefficients (2, height, frequency) of u and w.

    Every bin is compared with the free stream, so neither the surface nor its clock is needed.
    u* follows from z0 and the `orbit` (amplitude, frequency) at the bed. Two more parameters keep
    their errors out of the answer: where the bed lies within its bin, and a gain on the part of w
    that a flat bed would have, which directional spread and bound waves alter. Intervals come
    from interleaved sets of frequencies, and so allow for turbulence shared between bins. They
    also allow for the relative `orbit_error`, by which this burst's waves differ from the sea's.
    """
    top = reference_bins(coefficients[0])
    stream = coefficients[0, top].mean(axis=0)
    sound = np.isfinite(coefficients[..., 0])
    flat_part = 1j * np.tanh(wavenumber(frequency, column.depth) * column.height[:, None])

    def layer_of(parameters: Array, stronger: float = 1.0) -> Layer:
        z0 = float(np.exp(parameters[1]))
        speed = float(wave_friction_velocity(stronger * orbit[0], orbit[1], z0, column.relaxation))
        return Layer(z0, speed, float(parameters[2] * bin_size))

    def misfit(parameters: Array, stronger: float) -> Array:
        model = column.blocked(
            column.free(frequency, parameters[0], layer_of(parameters, stronger), column.height)
        )
        model /= model[0, top].mean(axis=0)
        model[1] += parameters[3] * flat_part
        return (coefficients - model * stream)[sound]

    # A straight regression on the stream and its derivative leaves each bin's noise.
    basis = np.stack([stream, stream * frequency], axis=1)
    noise = coefficients[sound].T - basis @ np.linalg.lstsq(basis, coefficients[sound].T)[0]
    weight = 1 / np.maximum(noise.std(axis=0), 1e-4 * stream.std())[:, None]
    prior = np.sqrt(12)  # the bed is anywhere within its bin

    def residuals(parameters: Array, stronger: float = 1.0) -> Array:
        scaled = np.sqrt(2) * weight * misfit(parameters, stronger)
        return np.r_[scaled.real.ravel(), scaled.imag.ravel(), prior * parameters[2]]

    low, high = np.log(Z0_LIMITS)
    fit = scipy.optimize.least_squares(
        residuals,
        [0.0, (low + high) / 2, 0.0, 0.0],
        bounds=([-1, low, -0.5, -1], [1, high, 0.5, 1]),
        x_scale=[0.01, 1, 0.3, 0.1],
        ftol=1e-6,
        xtol=1e-4,
    )
    inverse = np.linalg.pinv(fit.jac.T @ fit.jac, hermitian=True)
    pull = (fit.jac[:-1] * fit.fun[:-1, None]).reshape(-1, len(frequency), 4).sum(axis=0)
    variance = (
        np.sum(frequency_scatter(inverse @ pull.T) ** 2, axis=0) + (prior * inverse[:, 2]) ** 2
    )
    variance += (inverse @ fit.jac.T @ (residuals(fit.x, 1 + orbit_error) - fit.fun)) ** 2
    ci = student(REPLICATES - 1) * np.sqrt(variance)
    fixed = low + 0.01 < fit.x[1] < high - 0.01 and ci[1] < np.log(10)
    return BedFit(float(fit.x[0]), float(ci[0]), layer_of(fit.x), float(ci[1]) if fixed else np.inf)


def band_moments(grid: BandGrid, gain: Array, amplitudes: Array) -> Array:
    """MOMENTS along a new first axis: the rms in the wave band, and the others over the grid."""
    values = moments_with_scatter(grid.analytic(amplitudes))[0]
    values[0] = np.sqrt(np.sum(np.abs(gain * amplitudes) ** 2, axis=-1) / 2)
    return values


def relative_to_stream(models: Array, top: Array) -> Array:
    """Transfer functions from the free stream, in place of those from the surface."""
    return models * ratio(1.0, models[:, :1, top].mean(axis=2, keepdims=True), 0.0)
