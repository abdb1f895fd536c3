"""What theory expects in the profiler's bins."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import xarray as xr

from ....records.frames import blocking_matrix, instrument_axes
from ....records.setups.cdp import CdpSetup
from ....theory import velocity_transfer
from ....theory.base import Array, ratio
from ...interfaces import Context
from ...kernels.fourier import BandGrid
from ...kernels.moments import moments_of
from ...measurements.flags import usable
from ...results import labels
from ...systematic.velocity import housing_errors, mounting_errors

# "unblocked" is the sloping bed without the housings; the other two allow for them.
MODELS = ("sloping", "flat", "unblocked")
MOMENTS = {"rms": "m s-1", "skewness": "1", "asymmetry": "1"}  # with their units


def model_axis() -> xr.Variable:
    return labels("model", MODELS, "theory: sloping bed, flat bed, or sloping without housings")


def velocities(record: xr.Dataset) -> Array:
    """Usable u and w as (2, height, time), with u NaN above its highest bin."""
    u, w = usable(record, "u"), usable(record, "w")
    return np.concatenate([u, np.full_like(w[len(u) :], np.nan), w]).reshape(2, *w.shape)


def reference_bins(u: Array) -> Array:
    """The top third of the bins that have u, whose mean stands for the free stream."""
    sound = np.flatnonzero(np.isfinite(u[:, 0]))
    return sound[2 * len(sound) // 3 :]


class Layer(NamedTuple):
    z0: float
    friction_velocity: float
    offset: float  # of the true bed below the centre of its bin, m
    relaxation: float
    # The sand's height and its slope over k, then the changes of both with ln k (m).
    ripples: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Column:
    """The bins of one burst."""

    height: Array
    depth: float
    blocking: Array  # (height, 3, 3)
    errors: Array  # (source, height, 2, 2): what each of the setup's uncertainties adds to (u, w)
    ripple_wavenumber: float

    @classmethod
    def of(cls, record: xr.Dataset, depth: float, context: Context[CdpSetup]) -> Self:
        setup, height = context.setup, record["height"].values
        down = -instrument_axes(setup.tilt_deg, setup.heading_deg)[2]
        x, y = np.array([[setup.x], [setup.y]]) + np.outer(down[:2], record["range"].values)
        housings, site = context.deployment.housings, context.deployment.site
        blocking = blocking_matrix(housings, x, y, height)
        errors = [*mounting_errors(setup), *housing_errors(housings, x, y, height)]
        planar = np.stack([np.broadcast_to(each, blocking.shape)[:, ::2, ::2] for each in errors])
        return cls(height, depth, blocking, planar, 2 * np.pi / site.ripple_wavelength)

    def free(self, frequency: Array, slope: float, layer: Layer, height: Array) -> Array:
        """u/η and w/η without housings, as (2, height, frequency)."""
        return self.rippled(self.plane(frequency, slope, layer, height), layer, height)

    def plane(self, frequency: Array, slope: Array | float, layer: Layer, height: Array) -> Array:
        """The same over a plane bed, on the streamline that reaches each height."""
        clearance = np.maximum(height + layer.offset, 0)
        z = clearance - layer.ripples[0] * np.expm1(-self.ripple_wavenumber * clearance)
        arguments = (self.depth, slope, layer.z0, layer.friction_velocity, layer.relaxation)
        return np.stack(velocity_transfer(frequency, np.maximum(z, 0)[:, None], *arguments))

    def ripple_shares(self, layer: Layer, height: Array) -> Array:
        """What potential flow over the ripples adds to u and to w, over u, as (2, height)."""
        k = self.ripple_wavenumber
        kz = k * np.maximum(height + layer.offset, 0)
        main, spread = np.reshape(layer.ripples, (2, 2, 1))
        return np.asarray(k * np.exp(-kz) * (main - spread * kz))

    def rippled(self, plane: Array, layer: Layer, height: Array) -> Array:
        return plane + self.ripple_shares(layer, height)[..., None] * plane[0]

    def blocked(self, free: Array) -> Array:
        return free + (self.blocking[:, ::2, 0] - [1, 0]).T[..., None] * free[0]

    def sloping_and_flat(
        self, frequency: Array, slope: float, layer: Layer, height: Array
    ) -> Array:
        """`free` for both beds, which share their boundary layer."""
        both = self.plane(frequency, np.array([[[slope]], [[0.0]]]), layer, height)
        return np.stack([self.rippled(each, layer, height) for each in both.swapaxes(0, 1)])

    def models(self, frequency: Array, slope: float, layer: Layer) -> Array:
        """u/η and w/η under each of MODELS, as (model, 2, height, frequency)."""
        sloping, flat = self.sloping_and_flat(frequency, slope, layer, self.height)
        return np.stack([self.blocked(sloping), self.blocked(flat), sloping])


def misread(error: Array, flow: Array) -> Array:
    """What an `error` (height, 2, 2) adds to the `flow` (2, height, frequency)."""
    u, w = flow
    # Above the highest bin of u, the free stream stands for it.
    carried = np.where(np.isfinite(u), u, u[reference_bins(u)].mean(axis=0))
    (uu, uw), (wu, ww) = error.transpose(1, 2, 0)[..., None]
    return np.stack([uu * u + uw * np.nan_to_num(w), wu * carried + ww * w])


def band_moments(grid: BandGrid, gain: Array, amplitudes: Array) -> Array:
    """MOMENTS along a new first axis: the rms in the wave band, and the others over the grid."""
    values = moments_of(grid.analytic(amplitudes))
    values[0] = np.sqrt(np.sum(np.abs(gain * amplitudes) ** 2, axis=-1) / 2)
    return values


def relative_to_stream(models: Array, top: Array) -> Array:
    """Transfer functions from the free stream, in place of those from the surface."""
    return models * ratio(1.0, models[:, :1, top].mean(axis=2, keepdims=True), 0.0)
