"""Measured waves beside those of a simulation that the most seaward sensor drives."""

from .comparison import compare
from .sensors import Sensor, sensors_of, with_datums

__all__ = ["Sensor", "compare", "sensors_of", "with_datums"]
