"""Moved."""

from .values import blank_fills  # noqa: F401 FORWARD
