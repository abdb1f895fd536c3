"""Analyses of the velocity along beams that lean apart: current, direction and turbulence."""

from . import current, direction, turbulence

ANALYSES = [current.ANALYSIS, direction.ANALYSIS, turbulence.ANALYSIS]
