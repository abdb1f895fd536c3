"""Scoring a processing chain, the built-in one or a user's, against the planted truth."""
