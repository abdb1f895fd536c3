"""Predicts data volume, phase wrapping and noise by linear theory, with no simulation."""
