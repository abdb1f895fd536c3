"""A velocity profile: u, v and w by height above the bed."""

from .base import Measured


class VelocityProfile(Measured):
    """A velocity profile: u, v and w by height above the bed."""
