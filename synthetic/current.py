"""The mean current."""

from pydantic import Field

from ..records.settings import Settings


class Current(Settings):
    """A steady current, given by the stress that it puts on the bed."""

    friction_velocity: float = Field(0.0, ge=0, le=0.5)
    """u*c (m/s). Zero is no current."""
