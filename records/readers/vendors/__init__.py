"""Formats of the instruments' makers and of data centres."""
