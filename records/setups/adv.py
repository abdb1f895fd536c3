"""The acoustic Doppler velocimeter, and what other Doppler instruments share with it."""

from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import (
    Field,
    PositiveFloat,
    model_validator,
)

from ...theory.base import Array
from ..options.surface import PressureProcessing
from ..options.velocity import DirectionProcessing, TurbulenceProcessing
from ..presets import PRESETS
from ..settings import Band, Several
from ..source import DopplerSource
from ..specification import Probe, Specification
from ..units import Dimension
from ..user_code import Stage
from .pressure import DEEPEST_PORT, Port
from .uncertainty import Levelled

Angle = Annotated[float, Field(ge=-360, le=360)]
Angles = Annotated[tuple[Angle, ...], Several, Field(min_length=1)]
PortHeight = Annotated[float, Field(ge=-DEEPEST_PORT)]
DB_PER_COUNT = 0.43  # of a Nortek instrument's echo level
BISECTOR = np.radians(15)  # from the probe's axis, half of the angle to a receiver


class DopplerProcessing(DirectionProcessing):
    min_correlation: float | None = Field(None, ge=0, le=1)
    """Samples in which any beam's correlation is lower are flagged. By default it is
    0.3 + 0.4·√(rate/25 Hz), and at most 0.7: a longer average can bear a lower one."""
    unwrap: Stage = True
    """Undo phase wrapping. A function(series, limit) returns a beam's velocity."""
    wave_band: Band | None = None
    """Band (Hz) for orbital velocity, direction and the check against linear theory; by default
    from the top of the infragravity band to the pressure's cut-off."""

    def least_correlation(self, rate: float) -> float:
        return least_correlation(self.min_correlation, rate)


def least_correlation(given: float | None, rate: float) -> float:
    """The correlation below which a sample is flagged, unless one is `given`."""
    return 0.3 + 0.4 * min(rate / 25, 1) ** 0.5 if given is None else given


class Oriented(Levelled):
    """An instrument whose velocities must be turned to the shore's axes."""

    dimension: ClassVar[Dimension] = "velocity"

    heading_deg: Angles = (0.0,)
    """Angle from shoreward to its x axis, anticlockwise from above (°); 180 for offshore."""
    tilt_deg: Angles = (0.0,)
    """How far its x axis is raised (°)."""
    roll_deg: Angles = (0.0,)
    """Turn about its x axis that raises its y axis (°); 180 if its z axis points down."""
    roll_from_file: bool = True
    """Take the roll as 180 if a Nortek file says that z points down. It is off by default if
    `roll_deg` is given."""
    compass: bool = False
    """Use the heading, pitch and roll in a Nortek file in place of those three."""
    declination_deg: float = Field(0.0, ge=-180, le=180)
    """Bearing of the north that its compass, or the files' east and north, refer to (°)."""
    source: DopplerSource | None = None
    """Its recorded files, if it is not simulated."""

    @model_validator(mode="before")
    @classmethod
    def _keep_a_given_roll(cls, data: Any) -> Any:
        if isinstance(data, dict) and "roll_deg" in data:
            return {"roll_from_file": False} | data
        return data

    @model_validator(mode="after")
    def _one_orientation(self) -> Self:
        if self.compass and self.mounted_askew:
            raise ValueError("`compass` replaces heading_deg, tilt_deg and roll_deg")
        return self

    def keys_for_files(self) -> list[str]:
        keys = super().keys_for_files()
        if self.compass:
            keys.append("`compass`")
        return keys

    @property
    def mounted_askew(self) -> bool:
        return any((*self.heading_deg, *self.tilt_deg, *self.roll_deg))

    @property
    def channels(self) -> int | None:
        return None

    def mounting(self, sensor: int, upside_down: bool = False) -> tuple[float, float, float]:
        """One sensor's tilt, heading and roll (°). `upside_down` is what its record says."""
        rolls = (
            (180.0,)
            if upside_down and self.roll_from_file and not any(self.roll_deg)
            else self.roll_deg
        )
        tilt, heading, roll = (
            angles[sensor % len(angles)] for angles in (self.tilt_deg, self.heading_deg, rolls)
        )
        return tilt, heading, roll


class AdvProcessing(TurbulenceProcessing, DopplerProcessing, PressureProcessing):
    """How a velocimeter's record is cleaned and analysed."""


class AdvSetup(Oriented, Port):
    """One velocimeter or a row of them, each with a pressure port if the record has one.

    Every position and angle is one number for all, or a list with one for each.
    """

    kind: Literal["adv"] = "adv"
    """Which instrument it is."""
    rate: float = Field(16.0, gt=0, le=250)
    """Samples per second in a simulation."""
    x: Annotated[tuple[float, ...], Several] = Field((0.0,), min_length=1)
    """Shoreward position of each sensor (m)."""
    y: float = 0.0
    """Alongshore position (m)."""
    height: Annotated[tuple[PositiveFloat, ...], Several] = Field(min_length=1)
    """Height of the sampling volume above the bed (m)."""
    pressure_height: Annotated[tuple[PortHeight, ...], Several] | None = Field(None, min_length=1)
    """Height of the pressure port above the bed (m); by default that of the sampling volume. It is
    negative if the port is buried. If the bed moves, only the difference of the two is used."""
    sensor_level: Annotated[tuple[float, ...], Several] | None = Field(None, min_length=1)  # type: ignore[assignment]
    """Surveyed level of the pressure port above your datum (m). It gives `water_level`."""
    depth: Annotated[tuple[PositiveFloat, ...], Several] | None = Field(None, min_length=1)
    """Still-water depth (m), if it is not the site's."""
    ambiguity: float | None = Field(None, gt=0)
    """The speed along a beam at which its velocity wraps (m/s). If the record jumps by another
    step than twice this, that step is used."""
    velocity_range: float | None = Field(None, gt=0)
    """With a `preset`, the vendor's nominal velocity range (m/s), which sets `ambiguity`."""
    sample_volume: float = Field(0.014, ge=0, le=0.3)
    """Size of the sampling volume (m), for which the dissipation is corrected; a Vector's."""
    processing: AdvProcessing = AdvProcessing()
    """How its record is cleaned and analysed."""

    @model_validator(mode="after")
    def _check_list_lengths(self) -> Self:
        keys = dict(self)
        angles = "heading_deg", "tilt_deg", "roll_deg"
        for key in ("height", "pressure_height", "sensor_level", "depth", *angles):
            given = keys[key]
            if given and len(given) not in (1, len(self.x)):
                raise ValueError(f"x has {len(self.x)} sensors but {key} has {len(given)}")
        return self

    @property
    def probe(self) -> Probe:
        return Probe(self.sample_volume, duty=1.0)

    def specification(self) -> Specification:
        return replace(
            super().specification(),
            heights=tuple(self.heights.tolist()),
            port_heights=tuple(self.port_heights.tolist()),
            probe=self.probe,
        )

    @property
    def has_port(self) -> bool:
        return self.preset not in PRESETS or PRESETS[self.preset].pressure_port

    @property
    def heights(self) -> Array:
        above_port = np.subtract(self.height, self.pressure_height or self.height)
        if self.port_height_readings:
            return self.port_heights + above_port
        return np.broadcast_to(self.height, len(self.x))

    @property
    def port_heights(self) -> Array:
        given = np.broadcast_to(self.pressure_height or self.height, len(self.x))
        return np.array([self.first_port_height(height) for height in given])

    @staticmethod
    def beams() -> Array:
        """Rows are the directions along which the three receivers measure, in its own axes."""
        return beam_fan(BISECTOR)


def beam_fan(angle: float) -> Array:
    """Three unit vectors, evenly spaced round the z axis at `angle` (rad) from it."""
    azimuth = np.radians([0, 120, 240])
    across = np.sin(angle) * np.array([np.cos(azimuth), np.sin(azimuth)])
    return np.column_stack([*across, np.full(3, np.cos(angle))])
