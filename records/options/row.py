"""Processing options for a row of sensors across the shore."""

from pydantic import Field, PositiveInt

from .surface import SurfaceProcessing


class RowProcessing(SurfaceProcessing):
    """For the surface at a row of points."""

    reflection_gauges: tuple[PositiveInt, ...] | None = Field(None, min_length=2)
    """The gauges, numbered from 1, that measure short-wave reflection; by default up to five
    within a peak wavelength of the most seaward one."""
