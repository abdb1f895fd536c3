"""Velocities at uneven times, at one height after another."""

from .base import Measured


class VelocitySamples(Measured):
    """Velocities at uneven times, at one height after another."""
