"""The velocity that theory expects in a profile's cells, and what may disturb the measured one.

The theory is that of linear waves over a sloping bed with a turbulent boundary layer (Zou, Hay &
Bowen 2003). Ripples and the instruments' housings add potential flow to it.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import xarray as xr

from ....records.deployment import Housing
from ....records.frames import blocking_matrix
from ....theory import velocity_transfer, wavenumber
from ....theory.base import Array, ratio
from ...kernels.fourier import BandGrid
from ...kernels.wave_statistics import moments_of
from ...measurements.profile import VelocityProfile
from ...results import labels
from ...systematic.velocity import housing_errors, mounting_errors

# "unblocked" is the sloping bed without the housings; the other two allow for them.
MODELS = ("sloping", "flat", "unblocked")
MOMENTS = {"rms": "m s-1", "skewness": "1", "asymmetry": "1"}  # with their units
IRREGULARITY = 0.25  # standard deviation of the logarithm of the ripples' wavelength
# Short waves hardly reach the free stream, so from it, theory would predict only its noise aloft.
_MAX_GAIN = 10.0


class Layer(NamedTuple):
    """The wave boundary layer, and the bed under it."""

    z0: float
    friction_velocity: float
    offset: float  # of the true bed below zero height, m
    relaxation: float
    # The sand's height and its slope over k, then the changes of both with ln k (m).
    ripples: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Column:
    """The cells of one burst, from the bed up. Transfer functions are (2, height, frequency)."""

    height: Array
    depth: float
    top: Array  # the cells of the free stream
    blocking: Array  # (height, 3, 3)
    errors: Array  # (source, height, 2, 2): what each of the setup's uncertainties adds to (u, w)
    ripple_wavenumber: float
    beam_spread: Array  # m; slanted beams read −∂u/∂x times this as w

    @classmethod
    def from_profile(cls, profile: VelocityProfile, depth: float) -> Self:
        deployment, height = profile.context.deployment, np.maximum(profile.height, 0)
        places, housings = (*profile.cell_positions, height), list(deployment.housings)
        if (
            profile.dim == "cell"
        ):  # its top cells may lie in the sphere that stands for its own body
            housings = [housing for housing in housings if _is_clear(housing, *places)]
        blocking = blocking_matrix(housings, *places)
        errors = [*mounting_errors(profile.instrument), *housing_errors(housings, *places)]
        planar = np.stack([np.broadcast_to(each, blocking.shape)[:, ::2, ::2] for each in errors])
        ripples = 2 * np.pi / deployment.site.ripple_wavelength
        slant = np.tan(np.radians(profile.number("beam_angle_deg", 0.0)))
        spread = profile.values("range") * slant**2 / 2 if slant else np.zeros(len(height))
        return cls(height, depth, profile.free_stream_cells, blocking, planar, ripples, spread)

    def models(self, frequency: Array, slope: float, layer: Layer) -> Array:
        """Return u/η and w/η under each of MODELS, along a new first axis."""
        both = self.sloping_and_flat(frequency, slope, layer, self.height)
        sloping, flat = (self.add_beam_spread(each, frequency) for each in both)
        return np.stack([self.add_housings(sloping), self.add_housings(flat), sloping])

    def sloping_and_flat(
        self, frequency: Array, slope: float, layer: Layer, height: Array
    ) -> Array:
        """Return `without_housings` for both beds, which share their boundary layer."""
        both = self.over_plane(frequency, np.array([[[slope]], [[0.0]]]), layer, height)
        return np.stack([self.add_ripples(each, layer, height) for each in both.swapaxes(0, 1)])

    def without_housings(
        self, frequency: Array, slope: float, layer: Layer, height: Array
    ) -> Array:
        """Return u/η and w/η over the rippled bed."""
        return self.add_ripples(self.over_plane(frequency, slope, layer, height), layer, height)

    def over_plane(
        self, frequency: Array, slope: Array | float, layer: Layer, height: Array
    ) -> Array:
        """Return u/η and w/η over a plane bed, on the streamline that reaches each height."""
        clearance = np.maximum(height + layer.offset, 0)
        z = clearance - layer.ripples[0] * np.expm1(-self.ripple_wavenumber * clearance)
        arguments = (self.depth, slope, layer.z0, layer.friction_velocity, layer.relaxation)
        return np.stack(velocity_transfer(frequency, np.maximum(z, 0)[:, None], *arguments))

    def ripple_shares(self, layer: Layer, height: Array) -> Array:
        """Return what potential flow over the ripples adds to u and w, over u, as (2, height)."""
        k = self.ripple_wavenumber
        kz = k * np.maximum(height + layer.offset, 0)
        main, spread = np.reshape(layer.ripples, (2, 2, 1))
        return np.asarray(k * np.exp(-kz) * (main - spread * kz))

    def add_ripples(self, plane: Array, layer: Layer, height: Array) -> Array:
        return plane + self.ripple_shares(layer, height)[..., None] * plane[0]

    def add_beam_spread(self, free: Array, frequency: Array) -> Array:
        u, w = free
        if not self.beam_spread.any():
            return free
        k = wavenumber(frequency, self.depth)
        return np.stack([u, w + 1j * k * self.beam_spread[:, None] * u])

    def add_housings(self, free: Array) -> Array:
        return free + (self.blocking[:, ::2, 0] - [1, 0]).T[..., None] * free[0]

    def free_stream(self, flow: Array) -> Array:
        """Return the mean of u over the top cells, from (..., 2, height, frequency or time)."""
        return flow[..., 0, self.top, :].mean(axis=-2)

    def relative_to_stream(self, models: Array) -> Array:
        """Return transfer functions from the free stream, in place of those from the surface."""
        relative = models * ratio(1.0, self.free_stream(models), 0.0)[..., None, None, :]
        return np.where(np.abs(relative) > _MAX_GAIN, 0, relative)

    def change_by(self, error: Array, flow: Array) -> Array:
        """Return what an `error` (height, 2, 2) adds to the measured `flow`."""
        u, w = flow
        u_or_stream = np.where(np.isfinite(u), u, self.free_stream(flow))
        (uu, uw), (wu, ww) = error.transpose(1, 2, 0)[..., None]
        return np.stack([uu * u + uw * np.nan_to_num(w), wu * u_or_stream + ww * w])


def _is_clear(housing: Housing, x: Array | float, y: Array | float, z: Array) -> bool:
    distance = np.hypot(np.hypot(x - housing.x, y - housing.y), z - housing.height)
    return bool((distance > housing.radius).all())


def model_axis() -> xr.Variable:
    return labels("model", MODELS, "theory: sloping bed, flat bed, or sloping without housings")


def band_moments(grid: BandGrid, gain: Array, amplitudes: Array) -> Array:
    """Return MOMENTS along a new first axis: the rms in the wave band, the others over the grid."""
    values = moments_of(grid.analytic(amplitudes))
    values[0] = np.sqrt(np.sum(np.abs(gain * amplitudes) ** 2, axis=-1) / 2)
    return values
