"""A sea state and a bed, turned into a flow that can be sampled at any place and time."""
