"""The acoustic Doppler current profiler (ADCP), which looks up from the bed."""

from dataclasses import replace
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from ...theory.base import Array
from ..options.surface import PressureProcessing
from ..settings import One
from ..source import AdcpSource
from ..specification import Probe, Specification
from ..units import Dimension
from ..user_code import Stage
from .pressure import Port
from .uncertainty import Levelled

USUAL_ANGLE = 25.0  # degrees
_MARGIN = 1.5  # cells, by which their overlap carries an echo nearer (Lentz et al. 2022)


class AdcpProcessing(PressureProcessing):
    """How an ADCP's record is cleaned and analysed."""

    min_correlation: float = Field(0.5, ge=0, le=1)
    """If the record has correlations, samples with a lower one are flagged."""
    unwrap: Stage = True
    """Undo phase wrapping. A function(series, limit) returns a cell's velocity."""
    surface: Literal["best", "tracking", "vertical_beam", "pressure"] = "best"
    """What the waves are found from. "best" takes the first of the others that is sound."""


class AdcpSetup(Levelled, Port):
    """A profiler with three or four slanted beams, and perhaps a vertical one.

    A vendor's file states its own beams and cells, and any record states its own ranges.
    """

    dimension: ClassVar[Dimension] = "velocity"

    kind: Literal["adcp"] = "adcp"
    """Which instrument it is."""
    rate: float = Field(2.0, gt=0, le=32)
    """Samples per second in a simulation."""
    x: Annotated[float, One] = 0.0
    """Shoreward position (m)."""
    y: float = 0.0
    """Alongshore position (m)."""
    height: Annotated[float, Field(ge=0), One] = 0.5
    """Height of the transducers and of the pressure port above the bed (m)."""
    depth: Annotated[PositiveFloat, One] | None = None
    """Still-water depth here (m), if it is not the site's."""
    beams: int | None = Field(None, ge=3, le=5)
    """How many beams measure velocity. One more than `beam_azimuths_deg` lists is vertical, and
    comes last. A simulation has five by default."""
    beam_angle_deg: float | None = Field(None, ge=10, le=45)
    """Angle of the slanted beams from the instrument's axis (°); by default 25."""
    beam_azimuths_deg: tuple[float, ...] | None = Field(None, min_length=3, max_length=4)
    """Where each slanted beam leans to, anticlockwise from the instrument's x as seen from above
    (°). By default they are evenly spaced, from 0."""
    cell_size: float = Field(0.5, ge=0.02, le=16)
    """Height of a cell in a simulation (m)."""
    cells: int = Field(40, ge=1, le=400)
    """How many cells a simulation has."""
    blanking: float = Field(0.4, ge=0, le=20)
    """In a simulation, the first cell's centre is one cell further from the head than this (m)."""
    pings: int = Field(1, ge=1, le=1000)
    """Pings that are averaged in one sample of a simulation. They lower the noise."""
    surface_tracking: bool | None = None
    """Whether a simulation records the range to the surface; by default if a beam is vertical."""
    ambiguity: float | None = Field(None, gt=0)
    """The speed along a beam at which its velocity wraps (m/s). By default it is the file's, or is
    found from the record's jumps."""
    heading_deg: float | None = Field(None, ge=-360, le=360)
    """Angle from shoreward to its x axis, anticlockwise from above (°). If none of the three angles
    is given, a vendor's file is turned by its compass, and other records are not turned."""
    tilt_deg: float | None = Field(None, ge=-30, le=30)
    """How far its x axis is raised (°)."""
    roll_deg: float | None = Field(None, ge=-180, le=180)
    """Turn about its x axis that raises its y axis (°); 180 for a record that looks down."""
    declination_deg: float = Field(0.0, ge=-180, le=180)
    """Bearing of the north that its compass refers to (°), beyond any that the file has applied."""
    processing: AdcpProcessing = AdcpProcessing()
    """How its record is cleaned and analysed."""
    source: AdcpSource | None = None
    """Its recorded files, if it is not simulated."""

    @model_validator(mode="after")
    def _check_beams(self) -> Self:
        if self.beam_azimuths_deg:
            angles, azimuths = self.beam_layout(self.beams or len(self.beam_azimuths_deg))
            slanted = beam_vectors(angles, azimuths)[angles > 0]
            if np.linalg.cond(slanted) > 20:
                raise ValueError("beam_azimuths_deg must point to different sides, in degrees")
        return self

    def beam_layout(self, beams: int) -> tuple[Array, Array]:
        """The angle from the axis and the azimuth (°) of each of so many beams."""
        azimuths = self.beam_azimuths_deg or tuple(np.linspace(0, 360, min(beams, 4), False))
        vertical = beams - len(azimuths)
        if vertical not in (0, 1):
            raise ValueError(
                f"beam_azimuths_deg lists {len(azimuths)} slanted beams, but there are {beams} "
                "beams in all. Only one can be vertical"
            )
        angles = [self.beam_angle_deg or USUAL_ANGLE] * len(azimuths) + [0.0] * vertical
        return np.array(angles), np.array([*azimuths] + [0.0] * vertical)

    @property
    def stated_angles(self) -> tuple[float, float, float] | None:
        """Its tilt, heading and roll (°); None if none of them is given."""
        if (self.tilt_deg, self.heading_deg, self.roll_deg) == (None, None, None):
            return None
        return self.tilt_deg or 0.0, self.heading_deg or 0.0, self.roll_deg or 0.0

    @property
    def channels(self) -> int | None:
        return None

    def specification(self) -> Specification:
        heights = (self.first_port_height(self.height),)
        return replace(
            super().specification(), heights=heights, port_heights=heights, probe=Probe()
        )


def beam_vectors(angle_deg: Array, azimuth_deg: Array) -> Array:
    """Unit vectors (beam, xyz) away from the head, in its own axes."""
    angle, azimuth = np.radians(angle_deg), np.radians(azimuth_deg)
    across = np.sin(angle) * np.array([np.cos(azimuth), np.sin(azimuth)])
    return np.column_stack([*across, np.cos(angle)])


def last_clear_range(distance: float, angle_deg: Array | float, cell_size: float) -> Array:
    """The greatest range (m) that the echo of a boundary at `distance` from the head leaves clear.

    A sidelobe goes straight to the boundary, so its echo is back before the slanted beam's own.
    """
    return np.asarray(distance * np.cos(np.radians(angle_deg)) - _MARGIN * cell_size)
