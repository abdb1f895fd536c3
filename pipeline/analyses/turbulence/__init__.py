"""Turbulence under waves: noise, dissipation, kinetic energy and Reynolds stress."""

from . import point, profile

ANALYSES = [point.ANALYSIS, point.BY_SURFACE, point.BY_METER, profile.ANALYSIS]
