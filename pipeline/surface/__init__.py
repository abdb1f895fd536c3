"""Instruments that see the surface: its statistics are the same however it was measured."""
