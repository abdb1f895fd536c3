"""The laser-Doppler velocimeter, at one station or on a profiler."""

from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import AfterValidator, Field

from ...theory.base import Array
from ..layout import Variables
from ..settings import One, Several, assumed
from ..units import Dimension
from .uncertainty import Calibrated, LayerProcessing


def _distinct(heights: tuple[float, ...]) -> tuple[float, ...]:
    if len(set(heights)) < len(heights):
        raise ValueError("name each height once; the profiler repeats the list")
    return heights


Heights = Annotated[tuple[float, ...], Field(min_length=1), Several, AfterValidator(_distinct)]
Axes = Annotated[tuple[float, ...], Field(min_length=1, max_length=2), Several]


class LdvProcessing(LayerProcessing):
    fill_gaps: Literal[False] = False
    """An LDV's samples stay as uneven as they came."""
    spike_threshold: float = Field(6.0, ge=2)
    """The smallest outlier, in robust standard deviations from its record's median."""
    min_valid: float = Field(0.08, ge=0, le=1)
    """The least share of valid samples in a usable record."""
    max_noise: float = assumed(0.1, ge=0, le=1)
    """The largest share of false returns on an axis whose block gives numbers on its own."""
    max_unusable: float = Field(0.2, ge=0, lt=1)
    """The largest share of blocks, and of records, that may be lost before a check fails.
    Trowbridge & Agrawal lost 15% of the blocks of their first glimpse."""
    still_speed: float = assumed(0.005, gt=0)
    """The bed's returns are slower than this (m/s). Histograms have bins twice as wide."""
    model: Literal["grant_madsen", "relaxing"] = "grant_madsen"
    """The boundary layer, if α is not fitted: Grant & Madsen's (1979), or Zou & Hay's (2003)."""


class LdvSetup(Calibrated):
    """A burst is a block, in which the profiler goes round its heights. Each stay is a record."""

    dimension: ClassVar[Dimension] = "velocity"
    uneven: ClassVar[bool] = True

    kind: Literal["ldv"] = "ldv"
    rate: float = Field(25.0, gt=0, le=1e5)
    """Slots per second in a simulation. Each holds a valid sample or none."""
    burst_duration: float = Field(1080.0, gt=0, le=1e9)
    """Length of a simulated block (s)."""
    x: Annotated[float, One] = 0.0
    """Shoreward position (m)."""
    y: float = 0.0
    """Alongshore position (m)."""
    heights: Heights | None = None
    """Heights above the nominal bed, in the order visited (m). Without them, recorded files are
    from one station, and each burst is one record."""
    dwell: float = Field(90.0, gt=0)
    """Length of a record at one height (s)."""
    axes_deg: Axes | None = None
    """Direction of each horizontal axis, anticlockwise from shoreward (°); by default 0, and 90
    for a second."""
    clock_uncertainty: float = Field(0.0, ge=0)
    """How far its clock may be out (s); by default a tripod's sensors share one logger."""
    processing: LdvProcessing = LdvProcessing()

    @property
    def channels(self) -> int | None:
        return len(self.axes_deg) if self.axes_deg else None

    def directions(self, count: int) -> Array:
        """The directions (°) of `count` axes."""
        return np.array(self.axes_deg or (0.0, 90.0)[:count])

    def itinerary(self, time: Array) -> Variables:
        """The coordinates that say where the profiler is, at each time of one block."""
        if self.heights is None:
            return {}
        stay = np.floor((time - time[0]) / self.dwell + 1e-9).astype(np.int32)
        visit, station = np.divmod(stay, len(self.heights))
        return {
            "station": ("time", station + 1),
            "visit": ("time", visit + 1),
            "nominal_height": ("time", np.array(self.heights, np.float32)[station]),
        }
