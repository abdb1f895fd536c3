"""Options for the analysis of a velocity profile."""

from typing import Any, Self

from pydantic import Field, model_validator

from ..deployment import Processing
from ..settings import Band, assumed
from .velocity import DissipationProcessing

# Those of Zou, Hay & Bowen (2003), in Hz. They are the defaults wherever they hold the waves.
SWELL_BAND, SWELL_MOMENT_BAND = (0.08, 0.3), (0.05, 0.6)


class LayerProcessing(Processing):
    """For an instrument to which the wave boundary layer is fitted."""

    fit_relaxation: bool = True
    """Fit the layer's α within site.relaxation_range. It is off by default if `relaxation` or
    `model` is given. Either way, the intervals span every α that the data allow."""

    @model_validator(mode="before")
    @classmethod
    def _hold_a_given_relaxation(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.keys() & {"relaxation", "model"}:
            return {"fit_relaxation": False} | data
        return data


class ProfileProcessing(DissipationProcessing, LayerProcessing):
    """For ⟨uw⟩, the moments, the boundary layer and the dissipation in a profile."""

    band: Band | None = None
    """The wave band (Hz), for rms velocity, ⟨uw⟩, the fits and the checks. By default it
    [follows the waves](profiles.md#the-bands) in each burst."""
    moment_band: Band | None = None
    """A band that holds the harmonics too (Hz), for third moments and predicted velocities. By
    default it follows `band`."""
    min_coherence: float = Field(0.5, ge=0, lt=1)
    """Transfer functions count only where squared coherence is above this."""
    relaxation: float = Field(2.0, ge=0, le=10)
    """Relaxation α of the boundary-layer model, if it is not fitted; 0 is plain eddy viscosity."""
    max_clock_lag: float = Field(30.0, gt=0)
    """How far to search when aligning the clock of a surface sensor with this one (s)."""

    @model_validator(mode="after")
    def _check_bands(self) -> Self:
        band, moment_band = self.given_bands()
        if moment_band and not (moment_band[0] > 0 and contains(moment_band, band or moment_band)):
            raise ValueError("moment_band must start above 0 Hz and contain band")
        if band and not band[0] > 0:
            raise ValueError("band must start above 0 Hz")
        return self

    def given_bands(self) -> tuple[Band | None, Band | None]:
        """Return `band` and `moment_band`, with None for one that is to follow the waves."""
        return self.band, self.moment_band


class CellProcessing(Processing):
    """For the flow in the cells of a profiler that looks down at the bed."""

    wave_band: Band = assumed((0.04, 1.0))
    """Band (Hz) for orbital velocity and direction."""


def contains(outer: Band, inner: Band) -> bool:
    """Return whether one band lies within another."""
    return outer[0] <= inner[0] and inner[1] <= outer[1]
