"""The mean current."""

import numpy as np
from pydantic import Field

from ..records.errors import InputError
from ..records.settings import Settings
from ..theory.base import Array
from ..theory.wave_current import WaveLayer, mean_current


class Current(Settings):
    """A steady current, given by the stress that it puts on the bed.

    It has Grant and Madsen's profile, and adds to the waves' stress. It does not refract them.
    """

    friction_velocity: float = Field(0.0, ge=0, le=0.5)
    """u*c (m/s). Zero is no current."""
    direction_deg: float = Field(90.0, ge=-180, le=180)
    """Where it flows to, anticlockwise from shoreward (°); ±90 is alongshore."""

    @property
    def heading(self) -> Array:
        """The unit vector (u, v, w) along it."""
        angle = np.radians(self.direction_deg)
        return np.array([np.cos(angle), np.sin(angle), 0.0])

    def velocity(self, z: Array, z0: float, layer: WaveLayer) -> Array:
        """(u, v, w) in m/s, as (3, point)."""
        if not self.friction_velocity:
            return np.zeros((3, len(z)))
        if not z0:
            raise InputError("a current needs a rough bed; set bed.z0 above zero")
        return np.outer(self.heading, mean_current(z, self.friction_velocity, z0, layer))
