"""Processing options for a row of sensors across the shore."""

from pydantic import Field, PositiveInt

from ..deployment import Processing


class RowOptions(Processing):
    """The options that the analysis of a row reads, beside those of the surface."""

    reflection_gauges: tuple[PositiveInt, ...] | None = Field(None, min_length=2)
    """The gauges, numbered from 1, that measure short-wave reflection; by default up to five
    within a peak wavelength of the most seaward one."""
