"""run, simulate, replay and inspect, and the steps that they share."""
