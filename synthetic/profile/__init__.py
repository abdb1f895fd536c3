"""Waves across a flume, beach or shelf of any profile."""

from .beach import Beach
from .waves import ProfileWaves, solve_profile

__all__ = ["Beach", "ProfileWaves", "solve_profile"]
