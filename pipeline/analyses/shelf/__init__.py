"""Swell across a shelf, from instruments at several stations (Longuet-Higgins 2005)."""
