"""Moved."""

from .values import HeadOfWater  # noqa: F401 FORWARD
