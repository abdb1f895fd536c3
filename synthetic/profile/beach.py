"""The bed across the shore, and what its two ends do to waves."""

from itertools import pairwise
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from ...records.settings import Settings, assumed
from ...theory.base import Array, real
from ...theory.shoaling import RIPPLE_CONSTANT


class Beach(Settings):
    """Waves enter at the first point. A profile that ends under water lets them pass out."""

    profile: tuple[tuple[float, float], ...] = Field(min_length=2)
    """Pairs of x (m, increasing shoreward) and still-water depth (m)."""
    friction: Literal["smooth", "rippled", "none"] = "smooth"
    """A Stokes layer of constant viscosity, or one that thickens with the waves over ripples."""
    viscosity: float = Field(1e-6, gt=0)
    """Viscosity, or eddy viscosity, over a smooth bed (m²/s)."""
    ripple_constant: float = Field(RIPPLE_CONSTANT, ge=0, le=1)
    """P of Longuet-Higgins (2005), over a rippled bed."""
    density_ratio: float = Field(1.0, gt=0, le=1)
    """The density of clear water over that of the boundary layer."""
    breaking: bool = True
    """Whether waves that are too high for the depth break."""
    long_waves: bool = True
    """Whether groups force long waves."""
    shore_reflection: float | None = Field(None, ge=0, le=1)
    """Long waves' reflection coefficient. By default steep ones break, and reflect less."""
    short_wave_reflection: float = Field(0.0, ge=0, le=1)
    """Outgoing over incoming short-wave amplitude, the same at every place and frequency."""
    second_order: bool = True
    """Whether bound long waves enter with their groups. If not, a free wave cancels them there."""
    absorption: float = assumed(1.0, ge=0, le=1)
    """The share of an outgoing long wave's amplitude that the board absorbs."""
    absorption_cutoff: float = Field(0.0, ge=0)
    """The frequency (Hz) below which the board reflects long waves."""

    @model_validator(mode="after")
    def _starts_wet_and_runs_shoreward(self) -> Self:
        if any(after[0] <= before[0] for before, after in pairwise(self.profile)):
            raise ValueError("profile must list (x, depth) with x increasing toward the shore")
        if self.profile[0][1] <= 0:
            raise ValueError("profile must start under water: depth is positive downward")
        return self

    def depth(self, x: ArrayLike) -> Array:
        """Still-water depth (m) at x; negative on the dry beach."""
        return np.interp(real(x), *np.transpose(self.profile))

    def first_reaches(self, depth: float) -> float | None:
        """The first x at which the water is as shallow as `depth`, if there is one."""
        for (x0, h0), (x1, h1) in pairwise(self.profile):
            if h1 <= depth < h0:
                return x0 + (x1 - x0) * (h0 - depth) / (h0 - h1)
        return None
