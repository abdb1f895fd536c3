"""Scoring a measured record, whose truth is not known, by simulated stand-ins for its bursts."""
