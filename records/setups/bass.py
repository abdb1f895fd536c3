"""The BASS, a travel-time current meter with four inclined paths (Williams et al. 1987)."""

from dataclasses import replace
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from ...theory.base import Array
from ..frames import instrument_axes
from ..options.velocity import TurbulenceProcessing
from ..settings import Band, One, assumed
from ..specification import Probe, Specification
from ..units import Dimension
from .uncertainty import Levelled


class BassProcessing(TurbulenceProcessing):
    """How a BASS's paths are cleaned and analysed."""

    band: Band | None = None
    """The wave band (Hz); by default from a third to four times the waves' typical frequency."""
    max_mismatch: float = assumed(0.3, gt=0)
    """The spare path's disagreement, over a path's own variation, that marks a path as bad."""


class BassSetup(Levelled):
    """Four crossed acoustic paths, each of which records the mean velocity along itself."""

    dimension: ClassVar[Dimension] = "velocity"

    kind: Literal["bass"] = "bass"
    """Which instrument it is."""
    x: Annotated[float, One] = 0.0
    """Shoreward position (m)."""
    y: float = 0.0
    """Alongshore position (m)."""
    height: float = Field(0.2, gt=0)
    """Height of the paths' crossing above the bed (m)."""
    path_length: float = Field(0.15, gt=0)
    """Length of each path (m)."""
    inclination_deg: float = assumed(45.0, ge=10, le=80)
    """Angle at which the paths rise (°)."""
    heading_deg: float = assumed(45.0, ge=-360, le=360)
    """Azimuth of path 1, anticlockwise from shoreward (°). The others follow at right angles."""
    tilt_deg: float = Field(0.0, ge=-30, le=30)
    """Known tilt, which raises path 1 (°)."""
    clock_uncertainty: float = Field(0.0, ge=0)
    """How far its clock may be out (s); by default a tripod's sensors share one logger."""
    wake_loss: float = assumed(0.05, ge=0, le=1)
    """The share that a path may lose in its transducer's wake. Intervals allow for this."""
    zero_uncertainty: float = assumed(0.005, ge=0, le=1)
    """How far each path's reading in still water may be out (m/s)."""
    processing: BassProcessing = BassProcessing()
    """How its record is cleaned and analysed."""

    @property
    def channels(self) -> int:
        return 4

    @property
    def probe(self) -> Probe:
        paths = tuple((x, y, z) for x, y, z in self.paths().tolist())
        return Probe(length=self.path_length, paths=paths)

    def specification(self) -> Specification:
        general = super().specification()
        u, v, w = self.zero_uncertainty * np.linalg.norm(np.linalg.pinv(self.paths()), axis=1)
        uncertainty = replace(general.uncertainty, velocity_zero=(u, v, w))
        return replace(general, probe=self.probe, uncertainty=uncertainty)

    def paths(
        self, extra_tilt: float = 0.0, extra_heading: float = 0.0, roll: float = 0.0
    ) -> Array:
        """Unit vectors (path, xyz) in shore coordinates."""
        axes = instrument_axes(self.tilt_deg + extra_tilt, self.heading_deg + extra_heading, roll)
        return path_directions(self.inclination_deg) @ axes


def path_directions(inclination: float = 45.0, azimuth: float = 0.0) -> Array:
    """Unit vectors (path, xyz), along which a path's velocity is positive.

    Each rises at `inclination` degrees. The first points `azimuth` degrees anticlockwise from x,
    and the rest follow at right angles, so paths 1 and 3, and 2 and 4, share a vertical plane.
    """
    around, up = np.radians(azimuth + 90.0 * np.arange(4)), np.radians(inclination)
    level = np.cos(up)
    return np.column_stack([level * np.cos(around), level * np.sin(around), np.full(4, np.sin(up))])
