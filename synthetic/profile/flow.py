from .linear import ProfileState  # noqa: F401 FORWARD
