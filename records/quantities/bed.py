"""Profiles of the waves' stress and shape near the bed, and the boundary layer."""

from typing import Any

import numpy as np

from .base import PLACE, Quantity
from .shape import VELOCITY_SHAPE


def _planted(name: str, units: str, long_name: str, **more: Any) -> dict[str, Quantity]:
    """Fitted to what an instrument sees, and compared with what the simulation was given."""
    return {
        name: Quantity(
            units,
            long_name=long_name,
            definition="As planted",
            truth=lambda burst: burst.planted.get(name, np.nan),
            planted=True,
            **more,
        )
    }


def _profile(units: str, long_name: str, definition: str, **more: Any) -> Quantity:
    definition += ", without the housings"
    return Quantity(units, PLACE, long_name=long_name, definition=definition, **more)


_STRESS = "⟨uw⟩ after a fifth-order Butterworth filter over `processing.band`"
_FRICTION = Quantity(
    "m s-1",
    long_name="peak friction velocity",
    definition="As planted",
    truth=lambda burst: burst.planted["friction_velocity"] or np.nan,
    planted=True,
)

WAVE_STRESS = {
    "uw": _profile("m2 s-2", "wave shear stress <uw>", _STRESS),
    "uw_corrected": _profile("m2 s-2", "<uw> less the housings' part", _STRESS),
    **{
        f"{name}_rms": _profile(
            "m s-1", f"rms of {name}", f"The rms of {name} after that filter", long_run=True
        )
        for name in "uw"
    },
    **VELOCITY_SHAPE,
    **{
        f"w_{moment}": _profile(
            "1",
            f"{moment} of w",
            f"The {moment} of w in `processing.moment_band`",
            long_run=True,
            scale=1.0,
        )
        for moment in ("skewness", "asymmetry")
    },
    **_planted("slope_deg", "degree", "fitted bed slope", scale=1.0),
    "log10_z0": Quantity(
        "1",
        scale=1.0,
        long_name="log10 of z0 in metres",
        definition="Of the planted z0",
        truth=lambda burst: np.log10(burst.planted["z0"] or np.nan),
        planted=True,
    ),
    "friction_velocity": _FRICTION,
}

BOUNDARY_LAYER = {
    **_planted("z0", "m", "roughness length"),
    **_planted("bed_offset", "m", "offset of the bed from the nominal", scale="layer_thickness"),
    "friction_velocity": _FRICTION,
    **_planted("layer_thickness", "m", "thickness of the wave boundary layer"),
    **_planted("current_friction_velocity", "m s-1", "friction velocity of the current"),
    **_planted("apparent_roughness", "m", "roughness that the current feels"),
}
