"""Options for the analysis of the surface, and for finding it from pressure."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field, NonNegativeFloat

from ..deployment import Processing
from ..settings import Band, assumed
from ..user_code import Stage

BAND_EDGES = (0.004, 0.04, 0.1)  # Hz, where the infragravity, swell and sea bands start at sea


def _check_rising(edges: tuple[float, ...]) -> tuple[float, ...]:
    if sorted(set(edges)) != list(edges):
        raise ValueError(f"must rise, not {list(edges)}")
    return edges


class BandProcessing(Processing):
    """For statistics of the waves, whether in the surface or in the velocity."""

    band: Band | None = None
    """Band for the wave statistics (Hz); by default all that the record resolves."""


class SurfaceProcessing(BandProcessing):
    """For any record of the surface."""

    flat_line: Stage = True
    """Flag stretches where the sensor is stuck. A function(series, rate) returns their mask."""
    band_edges: Annotated[
        tuple[NonNegativeFloat, ...],
        Field(min_length=3, max_length=4),
        AfterValidator(_check_rising),
    ] = assumed(BAND_EDGES)
    """Where the infragravity, swell and sea bands start (Hz). A fourth number ends the last."""
    max_spike_duration: float | None = Field(None, gt=0)
    """The longest run of false echoes (s); by default a quarter of the mean wave period."""
    peak_frequency: float | None = Field(None, gt=0)
    """In a row across the shore, long waves lie below half of this (Hz); by default the peak at
    the most seaward point."""


class PressureProcessing(SurfaceProcessing):
    """For a surface that is found from pressure."""

    correct_depth: Stage = True
    """Undo the attenuation with depth. A function(head, rate, height) returns the elevation."""
    cutoff: float | None = Field(None, gt=0)
    """The correction for depth stops growing here (Hz), or where it reaches `max_gain`."""
    max_gain: float = assumed(10.0, gt=1, le=1000)
    """The largest correction for depth."""
    above_cutoff: Literal["hold", "drop"] = "hold"
    """Above the cut-off, hold the correction at its last value or drop the signal."""
    bound_harmonics: bool = True
    """Where Hm0 is over 0.3 of the depth, allow for harmonics that travel with the main wave.
    If false, the correction is by linear theory everywhere."""
