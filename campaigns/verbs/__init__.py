"""run, simulate, replay, inspect and new, and the steps that they share."""
