"""Turbulence: eddies with an inertial range and a stress, carried by the waves and the current.

A Flow describes one water column as a `Column`, and `eddies` gives the turbulence in it.
"""

from .column import Column, Drift, drift_of
from .field import POINT, Averaging, Eddies, eddies, eddies_in_columns
from .scales import Scales, Turbulence

__all__ = [
    "POINT",
    "Averaging",
    "Column",
    "Drift",
    "Eddies",
    "Scales",
    "Turbulence",
    "drift_of",
    "eddies",
    "eddies_in_columns",
]
