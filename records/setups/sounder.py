"""The setup of an acoustic sounder, or of any rangefinder that follows the surface."""

from dataclasses import replace
from typing import Annotated, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from ..options.surface import SurfaceProcessing
from ..settings import One, assumed
from ..specification import Specification
from .uncertainty import Calibrated


class SounderSetup(Calibrated):
    """The setup of an acoustic sounder: a narrow beam that records the range to the surface.

    It usually stands on the bed and looks up. A plug-in that also measures a range can extend it.

    Examples
    --------
    >>> from seatrial.campaigns.extending import SounderSetup
    >>> SounderSetup(height=0.4, rate=4).burst_samples
    1920
    """

    kind: Literal["sounder"] = "sounder"
    """Which instrument it is."""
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
    looking: Literal["up", "down"] = "up"
    """Use "down" for the files of a rangefinder above the water, such as a radar or a lidar."""
    gain_uncertainty: float = assumed(0.0, ge=0, le=0.5)
    """How far its scale may be out, as a fraction, apart from the sound speed."""
    sound_speed_uncertainty: float = assumed(10.0, ge=0, le=100)
    """How far `sound_speed` may be out (m/s). 3 °C make about 10 m/s."""
    level_uncertainty: float = assumed(0.02, ge=0, le=2)
    """How far `height` may be out (m)."""
    processing: SurfaceProcessing = SurfaceProcessing()
    """How its record is cleaned and analysed."""

    @model_validator(mode="after")
    def _above_the_water(self) -> Self:
        if self.looking == "down" and self.quantity == "elevation":
            raise ValueError('looking = "down" is for files of range; elevation is always upward')
        if self.looking == "down" and self.height <= (self.depth or 0):
            raise ValueError(
                'looking = "down" needs its `height` above the bed, clear of the water'
            )
        return self

    def keys_for_files(self) -> list[str]:
        keys = super().keys_for_files()
        if self.looking == "down":
            keys.append('looking = "down"')
        return keys

    def specification(self) -> Specification:
        return replace(super().specification(), label="acoustic sounder")
