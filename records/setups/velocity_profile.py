"""Any profiler's finished record: velocity by height above the bed and by time."""

from dataclasses import replace
from itertools import pairwise
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field, PositiveFloat, field_validator

from ..options.profile import ProfileProcessing
from ..settings import One, Several, assumed
from ..source import ProfileSource
from ..specification import Probe, Specification
from ..units import Dimension
from .uncertainty import Levelled

_DEFAULT_HEIGHTS = tuple(round(0.005 * n, 3) for n in range(1, 31))
_CALIBRATED = (0.040, 0.070)  # m from the transmitter: the cells of a Vectrino Profiler


class VelocityProfileProcessing(ProfileProcessing):
    """How a profiler's finished record is cleaned and analysed."""

    min_correlation: float | None = Field(None, ge=0, le=1)
    """If the record has correlations, samples in which any beam's is lower are flagged. The
    default is that of an `adv`."""


class VelocityProfileSetup(Levelled):
    """Any profiler's finished record: u, and any of v and w, by height and time."""

    dimension: ClassVar[Dimension] = "velocity"

    kind: Literal["velocity_profile"] = "velocity_profile"
    """Which instrument it is."""
    x: Annotated[float, One] = 0.0
    """Shoreward position (m)."""
    y: float = 0.0
    """Alongshore position (m)."""
    heights: Annotated[tuple[PositiveFloat, ...], Several] | None = Field(None, min_length=1)
    """Heights of the cells above the bed in a simulation (m); by default every 5 mm up to 15 cm,
    or 40 to 70 mm under `probe_height`. A record has its own."""
    probe_height: float | None = Field(None, gt=0.04)
    """Height of a Vectrino Profiler's transmitter above the bed (m). For its files, the default
    is the distance that it measured."""
    velocity_range: float | None = Field(None, gt=0)
    """With a `preset`, the vendor's nominal velocity range (m/s), which sets `ambiguity`."""
    ambiguity: float | None = Field(None, gt=0)
    """In a simulation with a `preset`, the speed along a beam at which it wraps (m/s)."""
    heading_deg: float = Field(0.0, ge=-360, le=360)
    """Angle from shoreward to the record's u, anticlockwise from above (°); 180 for offshore."""
    tilt_deg: float = Field(0.0, ge=-20, le=20)
    """How far the record's u points above the horizontal (°)."""
    cell_size: float = Field(0.0, ge=0, le=10)
    """The height over which a cell averages (m), for which the dissipation is corrected."""
    sample_volume: float = Field(0.0, ge=0, le=0.3)
    """The width over which a cell averages (m), for which the dissipation is corrected."""
    height_uncertainty: float | None = assumed(None, ge=0)
    """How far the bed may be from zero height (m). By default it is half of the smallest step
    between cells, or of the lowest height."""
    processing: VelocityProfileProcessing = VelocityProfileProcessing()
    """How its record is cleaned and analysed."""
    source: ProfileSource | None = None
    """Its recorded files."""

    @field_validator("heights")
    @classmethod
    def _sort_heights(cls, heights: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if heights is None:
            return None
        if any(low == high for low, high in pairwise(sorted(heights))):
            raise ValueError("must not have a height twice")
        return tuple(sorted(heights))

    @property
    def simulated_heights(self) -> tuple[float, ...]:
        """The heights (m) of the cells in a simulation, from the bed up."""
        if self.heights or not self.probe_height:
            return self.heights or _DEFAULT_HEIGHTS
        nearest, farthest = _CALIBRATED
        distance = np.arange(nearest, farthest + 1e-9, self.cell_size or 0.001)
        heights = np.round(self.probe_height - distance[::-1], 6)
        return tuple(heights[heights > 0].tolist())

    @property
    def channels(self) -> int | None:
        return None

    def specification(self) -> Specification:
        return replace(
            super().specification(),
            label="velocity profiler",
            heights=() if self.source else self.simulated_heights[-1:],
            probe=Probe(self.sample_volume, 1.0 if self.preset else 0.0, self.cell_size),
        )
