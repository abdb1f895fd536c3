"""The true bed and current, and a campaign's conditions cut into steady sea states."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field, ValidationError, model_validator

from ..records.errors import InputError
from ..records.settings import Settings, assumed
from ..theory.base import Array
from ..theory.boundary_layer import WaveLayer, mean_current, ripple_roughness
from .seas import Sea
from .streams import stream
from .turbulence import Turbulence

_TRAINS = 24


class Ripples(Settings):
    """Irregular sand ripples with crests along the shore.

    They migrate under a sensor that stands close to the bed, and set the bed's default roughness.

    Examples
    --------
    >>> bed = st.Bed(ripples=st.Ripples(height=0.01, wavelength=0.1))
    """

    height: float = Field(0.0, ge=0, le=0.5)
    """Root-mean-square height, trough to crest (m). Zero is a flat bed."""
    wavelength: float = Field(0.1, gt=0)
    """Mean distance between crests (m)."""
    irregularity: float = assumed(0.25, ge=0.05, le=0.5)
    """Standard deviation of the logarithm of the wavelength."""
    speed: float = assumed(5e-5)
    """Rate of migration toward the shore (m/s)."""

    def relief(self, seed: int, time: float, x: float) -> float:
        """Height of the sand above its mean level (m)."""
        return float(self._trains(seed, time, x)[1].real.sum())

    def matrix(self, seed: int, time: float, x: Array, clearance: Array) -> Array:
        """(point, 3, 3), from the flow over a flat bed to that at `clearance` above the sand.

        As in potential flow, it is faster over a crest and follows the flanks. It never separates.
        """
        k, trains = self._trains(seed, time, x[:, None])
        steepness = np.sum(k * trains * np.exp(-k * np.maximum(clearance, 0)[:, None]), axis=1)
        matrix = np.tile(np.eye(3), (len(x), 1, 1))
        matrix[:, 0, 0], matrix[:, 2, 0] = np.maximum(1 + steepness.real, 0), -steepness.imag
        return matrix

    def _trains(self, seed: int, time: float, x: Array | float) -> tuple[Array, Array]:
        """Wavenumbers and complex heights, on the last axis."""
        rng = stream(seed, "ripples")
        k = 2 * np.pi / self.wavelength * np.exp(self.irregularity * rng.normal(size=_TRAINS))
        phase = k * (x - self.speed * time) + rng.uniform(0, 2 * np.pi, _TRAINS)
        return k, self.height / 2 * np.exp(1j * phase) / np.sqrt(_TRAINS)


class LocalBed(NamedTuple):
    """The sand under one point at one time. Heights count from the nominal bed."""

    offset: float  # of the mean bed
    relief: float  # of the sand here, above the mean bed
    wavelength: float

    def clearance(self, height: Array) -> Array:
        """Height above the sand, negative inside it."""
        return height - self.offset - self.relief

    def flat_height(self, height: Array) -> Array:
        """The height over a flat bed at which the flow is the same.

        Streamlines follow the sand, and straighten with height as in potential flow.
        """
        decay = np.exp(-2 * np.pi * np.maximum(self.clearance(height), 0) / self.wavelength)
        return height - self.offset - self.relief * decay


class Current(Settings):
    """A steady current, given by the stress that it puts on the bed.

    It has Grant and Madsen's profile, and adds to the waves' stress. Its mean over the depth
    changes their length, and blocks those that are too short to travel against it.

    On a `site.profile` it runs along the shore, and leaves the waves alone. The slope of the level
    that gives this stress at the first point then acts on the whole profile.

    Examples
    --------
    >>> alongshore = st.Current(friction_velocity=0.02, direction_deg=90)
    """

    friction_velocity: float = Field(0.0, ge=0, le=0.5)
    """u*c (m/s). Zero is no current."""
    direction_deg: float = Field(90.0, ge=-180, le=180)
    """Where it flows to, anticlockwise from shoreward (°); ±90 is alongshore."""

    @property
    def heading(self) -> Array:
        """The unit vector (u, v, w) along it."""
        angle = np.radians(self.direction_deg)
        return np.array([np.cos(angle), np.sin(angle), 0.0])

    def velocity(self, z: Array, z0: float, layer: WaveLayer) -> Array:
        """(u, v, w) in m/s, as (3, point)."""
        if not self.friction_velocity:
            return np.zeros((3, len(z)))
        if not z0:
            raise InputError("a current needs a rough bed; set bed.z0 above zero")
        return np.outer(self.heading, mean_current(z, self.friction_velocity, z0, layer))


class Bed(Settings):
    """The true bed: its roughness and ripples, and the errors of its survey.

    The simulation uses it, and the pipeline is not told.

    Examples
    --------
    >>> bed = st.Bed(z0=1e-3, depth_error=0.05)
    """

    z0: float = assumed(3.6e-4, ge=0, le=0.1)
    """Roughness length (m). Zero switches the boundary layer off. With ripples, it is by
    default their height²/wavelength."""
    relaxation: float = Field(2.0, ge=0, le=10)
    """Relaxation α of the boundary layer; 0 is plain eddy viscosity."""
    streaming: bool = False
    """Add the mean flow that the layer drives along the waves, over a plane bed. It keeps its
    speed above the layer; a flow that returns the water is a `current`."""
    slope_error_deg: float = Field(0.0, ge=-15, le=15)
    """True slope minus surveyed slope (°)."""
    depth_error: float = 0.0
    """True depth minus surveyed depth (m)."""
    offset: float = Field(0.0, ge=-1, le=1)
    """Δ: how far the mean bed is above the zero from which an LDV counts its heights (m)."""
    ripples: Ripples = Ripples()

    @model_validator(mode="before")
    @classmethod
    def _roughness_from_ripples(cls, data: Any) -> Any:
        if not isinstance(data, dict) or "z0" in data:
            return data
        try:
            ripples = Ripples.model_validate(data.get("ripples", {}))
        except ValidationError:
            return data  # the field reports it, under its own key
        roughness = float(ripple_roughness(ripples.height, ripples.wavelength))
        return data | {"z0": roughness} if roughness else data


class Structure(NamedTuple):
    """On a level bed. It absorbs whatever the far beach returns to it."""

    front: float  # x (m)
    back: float
    reflection: float  # of the amplitude, at every frequency
    transmission: float


@dataclass(frozen=True)
class Conditions:
    """The truth during one interval of a campaign."""

    duration: float
    depth: float
    slope: float  # −dh/dx
    sea: Sea
    bed: Bed
    turbulence: Turbulence
    current: Current = field(default_factory=Current)
    reflector: tuple[float, float] | None = None  # over a level bed: its coefficient, and its x
    structure: Structure | None = None
    wind: tuple[float, float] = (0.0, 0.0)  # its stress along x and y, over the density (m²/s²)


@dataclass(frozen=True)
class Stretch:
    """A part of an interval in which the sea is steady, at `scale` times the stated height."""

    start: float
    duration: float
    scale: float
    conditions: Conditions

    @property
    def middle(self) -> float:
        return self.start + self.duration / 2


def steady_stretches(intervals: Iterable[Conditions], state_duration: float) -> list[Stretch]:
    stretches, start = [], 0.0
    for conditions in intervals:
        count = max(1, round(conditions.duration / state_duration))
        length = conditions.duration / count
        scales = np.linspace(1, conditions.sea.growth, count)
        for n, scale in enumerate(scales / scales.mean()):
            stretches.append(Stretch(start + n * length, length, float(scale), conditions))
        start += conditions.duration
    return stretches
