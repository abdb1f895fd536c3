"""Waves across a flume, beach or shelf of any profile."""

from .beach import Basin, Beach
from .flow import ProfileFlow
from .nonlinear import NonlinearFlow
from .waves import ProfileWaves, solve_profile

__all__ = ["Basin", "Beach", "NonlinearFlow", "ProfileFlow", "ProfileWaves", "solve_profile"]
