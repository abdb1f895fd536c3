"""Instruments that follow the surface: the acoustic sounder and wave gauges."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PositiveFloat, model_validator

from ..deployment import Processing, Setup
from ..settings import Band, assumed


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _alone(value: Any) -> Any:
    return value[0] if isinstance(value, list | tuple) and len(value) == 1 else value


# One position may be written with or without brackets.
Several = BeforeValidator(_listed)
One = BeforeValidator(_alone)


class SurfaceProcessing(Processing):
    band: Band | None = None
    """Band for the wave statistics (Hz); by default all that the record resolves."""
    max_spike_duration: float | None = Field(None, gt=0)
    """The longest run of false echoes (s); by default a quarter of the mean wave period."""


class SounderSetup(Setup):
    """An upward-looking pencil beam that records the range to the surface."""

    kind: Literal["sounder"] = "sounder"
    rate: float = Field(8.0, gt=0, le=1e5)
    """Pings per second in a simulation."""
    x: Annotated[float, One] = 0.0
    """Shoreward position (m)."""
    y: float = 0.0
    """Alongshore position (m)."""
    height: float = Field(0.0, ge=0)
    """Height of the transducer above the bed (m)."""
    depth: Annotated[PositiveFloat, One] | None = None
    """Still-water depth here (m), if it is not the site's."""
    tilt_deg: float = Field(0.0, ge=-30, le=30)
    """Known tilt of the beam toward the shore (°)."""
    sound_speed: float = assumed(1500.0, ge=1400, le=1600)
    """The sound speed with which it turns travel time into range (m/s)."""
    quantity: Literal["range", "elevation"] | None = None
    """What recorded files hold. By default, elevation if they cross zero, and otherwise range."""
    processing: SurfaceProcessing = SurfaceProcessing()


class GaugeSetup(Setup):
    """Wave gauges along a flume or beach, which record elevation above still water."""

    kind: Literal["wave_gauges"] = "wave_gauges"
    rate: float = Field(20.0, gt=0, le=1e5)
    """Samples per second in a simulation."""
    x: Annotated[tuple[float, ...], Several] | None = Field(None, min_length=1)
    """Shoreward position of each gauge (m)."""
    depth: Annotated[tuple[PositiveFloat, ...], Several] | None = Field(None, min_length=1)
    """Still-water depth at each gauge (m), or one depth for all."""
    processing: SurfaceProcessing = SurfaceProcessing()

    @model_validator(mode="after")
    def _one_depth_a_gauge(self) -> Self:
        if self.x and self.depth and len(self.depth) not in (1, len(self.x)):
            raise ValueError(f"x has {len(self.x)} gauges but depth has {len(self.depth)}")
        return self

    @property
    def channels(self) -> int | None:
        if self.x:
            return len(self.x)
        return len(self.depth) if self.depth and len(self.depth) > 1 else None
