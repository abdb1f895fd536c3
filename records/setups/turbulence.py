"""Options of the instruments that measure velocity fast enough for turbulence."""

from typing import Literal

from ..deployment import Processing
from ..settings import Band


class DissipationProcessing(Processing):
    dissipation_band: Band | None = None
    """The inertial range to fit (Hz); by default from above the waves and the large eddies to
    where noise takes over."""


class TurbulenceProcessing(DissipationProcessing):
    wave_removal: Literal["auto", "pressure", "second_sensor", "none"] = "auto"
    """How waves are taken out of the Reynolds stress. "auto" prefers a second sensor to the
    pressure, and "none" gives the plain covariance, waves and all."""
