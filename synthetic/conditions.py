"""The true bed and tide, and a campaign's conditions cut into steady sea states."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pydantic import Field, ValidationError, model_validator

from ..records.settings import Settings, assumed
from ..theory.wave_current import ripple_roughness
from .current import Current
from .ripples import Ripples
from .seas import Sea
from .turbulence import Turbulence


class Bed(Settings):
    """What the survey does not tell the pipeline."""

    z0: float = assumed(3.6e-4, ge=0, le=0.1)
    """Roughness length (m). Zero switches the boundary layer off. With ripples, it is by
    default their height²/wavelength."""
    relaxation: float = Field(2.0, ge=0, le=10)
    """Relaxation α of the boundary layer; 0 is plain eddy viscosity."""
    streaming: bool = False
    """Add the mean flow that the layer drives along the waves, over a plane bed. It keeps its
    speed above the layer; a flow that returns the water is a `current`."""
    slope_error_deg: float = Field(0.0, ge=-15, le=15)
    """True slope minus surveyed slope (°)."""
    depth_error: float = 0.0
    """True depth minus surveyed depth (m)."""
    offset: float = Field(0.0, ge=-1, le=1)
    """Δ: how far the mean bed is above the zero from which an LDV counts its heights (m)."""
    ripples: Ripples = Ripples()

    @model_validator(mode="before")
    @classmethod
    def _roughness_from_ripples(cls, data: Any) -> Any:
        if not isinstance(data, dict) or "z0" in data:
            return data
        try:
            ripples = Ripples.model_validate(data.get("ripples", {}))
        except ValidationError:
            return data  # the field reports it, under its own key
        roughness = float(ripple_roughness(ripples.height, ripples.wavelength))
        return data | {"z0": roughness} if roughness else data


@dataclass(frozen=True)
class Conditions:
    """The truth during one interval of a campaign."""

    duration: float
    depth: float
    slope: float  # −dh/dx
    sea: Sea
    bed: Bed
    turbulence: Turbulence
    current: Current = field(default_factory=Current)
    reflector: tuple[float, float] | None = None  # over a level bed: its coefficient, and its x


@dataclass(frozen=True)
class Stretch:
    """A part of an interval in which the sea is steady, at `scale` times the stated height."""

    start: float
    duration: float
    scale: float
    conditions: Conditions

    @property
    def middle(self) -> float:
        return self.start + self.duration / 2


def steady_stretches(intervals: Iterable[Conditions], state_duration: float) -> list[Stretch]:
    stretches, start = [], 0.0
    for conditions in intervals:
        count = max(1, round(conditions.duration / state_duration))
        length = conditions.duration / count
        scales = np.linspace(1, conditions.sea.growth, count)
        for n, scale in enumerate(scales / scales.mean()):
            stretches.append(Stretch(start + n * length, length, float(scale), conditions))
        start += conditions.duration
    return stretches
