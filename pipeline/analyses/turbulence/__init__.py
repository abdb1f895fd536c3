"""Turbulence under waves: noise, dissipation, kinetic energy and Reynolds stress."""

from . import point, profile, stress

ANALYSES = [point.ANALYSIS, stress.BY_SURFACE, stress.BY_METER, profile.ANALYSIS]
