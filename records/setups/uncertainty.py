"""How well a setup is known. Each uncertainty is the half-width of a 95% interval."""

from ..deployment import Setup
from ..settings import assumed


class Calibrated(Setup):
    """An instrument whose scale is known only so well."""

    gain_uncertainty: float = assumed(0.01, ge=0, le=0.5)
    """How far its scale may be out, as a fraction."""


class Levelled(Calibrated):
    """A velocity sensor whose axes are known only so well."""

    tilt_uncertainty_deg: float = assumed(0.5, ge=0, le=10)
    """How far its tilt may be out (°), about either level axis."""
    heading_uncertainty_deg: float = assumed(2.0, ge=0, le=45)
    """How far its heading may be out (°)."""
