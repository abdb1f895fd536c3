"""The laser-Doppler velocimeter, at one station or on a profiler."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from ...theory.base import Array
from ..layout import Variables
from ..options.samples import SamplesProcessing
from ..settings import One, Several
from ..specification import Probe, Specification
from ..units import Dimension
from .uncertainty import Calibrated


def _distinct(heights: tuple[float, ...]) -> tuple[float, ...]:
    if len(set(heights)) < len(heights):
        raise ValueError("name each height once; the profiler repeats the list")
    return heights


Heights = Annotated[tuple[float, ...], Field(min_length=1), Several, AfterValidator(_distinct)]
Axes = Annotated[tuple[float, ...], Field(min_length=1, max_length=2), Several]
USUAL_DWELL = 90.0  # s, as at Duck


class LdvProcessing(SamplesProcessing):
    """How an LDV's samples are cleaned and analysed."""

    fill_gaps: Literal[False] = False
    """An LDV's samples stay as uneven as they came."""
    spike_threshold: float = Field(6.0, ge=2)
    """The smallest outlier, in robust standard deviations from its record's median."""


class LdvSetup(Calibrated):
    """A laser-Doppler velocimeter.

    A burst is a block, in which the profiler goes round its heights. The samples of one stop at
    one height are a record.
    """

    dimension: ClassVar[Dimension] = "velocity"
    uneven: ClassVar[bool] = True

    kind: Literal["ldv"] = "ldv"
    """Which instrument it is."""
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
    dwell: float = Field(USUAL_DWELL, gt=0)
    """Length of a record at one height (s). Recorded files need none if each is one height."""
    components: Literal["u", "uv", "uw", "uvw"] | None = None
    """What its axes measure, in their order. By default they are horizontal, unless the name of
    the last column says that it is w."""
    axes_deg: Axes | None = None
    """Direction of each horizontal axis, anticlockwise from shoreward (°); by default 0, and 90
    for a second."""
    clock_uncertainty: float = Field(0.0, ge=0)
    """How far its clock may be out (s); by default a tripod's sensors share one logger."""
    processing: LdvProcessing = LdvProcessing()
    """How its samples are cleaned and analysed."""

    @model_validator(mode="before")
    @classmethod
    def _axes_of_components(cls, data: Any) -> Any:
        if isinstance(data, dict) and isinstance(data.get("components"), str):
            usual = [0.0, 90.0] if "v" in data["components"] else [0.0]
            return data | {"axes_deg": usual} if data.get("axes_deg") is None else data
        return data

    @model_validator(mode="after")
    def _check_axes(self) -> Self:
        if self.components and len(self.components) != self.channels:
            raise ValueError(
                f"axes_deg must have a direction for each horizontal axis of {self.components!r}"
            )
        return self

    @property
    def measures_w(self) -> bool:
        """Whether its last axis is vertical."""
        return "w" in (self.components or "")

    @property
    def channels(self) -> int | None:
        return len(self.axes_deg) + self.measures_w if self.axes_deg else None

    def specification(self) -> Specification:
        axes = tuple(map(tuple, self.axis_vectors().tolist()))
        return replace(
            super().specification(),
            label="laser velocimeter",
            heights=self.heights or (),
            probe=Probe(paths=axes),
        )

    def directions(self, count: int) -> Array:
        """The directions (°) of `count` horizontal axes."""
        return np.array(self.axes_deg or (0.0, 90.0)[:count])

    def axis_vectors(self) -> Array:
        """A unit vector along each axis, as (axis, xyz)."""
        angle = np.radians(self.directions(2))
        level = np.column_stack([np.cos(angle), np.sin(angle), np.zeros_like(angle)])
        return np.vstack([level, [0, 0, 1]]) if self.measures_w else level

    def has_file_for_each_height(self, lengths: Sequence[float]) -> bool:
        heights = len(self.heights or ())
        if heights < 2 or len(lengths) % heights:
            return False
        dwells = max(lengths) / self.dwell
        if dwells <= 1.1:  # a file may run a little over
            return True
        if self.dwell != USUAL_DWELL:
            return False
        # With the default dwell, the files' number and length must tell.
        whole_rounds = abs(dwells / heights - round(dwells / heights)) < 0.02
        return dwells <= heights - 1 or (len(lengths) == heights and not whole_rounds)

    def itinerary(self, time: Array) -> Variables:
        """The coordinates that say where the profiler is, at each time of one block."""
        if self.heights is None:
            return {}
        stop = np.floor((time - time[0]) / self.dwell + 1e-9).astype(np.int32)
        visit, station = np.divmod(stop, len(self.heights))
        return {
            "station": ("time", station + 1),
            "visit": ("time", visit + 1),
            "nominal_height": ("time", np.array(self.heights, np.float32)[station]),
        }
