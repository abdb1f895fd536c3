"""Options for the analysis of evenly sampled velocity."""

from typing import Literal

from pydantic import Field

from ..deployment import Processing
from ..settings import Band


class DirectionProcessing(Processing):
    """For the direction of the waves."""

    separation_frequency: float | None = Field(None, gt=0)
    """Between swell and wind sea (Hz); by default the trough between two clear peaks."""


class DissipationProcessing(Processing):
    """For the dissipation rate, at a point or along a profile."""

    dissipation_band: Band | None = None
    """The inertial range to fit (Hz); by default from above the waves and the large eddies to
    where noise takes over."""
    averaging: tuple[Literal["space", "time"], ...] = ("space", "time")
    """The sensor's averaging for which the dissipation is corrected. In a simulation, the default
    leaves out an averaging that is switched off among the effects."""


class TurbulenceProcessing(DissipationProcessing):
    """For the turbulence at a point."""

    wave_removal: Literal["auto", "pressure", "second_sensor", "none"] = "auto"
    """How waves are taken out of the Reynolds stress. "auto" prefers a second sensor to the
    pressure, and "none" gives the plain covariance, waves and all."""
    inertial_band: Band | None = None
    """Where the spectrum should fall as f^(−5/3) (Hz). Without it, that is not checked."""
