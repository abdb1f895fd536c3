"""A pressure sensor on or near the bed."""

from typing import Annotated, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from ..deployment import Setup
from ..settings import assumed
from ..units import Dimension, recognise
from .surface import One, SurfaceProcessing


class PressureProcessing(SurfaceProcessing):
    cutoff: float | None = Field(None, gt=0)
    """The correction for depth stops growing here (Hz), or where it reaches `max_gain`."""
    max_gain: float = assumed(10.0, gt=1, le=1000)
    """The largest correction for depth."""
    above_cutoff: Literal["hold", "drop"] = "hold"
    """Above the cut-off, hold the correction at its last value or drop the signal."""


class PressureSetup(Setup):
    """A sensor that feels the waves through the water above it."""

    kind: Literal["pressure"] = "pressure"
    rate: float = Field(25.0, gt=0, le=1e5)
    """Samples per second in a simulation."""
    x: Annotated[float, One] = 0.0
    """Shoreward position (m)."""
    y: float = 0.0
    """Alongshore position (m)."""
    height: Annotated[float, Field(ge=0), One] = 0.0
    """Height of the port above the bed (m)."""
    depth: Annotated[PositiveFloat, One] | None = None
    """Still-water depth here (m), if it is not the site's."""
    quantity: Literal["absolute", "gauge", "surface"] | None = None
    """What the record holds: pressure with or without the air's, or the height of the surface
    above the bed, already corrected for depth. A simulation is absolute by default. Files are
    told apart by their mean where that leaves no doubt."""
    air_pressure: float = assumed(101325.0, ge=5e4, le=1.2e5)
    """What is subtracted from absolute pressure (Pa)."""
    processing: PressureProcessing = PressureProcessing()

    @model_validator(mode="after")
    def _quantity_fits_the_units(self) -> Self:
        if self.quantity == "surface" and self.dimension != "length":
            raise ValueError('quantity = "surface" is for recorded files in units of length')
        if self.quantity is None and self.dimension == "length":
            raise ValueError(
                'files in units of length need a `quantity`: "gauge" or "absolute" for a head of '
                'water, or "surface" if they are already corrected for depth'
            )
        return self

    @property
    def dimension(self) -> Dimension:  # type: ignore[override]
        found = self.source and recognise(self.source.units)
        return "length" if found and found[0] == "length" else "pressure"
