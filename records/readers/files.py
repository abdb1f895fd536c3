"""Moved."""

from . import expand_files, matches  # noqa: F401 FORWARD
