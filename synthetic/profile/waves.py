from .linear import ProfileWaves  # noqa: F401 FORWARD
