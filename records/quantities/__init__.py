"""The table of quantities: each one's name, units, CF name, and how its true value is found.

The results take their attributes from it, and `design`, `score`, the twin and the manual read it.
An analysis names its rows in `gives`, and may bring rows of its own.
"""

from collections.abc import Mapping

from . import bed, flow, phase, radiation, waves
from .base import PLACE, NotKnown, Quantity, TrueBurst

__all__ = ["PLACE", "QUANTITIES", "NotKnown", "Quantity", "TrueBurst", "attributes"]

# Where a point and a profile share a name, the point's row gives the attributes.
QUANTITIES: Mapping[str, Quantity] = {
    **bed.WAVE_STRESS,
    **bed.BOUNDARY_LAYER,
    **waves.SURFACE,
    **waves.DATUM,
    **waves.SPECTRUM,
    **waves.ROW,
    **waves.REFLECTION,
    **waves.STRUCTURE,
    **waves.TWIN,
    **waves.HARMONIC,
    **radiation.RADIATION,
    **flow.CURRENT,
    **flow.DEPTH_MEAN,
    **flow.VELOCITY_SHAPE,
    **flow.DIRECTION,
    **flow.SYSTEMS,
    **flow.ORBITAL,
    **flow.SPECTRAL,
    **flow.STRUCTURE,
    **flow.ENERGY,
    **flow.STRESS,
    **phase.PHASE_AVERAGED_SURFACE,
    **phase.PHASE_AVERAGED_FLOW,
}


def attributes(name: str) -> dict[str, str]:
    """The CF attributes of a quantity, or of NAME_ci, the half-width of its 95% interval."""
    if not name.endswith("_ci"):
        return QUANTITIES[name].attributes
    of = QUANTITIES[name.removesuffix("_ci")]
    return {"units": of.units, "long_name": f"half-width of the 95% interval of {of.long_name}"}
