"""Currents, orbital motion and wave direction, from velocity at a point or in a few cells."""
