"""Moved."""

from ..netcdf import extents  # noqa: F401 FORWARD
