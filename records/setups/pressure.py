"""A pressure sensor on or near the bed."""

from dataclasses import replace
from typing import Annotated, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from ..options.surface import PressureProcessing
from ..settings import One, assumed
from ..source import Source
from ..specification import Specification
from ..units import Dimension, is_length
from .uncertainty import Calibrated


class Port(Calibrated):
    """An instrument with a pressure port."""

    quantity: Literal["absolute", "gauge", "surface"] | None = None
    """What its pressure record holds: pressure with or without the air's, or the height of the
    surface above the bed, already corrected for depth. By default a simulation is absolute, and
    files are told apart by their mean where that leaves no doubt."""
    air_pressure: float = assumed(101325.0, ge=5e4, le=1.2e5)
    """What is subtracted from absolute pressure (Pa)."""
    barometer: Source | None = None
    """Files of the air's pressure, subtracted from recorded files in place of `air_pressure`."""
    level_uncertainty: float = assumed(0.05, ge=0, le=2)
    """How far the port's zero and the air's pressure may put the level out (m). Weather moves it by
    0.2 m if `air_pressure` was not measured."""

    @model_validator(mode="after")
    def _check_quantity(self) -> Self:
        if self.barometer and self.quantity not in (None, "absolute"):
            raise ValueError(f'a `barometer` corrects absolute pressure, not "{self.quantity}"')
        return self

    def keys_for_files(self) -> list[str]:
        keys = super().keys_for_files()
        if self.barometer:
            keys.append("`barometer`")
        if self.quantity == "surface":
            keys.append('quantity = "surface"')
        return keys


class PressureSetup(Port):
    """The setup of a sensor that measures the waves by the pressure of the water above it."""

    kind: Literal["pressure"] = "pressure"
    """Which instrument it is."""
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
    pressure_range: float | None = Field(None, gt=0)
    """With a `preset`, the sensor's full scale (dbar), which sets its accuracy and resolution."""
    processing: PressureProcessing = PressureProcessing()
    """How its record is cleaned, corrected for depth and analysed."""

    def specification(self) -> Specification:
        return replace(
            super().specification(), label="pressure sensor", port_heights=(self.height,)
        )

    @property
    def dimension(self) -> Dimension:  # type: ignore[override]
        if self.quantity == "surface" or (self.source and is_length(self.source.units)):
            return "length"
        return "pressure"
