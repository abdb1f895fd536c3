"""Moved."""

from ..archive import Archive  # noqa: F401 FORWARD
