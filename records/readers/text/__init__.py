"""Moved: FORWARD stubs only."""
