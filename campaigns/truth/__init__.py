"""The true values of a simulation, and how results are paired with them."""
