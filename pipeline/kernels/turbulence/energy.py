from .stress import kinetic_energy  # noqa: F401 FORWARD
