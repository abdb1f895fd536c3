"""The Aquadopp HR: a pulse-coherent profiler with three slanted beams."""

from dataclasses import replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ...theory.base import Array
from ..frames import instrument_axes
from ..options.profile import CellProcessing, ProfileProcessing
from ..settings import One, assumed
from ..specification import Probe, Specification
from .adv import DopplerProcessing, Oriented, beam_fan

_RANGE_VELOCITY = 1500.0**2 / 8  # c²/8: frequency × pulse distance × the speed that wraps


class AquadoppProcessing(CellProcessing, ProfileProcessing, DopplerProcessing):
    """How an Aquadopp HR's record is cleaned and analysed."""

    max_filled: float = assumed(2 / 3, ge=0, le=1)
    """The largest share of a cell's samples that may be filled, mostly from the cells beside it."""


class AquadoppHR(Oriented):
    """A pulse-coherent profiler that looks down at the bed. Its pressure is not taken for depth."""

    kind: Literal["aquadopp_hr"] = "aquadopp_hr"
    """Which instrument it is."""
    x: Annotated[float, One] = 0.0
    """Shoreward position (m)."""
    y: float = 0.0
    """Alongshore position (m)."""
    beam_angle_deg: float = Field(25.0, ge=0, le=60)
    """Angle of the beams from its axis (°), which sets how far up the bed's echo reaches."""
    height: Annotated[float, One] = assumed(0.6, gt=0, le=20)
    """Height of the transducers above the bed in a simulation (m). The pipeline finds the bed."""
    cell_size: float = assumed(0.02, ge=0.005, le=0.5)
    """Length of a cell along its axis, in a simulation (m)."""
    blanking: float = assumed(0.1, ge=0)
    """In a simulation, cell n is centred this far plus n cells from the transducers (m)."""
    cells: int | None = Field(None, ge=2, le=1000)
    """Number of cells in a simulation; by default they reach five cells past the bed."""
    acoustic_frequency: float = Field(2e6, ge=1e5, le=2e7)
    """Of its pulses, in a simulation (Hz)."""
    pulse_distance: float | None = Field(None, gt=0)
    """How far along a beam the first pulse of a pair reaches before the second is sent, in a
    simulation (m); by default to the last cell. The speed that wraps is c²/(8·frequency·this)."""
    extended_range: bool = True
    """In a simulation, whether a second pair at a third of that distance triples the speed."""
    sample_volume: float = assumed(0.02, ge=0, le=0.3)
    """Width of a cell (m), for which the spectral dissipation is corrected."""
    processing: AquadoppProcessing = AquadoppProcessing()
    """How its record is cleaned and analysed."""

    @model_validator(mode="after")
    def _check_geometry(self) -> Self:
        if max(map(len, (self.heading_deg, self.tilt_deg, self.roll_deg))) > 1:
            raise ValueError("heading_deg, tilt_deg and roll_deg take one number each")
        if self.cells is None and self.height < self.blanking + self.cell_size:
            raise ValueError("its first cell is in the bed; raise height, or lower blanking")
        if self.pulse_range < self.ranges()[-1] / self.slant - 1e-9:
            raise ValueError(
                f"pulse_distance must reach the last cell, {self.ranges()[-1] / self.slant:.3g} m "
                "along a beam"
            )
        return self

    @property
    def slant(self) -> float:
        """Distance along its axis over that along a beam."""
        return float(np.cos(np.radians(self.beam_angle_deg)))

    @property
    def probe(self) -> Probe:
        return Probe(self.sample_volume, duty=1.0)

    def specification(self) -> Specification:
        return replace(super().specification(), label="Aquadopp HR", probe=self.probe)

    def ranges(self) -> Array:
        """Distance of each simulated cell along its axis (m)."""
        count = self.cells or round((self.height - self.blanking) / self.cell_size) + 5
        return self.blanking + self.cell_size * np.arange(1, count + 1)

    def beams(self) -> Array:
        """Rows are the directions in which it sends, in its own axes: down, whichever way z is."""
        up = instrument_axes(*self.mounting(0))[2, 2] > 0
        return beam_fan(np.radians(self.beam_angle_deg)) * [1, 1, -1 if up else 1]

    @property
    def pulse_range(self) -> float:
        return self.pulse_distance or float(self.ranges()[-1] + self.cell_size / 2) / self.slant

    @property
    def phase_limit(self) -> float:
        """The speed along a beam (m/s) that turns the echo's phase by π."""
        return _RANGE_VELOCITY / (self.acoustic_frequency * self.pulse_range)

    @property
    def ambiguity(self) -> float:
        """The speed along a beam (m/s) at which a simulated velocity wraps."""
        return self.phase_limit * (3 if self.extended_range else 1)
