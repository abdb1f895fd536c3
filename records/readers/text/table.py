"""Moved."""

from ..table import Table, read_tables  # noqa: F401 FORWARD
