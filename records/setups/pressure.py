"""A pressure sensor on, above or in the bed."""

from dataclasses import replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from ..options.surface import PressureProcessing
from ..settings import One, assumed
from ..source import Source
from ..specification import Specification
from ..time_series import Readings, TimeSeries
from ..units import Dimension, is_length
from .uncertainty import Calibrated

DEEPEST_PORT = 5.0  # m in the sand; a port said to be deeper is at a level, or in centimetres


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
    zero_in_air: bool | None = None
    """Subtract what recorded files read in air before and after the deployment, as a zero that
    drifts steadily. By default this is done if there is a `barometer`."""
    sensor_level: Annotated[float, One] | None = None
    """Surveyed level of the port above your datum (m). It gives `water_level` on that datum."""
    bed_level: TimeSeries | None = None
    """Level of the bed above that datum (m), from which the port's height follows. One number, or
    pairs of time and level from surveys, or a table with `files` and other keys of a `source`. A
    time is a date, or seconds from the campaign's start."""
    height_series: TimeSeries | None = None
    """The port's height above a bed that moves (m), in the same forms as `bed_level`."""
    level_uncertainty: float = assumed(0.05, ge=0, le=2)
    """How far the port's zero and the air's pressure may put the level out (m). Weather moves it by
    0.2 m if `air_pressure` was not measured."""

    @model_validator(mode="before")
    @classmethod
    def _refuse_a_series_as_height(cls, data: Any) -> Any:
        height = data.get("height") if isinstance(data, dict) else None
        rows = height if isinstance(height, list | tuple) else [height]
        if any(isinstance(row, list | tuple | dict) for row in rows):
            raise ValueError("give a height that changes as `height_series`, in place of `height`")
        return data

    @model_validator(mode="after")
    def _check_quantity(self) -> Self:
        if self.barometer and self.quantity not in (None, "absolute"):
            raise ValueError(f'a `barometer` corrects absolute pressure, not "{self.quantity}"')
        return self

    @model_validator(mode="after")
    def _check_bed(self) -> Self:
        if self.bed_level and self.sensor_level is None:
            raise ValueError("`bed_level` needs `sensor_level`, on the same datum")
        if self.bed_level and self.height_series:
            raise ValueError("give either `bed_level` or `height_series`")
        if (self.bed_level or self.height_series) and len(self.positions) > 1:
            raise ValueError("a bed that moves is for one sensor. Give each its own [[instrument]]")
        lowest = min((height for _, height in self.port_height_readings), default=0.0)
        if lowest < -DEEPEST_PORT:
            raise ValueError(
                f"the port would be {-lowest:.3g} m under the bed. Levels are in metres, upward"
            )
        if self.zero_in_air and self.quantity == "surface":
            raise ValueError('`zero_in_air` is for pressure, and not for quantity = "surface"')
        return self

    @property
    def port_height_readings(self) -> Readings:
        """Pairs of time and the port's height above the bed; empty if `height` alone gives it."""
        if self.bed_level:
            level = np.ravel(self.sensor_level or 0.0)[0].item()
            return tuple((time, level - bed) for time, bed in self.bed_level)
        return self.height_series or ()

    def first_port_height(self, given: float) -> float:
        """The port's height at the bed's first survey, or else the `given` one."""
        readings = self.port_height_readings
        return readings[0][1] if readings else given

    def _port_levels(self) -> tuple[float, ...]:
        if self.sensor_level is None:
            return ()
        return tuple(np.broadcast_to(self.sensor_level, len(self.positions)).tolist())

    def specification(self) -> Specification:
        return replace(super().specification(), port_levels=self._port_levels())

    def keys_for_files(self) -> list[str]:
        keys = super().keys_for_files()
        for key in ("barometer", "zero_in_air", "bed_level", "height_series"):
            if dict(self)[key]:
                keys.append(f"`{key}`")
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
    height: Annotated[float, Field(ge=-DEEPEST_PORT), One] = 0.0
    """Height of the port above the bed (m); negative if it is buried. `bed_level` or
    `height_series` takes its place."""
    depth: Annotated[PositiveFloat, One] | None = None
    """Still-water depth here (m), if it is not the site's."""
    pressure_range: float | None = Field(None, gt=0)
    """With a `preset`, the sensor's full scale (dbar), which sets its accuracy and resolution."""
    processing: PressureProcessing = PressureProcessing()
    """How its record is cleaned, corrected for depth and analysed."""

    @model_validator(mode="after")
    def _check_height(self) -> Self:
        readings = self.port_height_readings
        if len(readings) == 1 and self.height and abs(readings[0][1] - self.height) > 0.01:
            raise ValueError(
                f"height = {self.height:g}, but the bed's level puts the port "
                f"{readings[0][1]:.3g} m above it. Remove `height`"
            )
        return self

    def specification(self) -> Specification:
        heights = (self.first_port_height(self.height),)
        return replace(
            super().specification(), label="pressure sensor", heights=heights, port_heights=heights
        )

    @property
    def dimension(self) -> Dimension:  # type: ignore[override]
        if self.quantity == "surface" or (self.source and is_length(self.source.units)):
            return "length"
        return "pressure"
