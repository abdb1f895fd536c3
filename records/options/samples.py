"""Processing options for velocity samples at uneven times."""

from typing import Literal

from pydantic import Field

from ..settings import assumed
from .profile import LayerProcessing


class SamplesProcessing(LayerProcessing):
    """The options that the analyses of velocity samples read."""

    min_valid: float = Field(0.08, ge=0, le=1)
    """The least share of valid samples in a usable record."""
    max_noise: float = assumed(0.1, ge=0, le=1)
    """The largest share of false returns on an axis whose block gives numbers on its own."""
    max_unusable: float = Field(0.2, ge=0, lt=1)
    """The largest share of blocks, and of records, that may be lost before a check fails.
    Trowbridge & Agrawal lost 15% of the blocks of their first glimpse."""
    still_speed: float = assumed(0.005, gt=0)
    """The bed's returns are slower than this (m/s). Histograms have bins twice as wide."""
    model: Literal["grant_madsen", "relaxing"] = "grant_madsen"
    """The boundary layer, if α is not fitted: Grant & Madsen's (1979), or Zou & Hay's (2003)."""
