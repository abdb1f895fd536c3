"""The bed across the shore, and what its two ends do to waves."""

from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from ...records.deployment import Profile
from ...records.settings import Settings, assumed
from ...theory.base import Array, real
from ...theory.shoaling import RIPPLE_CONSTANT


class Beach(Settings):
    """What happens to waves on `site.profile`, which the pipeline is not told."""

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
    breaker_index: float = Field(0.55, ge=0.2, le=1.5)
    """γ of Roelvink (1993): most waves higher than this share of the depth are breaking."""
    long_waves: bool = True
    """Whether groups force long waves."""
    shore_reflection: float | None = Field(None, ge=0, le=1)
    """Long waves' reflection coefficient. By default steep ones break, and reflect less."""
    short_wave_reflection: float = Field(0.0, ge=0, le=1)
    """Outgoing over incoming short-wave amplitude, the same at every place and frequency."""
    second_order: bool | None = None
    """Whether bound long waves enter with their groups; if not, a free wave cancels them there.
    By default they do, unless the sea is a record, which holds its own."""
    absorption: float = assumed(1.0, ge=0, le=1)
    """The share of an outgoing long wave's amplitude that the board absorbs."""
    absorption_cutoff: float = Field(0.0, ge=0)
    """The frequency (Hz) below which the board reflects long waves."""
    signal_period: float | None = Field(None, gt=0)
    """The time (s) after which the wave board's signal repeats; by default it never does."""


class Basin(Beach):
    """A beach with its profile."""

    profile: Profile

    def depth(self, x: ArrayLike) -> Array:
        """Still-water depth (m) at x; negative on the dry beach."""
        return np.interp(real(x), *np.transpose(self.profile))

    def first_reaches(self, depth: float) -> float | None:
        """The first x at which the water is as shallow as `depth`, if there is one."""
        for (x0, h0), (x1, h1) in pairwise(self.profile):
            if h1 <= depth < h0:
                return x0 + (x1 - x0) * (h0 - depth) / (h0 - h1)
        return None
